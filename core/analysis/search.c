/*
 * The search for a worst instance: hill climbing from random starts, over instances made of a few
 * groups of equal jobs. Changes come in all sizes, since worst cases sit right at a threshold.
 */
#include <math.h>

#include "adversary.h"
#include "core/engine/engine.h"
#include "optimum.h"

enum {
	GROUPS = 4,
	CLIMBS = 12,
	SEEDS_WHILE_CLIMBING = 8,
	SEEDS_TO_CHOOSE = 200,
	SEEDS_TO_CONFIRM = 2000,
	MISLEADING_OBSERVATIONS = 32,
};

/* Durations stay within these, in seconds, which leaves six figures to the shortest. */
#define SHORTEST 1e-3
#define LONGEST 1e3

enum field {
	TEST,
	BOUND,
	SHARE,
	SEEN_SHARE,
	COUNT,
	FIELD_COUNT
};

/* An instance, as groups of equal jobs. SHARE is p/u, and SEEN_SHARE is the p/u that misleads a learner. */
struct candidate {
	double groups[GROUPS][FIELD_COUNT];
};

struct climber {
	const struct assay_search *search;
	enum assay_model model;
	struct assay_job *jobs;
	uint32_t count;
	uint32_t most_jobs;
	struct assay_dice dice;
	enum assay_status status;
};

static assay_time nanoseconds(double seconds)
{
	return (assay_time)llround(seconds * (double)ASSAY_SECOND);
}

static void build_jobs(struct climber *climber, const struct candidate *candidate)
{
	double total = 0;

	for (uint32_t i = 0; i < GROUPS; i++)
		total += candidate->groups[i][COUNT];
	climber->count = 0;
	for (uint32_t i = 0; i < GROUPS; i++) {
		const double *group = candidate->groups[i];
		const double t = climber->search->policy->traits & ASSAY_EQUAL_TESTS ? 1 : group[TEST];
		const struct assay_job job = {.t = nanoseconds(t),
					      .u = nanoseconds(group[BOUND]),
					      .p = nanoseconds(group[BOUND] * group[SHARE]),
					      .class_id = i};

		for (long left = lround(group[COUNT] * fmin(1, climber->most_jobs / total));
		     left > 0 && climber->count < climber->most_jobs; left--)
			climber->jobs[climber->count++] = job;
	}
}

static struct assay_learner *misled_learner(struct climber *climber, const struct candidate *candidate)
{
	struct assay_learner *learner = assay_learner_new();

	if (!learner)
		climber->status = ASSAY_NO_MEMORY;
	for (uint32_t i = 0; i < GROUPS * MISLEADING_OBSERVATIONS && climber->status == ASSAY_OK; i++) {
		const double *group = candidate->groups[i % GROUPS];

		climber->status = assay_learner_observe(learner, i % GROUPS, nanoseconds(group[BOUND]),
							nanoseconds(group[BOUND] * group[SEEN_SHARE]));
	}
	return learner;
}

static bool wants_exact_makespan(const struct assay_search *search)
{
	return (search->policy->traits & ASSAY_FOR_MAKESPAN) && search->machines > 1;
}

/* On identical machines without releases, the bound on ΣC is the optimum. */
static double optimum_of(struct climber *climber)
{
	const struct assay_search *search = climber->search;
	struct assay_bound bound = {0};

	if (wants_exact_makespan(search))
		climber->status = assay_optimal_makespan(climber->jobs, climber->count, climber->model,
							 search->machines, &bound.makespan);
	else
		climber->status =
			assay_lower_bound(climber->jobs, climber->count, climber->model, search->machines, &bound);
	return (double)(search->policy->traits & ASSAY_FOR_MAKESPAN ? bound.makespan : bound.sum_completion);
}

static struct assay_finding evaluate(struct climber *climber, const struct candidate *candidate, uint64_t first_seed,
				     uint32_t seeds)
{
	struct assay_policy policy = *climber->search->policy;
	const uint32_t plays = policy.traits & ASSAY_RANDOMIZED ? seeds : 1;
	double sum = 0;
	double squares = 0;

	build_jobs(climber, candidate);
	const double optimum = climber->status == ASSAY_OK ? optimum_of(climber) : 0;

	for (uint32_t i = 0; i < plays && optimum > 0 && climber->status == ASSAY_OK; i++) {
		const bool misled = climber->search->mislead && (policy.traits & ASSAY_LEARNS);
		const struct assay_experiment experiment = {.policy = &policy,
							    .jobs = climber->jobs,
							    .job_count = climber->count,
							    .model = climber->model,
							    .learner =
								    misled ? misled_learner(climber, candidate) : NULL};
		struct assay_outcome outcome = {0};

		policy.rule.seed = first_seed + i;
		if (climber->status == ASSAY_OK)
			climber->status = assay_simulate(&experiment, climber->search->machines, &outcome);
		assay_learner_free(experiment.learner);
		const double ratio =
			(double)(policy.traits & ASSAY_FOR_MAKESPAN ? outcome.makespan : outcome.sum_completion) /
			optimum;

		sum += ratio;
		squares += ratio * ratio;
	}
	const double mean = sum / plays;

	return (struct assay_finding){climber->count, mean,
				      plays > 1 ? 4 * sqrt(fmax(squares / plays - mean * mean, 0) / (plays - 1)) : 0};
}

