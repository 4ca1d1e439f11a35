/* The open-ended scheduler: jobs without end, cancellation, service and preemption. */
#include "core/scheduler/online.h"

#include <dlfcn.h>
#include <inttypes.h>

#include "core/containers/map.h"
#include "core/scheduler/levels.h"
#include "unit.h"

#define S ASSAY_SECOND
#define REQUIRE_OK(call) REQUIRE((call) == ASSAY_OK, "%s failed", #call)

static struct assay_online *online_for(const char *name)
{
	struct assay_online *online = assay_online_new(assay_policy_find(name), 1, NULL);

	REQUIRE(online, "no memory");
	return online;
}

static assay_job_id submit(struct assay_online *online, assay_time t, assay_time u)
{
	assay_job_id job = 0;

	REQUIRE_OK(assay_online_submit(online, &(struct assay_offer){.t = t, .u = u}, &job));
	return job;
}

static bool takes(struct assay_online *online, assay_job_id wanted, enum assay_step_kind kind)
{
	struct assay_step step;
	assay_job_id job = 0;

	return assay_online_take(online, &job, &step) && job == wanted && step.kind == kind;
}

static uint64_t key_of(const struct assay_online *online, assay_job_id job)
{
	struct assay_step step = {0};

	assay_online_state(online, job, &step);
	return step.key;
}

/* AddressSanitizer replaces malloc, and keeps a count of its own. */
static size_t allocated_bytes(void)
{
	size_t (*sanitizers_count)(void) = NULL;

	*(void **)&sanitizers_count = dlsym(RTLD_DEFAULT, "__sanitizer_get_current_allocated_bytes");
	if (sanitizers_count)
		return sanitizers_count();
	const struct mallinfo2 heap = mallinfo2();

	return heap.uordblks + heap.hblkhd;
}

static struct assay_offer random_offer(uint64_t number, uint32_t classes)
{
	const uint64_t bits = assay_random(1, number);

	return (struct assay_offer){.t = (1 + bits % 8) * S,
				    .u = (1 + (bits >> 8) % 40) * S,
				    .class_id = (uint32_t)((bits >> 16) % classes)};
}

static uint64_t least_service_first(void *quantum, const struct assay_progress *progress, assay_time *allowance)
{
	*allowance = *(const assay_time *)quantum;
	return progress->served;
}

/* Ends the best step in one of the ways that a step can end. */
static void end_best_step(struct assay_online *online, uint64_t bits)
{
	struct assay_step step;
	assay_job_id job = 0;

	REQUIRE(assay_online_take(online, &job, &step), "nothing waits");
	if (bits % 16 == 0)
		REQUIRE_OK(assay_online_preempt(online, job, S));
	else if (bits % 16 == 1)
		REQUIRE_OK(assay_online_cancel(online, job));
	else if (step.kind == ASSAY_STEP_TEST)
		REQUIRE_OK(assay_online_reveal(online, job, bits % 5 * S));
	else
		REQUIRE_OK(assay_online_finish_showing(online, job, bits % 5 * S));
}

/*
 * Passes jobs through with 1,000 alive, and compares the peak of memory in the first 20,000 with that in the rest.
 * Short jobs overtake long ones, so some jobs stay from the start to the end.
 */
