#include "resample.h"

#include <stdlib.h>

#include "core/containers/grow.h"

#define DAY (86400 * ASSAY_SECOND)
#define WEEK (7 * DAY)

/* A job of the log, with its release there or in the sample. */
struct entry {
	assay_time release;
	uint32_t job;
	uint32_t user;
};

struct resampler {
	const struct workload *log;
	assay_time origin;
	assay_time period;
	uint32_t period_count;
	struct assay_dice dice;
	struct entry *by_user;
	uint32_t *period_starts; /* for one user: where each period's jobs start in `by_user` */
	struct entry *drawn;
	size_t drawn_count;
	size_t drawn_capacity;
};

static assay_time first_release(const struct workload *log)
{
	assay_time first = ASSAY_TIME_MAX;

	for (uint32_t job = 0; job < log->count; job++)
		first = assay_min(first, log->jobs[job].release);
	return first;
}

static assay_time span_of(const struct workload *log)
{
	assay_time last = 0;

	for (uint32_t job = 0; job < log->count; job++)
		last = assay_max(last, log->jobs[job].release);
	return last - assay_min(first_release(log), last);
}

assay_time resampling_period(const struct workload *log)
{
	const assay_time span = span_of(log);

	if (span >= 4 * WEEK)
		return WEEK;
	if (span >= 4 * DAY)
		return DAY;
	return span > 0 ? span / 10 + 1 : 0;
}

static int by_user_and_release(const void *a, const void *b)
{
	const struct entry *one = a;
	const struct entry *other = b;

	if (one->user != other->user)
		return one->user < other->user ? -1 : 1;
	if (one->release != other->release)
		return one->release < other->release ? -1 : 1;
	return (one->job > other->job) - (one->job < other->job);
}

/* Returns where the next user's jobs start. */
static uint32_t find_periods(struct resampler *resampler, uint32_t first)
{
	const struct entry *entries = resampler->by_user;
	uint32_t at = first;

	for (uint32_t period = 0; period <= resampler->period_count; period++) {
		while (at < resampler->log->count && entries[at].user == entries[first].user &&
		       (entries[at].release - resampler->origin) / resampler->period < period)
			at++;
		resampler->period_starts[period] = at;
	}
	return at;
}

static bool copy_period(struct resampler *resampler, uint32_t from, uint32_t to)
{
	for (uint32_t at = resampler->period_starts[from]; at < resampler->period_starts[from + 1]; at++) {
		const struct entry *entry = &resampler->by_user[at];
		const assay_time within = (entry->release - resampler->origin) % resampler->period;
		const assay_time release =
			assay_min(resampler->origin + to * resampler->period + within, ASSAY_TIME_MAX);

		if (!ASSAY_GROW(resampler->drawn, resampler->drawn_capacity, resampler->drawn_count + 1))
			return false;
		/* With no user, they will be sorted by their releases alone. */
		resampler->drawn[resampler->drawn_count++] = (struct entry){release, entry->job, 0};
	}
	return true;
}

static bool draw_once(struct resampler *resampler)
{
	resampler->drawn_count = 0;
	for (uint32_t first = 0; first < resampler->log->count;) {
		first = find_periods(resampler, first);
		for (uint32_t to = 0; to < resampler->period_count; to++)
			if (!copy_period(resampler, assay_pick(&resampler->dice, resampler->period_count), to))
				return false;
	}
	if (resampler->drawn_count > 0)
		qsort(resampler->drawn, resampler->drawn_count, sizeof *resampler->drawn, by_user_and_release);
	return true;
}

/* A tiny log can give a sample with no jobs, or with all at one instant. Neither has a load, so it is drawn again. */
static bool draw(struct resampler *resampler)
{
	const struct workload *log = resampler->log;

	for (uint32_t job = 0; job < log->count; job++)
		resampler->by_user[job] = (struct entry){log->jobs[job].release, job, log->jobs[job].class_id};
	qsort(resampler->by_user, log->count, sizeof *resampler->by_user, by_user_and_release);
	do {
		if (!draw_once(resampler))
			return false;
	} while (resampler->drawn_count == 0 ||
		 resampler->drawn[0].release == resampler->drawn[resampler->drawn_count - 1].release);
	return true;
}

static bool fill_sample(const struct resampler *resampler, struct workload *sample)
{
	const struct workload *log = resampler->log;
	const size_t count = resampler->drawn_count;

	if (count > UINT32_MAX || !ASSAY_GROW(sample->jobs, sample->capacity, count))
		return false;
	if (log->widths && !ASSAY_GROW(sample->widths, sample->width_capacity, count))
		return false;
	if (log->traffic && !ASSAY_GROW(sample->traffic, sample->traffic_capacity, count))
		return false;
	for (size_t i = 0; i < count; i++) {
		const uint32_t job = resampler->drawn[i].job;

		sample->jobs[i] = log->jobs[job];
		sample->jobs[i].release = resampler->drawn[i].release;
		if (log->widths)
			sample->widths[i] = log->widths[job];
		if (log->traffic)
			sample->traffic[i] = log->traffic[job];
	}
	sample->count = (uint32_t)count;
	return true;
}

bool workload_resample(const struct workload *log, uint64_t seed, struct workload *sample, struct fault *fault)
{
	/* The seed is mixed, so that a randomized policy with the same seed draws other numbers. */
	struct resampler resampler = {.log = log,
				      .origin = first_release(log),
				      .period = resampling_period(log),
				      .dice = {assay_mix(~seed), 0}};

	*sample = (struct workload){.own_cpus = log->own_cpus, .has_releases = true, .has_weights = log->has_weights};
	if (resampler.period == 0)
		return FAIL(fault, EXIT_USAGE,
			    "all jobs arrive together, so there are no weeks to resample; set \"resample\": \"none\"");
	resampler.period_count = (uint32_t)(span_of(log) / resampler.period + 1);
	resampler.by_user = calloc(log->count, sizeof *resampler.by_user);
	resampler.period_starts = calloc((size_t)resampler.period_count + 1, sizeof *resampler.period_starts);
	const bool fits =
		resampler.by_user && resampler.period_starts && draw(&resampler) && fill_sample(&resampler, sample);

	free(resampler.by_user);
	free(resampler.period_starts);
	free(resampler.drawn);
	return fits || FAIL_MEMORY(fault);
}
