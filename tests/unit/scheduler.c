#include "core/containers/queue.h"
#include "unit.h"

#define S ASSAY_SECOND

static struct assay_scheduler *scheduler_for(const char *name, uint32_t count, struct assay_learner *learner)
{
	return assay_scheduler_new(&(struct assay_scheduler_config){
		.policy = assay_policy_find(name), .job_count = count, .machines = 1, .learner = learner});
}

static bool takes(struct assay_scheduler *scheduler, uint32_t job, enum assay_step_kind kind)
{
	struct assay_step step;

	return assay_scheduler_take(scheduler, &step) && step.job == job && step.kind == kind;
}

TEST(events_out_of_turn_are_refused)
{
	struct assay_scheduler *scheduler = scheduler_for("sort", 2, NULL);
	const struct assay_offer job = {.t = S, .u = 5 * S};

	CU_ASSERT_EQUAL(assay_scheduler_finish(scheduler, 0), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_scheduler_arrive(scheduler, &(struct assay_offer){.position = 2}), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_scheduler_arrive(scheduler, &(struct assay_offer){.u = ASSAY_TIME_MAX + 1}),
			ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_scheduler_arrive(scheduler, &job), ASSAY_OK);
	CU_ASSERT_EQUAL(assay_scheduler_arrive(scheduler, &job), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_scheduler_reveal(scheduler, 0, S), ASSAY_BAD_ARGUMENT);
	CU_ASSERT(takes(scheduler, 0, ASSAY_STEP_TEST));
	CU_ASSERT_EQUAL(assay_scheduler_finish(scheduler, 0), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_scheduler_test_failed(scheduler, 0), ASSAY_OK);
	CU_ASSERT(takes(scheduler, 0, ASSAY_STEP_UNTESTED));
	assay_scheduler_free(scheduler);
}

TEST(a_lost_run_keeps_its_test)
{
	struct assay_scheduler *scheduler = scheduler_for("pcp", 1, NULL);
	struct assay_step step;

	assay_scheduler_arrive(scheduler, &(struct assay_offer){.t = S, .u = 5 * S});
	CU_ASSERT(takes(scheduler, 0, ASSAY_STEP_TEST));
	assay_scheduler_lose(scheduler, 0);
	CU_ASSERT(takes(scheduler, 0, ASSAY_STEP_TEST));
	assay_scheduler_reveal(scheduler, 0, 2 * S);
	CU_ASSERT(takes(scheduler, 0, ASSAY_STEP_RUN));
	assay_scheduler_lose(scheduler, 0);
	CU_ASSERT(assay_scheduler_take(scheduler, &step) && step.kind == ASSAY_STEP_RUN && step.key == 3 * S);
	CU_ASSERT_FALSE(assay_scheduler_take(scheduler, &step));
	assay_scheduler_free(scheduler);
}

TEST(the_queue_sorts_across_its_buckets)
{
	struct assay_queue queue = {0};
	struct assay_dice dice = {1, 0};
	struct assay_entry last = {0, 0};
	uint64_t balance = 0;

	for (uint32_t id = 0; id < 100000; id++) {
		const uint64_t key = assay_random(2, id) >> assay_pick(&dice, 64);

		REQUIRE(assay_queue_push(&queue, key, id), "no memory");
		balance += key;
	}
	for (uint32_t id = 100000; queue.size > 0; id++) {
		const struct assay_entry entry = assay_queue_pop(&queue);
		const uint64_t later = entry.key | assay_random(3, id) >> assay_pick(&dice, 64);

		REQUIRE(entry.key > last.key || (entry.key == last.key && entry.id >= last.id), "out of order");
		balance -= entry.key;
		last = entry;
		if (id % 2 == 0 && assay_queue_push(&queue, later, id))
			balance += later;
	}
	CU_ASSERT_EQUAL(balance, 0);
	assay_queue_free(&queue);
}

TEST(arithmetic_is_exact_and_saturates)
{
	struct assay_dice dice = {4, 0};

	for (uint64_t i = 0; i < 200000; i++) {
		const uint64_t a = assay_random(5, i) >> (2 + assay_pick(&dice, 62));
		const uint64_t b = assay_random(6, i) >> (2 + assay_pick(&dice, 62));
		const assay_factor factor = assay_random(7, i) % ASSAY_FACTOR_MAX >> assay_pick(&dice, 40);
		const assay_clock product = (assay_clock)b * factor;
		const uint64_t edge = assay_min(assay_scale(b, factor), ASSAY_TIME_MAX);

		CU_ASSERT(assay_scale(b, factor) ==
			  (product / ASSAY_ONE > ASSAY_KEY_MAX ? ASSAY_KEY_MAX : product / ASSAY_ONE));
		CU_ASSERT(assay_at_least(a, factor, b) == ((assay_clock)a * ASSAY_ONE >= product));
		CU_ASSERT(assay_at_least(edge, factor, b) == ((assay_clock)edge * ASSAY_ONE >= product));
		CU_ASSERT(a > b || assay_log_scale(a, 35) <= assay_log_scale(b, 35));
	}
}

static uint32_t tests_among(struct assay_learner *learner, assay_time p, enum assay_model model)
{
	static struct assay_job jobs[1000];
	struct assay_outcome outcome;

	for (size_t i = 0; i < ASSAY_COUNT(jobs); i++)
		jobs[i] = (struct assay_job){.t = 7 * S, .u = 10 * S, .p = p};
	CU_ASSERT_EQUAL(assay_simulate(&(struct assay_experiment){.policy = assay_policy_find("learned"),
								  .jobs = jobs,
								  .job_count = ASSAY_COUNT(jobs),
								  .model = model,
								  .learner = learner},
				       1, &outcome),
			ASSAY_OK);
	return outcome.tested;
}

TEST(learned_explores_and_then_acts_on_what_it_saw)
{
	struct assay_learner *learner = assay_learner_new();

	CU_ASSERT_EQUAL(tests_among(NULL, 0, ASSAY_MODEL_BOUND), 1000);
	CU_ASSERT_EQUAL(tests_among(learner, 10 * S, ASSAY_MODEL_BOUND), 1);
	/* The lesson carries over. Untested runs cannot unteach it, unless the model lets them show p. */
	CU_ASSERT_EQUAL(tests_among(learner, 0, ASSAY_MODEL_BOUND), 0);
	CU_ASSERT(tests_among(learner, 0, ASSAY_MODEL_REVEAL) > 0);
	assay_learner_free(learner);
}

TEST(learned_stays_within_its_limits)
{
	struct assay_learner *learner = assay_learner_new();

	for (uint64_t seed = 0; seed < 2000; seed++) {
		const struct instance instance = random_instance(seed, 30, 0);

		for (uint32_t i = 0; i < instance.count; i++) {
			const struct assay_offer offer = assay_job_offer(&instance.jobs[i], i);
			struct assay_rule rule = {0};

			assay_learner_tune(learner, &offer, &rule);
			CU_ASSERT(rule.alpha >= ASSAY_ONE && rule.alpha <= 3 * ASSAY_ONE && rule.beta >= ASSAY_ONE &&
				  rule.beta <= 4 * ASSAY_ONE);
			assay_learner_observe(learner, offer.class_id, offer.u, seed / 100 % 2 ? 2 * offer.u : 0);
		}
	}
	assay_learner_free(learner);
}