static void require_flat_memory(const char *policy, uint64_t jobs, uint32_t classes, size_t most_bytes)
{
	const size_t before = allocated_bytes();
	struct assay_online *online = online_for(policy);
	size_t peaks[2] = {0, 0};
	uint64_t events = 0;

	for (uint64_t number = 0; number < jobs; number++) {
		const struct assay_offer offer = random_offer(number, classes);
		assay_job_id job = 0;

		REQUIRE_OK(assay_online_submit(online, &offer, &job));
		if (number % 50 == 49 && assay_online_state(online, job - 7, NULL) == ASSAY_JOB_WAITING)
			REQUIRE_OK(assay_online_cancel(online, job - 7));
		while (assay_online_alive(online) >= 1000)
			end_best_step(online, assay_random(2, events++));
		if (number % 97 == 0)
			peaks[number >= 20000] = assay_max(peaks[number >= 20000], allocated_bytes() - before);
	}
	printf("%s, %" PRIu64 " jobs: at most %zu bytes at first, and %zu later\n", policy, jobs, peaks[0], peaks[1]);
	REQUIRE(peaks[0] > 32000, "the count of bytes misses the jobs themselves");
	REQUIRE(peaks[1] <= peaks[0] + peaks[0] / 4 && peaks[1] <= most_bytes, "the memory grew");
	assay_online_free(online);
}

TEST(ten_million_jobs_pass_in_constant_memory)
{
	require_flat_memory("pcp", 10000000, 1, 300000);
}

TEST(a_learning_policy_needs_constant_memory_too)
{
	require_flat_memory("learned", 100000, 200, 600000);
	require_flat_memory("learned", 500000, UINT32_MAX, 5000000);
	require_flat_memory("auto", 50000, 200, 1500000);
}

TEST(memory_is_given_back_after_a_burst)
{
	const size_t before = allocated_bytes();
	struct assay_online *online = online_for("learned");

	for (uint32_t i = 0; i < 100000; i++)
		submit(online, S, (2 + i % 100) * S);
	CU_ASSERT(allocated_bytes() - before > 3200000);
	for (assay_job_id job = 10; job < 100000; job++)
		REQUIRE_OK(assay_online_cancel(online, job));
	REQUIRE(allocated_bytes() - before < 100000, "%zu bytes for ten jobs", allocated_bytes() - before);
	CU_ASSERT(takes(online, 0, ASSAY_STEP_TEST));
	assay_online_free(online);
}

#define STREAM 1500

/* The engine's fixed batch never renumbers its slots, so it is a witness for the scheduler that does. */
static void require_same_sum_as_a_batch(const struct assay_policy *policy, uint64_t seed)
{
	static struct assay_job jobs[STREAM];
	struct assay_online *online = assay_online_new(policy, 1, NULL);
	struct assay_outcome outcome;
	assay_clock sum = 0;
	assay_time now = 0;
	uint32_t arrived = 0;

	for (uint32_t i = 0; i < STREAM; i++) {
		const struct assay_offer offer = random_offer(seed * STREAM + i, 40);

		jobs[i] = (struct assay_job){.t = policy->traits & ASSAY_EQUAL_TESTS ? 4 * S : offer.t,
					     .u = offer.u,
					     .p = offer.u / 4 * (assay_random(seed, i) % 5),
					     .release = policy->traits & ASSAY_SEES_BATCH ? 0 : i * (10 + seed) * S,
					     .weight = seed % 2 && i > 500 ? (1 + i % 3) * ASSAY_WEIGHT_ONE : 0,
					     .class_id = offer.class_id};
	}
	while (arrived < STREAM || assay_online_alive(online) > 0) {
		struct assay_step step;
		assay_job_id job = 0;
		uint32_t due = 0;

		while (arrived + due < STREAM && jobs[arrived + due].release <= now)
			due++;
		REQUIRE_OK(assay_online_expect(online, due, &job));
		for (; due > 0; due--, arrived++) {
			const struct assay_offer offer = assay_job_offer(&jobs[arrived], 0);

			REQUIRE_OK(assay_online_arrive(online, job++, &offer, ASSAY_PAST_NONE, 0));
		}
		if (!assay_online_take(online, &job, &step)) {
			now = jobs[arrived].release;
			continue;
		}
		const assay_time length = assay_step_length(&jobs[job], step.kind, ASSAY_MODEL_BOUND);

		now += length;
		REQUIRE_OK(assay_online_took(online, job, length));
		if (step.kind == ASSAY_STEP_TEST) {
			REQUIRE_OK(assay_online_reveal(online, job, jobs[job].p));
			continue;
		}
		REQUIRE_OK(assay_online_finish(online, job));
		sum += now;
	}
	assay_online_free(online);
	REQUIRE_OK(assay_simulate(&(struct assay_experiment){.policy = policy, .jobs = jobs, .job_count = STREAM}, 1,
				  &outcome));
	/* The plans of `auto` depend a little on whether it hears of an arrival before or after a step's end. */
	const assay_clock slack = policy->traits & ASSAY_FORECASTS ? sum / 1000 : 0;

	REQUIRE(sum + slack >= outcome.sum_completion && sum <= outcome.sum_completion + slack,
		"%s, seed %" PRIu64 ": %s, not %s", policy->name, seed, SECONDS(sum), SECONDS(outcome.sum_completion));
}

