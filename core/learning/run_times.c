#include "run_times.h"

#include <math.h>
#include <stdlib.h>

/* The bounded slowdown counts a shorter job as this long, so shorter lengths need not be told apart. */
#define FIRST_BIN_END (10 * ASSAY_SECOND)
/* The usual length in a bin, as a share of the bin's end. */
#define BIN_MIDDLE 0.71
/* The weight that older jobs keep when a new one is counted. */
#define CLASS_FADING 0.8F
#define OVERALL_FADING 0.999F
/* A test lasts until the end of one of so many bins, which is at most 1,280 s. */
#define TEST_BINS 8
/*
 * The price of holding the whole cluster for one second. A test is extended while that is less than its gain: the
 * chance that the job then ends, over the job's length in seconds.
 */
#define CLUSTER_SECOND_PRICE 1e-5

static void free_histograms(struct assay_map *map)
{
	for (size_t i = 0; i < map->capacity; i++)
		if (map->entries[i].used)
			free(map->entries[i].pointer);
	assay_map_free(map);
}

void assay_run_times_free(struct assay_run_times *times)
{
	free_histograms(&times->users);
	free_histograms(&times->requests);
}

static struct assay_run_time_histogram *histogram_of(struct assay_map *map, uint64_t key)
{
	struct assay_map_entry *entry = assay_map_add(map, key);

	if (!entry)
		return NULL;
	if (!entry->pointer)
		entry->pointer = calloc(1, sizeof(struct assay_run_time_histogram));
	return entry->pointer;
}

bool assay_run_times_find(struct assay_run_times *times, uint32_t user, assay_time u,
			  struct assay_run_time_class *class)
{
	class->u = u;
	class->user = histogram_of(&times->users, user);
	class->request = histogram_of(&times->requests, assay_mix(u) + user);
	return class->user && class->request;
}

static uint32_t bin_of(assay_time length)
{
	const uint64_t first_bins = length == 0 ? 0 : (length - 1) / FIRST_BIN_END;

	return (uint32_t)assay_min(assay_bit_length(first_bins), ASSAY_RUN_TIME_BINS - 1);
}

static assay_time end_of(uint32_t bin)
{
	return FIRST_BIN_END << bin;
}

/* In seconds. */
static double usual_length(const struct assay_run_time_class *class, uint32_t bin)
{
	return fmin(BIN_MIDDLE * assay_seconds(end_of(bin)), assay_seconds(class->u));
}

/* What each second of such a job's wait adds to its slowdown. */
static double urgency(double length)
{
	return 1 / fmax(length, assay_seconds((assay_clock)FIRST_BIN_END));
}

/* Each level counts as one job of the level before it. What lies beyond the request goes into the request's bin. */
static void find_chances(const struct assay_run_times *times, const struct assay_run_time_class *class,
			 assay_time outlasted, double *chances)
{
	const uint32_t last = bin_of(class->u);
	const uint32_t first = outlasted == 0 ? 0 : (uint32_t)assay_min(bin_of(outlasted + 1), last);
	const double per_overall = 1.0 / (times->all.total + ASSAY_RUN_TIME_BINS);
	const double per_user = 1.0 / (class->user->total + 1);
	double total = 0;

	for (uint32_t bin = 0; bin < ASSAY_RUN_TIME_BINS; bin++)
		chances[bin] = 0;
	for (uint32_t bin = first; bin < ASSAY_RUN_TIME_BINS; bin++) {
		const double overall = (times->all.weights[bin] + 1) * per_overall;
		const double of_user = (class->user->weights[bin] + overall) * per_user;
		const double weight = class->request->weights[bin] + of_user;

		chances[assay_min(bin, last)] += weight;
		total += weight;
	}
	for (uint32_t bin = first; bin <= last; bin++)
		chances[bin] /= total;
}

static void add_to(struct assay_run_time_histogram *histogram, const double *chances, float fading)
{
	for (uint32_t bin = 0; bin < ASSAY_RUN_TIME_BINS; bin++) {
		const float weight = histogram->weights[bin] * fading + (float)chances[bin];

		/* Arithmetic on floats that have faded to almost nothing is many times slower. */
		histogram->weights[bin] = weight < 1e-20F ? 0 : weight;
	}
	histogram->total = histogram->total * fading + 1;
}

static void add_job(struct assay_run_times *times, const struct assay_run_time_class *class, const double *chances)
{
	add_to(class->request, chances, CLASS_FADING);
	add_to(class->user, chances, CLASS_FADING);
	add_to(&times->all, chances, OVERALL_FADING);
}

void assay_run_times_add_length(struct assay_run_times *times, const struct assay_run_time_class *class,
				assay_time length)
{
	double chances[ASSAY_RUN_TIME_BINS] = {0};

	chances[bin_of(length)] = 1;
	add_job(times, class, chances);
}

/* Short jobs end first, so the ends alone would make a burst of long jobs look short for hours. */
void assay_run_times_add_outlasted(struct assay_run_times *times, const struct assay_run_time_class *class,
				   assay_time length)
{
	double chances[ASSAY_RUN_TIME_BINS];

	find_chances(times, class, length, chances);
	add_job(times, class, chances);
}

struct assay_run_time_outlook assay_run_times_outlook(const struct assay_run_times *times,
						      const struct assay_run_time_class *class, assay_time outlasted,
						      double share)
{
	struct assay_run_time_outlook outlook = {.test_key = INFINITY};
	double chances[ASSAY_RUN_TIME_BINS];
	double ended = 0; /* the chance of an end within the bins so far */
	double spent = 0;
	double gain = 0;

	find_chances(times, class, outlasted, chances);
	for (uint32_t bin = 0; bin < ASSAY_RUN_TIME_BINS; bin++) {
		if (chances[bin] == 0)
			continue;
		const double length = usual_length(class, bin);
		const double cut_off = assay_seconds(end_of(bin));
		const double bin_gain = chances[bin] * urgency(length);

		ended += chances[bin];
		spent += chances[bin] * length;
		gain += bin_gain;
		if (bin >= TEST_BINS || end_of(bin) >= class->u)
			continue;
		const double time_in_bin = (1 - ended + chances[bin] / 2) * cut_off / 2;

		outlook.test_key = fmin(outlook.test_key, (spent + (1 - ended) * cut_off) / gain);
		if (bin_gain > CLUSTER_SECOND_PRICE * share * time_in_bin)
			outlook.test_length = end_of(bin);
	}
	outlook.run_key = spent / gain;
	outlook.test_key = fmin(outlook.test_key, outlook.run_key);
	return outlook;
}
