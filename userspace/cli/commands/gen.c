#include "commands.h"
#include "core/engine/engine.h"
#include "userspace/io/source.h"
#include "userspace/workload/generate.h"

static bool read_recipe(const struct arguments *arguments, struct recipe *recipe, struct fault *fault)
{
	recipe->kind = arguments->operands[0];
	if (!option_count(arguments, "jobs", 1, JOB_LIMIT, &recipe->jobs, fault))
		return false;
	if (!option_seed(arguments, &recipe->seed, fault))
		return false;
	if (!option_duration(arguments, "unit", &recipe->unit, fault))
		return false;
	if (!option_duration(arguments, "arrivals", &recipe->arrival_gap, fault))
		return false;
	if (!option_factor(arguments, "hit-rate", &recipe->hit_rate, fault))
		return false;
	if (recipe->hit_rate > ASSAY_ONE)
		return option_valid(arguments, "hit-rate", "is above 1; write a share such as 0.8", fault);
	if (option_given(arguments, "widths"))
		recipe->cpus = USUAL_RECIPE_CPUS;
	if (!option_count(arguments, "cpus", 1, ASSAY_WIDE_CPUS_MAX, &recipe->cpus, fault))
		return false;
	return option_test_time(arguments, &recipe->test_time, fault);
}

static bool gen(const struct arguments *arguments, struct fault *fault)
{
	struct recipe recipe = DEFAULT_RECIPE;
	struct workload workload = {0};
	bool fine = false;

	if (!read_recipe(arguments, &recipe, fault))
		return false;
	if (generate(&recipe, &workload, fault))
		fine = save_workload(arguments, &workload, fault);
	workload_free(&workload);
	return fine;
}

static const struct option_spec options[] = {
	{"jobs", "N", "how many jobs (default: 1000)", 'n'},
	SEED_OPTION,
	{"unit", "TIME", "the duration that 1 stands for above (default: 1s)", 0},
	{"test-time", "TIME", "t, as a share of u or a duration (default: 10%, or the family's own)", 0},
	{"hit-rate", "X", "the share of hits in a cache workload (default: 0.5)", 0},
	{"arrivals", "TIME", "release the jobs at random, this far apart on average", 0},
	{"widths", NULL, "give each job a number of CPUs, a power of two, for 'assay sim --widths'", 0},
	{"cpus", "N", "the most CPUs that a job may need (default: 64); implies --widths", 0},
	OUTPUT_OPTION,
	{0},
};

const struct command gen_command = {
	.name = "assay gen",
	.summary = "generate a seeded workload",
	.operands = "KIND [OPTION...]",
	.description =
		"Writes a workload CSV. The kinds are:\n\n"
		"uniform: u is uniform from 1 to 10, and p from 0 to u.\n\n"
		"heavy: u is Pareto with shape 1.1, from 1 to 1000, and p is uniform from 0 to u.\n\n"
		"cache: u is uniform from 1 to 10; p is u/100 on a hit and u on a miss.\n\n"
		"exponential: p is exponential with mean 1, and u is p. With --arrivals it is the input of an M/M/1 queue.\n\n"
		"hard-sort, hard-sort-low-beta, hard-sort-high-beta, hard-golden-rr, hard-sqrt2-sort, hard-pcp, hard-tuned-pcp, "
		"hard-force-test: "
		"the family on which that policy does worst. hard-sort-high-beta has N jobs of each of two kinds, and "
		"hard-tuned-pcp has 17 N jobs of three kinds.",
	.example = "assay gen heavy --jobs 500 --seed 7 | assay sim -",
	.options = {options},
	.least_operands = 1,
	.most_operands = 1,
	.run = gen,
};