TEST(a_stream_is_scheduled_as_a_batch_with_releases_is)
{
	for (size_t i = 0; assay_policy_at(i); i++) {
		struct assay_policy policy = *assay_policy_at(i);

		policy.traits &= ~(uint32_t)ASSAY_PREEMPTS;
		for (uint64_t seed = 0; seed < 4 && !(policy.traits & (ASSAY_SHARES | ASSAY_CLAIRVOYANT)); seed++)
			require_same_sum_as_a_batch(&policy, seed);
	}
}

TEST(a_job_can_be_cancelled_in_every_state)
{
	struct assay_online *online = online_for("sbs");
	const struct assay_offer offer = {.t = S, .u = 5 * S};
	struct assay_step step;
	assay_job_id job = 0;

	REQUIRE_OK(assay_online_expect(online, 4, &job));
	for (job = 0; job < 3; job++)
		REQUIRE_OK(assay_online_arrive(online, job, &offer, ASSAY_PAST_NONE, 0));
	CU_ASSERT_FALSE(assay_online_peek(online, &job, &step));
	REQUIRE_OK(assay_online_cancel(online, 3));
	REQUIRE_OK(assay_online_cancel(online, 0));
	CU_ASSERT(takes(online, 1, ASSAY_STEP_TEST));
	REQUIRE_OK(assay_online_cancel(online, 1));
	CU_ASSERT_EQUAL(assay_online_reveal(online, 1, S), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_online_cancel(online, 1), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_online_cancel(online, 4), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_online_arrive(online, 3, &offer, ASSAY_PAST_NONE, 0), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_online_submit(online, &(struct assay_offer){.u = UINT64_MAX}, &job), ASSAY_BAD_ARGUMENT);
	CU_ASSERT(takes(online, 2, ASSAY_STEP_TEST));
	CU_ASSERT_FALSE(assay_online_peek(online, &job, &step));
	CU_ASSERT_EQUAL(assay_online_alive(online), 1);
	assay_online_free(online);
}

TEST(input_order_and_ties_outlast_32_bits)
{
	static const char *const policies[] = {"fifo", "spt"};

	for (size_t i = 0; i < ASSAY_COUNT(policies); i++) {
		struct assay_online *online = online_for(policies[i]);
		const assay_job_id first = UINT32_MAX - 200;

		REQUIRE_OK(assay_online_skip(online, first));
		for (uint32_t count = 0; count < 400; count++)
			submit(online, S, S);
		for (assay_job_id job = first; job < first + 400; job++) {
			CU_ASSERT(takes(online, job, ASSAY_STEP_UNTESTED));
			REQUIRE_OK(assay_online_finish(online, job));
			CU_ASSERT_EQUAL(assay_online_state(online, first, NULL), ASSAY_JOB_GONE);
		}
		CU_ASSERT_EQUAL(assay_online_skip(online, UINT64_MAX), ASSAY_BAD_ARGUMENT);
		assay_online_free(online);
	}
}