static void draw_group(struct climber *climber, double *group)
{
	struct assay_dice *dice = &climber->dice;

	group[TEST] = exp(2 * assay_roll(dice) - 1);
	group[BOUND] = group[TEST] * exp(2 * assay_roll(dice) - 0.25);
	group[SHARE] = fmin(fmax(3 * assay_roll(dice) - 1, 0), 1);
	group[SEEN_SHARE] = assay_roll(dice);
	group[COUNT] = pow(climber->most_jobs, assay_roll(dice));
}

static void mutate(struct climber *climber, struct candidate *candidate)
{
	struct assay_dice *dice = &climber->dice;
	double *group = candidate->groups[assay_pick(dice, GROUPS)];
	const double size = 2 * pow(1e-4, assay_roll(dice));
	const double change = assay_pick(dice, 2) ? size : -size;
	const uint32_t move = assay_pick(dice, FIELD_COUNT + 4);

	if (move == TEST || move == BOUND) {
		group[move] *= exp(change);
	} else if (move == SHARE || move == SEEN_SHARE) {
		group[move] = fmin(fmax(group[move] + change, 0), 1);
	} else if (move == COUNT) {
		group[COUNT] = fmin(fmax(group[COUNT] + change * climber->most_jobs, 0), climber->most_jobs);
	} else if (move == FIELD_COUNT) {
		draw_group(climber, group);
	} else if (move == FIELD_COUNT + 1) {
		const double *model = candidate->groups[assay_pick(dice, GROUPS)];

		for (uint32_t field = 0; field < COUNT; field++)
			group[field] = model[field];
	} else {
		group[TEST] *= exp(change);
		group[BOUND] *= exp(change);
	}
	group[TEST] = fmin(fmax(group[TEST], SHORTEST), LONGEST);
	group[BOUND] = fmin(fmax(group[BOUND], SHORTEST), LONGEST);
}

/* A randomized policy gets new seeds during the climb, which would otherwise fit the instance to their luck. */
static struct candidate climb(struct climber *climber, uint64_t plays)
{
	const bool randomized = climber->search->policy->traits & ASSAY_RANDOMIZED;
	const uint64_t steps = randomized ? plays / SEEDS_WHILE_CLIMBING : plays;
	struct candidate best;
	uint64_t seed = 0;
	double best_ratio = 0;

	for (uint32_t i = 0; i < GROUPS; i++)
		draw_group(climber, best.groups[i]);
	for (uint64_t step = 0; step < steps && climber->status == ASSAY_OK; step++) {
		struct candidate trial = best;
		const bool fresh = step == 0 || (randomized && step % 16 == 0);

		if (fresh)
			seed = assay_random(climber->dice.seed, climber->dice.rolls++);
		for (uint32_t changes = fresh ? 0 : 1 + assay_pick(&climber->dice, 2); changes > 0; changes--)
			mutate(climber, &trial);
		const struct assay_finding finding = evaluate(climber, &trial, seed, SEEDS_WHILE_CLIMBING);

		if (fresh || finding.ratio - finding.margin / 4 >= best_ratio) {
			best_ratio = finding.ratio - finding.margin / 4;
			best = trial;
		}
	}
	return best;
}

enum assay_status assay_search_worst_in(const struct assay_search *search, enum assay_model model,
					struct assay_job *jobs, struct assay_finding *finding)
{
	struct climber climber = {.search = search,
				  .model = model,
				  .jobs = jobs,
				  .most_jobs = search->most_jobs,
				  .dice = {assay_mix(~search->seed), 0}};
	struct candidate worst = {{{0}}};
	double best_ratio = -1;

	if (!search->policy || search->most_jobs == 0 || search->machines == 0)
		return ASSAY_BAD_ARGUMENT;
	if (wants_exact_makespan(search))
		climber.most_jobs = (uint32_t)assay_min(search->most_jobs, ASSAY_EXACT_MAKESPAN_JOBS - 2);
	for (uint32_t i = 0; i < CLIMBS; i++) {
		const struct candidate found = climb(&climber, search->plays / CLIMBS);
		const double ratio = evaluate(&climber, &found, 0, SEEDS_TO_CHOOSE).ratio;

		if (ratio > best_ratio) {
			best_ratio = ratio;
			worst = found;
		}
	}
	*finding = evaluate(&climber, &worst, SEEDS_TO_CHOOSE, SEEDS_TO_CONFIRM);
	return climber.status;
}

enum assay_status assay_search_worst(const struct assay_search *search, struct assay_job *jobs,
				     struct assay_finding *finding)
{
	return assay_search_worst_in(search, ASSAY_MODEL_BOUND, jobs, finding);
}

bool assay_finding_exceeds(const struct assay_finding *finding, double guarantee)
{
	return guarantee > 0 && finding->ratio - finding->margin > guarantee * (1 + 1e-6);
}
