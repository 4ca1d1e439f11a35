/* The engines against each other, and against simulators too slow for anything but a test. */
#include <inttypes.h>

#include "unit.h"
#include "userspace/sim/machines.h"

static void require_agreement(const struct assay_policy *policy, uint64_t seed)
{
	const uint32_t releases = seed % 2 && !(policy->traits & ASSAY_SEES_BATCH) ? WITH_RELEASES : 0;
	const struct instance instance =
		random_instance(seed, 24, releases | (policy->traits & ASSAY_EQUAL_TESTS ? WITH_EQUAL_TESTS : 0));
	struct machines machines = {.cpus = 1 + (uint32_t)(seed % 3)};
	struct trace traces[2] = {{.count = 0}, {.count = 0}};
	struct assay_outcome outcomes[2];
	struct fault fault;
	struct energy energy = {0};

	for (uint32_t i = 0; i < 2; i++) {
		const struct assay_experiment experiment = {.policy = policy,
							    .jobs = instance.jobs,
							    .job_count = instance.count,
							    .model = seed % 5 == 0 ? ASSAY_MODEL_REVEAL
										   : ASSAY_MODEL_BOUND,
							    .observe = trace_stretch,
							    .context = &traces[i]};

		machines.engine = i == 0 ? ENGINE_EXACT : ENGINE_SIMGRID;
		REQUIRE(machines_play(&machines, &experiment, NULL, NULL, &outcomes[i], &energy, &fault),
			"%s, seed %" PRIu64 ": %s", policy->name, seed, fault.text);
	}
	REQUIRE(traces[0].count == traces[1].count && outcomes[0].sum_completion == outcomes[1].sum_completion,
		"%s, seed %" PRIu64 ": %s and %s", policy->name, seed, SECONDS(outcomes[0].sum_completion),
		SECONDS(outcomes[1].sum_completion));
	for (uint32_t i = 0; i < traces[0].count; i++) {
		const struct assay_stretch *a = &traces[0].stretches[i];
		const struct assay_stretch *b = &traces[1].stretches[i];

		REQUIRE(a->job == b->job && a->kind == b->kind && a->start == b->start && a->end == b->end &&
				a->resource == b->resource,
			"%s, seed %" PRIu64 ", step %u", policy->name, seed, i);
	}
}

TEST(the_two_engines_agree_step_by_step)
{
	for (size_t i = 0; assay_policy_at(i); i++)
		for (uint64_t seed = 0; seed < 30; seed++)
			require_agreement(assay_policy_at(i), seed + 30 * i);
}

TEST(the_two_engines_agree_on_every_goal)
{
	for (enum assay_goal goal = ASSAY_GOAL_BOTH; assay_goal_name(goal); goal++) {
		for (uint64_t seed = 0; seed < 30; seed++) {
			struct assay_policy policy = policy_of(seed < 15 ? "auto" : "auto:preempt=0");

			REQUIRE(assay_policy_set(&policy, ASSAY_GOAL, goal) == ASSAY_OK, "%s", assay_goal_name(goal));
			require_agreement(&policy, seed + UINT64_C(30) * goal);
		}
	}
}

/* One CPU, all jobs there at time 0, a slice at a time. */
static assay_clock slice_by_slice(const struct instance *instance, const struct assay_slicing *slicing)
{
	assay_time left[MOST_JOBS];
	bool done[MOST_JOBS] = {false};
	assay_clock now = 0;
	assay_clock sum = 0;

	for (uint32_t i = 0; i < instance->count; i++)
		left[i] = instance->jobs[i].t + instance->jobs[i].p;
	for (uint32_t present = instance->count; present > 0;) {
		const assay_time slice = assay_max(slicing->latency / present, slicing->granularity);
		const assay_time switch_cost = present > 1 ? slicing->switch_cost : 0;

		for (uint32_t i = 0; i < instance->count; i++) {
			if (done[i])
				continue;
			now += switch_cost + assay_min(left[i], slice);
			left[i] -= assay_min(left[i], slice);
			done[i] = left[i] == 0;
			sum += done[i] ? now : 0;
			present -= done[i];
		}
	}
	return sum;
}

TEST(skipped_slices_equal_slices_played_one_by_one)
{
	const struct assay_policy policies[] = {policy_of("cfs-test:latency=6s:granularity=0.75s:switch=10ms"),
						policy_of("cfs-test:latency=0:granularity=0.25s:switch=0")};

	for (uint64_t seed = 0; seed < 2000; seed++) {
		const struct instance instance = random_instance(seed, 20, 0);
		const struct assay_policy *policy = &policies[seed % 2];

		REQUIRE(play(policy, &instance, 1, NULL).sum_completion == slice_by_slice(&instance, &policy->slicing),
			"seed %" PRIu64, seed);
	}
}

TEST(tiny_slices_approach_equal_sharing)
{
	const struct assay_policy sliced = policy_of("golden-rr:quantum=1us");
	const struct assay_policy exact = policy_of("golden-rr");

	for (uint64_t seed = 0; seed < 2000; seed++) {
		const struct instance instance = random_instance(seed, 20, WITH_RELEASES);
		const double gap = assay_seconds(play(&sliced, &instance, 1, NULL).sum_completion) -
				   assay_seconds(play(&exact, &instance, 1, NULL).sum_completion);

		REQUIRE(fabs(gap) < 2e-3, "seed %" PRIu64 ": %g s apart", seed, gap);
	}
}