static bool rule_tests(const struct assay_online *online, assay_job_id job, const struct assay_offer *offer)
{
	const struct assay_rule rule = assay_online_rule(online, job);

	return assay_tests(&rule, offer);
}

TEST(a_jobs_past_decides_its_step_and_its_rule)
{
	static const enum assay_past pasts[] = {ASSAY_PAST_NO_TEST, ASSAY_PAST_TEST_FAILED, ASSAY_PAST_RAN_UNTESTED};
	const struct assay_offer offer = {.t = S, .u = 9 * S};
	struct assay_online *online = online_for("pcp");
	assay_job_id job = 0;

	for (size_t i = 0; i < ASSAY_COUNT(pasts); i++) {
		REQUIRE_OK(assay_online_expect(online, 1, &job));
		REQUIRE_OK(assay_online_arrive(online, job, &offer, pasts[i], 0));
		CU_ASSERT(takes(online, job, ASSAY_STEP_UNTESTED) && !rule_tests(online, job, &offer));
	}
	REQUIRE_OK(assay_online_expect(online, 1, &job));
	REQUIRE_OK(assay_online_arrive(online, job, &offer, ASSAY_PAST_TESTED, 2 * S));
	CU_ASSERT(takes(online, job, ASSAY_STEP_RUN) && key_of(online, job) == 3 * S);
	job = submit(online, offer.t, offer.u);
	CU_ASSERT(takes(online, job, ASSAY_STEP_TEST) && rule_tests(online, job, &offer));
	REQUIRE_OK(assay_online_test_failed(online, job));
	CU_ASSERT(takes(online, job, ASSAY_STEP_UNTESTED) && !rule_tests(online, job, &offer));
	assay_online_free(online);
}

TEST(a_retry_keeps_its_decision_whatever_was_learned)
{
	struct assay_learner *learner = assay_learner_new();
	struct assay_online *online = assay_online_new(assay_policy_find("learned"), 1, learner);
	const struct assay_offer offer = {.t = 7 * S, .u = 10 * S};

	for (uint32_t i = 0; i < 32; i++)
		assay_learner_observe(learner, 0, offer.u, offer.u);
	const assay_job_id job = submit(online, offer.t, offer.u);

	CU_ASSERT(takes(online, job, ASSAY_STEP_UNTESTED));
	for (uint32_t i = 0; i < 32; i++)
		assay_learner_observe(learner, 0, offer.u, 0);
	REQUIRE_OK(assay_online_lose(online, job));
	CU_ASSERT(takes(online, job, ASSAY_STEP_UNTESTED) && !rule_tests(online, job, &offer));
	CU_ASSERT(takes(online, submit(online, offer.t, offer.u), ASSAY_STEP_TEST));
	assay_online_free(online);
	assay_learner_free(learner);
}

static assay_factor alpha_of_class(const struct assay_learner *learner, uint32_t class_id)
{
	struct assay_rule rule = {0};

	assay_learner_tune(learner, &(struct assay_offer){.t = S, .u = 2 * S, .class_id = class_id}, &rule);
	return rule.alpha;
}

TEST(a_run_lost_with_its_test_is_tested_again_and_learned_from_once)
{
	struct assay_learner *learner = assay_learner_new();
	struct assay_online *online = assay_online_new(assay_policy_find("learned"), 1, learner);
	const struct assay_offer offer = {.t = 7 * S, .u = 10 * S};
	const assay_job_id job = submit(online, offer.t, offer.u);

	CU_ASSERT(takes(online, job, ASSAY_STEP_TEST));
	CU_ASSERT_EQUAL(assay_online_retest(online, job), ASSAY_BAD_ARGUMENT);
	REQUIRE_OK(assay_online_reveal(online, job, offer.u));
	const assay_factor alpha = alpha_of_class(learner, 0);

	CU_ASSERT(takes(online, job, ASSAY_STEP_RUN));
	REQUIRE_OK(assay_online_retest(online, job));
	CU_ASSERT(takes(online, job, ASSAY_STEP_TEST) && rule_tests(online, job, &offer));
	REQUIRE_OK(assay_online_reveal(online, job, offer.u));
	CU_ASSERT_EQUAL(alpha_of_class(learner, 0), alpha);
	CU_ASSERT(takes(online, submit(online, offer.t, offer.u - 1), ASSAY_STEP_UNTESTED));
	assay_online_free(online);
	assay_learner_free(learner);
}

