/* What the papers prove, on seeded instances full of ties and zeros. */
#include <inttypes.h>

#include "unit.h"

#define FOR_SEEDS(count) for (uint64_t seed = 0; seed < (count); seed++)

static uint32_t flavour_for(const struct assay_policy *policy)
{
	return policy->traits & ASSAY_EQUAL_TESTS ? WITH_EQUAL_TESTS : 0;
}

/* Tries every choice of tests, every order and every machine. Nothing is assumed of an optimum's form. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as the instance has jobs */
static void try_all(const struct instance *instance, uint32_t machines, uint32_t done, assay_clock *free_at,
		    struct assay_bound so_far, struct assay_bound *best)
{
	if (done == (1U << instance->count) - 1) {
		best->sum_completion =
			so_far.sum_completion < best->sum_completion ? so_far.sum_completion : best->sum_completion;
		best->makespan = so_far.makespan < best->makespan ? so_far.makespan : best->makespan;
	}
	if (so_far.sum_completion >= best->sum_completion && so_far.makespan >= best->makespan)
		return;
	for (uint32_t choice = 0; choice < instance->count * machines * 2; choice++) {
		const uint32_t index = choice / 2 / machines;
		const struct assay_job *job = &instance->jobs[index];
		assay_clock *machine = &free_at[choice / 2 % machines];
		const assay_clock before = *machine;

		if (done & 1U << index)
			continue;
		*machine = (before > job->release ? before : job->release) + (choice % 2 ? job->t + job->p : job->u);
		try_all(instance, machines, done | 1U << index, free_at,
			(struct assay_bound){so_far.sum_completion + *machine, 0,
					     *machine > so_far.makespan ? *machine : so_far.makespan},
			best);
		*machine = before;
	}
}

static struct assay_bound brute_force(const struct instance *instance, uint32_t machines)
{
	struct assay_bound best = {ASSAY_NEVER, 0, ASSAY_NEVER};
	assay_clock free_at[4] = {0};

	try_all(instance, machines, 0, free_at, (struct assay_bound){0}, &best);
	return best;
}

static struct assay_bound bound_of(const struct instance *instance, uint32_t machines)
{
	struct assay_bound bound;

	CU_ASSERT_EQUAL(assay_lower_bound(instance->jobs, instance->count, ASSAY_MODEL_BOUND, machines, &bound),
			ASSAY_OK);
	return bound;
}

TEST(the_optimum_equals_brute_force)
{
	FOR_SEEDS(300) {
		const uint32_t machines = 1 + (uint32_t)(seed % 3);
		const struct instance instance = random_instance(seed, 7 - machines, 0);
		const struct assay_bound best = brute_force(&instance, machines);
		assay_clock makespan = 0;

		REQUIRE(bound_of(&instance, machines).sum_completion == best.sum_completion, "seed %" PRIu64, seed);
		REQUIRE(play(assay_policy_find("opt"), &instance, machines, NULL).sum_completion == best.sum_completion,
			"seed %" PRIu64, seed);
		CU_ASSERT_EQUAL(
			assay_optimal_makespan(instance.jobs, instance.count, ASSAY_MODEL_BOUND, machines, &makespan),
			ASSAY_OK);
		REQUIRE(makespan == best.makespan && bound_of(&instance, machines).makespan <= makespan,
			"seed %" PRIu64, seed);
	}
}

TEST(nothing_beats_the_lower_bound)
{
	FOR_SEEDS(400) {
		const uint32_t machines = 1 + (uint32_t)(seed % 3);
		const struct instance instance =
			random_instance(seed, seed % 2 ? 4 : 30, WITH_RELEASES | WITH_EQUAL_TESTS);
		const struct assay_bound bound = bound_of(&instance, machines);

		REQUIRE(instance.count > 4 || bound.sum_completion <= brute_force(&instance, machines).sum_completion,
			"seed %" PRIu64, seed);
		for (size_t i = 0; assay_policy_at(i); i++) {
			if (assay_policy_misfit(assay_policy_at(i), instance.jobs, instance.count))
				continue;
			const struct assay_outcome outcome = play(assay_policy_at(i), &instance, machines, NULL);

			REQUIRE(outcome.sum_completion >= bound.sum_completion && outcome.makespan >= bound.makespan &&
					outcome.sum_flow >= bound.sum_flow,
				"%s, seed %" PRIu64, assay_policy_at(i)->name, seed);
		}
	}
}

