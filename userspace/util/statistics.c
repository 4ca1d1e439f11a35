#include "statistics.h"

#include <math.h>

#include "core/containers/grow.h"

void sample_add(struct sample *sample, double value)
{
	const double deviation = value - sample->mean;

	sample->mean += deviation / (double)++sample->count;
	sample->squares += deviation * (value - sample->mean);
}

static double student_quantile(uint64_t freedom)
{
	static const double first[] = {12.7062, 4.30265, 3.18245, 2.77645, 2.57058, 2.44691, 2.36462, 2.30600};
	const double n = (double)freedom;

	if (freedom <= ASSAY_COUNT(first))
		return first[freedom - 1];
	/* The Cornish-Fisher series around the normal quantile, good to four figures from here on. */
	return 1.959964 + (2.372271 + (2.822499 + (2.555850 + 1.589534 / n) / n) / n) / n;
}

double sample_margin(const struct sample *sample)
{
	if (sample->count < 2)
		return NAN;
	return student_quantile(sample->count - 1) *
	       sqrt(sample->squares / (double)(sample->count - 1) / (double)sample->count);
}

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

void sort_reals(double *values, size_t count)
{
	qsort(values, count, sizeof *values, ascending);
}

double quantile_of_sorted(const double *values, size_t count, double share)
{
	return count > 0 ? values[assay_min((size_t)(share * (double)count), count - 1)] : NAN;
}

double quantile_of(double *values, size_t count, double share)
{
	if (count > 0)
		sort_reals(values, count);
	return quantile_of_sorted(values, count, share);
}