TEST(a_learner_forgets_the_class_seen_longest_ago)
{
	static const uint32_t observed[] = {UINT32_MAX, 5, 6, UINT32_MAX};
	struct assay_learner *learner = assay_learner_new();

	for (size_t i = 0; i < 20 * ASSAY_COUNT(observed); i++)
		assay_learner_observe(learner, observed[i / 20], 2 * S, observed[i / 20] == 6 ? 0 : 2 * S);
	CU_ASSERT(alpha_of_class(learner, 5) > alpha_of_class(learner, 99));
	assay_learner_trim(learner, 2);
	CU_ASSERT(alpha_of_class(learner, 5) == alpha_of_class(learner, 99));
	CU_ASSERT(alpha_of_class(learner, UINT32_MAX) > alpha_of_class(learner, 99));
	CU_ASSERT(alpha_of_class(learner, 6) < alpha_of_class(learner, 99));
	assay_learner_free(learner);
}

/* One machine that preempts whenever the scheduler names a victim. It compares no keys. Returns ΣC. */
static assay_clock play_preemptively(struct assay_online *online, const struct instance *instance)
{
	assay_job_id running = 0;
	struct assay_step step = {0};
	bool busy = false;
	assay_time now = 0;
	assay_clock sum = 0;

	REQUIRE_OK(assay_online_expect(online, instance->count, &running));
	while (assay_online_alive(online) > 0) {
		assay_time until_release = ASSAY_TIME_MAX;
		assay_job_id victim = 0;

		for (uint32_t i = 0; i < instance->count; i++) {
			const struct assay_offer offer = assay_job_offer(&instance->jobs[i], i);

			if (instance->jobs[i].release > now)
				until_release = assay_min(until_release, instance->jobs[i].release - now);
			else if (assay_online_state(online, i, NULL) == ASSAY_JOB_EXPECTED)
				REQUIRE_OK(assay_online_arrive(online, i, &offer, ASSAY_PAST_NONE, 0));
		}
		if (busy && assay_online_victim(online, &running, 1, &victim)) {
			REQUIRE_OK(assay_online_preempt(online, victim, 0));
			busy = false;
		}
		if (!busy)
			busy = assay_online_take(online, &running, &step);
		if (!busy) {
			now += until_release;
			continue;
		}
		const assay_time left = assay_step_length(&instance->jobs[running], step.kind, ASSAY_MODEL_BOUND) -
					assay_online_served(online, running);
		const assay_time turn =
			assay_min(assay_min(left, until_release), assay_online_allowance(online, running));

		now += turn;
		busy = turn < left;
		if (busy) {
			REQUIRE_OK(assay_online_consult(online, running, turn));
		} else {
			REQUIRE_OK(assay_online_finish(online, running));
			sum += now;
		}
	}
	assay_online_free(online);
	return sum;
}

static uint64_t least_remaining_first(void *context, const struct assay_progress *progress, assay_time *allowance)
{
	(void)context;
	*allowance = ASSAY_UNLIMITED;
	return progress->step.key - progress->served;
}

