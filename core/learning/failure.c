#include "failure.h"

/* A chance moves this many percent of the way towards each verdict. */
#define VERDICT_PERCENT 40
/* A smaller chance, which is reached after 17 passes, counts as none. */
#define LEAST_CHANCE (ASSAY_ONE / 10000)
#define NEW_JOB_CHANCE (ASSAY_ONE * 3 / 10)
/* Any job may fail, so this is added to every chance. */
#define BASE_CHANCE 0.01
/* At this chance a fading weight is 2. It grows with the fourth power, to 1,679 for a job that has just failed. */
#define DOUBLING_CHANCE 0.0625

assay_factor assay_failure_chance_after(assay_factor chance, bool has_failed)
{
	const assay_factor verdict = has_failed ? ASSAY_ONE : 0;
	const assay_factor after = (chance * (100 - VERDICT_PERCENT) + verdict * VERDICT_PERCENT) / 100;

	return after < LEAST_CHANCE ? 0 : after;
}

/* Among mostly new jobs, as when a command is run on other files each day, being new says little. */
assay_factor assay_failure_chance_if_new(uint64_t known, uint64_t jobs)
{
	return jobs == 0 ? 0 : (assay_factor)((assay_clock)NEW_JOB_CHANCE * known / jobs);
}

static uint64_t times(uint64_t weight, double factor)
{
	const uint64_t own = weight == 0 ? ASSAY_WEIGHT_ONE : weight;

	return factor == 1 ? weight : assay_min((uint64_t)((double)own * factor), ASSAY_WEIGHT_MAX);
}

uint64_t assay_failure_weight(uint64_t weight, assay_factor chance)
{
	return times(weight, 1 + (double)chance / (double)ASSAY_ONE / BASE_CHANCE);
}

uint64_t assay_failure_weight_fading(uint64_t weight, assay_factor chance)
{
	const double relative = (double)chance / (double)ASSAY_ONE / DOUBLING_CHANCE;
	const double square = relative * relative;

	return times(weight, 1 + square * square);
}
