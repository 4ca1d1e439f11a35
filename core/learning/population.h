/* How many of the jobs that are alive have how much work left, as far as `auto` can tell. Not installed. */
#ifndef ASSAY_POPULATION_H
#define ASSAY_POPULATION_H

#include "core/base/base.h"

/* Four bins to each power of two. Bin 0 stands for a job that is not counted. */
#define ASSAY_POPULATION_BINS 256
#define ASSAY_POPULATION_WORDS (ASSAY_POPULATION_BINS / 64)

/* All zero is empty. */
struct assay_population {
	uint32_t size;
	uint32_t counts[ASSAY_POPULATION_BINS];
	uint64_t used[ASSAY_POPULATION_WORDS]; /* a bit for each bin with a job */
};

/* Returns the bin, by which the job is removed again. */
ASSAY_INLINE uint8_t assay_population_add(struct assay_population *population, assay_time length)
{
	const uint8_t bin = (uint8_t)assay_log_scale(assay_max(length, 8), 2);

	population->size++;
	population->counts[bin]++;
	population->used[bin / 64] |= UINT64_C(1) << bin % 64;
	return bin;
}

ASSAY_INLINE void assay_population_remove(struct assay_population *population, uint8_t bin)
{
	if (bin == 0)
		return;
	population->size--;
	population->counts[bin]--;
	if (population->counts[bin] == 0)
		population->used[bin / 64] &= ~(UINT64_C(1) << bin % 64);
}

/* The first bin after this one that has a job, or 0. */
ASSAY_INLINE uint32_t assay_population_next(const struct assay_population *population, uint32_t bin)
{
	for (bin++; bin < ASSAY_POPULATION_BINS; bin += 64 - bin % 64) {
		const uint64_t later = population->used[bin / 64] >> bin % 64;

		if (later)
			return bin + (uint32_t)__builtin_ctzll(later);
	}
	return 0;
}

/* The length in the middle of a bin that has a job. */
ASSAY_INLINE double assay_population_length(uint32_t bin)
{
	return (bin % 4 + 4.5) * (double)(UINT64_C(1) << (bin / 4 - 1));
}

#endif