TEST(preemption_by_remaining_work_reaches_the_optimum)
{
	uint32_t gains = 0;

	for (uint64_t seed = 0; seed < 2000; seed++) {
		struct instance instance = random_instance(seed, 30, WITH_RELEASES);
		struct assay_online *online = online_for("spt");
		struct assay_bound optimum;

		for (uint32_t i = 0; i < instance.count; i++)
			instance.jobs[i].p = instance.jobs[i].u;
		REQUIRE_OK(assay_online_set_service_rule(online, least_remaining_first, NULL));
		REQUIRE_OK(assay_lower_bound(instance.jobs, instance.count, ASSAY_MODEL_BOUND, 1, &optimum));
		REQUIRE(play_preemptively(online, &instance) == optimum.sum_completion, "seed %" PRIu64, seed);
		gains += play(assay_policy_find("spt"), &instance, 1, NULL).sum_completion > optimum.sum_completion;
	}
	CU_ASSERT(gains > 500);
}

TEST(a_policy_is_consulted_after_the_service_that_it_asked_for)
{
	const struct instance instance = {{{.u = 3 * S}, {.u = 2 * S}, {.u = S}}, 3};
	struct assay_online *online = online_for("fifo");
	assay_time quantum = S;

	/* The turns go to jobs 0, 1, 2, 0, 1 and 0. */
	REQUIRE_OK(assay_online_set_service_rule(online, least_service_first, &quantum));
	CU_ASSERT(play_preemptively(online, &instance) == (assay_clock)(3 + 5 + 6) * S);
}

static uint64_t p_less_service(void *favourite, const struct assay_progress *progress, assay_time *allowance)
{
	*allowance = 0;
	if (progress->step.kind == ASSAY_STEP_TEST)
		return progress->job == *(const assay_job_id *)favourite ? 0 : progress->step.key;
	return progress->p - progress->served;
}

TEST(service_outlasts_preemption_and_renumbering_but_not_a_loss)
{
	struct assay_online *online = online_for("pcp");
	assay_job_id favourite = UINT64_MAX;

	REQUIRE_OK(assay_online_set_service_rule(online, p_less_service, &favourite));
	for (uint32_t i = 0; i < 300; i++)
		submit(online, 100 * S, 900 * S);
	CU_ASSERT_EQUAL(assay_online_set_service_rule(online, NULL, NULL), ASSAY_BAD_ARGUMENT);
	favourite = 299;
	REQUIRE_OK(assay_online_consult(online, 299, 0));
	CU_ASSERT_EQUAL(assay_online_consult(online, 299, S), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_online_preempt(online, 299, S), ASSAY_BAD_ARGUMENT);
	CU_ASSERT(takes(online, 299, ASSAY_STEP_TEST));
	REQUIRE_OK(assay_online_consult(online, 299, S));
	REQUIRE_OK(assay_online_reveal(online, 299, 8 * S));
	CU_ASSERT(takes(online, 299, ASSAY_STEP_RUN) && assay_online_served(online, 299) == 0);
	REQUIRE_OK(assay_online_consult(online, 299, S));
	REQUIRE_OK(assay_online_preempt(online, 299, 2 * S));
	for (assay_job_id job = 0; job < 290; job++)
		REQUIRE_OK(assay_online_cancel(online, job));
	CU_ASSERT(takes(online, 299, ASSAY_STEP_RUN));
	CU_ASSERT(assay_online_served(online, 299) == 3 * S && key_of(online, 299) == 5 * S);
	CU_ASSERT_EQUAL(assay_online_allowance(online, 299), 1);
	REQUIRE_OK(assay_online_lose(online, 299));
	CU_ASSERT(assay_online_served(online, 299) == 0 && key_of(online, 299) == 8 * S);
	assay_online_free(online);
}