/* A randomized policy's mean gets five standard errors of grace. */
static void require_guarantee(struct assay_policy policy, const struct instance *instance, uint32_t machines,
			      struct assay_bound optimum, uint64_t seed)
{
	const double guarantee = assay_policy_best_guarantee(&policy, &(struct assay_setting){.machines = machines});
	const bool on_makespan = policy.traits & ASSAY_FOR_MAKESPAN;
	const uint32_t plays = policy.traits & ASSAY_RANDOMIZED ? 100 : 1;
	double mean = 0;
	double squares = 0;

	for (policy.rule.seed = 0; policy.rule.seed < plays; policy.rule.seed++) {
		const struct assay_outcome outcome = play(&policy, instance, machines, NULL);
		const double cost = (double)(on_makespan ? outcome.makespan : outcome.sum_completion);

		mean += cost / plays;
		squares += cost * cost / plays;
	}
	REQUIRE(mean - 5 * sqrt(fmax(squares - mean * mean, 0) / plays) <=
			guarantee * (double)(on_makespan ? optimum.makespan : optimum.sum_completion),
		"%s on %u machines, seed %" PRIu64, policy.name, machines, seed);
}

TEST(every_proven_ratio_holds)
{
	uint32_t checked = 0;

	for (size_t i = 0; assay_policy_at(i); i++) {
		const struct assay_policy *policy = assay_policy_at(i);

		checked += policy->ratio > 0;
		FOR_SEEDS(policy->ratio == 0 ? 0U : (policy->traits & ASSAY_RANDOMIZED ? 300U : 5000U)) {
			const struct instance instance = random_instance(seed, seed % 2 ? 3 : 24, flavour_for(policy));

			require_guarantee(*policy, &instance, 1, bound_of(&instance, 1), seed);
		}
	}
	CU_ASSERT_EQUAL(checked, 15);
}

TEST(ratios_on_several_machines_hold_against_brute_force)
{
	FOR_SEEDS(300) {
		const uint32_t machines = 2 + (uint32_t)(seed % 2);
		const struct instance instance = random_instance(seed, 5, 0);
		const struct assay_bound best = brute_force(&instance, machines);

		require_guarantee(policy_of("pcp"), &instance, machines, best, seed);
		require_guarantee(policy_of("rand-pcp"), &instance, machines, best, seed);
		require_guarantee(policy_of("sbs"), &instance, machines, best, seed);
	}
}

/* c(k, j), the work on k before j completes, is at most `factor` times ρ of j. */
static void require_contributions(const struct assay_policy *policy, const struct instance *instance, double factor,
				  uint64_t seed)
{
	assay_clock worked[MOST_JOBS] = {0};
	struct trace trace;

	play(policy, instance, 1, &trace);
	for (const struct assay_stretch *step = trace.stretches; step < trace.stretches + trace.count; step++) {
		const double limit =
			factor * (double)assay_optimal_length(&instance->jobs[step->job], ASSAY_MODEL_BOUND);
		assay_clock sum = 0;

		worked[step->job] += step->end - step->start;
		for (uint32_t k = 0; step->kind != ASSAY_STEP_TEST && k < instance->count; k++) {
			REQUIRE((double)worked[k] <= limit * (1 + 1e-12), "seed %" PRIu64 ", job %u to job %u", seed, k,
				step->job);
			sum += worked[k];
		}
		CU_ASSERT(step->kind == ASSAY_STEP_TEST || sum == step->end);
	}
}

