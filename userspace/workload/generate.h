/* Generates workloads from a seed, and the families of jobs on which the policies do worst. */
#ifndef ASSAY_GENERATE_H
#define ASSAY_GENERATE_H

#include "workload.h"

struct recipe {
	const char *kind;
	uint32_t jobs; /* a family of two kinds of job has this many of each */
	uint64_t seed;
	assay_time unit;
	assay_factor hit_rate;
	assay_time arrival_gap;		/* the mean; 0 for no releases */
	uint32_t cpus;			/* the widest that a job may be; 0 for no widths */
	struct relative_time test_time; /* default: 10% of u, or what the family says */
};

#define USUAL_RECIPE_CPUS 64

#define DEFAULT_RECIPE \
	{ \
		.jobs = 1000, .seed = 1, .unit = ASSAY_SECOND, .hit_rate = ASSAY_ONE / 2 \
	}

/* The workload needs freeing after a failure too. */
bool generate(const struct recipe *recipe, struct workload *workload, struct fault *fault);

#endif
