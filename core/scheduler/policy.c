#include "policy.h"

#include <math.h>

#include "core/containers/grow.h"
#include "core/learning/auto.h"
#include "core/learning/failure.h"
#include "core/learning/learner.h"
#include "sbs.h"

#define PHI UINT64_C(1618033989)
#define SQRT2 UINT64_C(1414213562)
#define MICROSECOND UINT64_C(1000)

#define ALBERS_ECKL "Albers and Eckl, WAOA 2020"
#define DURR "Dürr, Erlebach, Megow and Meißner, arXiv 1709.02592"
#define KREKELBERG "Krekelberg, Liu, Liu, Wong and Zhang, arXiv 2503.13357"

#define ALPHA_AND_BETA (1U << ASSAY_ALPHA | 1U << ASSAY_BETA)
#define CFS_PARAMETERS (1U << ASSAY_LATENCY | 1U << ASSAY_GRANULARITY | 1U << ASSAY_SWITCH | 1U << ASSAY_START)
/* Linux 6.1's defaults on one CPU. */
#define CFS_SLICING \
	{ \
		6000 * MICROSECOND, 750 * MICROSECOND, 2 * MICROSECOND, 0 \
	}

/* f(α,β) of Theorem 1. */
static double sort_ratio(const struct assay_rule *rule)
{
	const double alpha = (double)rule->alpha / (double)ASSAY_ONE;
	const double beta = (double)rule->beta / (double)ASSAY_ONE;

	return fmax(alpha, 1 + 1 / alpha) + fmax((1 + 1 / beta) * alpha, fmax(1 + 1 / alpha, 1 + beta));
}

static double pcp_ratio_on(uint32_t machines)
{
	return 2.77629 - 0.45977 / machines;
}

static double rand_pcp_ratio_on(uint32_t machines)
{
	return 2.51098 - 0.3587 / machines;
}

static double sbs_ratio_on(uint32_t machines)
{
	return assay_sbs_threshold(machines) * (1.5 - 0.5 / machines);
}