TEST(contribution_lemma_and_theorem_1)
{
	FOR_SEEDS(5000) {
		const struct instance instance = random_instance(seed, 16, 0);
		const double alpha = 1 + (double)(seed % 7) / 4;
		const double beta = 1 + (double)(seed % 11) / 4;
		struct assay_policy policy = policy_of("sort");

		policy.rule.alpha = (assay_factor)(alpha * 1e9);
		policy.rule.beta = (assay_factor)(beta * 1e9);
		require_contributions(&policy, &instance, fmax((1 + 1 / beta) * alpha, fmax(1 + 1 / alpha, 1 + beta)),
				      seed);
		require_guarantee(policy, &instance, 1, bound_of(&instance, 1), seed);
		require_contributions(assay_policy_find("learned"), &instance, 2 * ASSAY_LEARNED_BETA_MAX, seed);
	}
}

static double chance_of(const char *name, assay_time t, assay_time u)
{
	return (double)assay_test_chance(&assay_policy_find(name)->rule, t, u) / ASSAY_CERTAIN;
}

TEST(fixed_point_probabilities_match_the_formulas)
{
	const double b = 1.2574378;

	FOR_SEEDS(100000) {
		struct assay_dice dice = {seed, 0};
		const assay_time t = (assay_time)exp2(58 * assay_roll(&dice));
		const assay_time u = (assay_time)((double)t * exp2(5 * assay_roll(&dice) - 1));
		const double r = (double)u / (double)t;
		const double largest = fmax((1 + b) / r, fmax(1 + 1 / b, 1 + 1 / r));
		const double sort = (r * r + 2 * b * r * r - r - 2 * b * r) /
				    (r * r + 2 * b * r * r - r - 3 * b * r - b * b * r + b + b * r * largest);
		const double pcp = (3 * r * r - 3 * r) / (3 * r * r - 4 * r + 3);

		REQUIRE(fabs(chance_of("rand-sort", t, u) - (r < 1 ? 0 : fmin(sort, 1))) < 2e-8, "r = %g", r);
		REQUIRE(fabs(chance_of("rand-pcp", t, u) - (r < 1 ? 0 : fmin(pcp, 1))) < 2e-8, "r = %g", r);
		REQUIRE(fabs(chance_of("rand-makespan", t, u) - (r < 1 ? 0 : 1 - 1 / (r * r - r + 1))) < 2e-8, "r = %g",
			r);
	}
	CU_ASSERT_DOUBLE_EQUAL(chance_of("rand-sort", 100000, 143864), 0.840354, 1e-6);
	CU_ASSERT_DOUBLE_EQUAL(chance_of("rand-sort", 1, 2), 0.986647, 1e-6);
	CU_ASSERT(chance_of("rand-sort", 1, 1) == 0 && chance_of("rand-sort", 100000, 216372) == 1);
	CU_ASSERT(chance_of("rand-sort", 0, 0) == 1 && chance_of("rand-pcp", 0, 5) == 1 &&
		  chance_of("rand-makespan", 0, 5) == 1);
}

static bool same_start(const struct assay_stretch *a, const struct assay_stretch *b)
{
	return a->job == b->job && a->kind == b->kind && a->start == b->start && a->resource == b->resource;
}

TEST(no_decision_depends_on_a_p_not_yet_tested)
{
	for (size_t i = 0; assay_policy_at(i); i++) {
		const struct assay_policy *policy = assay_policy_at(i);

		FOR_SEEDS(policy->traits &ASSAY_CLAIRVOYANT ? 0U : 500U) {
			struct instance instance = random_instance(
				seed, 12,
				flavour_for(policy) |
					(seed % 2 && !(policy->traits & ASSAY_SEES_BATCH) ? WITH_RELEASES : 0));
			struct assay_job *changed = &instance.jobs[seed % instance.count];
			const uint32_t machines = 1 + (uint32_t)(seed % 3);
			struct trace before;
			struct trace after;

			play(policy, &instance, machines, &before);
			changed->p = changed->p == 0 ? changed->u : 0;
			play(policy, &instance, machines, &after);
			for (uint32_t step = 0; step < before.count; step++) {
				const struct assay_stretch *stretch = &before.stretches[step];

				REQUIRE(same_start(stretch, &after.stretches[step]) &&
						stretch->end == after.stretches[step].end,
					"%s, seed %" PRIu64, policy->name, seed);
				if (&instance.jobs[stretch->job] == changed && stretch->kind == ASSAY_STEP_TEST)
					break;
			}
		}
	}
}