TEST(the_victim_is_the_running_step_that_ranks_last)
{
	struct assay_online *online = online_for("spt");
	const assay_job_id running[] = {submit(online, S, 5 * S), submit(online, S, 9 * S), submit(online, S, 9 * S)};
	assay_job_id victim = 0;

	for (size_t i = 0; i < ASSAY_COUNT(running); i++)
		CU_ASSERT(takes(online, running[i], ASSAY_STEP_UNTESTED));
	CU_ASSERT_FALSE(assay_online_victim(online, running, 3, &victim));
	submit(online, S, 9 * S);
	CU_ASSERT_FALSE(assay_online_victim(online, running, 3, &victim));
	submit(online, S, 6 * S);
	CU_ASSERT(assay_online_victim(online, running, 3, &victim) && victim == 2);
	CU_ASSERT_FALSE(assay_online_victim(online, running, 1, &victim));
	REQUIRE_OK(assay_online_preempt(online, 2, S));
	CU_ASSERT(key_of(online, 2) == 9 * S && assay_online_served(online, 2) == S);
	CU_ASSERT_EQUAL(assay_online_allowance(online, 2), ASSAY_UNLIMITED);
	assay_online_free(online);
}

TEST(levels_spread_the_bounds_evenly)
{
	const struct assay_job jobs[] = {{.u = 40}, {.u = 10}, {.u = 30}, {.u = 20}};
	struct assay_levels *levels = assay_levels_new(jobs, ASSAY_COUNT(jobs), 20);
	const struct assay_offer offer = {.u = 30};

	CU_ASSERT_EQUAL(assay_levels_of(levels, &offer, ASSAY_STEP_TEST, 0), 10);
	CU_ASSERT_EQUAL(assay_levels_of(levels, &offer, ASSAY_STEP_UNTESTED, 0), 10);
	CU_ASSERT_EQUAL(assay_levels_of(levels, &offer, ASSAY_STEP_RUN, 3), 0);
	CU_ASSERT_EQUAL(assay_levels_of(levels, &offer, ASSAY_STEP_RUN, 99), 15);
	assay_levels_free(levels);
}

TEST(a_host_that_stops_preempting_gets_the_keys_of_one_that_never_did)
{
	struct assay_policy never = *assay_policy_find("auto");

	REQUIRE_OK(assay_policy_set(&never, ASSAY_PREEMPT, 0));
	struct assay_online *const hosts[] = {online_for("auto"), assay_online_new(&never, 1, NULL)};
	struct assay_step steps[ASSAY_COUNT(hosts)];
	assay_job_id job = 0;

	for (size_t i = 0; i < ASSAY_COUNT(hosts); i++) {
		REQUIRE_OK(assay_online_set_model(hosts[i], ASSAY_MODEL_REVEAL));
		for (uint32_t count = 0; count < 4; count++)
			job = submit(hosts[i], 100 * S, 10 * S);
		CU_ASSERT(assay_online_peek(hosts[i], &job, &steps[i]));
	}
	CU_ASSERT_NOT_EQUAL(steps[0].key, steps[1].key);
	for (size_t i = 0; i < ASSAY_COUNT(hosts); i++) {
		assay_online_forgo_preemption(hosts[i]);
		CU_ASSERT(assay_online_take(hosts[i], &job, &steps[i]));
		CU_ASSERT_EQUAL(assay_online_allowance(hosts[i], job), ASSAY_UNLIMITED);
		assay_online_free(hosts[i]);
	}
	CU_ASSERT_EQUAL(steps[0].key, steps[1].key);
}

TEST(the_map_agrees_with_an_array)
{
	static uint64_t values[3000];
	struct assay_map map = {0};

	for (uint64_t i = 1; i < 300000; i++) {
		const uint64_t key = assay_random(8, i) % ASSAY_COUNT(values);
		const struct assay_map_entry *entry = assay_map_find(&map, key << 40);

		REQUIRE((entry ? entry->number : 0) == values[key], "step %" PRIu64, i);
		/* It fills and drains by turns. */
		values[key] = i / 30000 % 2 == 0 && i % 4 != 0 ? i : 0;
		if (values[key] != 0)
			assay_map_add(&map, key << 40)->number = i;
		else
			assay_map_remove(&map, key << 40);
	}
	CU_ASSERT(map.count < 5 && map.capacity <= 64);
	assay_map_free(&map);
}