static const struct assay_policy policies[] = {
	{
		.name = "opt",
		.tests_text = "when t + p <= u, knowing p",
		.order_text = "by min(u, t + p)",
		.source = "the clairvoyant optimum",
		.traits = ASSAY_CLAIRVOYANT | ASSAY_HEADLINE,
		.rule = {.order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "learned",
		.tests_text = "when t + E[p] <= u by what it has seen of the class; always if u >= 3t, never if u < t",
		.order_text = "by key: u, the expected time per completion held within [t, 4t], then p",
		.source = "this project",
		.traits = ASSAY_LEARNS | ASSAY_HEADLINE,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_SORT, ASSAY_ONE, ASSAY_ONE, 0},
		.ratio = ASSAY_LEARNED_RATIO,
	},
	{
		.name = "pcp",
		.tests_text = "when u >= alpha*t (alpha = 1.618033989)",
		.order_text = "by key: u, beta*t, then t + p (beta = 2.316512429)",
		.source = KREKELBERG,
		.traits = ASSAY_RECONSTRUCTED | ASSAY_HEADLINE,
		.parameters = ALPHA_AND_BETA,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_PCP, PHI, 2316512429, 0},
		.ratio = 2.316513,
		.ratio_on = pcp_ratio_on,
	},
	{
		.name = "rand-pcp",
		.tests_text = "with probability (3r^2 - 3r)/(3r^2 - 4r + 3), for r = u/t from 1 to 3",
		.order_text = "by key: u, 2t, then t + p",
		.source = KREKELBERG,
		.traits = ASSAY_RANDOMIZED | ASSAY_RECONSTRUCTED,
		.rule = {ASSAY_TEST_CHANCE_PCP, ASSAY_ORDER_PCP, 0, 2 * ASSAY_ONE, 0},
		.ratio = 2.152271,
		.ratio_on = rand_pcp_ratio_on,
	},
	{
		.name = "sqrt2-sort",
		.tests_text = "when u >= 1.414213562t",
		.order_text = "by key: u, 1.414213562t, then p",
		.source = KREKELBERG,
		.traits = ASSAY_RECONSTRUCTED | ASSAY_HEADLINE,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_SORT, SQRT2, SQRT2, 0},
		.ratio = 2.414214,
	},
	{
		.name = "sort",
		.tests_text = "when u >= alpha*t (alpha = 1)",
		.order_text = "by key: u, beta*t, then p (beta = 1)",
		.source = ALBERS_ECKL ", Algorithm 1",
		.traits = ASSAY_HEADLINE,
		.parameters = ALPHA_AND_BETA,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_SORT, ASSAY_ONE, ASSAY_ONE, 0},
		.ratio = 4,
		.ratio_for = sort_ratio,
	},
	{
		.name = "rand-sort",
		.tests_text = "with the paper's probability p(u/t), which is 1 from u/t = 2.16371",
		.order_text = "by key: u, 1.2574378t, then p",
		.source = ALBERS_ECKL ", Algorithm 3",
		.traits = ASSAY_RANDOMIZED,
		.rule = {ASSAY_TEST_CHANCE_SORT, ASSAY_ORDER_SORT, 0, 1257437800, 0},
		.ratio = 3.3794,
	},
	{
		.name = "golden-rr",
		.tests_text = "when u >= alpha*t (alpha = 1.618033989)",
		.order_text = "round robin: equal sharing, or turns of one quantum",
		.source = ALBERS_ECKL ", Algorithm 2",
		.traits = ASSAY_SHARES | ASSAY_HEADLINE,
		.parameters = 1U << ASSAY_ALPHA | 1U << ASSAY_QUANTUM,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_INPUT, PHI, 0, 0},
		.ratio = 3.236068,
	},
	{
		.name = "force-test",
		.tests_text = "when u >= 2t",
		.order_text = "untested jobs by u, all tests, then by p",
		.source = ALBERS_ECKL ", Algorithm 4",
		.traits = ASSAY_EQUAL_TESTS,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_TESTS_FIRST, 2 * ASSAY_ONE, 0, 0},
		.ratio = 2,
	},
	{
		.name = "threshold",
		.tests_text = "when u >= 2t",
		.order_text = "untested jobs by u; the tests, running at once if p <= 2t; the rest by p",
		.source = DURR,
		.traits = ASSAY_EQUAL_TESTS | ASSAY_RECONSTRUCTED,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_SORT, 2 * ASSAY_ONE, 2 * ASSAY_ONE, 0},
		.ratio = 2,
	},
	{
		.name = "rand-threshold",
		.tests_text = "when u >= 1.7453t",
		.order_text = "untested jobs by u; the tests at random, running at once if p <= 2.8609t; the rest by p",
		.source = DURR,
		.traits = ASSAY_EQUAL_TESTS | ASSAY_RANDOMIZED | ASSAY_RECONSTRUCTED,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_SHUFFLED, 1745300000, 2860900000, 0},
		.ratio = 1.7453,
	},
	{
		.name = "makespan",
		.tests_text = "when u >= 1.618033989t",
		.order_text = "input order",
		.source = ALBERS_ECKL ", Theorem 5",
		.traits = ASSAY_FOR_MAKESPAN,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_INPUT, PHI, 0, 0},
		.ratio = 1.618034,
	},
	{
		.name = "rand-makespan",
		.tests_text = "with probability 1 - 1/(r^2 - r + 1), for r = u/t from 1",
		.order_text = "input order",
		.source = ALBERS_ECKL ", Theorem 6",
		.traits = ASSAY_RANDOMIZED | ASSAY_FOR_MAKESPAN,
		.rule = {.decision = ASSAY_TEST_CHANCE_MAKESPAN, .order = ASSAY_ORDER_INPUT},
		.ratio = 4.0 / 3,
	},
	{
		.name = "sbs",
		.tests_text = "when u >= T(m)*t; the m largest of the other jobs when u >= 1.618033989t",
		.order_text = "those m jobs, then the tested ones, then the rest",
		.source = "Albers and Eckl, arXiv 2105.02052",
		.traits = ASSAY_FOR_MAKESPAN | ASSAY_SEES_BATCH | ASSAY_RECONSTRUCTED,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_INPUT, PHI, 0, 0},
		.ratio = 1.618034,
		.ratio_on = sbs_ratio_on,
	},
	{
		.name = "spt",
		.tests_text = "never",
		.order_text = "by u",
		.source = "baseline: shortest request first",
		.traits = ASSAY_HEADLINE,
		.rule = {.decision = ASSAY_TEST_NEVER, .order = ASSAY_ORDER_SORT},
	},
	{
		.name = "fair",
		.tests_text = "never",
		.order_text = "equal sharing",
		.source = "baseline: starting everything at once",
		.traits = ASSAY_SHARES | ASSAY_HEADLINE,
		.rule = {.decision = ASSAY_TEST_NEVER, .order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "fair-test",
		.tests_text = "always",
		.order_text = "equal sharing",
		.source = "baseline: starting everything at once",
		.traits = ASSAY_SHARES | ASSAY_HEADLINE,
		.rule = {.decision = ASSAY_TEST_ALWAYS, .order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "cfs",
		.tests_text = "never",
		.order_text = "least virtual runtime (latency = 6ms, granularity = 0.75ms, switch = 2us, start = 0)",
		.source = "baseline: Linux's CFS, slice by slice",
		.traits = ASSAY_SHARES,
		.parameters = CFS_PARAMETERS,
		.rule = {.decision = ASSAY_TEST_NEVER, .order = ASSAY_ORDER_INPUT},
		.slicing = CFS_SLICING,
	},
	{
		.name = "cfs-test",
		.tests_text = "always",
		.order_text = "as cfs",
		.source = "baseline: Linux's CFS, slice by slice",
		.traits = ASSAY_SHARES,
		.parameters = CFS_PARAMETERS,
		.rule = {.decision = ASSAY_TEST_ALWAYS, .order = ASSAY_ORDER_INPUT},
		.slicing = CFS_SLICING,
	},
	{
		.name = "fifo",
		.tests_text = "never",
		.order_text = "input order",
		.source = "baseline: xargs, GNU parallel",
		.traits = ASSAY_HEADLINE,
		.parameters = 1U << ASSAY_TEST,
		.rule = {.decision = ASSAY_TEST_NEVER, .order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "fifo-test",
		.tests_text = "always",
		.order_text = "input order, each run right after its test",
		.source = "baseline: xargs, GNU parallel",
		.traits = ASSAY_HEADLINE,
		.rule = {.decision = ASSAY_TEST_ALWAYS, .order = ASSAY_ORDER_INPUT},
	},
	/* Programs may know a row by its place, so new rows go last. */
	{
		.name = "spt-test",
		.tests_text = "always",
		.order_text = "by u, each run right after its test",
		.source = "baseline: ls -Sr | xargs, with the probe in the command",
		.traits = ASSAY_HEADLINE,
		.rule = {.decision = ASSAY_TEST_ALWAYS, .order = ASSAY_ORDER_BOUND},
	},
	{
		.name = "srpt",
		.tests_text = "when t + p <= u, knowing p",
		.order_text = "by the work that is left, with preemption",
		.source = "the clairvoyant optimum on one machine, with releases too",
		.traits = ASSAY_CLAIRVOYANT | ASSAY_PREEMPTS,
		.parameters = 1U << ASSAY_SWITCH,
		.rule = {.order = ASSAY_ORDER_SORT},
	},
	{
		.name = "lpt",
		.tests_text = "when u >= 1.618033989t",
		.order_text = "longest first: by decreasing u, and after a test by decreasing p",
		.source = "baseline: the usual choice for the makespan on several machines",
		.traits = ASSAY_FOR_MAKESPAN,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_LONGEST, PHI, 0, 0},
	},
	{
		.name = "auto",
		.tests_text = "when by its forecasts the test saves more waiting than it causes",
		.order_text = "by the expected time per completion, which follows service (preempt = 1, goal = mean)",
		.source = "this project",
		.traits = ASSAY_LEARNS | ASSAY_FORECASTS | ASSAY_PREEMPTS | ASSAY_HEADLINE,
		.parameters = 1U << ASSAY_SWITCH | 1U << ASSAY_PREEMPT | 1U << ASSAY_GOAL | 1U << ASSAY_TEST,
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_SORT, ASSAY_ONE, ASSAY_ONE, 0},
		.ratio = ASSAY_AUTO_RATIO,
	},
	{
		.name = "tuned-pcp",
		.tests_text = "when u >= 1.72t",
		.order_text = "by key: u, 2.35t, then t + p",
		.source = "this project; docs/proof.md has the proof, which is machine-checked and not refereed",
		.rule = {ASSAY_TEST_THRESHOLD, ASSAY_ORDER_PCP, 1720000000, 2350000000, 0},
		.ratio = 2.26,
	},
};

static const struct assay_policy wide_policies[] = {
	{
		.name = "easy",
		.tests_text = "never, or with test=90s each job that cannot start, on idle CPUs",
		.order_text = "by arrival; later jobs are backfilled where they do not delay the first",
		.source = "baseline: EASY backfilling",
		.traits = ASSAY_NEEDS_WIDTHS,
		.parameters = 1U << ASSAY_TEST,
		.rule = {.order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "easy++",
		.tests_text = "never, or with test=90s each job that cannot start, on idle CPUs",
		.order_text =
			"as easy, but planning with the user's last two run times, and backfilling shortest first",
		.source = "baseline: Tsafrir, Etsion and Feitelson, 2007",
		.traits = ASSAY_NEEDS_WIDTHS,
		.parameters = 1U << ASSAY_TEST,
		.rule = {.order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "saf",
		.tests_text = "never, or with test=90s each job that cannot start, on idle CPUs",
		.order_text = "as easy, but by the least u times width; jobs that have waited 200,000 s lead",
		.source = "baseline: smallest area first, after Carastan-Santos and others, 2019",
		.traits = ASSAY_NEEDS_WIDTHS,
		.parameters = 1U << ASSAY_TEST,
		.rule = {.order = ASSAY_ORDER_INPUT},
	},
	{
		.name = "clairvoyant",
		.tests_text = "never",
		.order_text = "as saf, but by the least p squared times width, and planning with p",
		.source = "a reference that knows p; it is not the optimum",
		.traits = ASSAY_NEEDS_WIDTHS | ASSAY_CLAIRVOYANT,
		.rule = {.order = ASSAY_ORDER_INPUT},
	},
};

/* An hour per slice keeps a whole round of slices far from overflow. */
#define LONGEST_SLICE (3600 * ASSAY_SECOND)

static const struct assay_parameter_info parameters[ASSAY_PARAMETER_COUNT] = {
	[ASSAY_ALPHA] = {"alpha", false, ASSAY_ONE, ASSAY_FACTOR_MAX},
	[ASSAY_BETA] = {"beta", false, ASSAY_ONE, ASSAY_FACTOR_MAX},
	[ASSAY_QUANTUM] = {"quantum", true, 0, LONGEST_SLICE},
	[ASSAY_LATENCY] = {"latency", true, 0, LONGEST_SLICE},
	[ASSAY_GRANULARITY] = {"granularity", true, 1, LONGEST_SLICE},
	[ASSAY_SWITCH] = {"switch", true, 0, LONGEST_SLICE},
	[ASSAY_START] = {"start", true, 0, LONGEST_SLICE},
	[ASSAY_PREEMPT] = {"preempt", false, 0, ASSAY_ONE},
	[ASSAY_GOAL] = {"goal", false, ASSAY_GOAL_MEAN, ASSAY_GOAL_INPUT},
	[ASSAY_TEST] = {"test", true, 0, ASSAY_TIME_MAX},
};

/* The layout of a policy is fixed, so a goal is kept as the traits and the order that it stands for. */
#define GOAL_TRAITS ((uint32_t)(ASSAY_ENDS_ON_TIME | ASSAY_FAILS_FIRST | ASSAY_FOR_MAKESPAN))

static const struct {
	const char *name;
	uint32_t traits;
	enum assay_order order;
} goals[] = {
	[ASSAY_GOAL_MEAN] = {"mean", 0, ASSAY_ORDER_SORT},
	[ASSAY_GOAL_BOTH] = {"both", ASSAY_ENDS_ON_TIME | ASSAY_FAILS_FIRST, ASSAY_ORDER_SORT},
	[ASSAY_GOAL_END] = {"end", ASSAY_FOR_MAKESPAN, ASSAY_ORDER_LONGEST},
	[ASSAY_GOAL_FAILURE] = {"failure", ASSAY_FAILS_FIRST, ASSAY_ORDER_SORT},
	[ASSAY_GOAL_INPUT] = {"input", ASSAY_ENDS_ON_TIME, ASSAY_ORDER_INPUT},
};

const struct assay_policy *assay_policy_at(size_t index)
{
	return index < ASSAY_COUNT(policies) ? &policies[index] : NULL;
}

const struct assay_policy *assay_wide_policy_at(size_t index)
{
	return index < ASSAY_COUNT(wide_policies) ? &wide_policies[index] : NULL;
}

const struct assay_policy *assay_policy_find(const char *name)
{
	for (size_t i = 0; name && i < ASSAY_COUNT(policies); i++)
		if (strcmp(policies[i].name, name) == 0)
			return &policies[i];
	for (size_t i = 0; name && i < ASSAY_COUNT(wide_policies); i++)
		if (strcmp(wide_policies[i].name, name) == 0)
			return &wide_policies[i];
	return NULL;
}

const struct assay_parameter_info *assay_parameter_info(enum assay_parameter parameter)
{
	return parameter < ASSAY_PARAMETER_COUNT ? &parameters[parameter] : NULL;
}

const char *assay_goal_name(enum assay_goal goal)
{
	return goal < ASSAY_COUNT(goals) ? goals[goal].name : NULL;
}

bool assay_policy_may_test(const struct assay_policy *policy)
{
	if (!policy)
		return false;
	return policy->custom.first || policy->rule.decision != ASSAY_TEST_NEVER || (policy->traits & ASSAY_FORECASTS);
}

enum assay_goal assay_policy_goal(const struct assay_policy *policy)
{
	if (!policy || !(policy->parameters & 1U << ASSAY_GOAL))
		return ASSAY_GOAL_MEAN;
	for (enum assay_goal goal = ASSAY_GOAL_MEAN; goal < ASSAY_COUNT(goals); goal++)
		if ((policy->traits & GOAL_TRAITS) == goals[goal].traits && policy->rule.order == goals[goal].order)
			return goal;
	return ASSAY_GOAL_MEAN;
}

uint64_t assay_policy_weight(const struct assay_policy *policy, uint64_t weight, assay_factor chance)
{
	switch (assay_policy_goal(policy)) {
	case ASSAY_GOAL_FAILURE:
		return assay_failure_weight(weight, assay_min(chance, ASSAY_ONE));
	case ASSAY_GOAL_BOTH:
		return assay_failure_weight_fading(weight, assay_min(chance, ASSAY_ONE));
	default:
		return weight;
	}
}

static enum assay_status set_goal(struct assay_policy *policy, enum assay_goal goal)
{
	policy->traits = (policy->traits & ~GOAL_TRAITS) | goals[goal].traits;
	policy->rule.order = goals[goal].order;
	return ASSAY_OK;
}

static enum assay_status set_preemption(struct assay_policy *policy, uint64_t value)
{
	if (value == ASSAY_ONE)
		policy->traits |= ASSAY_PREEMPTS;
	else if (value == 0)
		policy->traits &= ~(uint32_t)ASSAY_PREEMPTS;
	else
		return ASSAY_BAD_ARGUMENT;
	return ASSAY_OK;
}

enum assay_status assay_policy_set(struct assay_policy *policy, enum assay_parameter parameter, uint64_t value)
{
	if (!policy)
		return ASSAY_BAD_ARGUMENT;
	uint64_t *const fields[ASSAY_PARAMETER_COUNT] = {
		[ASSAY_ALPHA] = &policy->rule.alpha,
		[ASSAY_BETA] = &policy->rule.beta,
		[ASSAY_QUANTUM] = &policy->slicing.granularity,
		[ASSAY_LATENCY] = &policy->slicing.latency,
		[ASSAY_GRANULARITY] = &policy->slicing.granularity,
		[ASSAY_SWITCH] = &policy->slicing.switch_cost,
		[ASSAY_START] = &policy->slicing.start_cost,
		[ASSAY_TEST] = &policy->slicing.latency,
	};
	const struct assay_parameter_info *info = assay_parameter_info(parameter);

	if (!info || !(policy->parameters & 1U << parameter) || value < info->least || value > info->most)
		return ASSAY_BAD_ARGUMENT;
	if (parameter == ASSAY_PREEMPT)
		return set_preemption(policy, value);
	if (parameter == ASSAY_GOAL)
		return set_goal(policy, (enum assay_goal)value);
	if (parameter == ASSAY_TEST)
		policy->traits |= ASSAY_FIXED_TEST;
	*fields[parameter] = value;
	return ASSAY_OK;
}

/* Whether the policy acts as its row does, leaving α and β aside. */
static bool acts_like(const struct assay_policy *policy, const struct assay_policy *row)
{
	/* In the paper's model no step outlasts what was stated, so `auto` has no cause to preempt. */
	const uint32_t ignored = ASSAY_HEADLINE | ASSAY_RECONSTRUCTED | (row->traits & ASSAY_PREEMPTS);

	if (policy->custom.first || policy->custom.after_test)
		return false;
	if ((policy->traits & ~ignored) != (row->traits & ~ignored))
		return false;
	if (policy->rule.decision != row->rule.decision || policy->rule.order != row->rule.order)
		return false;
	return memcmp(&policy->slicing, &row->slicing, sizeof row->slicing) == 0;
}

static bool has_factors_of(const struct assay_policy *policy, const struct assay_policy *row)
{
	return policy->rule.alpha == row->rule.alpha && policy->rule.beta == row->rule.beta;
}

/* A caller can write the fields without assay_policy_set(). */
static bool is_in_range(enum assay_parameter parameter, uint64_t value)
{
	return value >= parameters[parameter].least && value <= parameters[parameter].most;
}

static bool is_the_papers_model(const struct assay_setting *setting)
{
	return setting->model == ASSAY_MODEL_BOUND && !setting->releases && !setting->weights && !setting->uneven;
}

double assay_policy_guarantee(const struct assay_policy *policy, const struct assay_setting *setting)
{
	const struct assay_policy *row = policy ? assay_policy_find(policy->name) : NULL;

	if (!row || !acts_like(policy, row) || !is_the_papers_model(setting) || setting->machines == 0)
		return 0;
	if (has_factors_of(policy, row)) {
		if (setting->machines == 1)
			return row->ratio;
		return row->ratio_on ? row->ratio_on(setting->machines) : 0;
	}
	if (!row->ratio_for || setting->machines > 1)
		return 0;
	if (!is_in_range(ASSAY_ALPHA, policy->rule.alpha) || !is_in_range(ASSAY_BETA, policy->rule.beta))
		return 0;
	return row->ratio_for(&policy->rule);
}

/* Ratios on one machine that the argument by pairs improves. A row has no room for them, as its layout is fixed. */
static const struct {
	const char *name;
	double ratio;
} better_ratios[] = {{"sort", 3}, {"learned", ASSAY_LEARNED_BEST_RATIO}};

double assay_policy_best_guarantee(const struct assay_policy *policy, const struct assay_setting *setting)
{
	const double guarantee = assay_policy_guarantee(policy, setting);

	if (guarantee == 0 || setting->machines > 1 || !has_factors_of(policy, assay_policy_find(policy->name)))
		return guarantee;
	for (size_t i = 0; i < ASSAY_COUNT(better_ratios); i++)
		if (strcmp(policy->name, better_ratios[i].name) == 0)
			return better_ratios[i].ratio;
	return guarantee;
}

bool assay_policy_is_expected(const struct assay_policy *policy)
{
	return policy && (policy->traits & ASSAY_RANDOMIZED) != 0;
}

const char *assay_policy_misfit(const struct assay_policy *policy, const struct assay_job *jobs, size_t count)
{
	if (!policy)
		return "there is no such policy";
	if (policy->traits & (ASSAY_NEEDS_WIDTHS | ASSAY_FIXED_TEST))
		return "it is only for simulations with widths";
	for (size_t i = 0; i < count && (policy->traits & (ASSAY_EQUAL_TESTS | ASSAY_SEES_BATCH)); i++) {
		if ((policy->traits & ASSAY_EQUAL_TESTS) && jobs[i].t != jobs[0].t)
			return "it needs all test times to be equal";
		if ((policy->traits & ASSAY_SEES_BATCH) && jobs[i].release != 0)
			return "it needs all jobs to be there at time 0";
	}
	return NULL;
}
