#include "estimates.h"

#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "core/learning/failure.h"
#include "userspace/history/outcomes.h"
#include "userspace/util/statistics.h"

/* A job seldom takes exactly as long as before, and u is meant as a bound. */
#define HEADROOM (ASSAY_ONE * 5 / 4)
#define BOUND_QUANTILE 0.9

#define GUESSED_U ASSAY_SECOND
#define GUESSED_U_OF_FILE ((struct cost){10 * MILLISECOND, 100, 1})
#define GUESSED_U_OVER_T 10

/* What the jobs of one class have cost, as a line over their sizes. */
struct trend {
	bool known;
	double fixed;
	double per_byte;
	double typical; /* for a job of unknown size */
};

struct class_trends {
	struct trend t;
	struct trend u;
};

struct point {
	uint32_t class_id;
	uint64_t size;
	double time;
};

static int by_class(const void *a, const void *b)
{
	return (((const struct point *)a)->class_id > ((const struct point *)b)->class_id) -
	       (((const struct point *)a)->class_id < ((const struct point *)b)->class_id);
}

/* The line starts at the shortest time, and is as steep as it must be to pass above that share of the points. */
static struct trend fit_trend(const struct point *points, size_t count, double share, double *values)
{
	struct trend trend = {.known = true};
	size_t sized = 0;

	for (size_t i = 0; i < count; i++)
		values[i] = points[i].time;
	trend.typical = quantile_of(values, count, share);
	trend.fixed = count > 2 ? values[0] : 0;
	for (size_t i = 0; i < count; i++)
		if (points[i].size != UNKNOWN_TIME && points[i].size > 0)
			values[sized++] = (points[i].time - trend.fixed) / (double)points[i].size;
	trend.per_byte = quantile_of(values, sized, share);
	return trend;
}

static bool fit_trends(struct class_trends *trends, const struct history_index *index, const struct history *history,
		       const struct estimate *estimates)
{
	struct point *points = calloc(history->count + 1, sizeof *points);
	double *values = calloc(history->count + 1, sizeof *values);
	const bool fits = points && values;

	for (uint32_t of_u = 0; fits && of_u < 2; of_u++) {
		size_t count = 0;

		for (size_t i = 0; i < history->count; i++) {
			const struct history_entry *entry = &history->entries[i];
			const assay_time time = of_u ? history_entry_length(entry) : entry->probe;
			const bool borrows_size = history->is_joblog && index->job_of[i] != NO_NAME;

			if (index->class_of[i] != NO_NAME && time != UNKNOWN_TIME)
				points[count++] = (struct point){
					index->class_of[i],
					borrows_size ? estimates[index->job_of[i]].size : entry->size, (double)time};
		}
		qsort(points, count, sizeof *points, by_class);
		for (size_t first = 0, end = 0; first < count; first = end) {
			struct class_trends *class = &trends[points[first].class_id];

			while (end < count && points[end].class_id == points[first].class_id)
				end++;
			*(of_u ? &class->u : &class->t) =
				fit_trend(points + first, end - first, of_u ? BOUND_QUANTILE : 0.5, values);
		}
	}
	free(points);
	free(values);
	return fits;
}

static assay_time follow_trend(const struct trend *trend, uint64_t size)
{
	const double time = size == UNKNOWN_TIME || isnan(trend->per_byte)
				    ? trend->typical
				    : trend->fixed + trend->per_byte * (double)size;

	return trend->known ? (assay_time)fmin(time, (double)ASSAY_TIME_MAX) : UNKNOWN_TIME;
}

static assay_time with_headroom(assay_time time)
{
	return time == UNKNOWN_TIME ? time : assay_min(assay_scale(time, HEADROOM), ASSAY_TIME_MAX);
}

struct assumptions {
	uint32_t remembered;
	uint32_t unsized;
	uint32_t guessed_t;
	uint32_t guessed_u;
	const char *first_unsized;
};

/* `own` is the job's past, if it has one on this input. */
static void estimate_u(struct assay_job *job, struct estimate *estimate, const struct estimate_options *options,
		       const struct history_entry *own, const struct trend *trend)
{
	const uint64_t size = estimate->size == UNKNOWN_TIME ? 0 : estimate->size;

	if (job->u == UNKNOWN_TIME && own)
		job->u = with_headroom(own->untested);
	if (job->u != UNKNOWN_TIME)
		return;
	job->u = options->has_u ? cost_for(&options->u, size) : with_headroom(follow_trend(trend, estimate->size));
	/* A run after a probe may have been a short cut, so it shows only that u is no less. */
	if (own && own->run != UNKNOWN_TIME)
		job->u = assay_max(job->u == UNKNOWN_TIME ? 0 : job->u, with_headroom(own->run));
	estimate->u_is_guess = job->u == UNKNOWN_TIME;
	if (estimate->u_is_guess)
		job->u = estimate->size == UNKNOWN_TIME ? GUESSED_U : cost_for(&GUESSED_U_OF_FILE, size);
}

static void estimate_t(struct assay_job *job, struct estimate *estimate, const struct estimate_options *options,
		       const struct history_entry *own, const struct trend *trend)
{
	if (job->t == UNKNOWN_TIME && own)
		job->t = own->probe;
	if (job->t == UNKNOWN_TIME && options->has_t)
		job->t = options->t_share ? assay_min(assay_scale(job->u, options->t_share), ASSAY_TIME_MAX)
					  : cost_for(&options->t, estimate->size == UNKNOWN_TIME ? 0 : estimate->size);
	if (job->t == UNKNOWN_TIME)
		job->t = follow_trend(trend, estimate->size);
	estimate->t_is_guess = job->t == UNKNOWN_TIME;
	if (estimate->t_is_guess)
		job->t = job->u / GUESSED_U_OVER_T;
	else if (estimate->u_is_guess && !options->t_share)
		job->u = assay_max(job->u, assay_min(assay_multiply(job->t, GUESSED_U_OVER_T), ASSAY_TIME_MAX));
}

static void note_assumptions(struct text *notes, const struct assumptions *assumptions,
			     const struct estimate_options *options)
{
	if (assumptions->unsized > 0)
		text_printf(notes,
			    "%" PRIu32 " jobs name no file, such as '%s'; a cost per byte takes their size as 0\n",
			    assumptions->unsized, EXCERPT(assumptions->first_unsized));
	if (options->only_ranks)
		return;
	if (assumptions->guessed_u > 0)
		text_printf(notes,
			    "assumed u = 10ms+100ns/B for a file, else 1s, and at least 10 t, for %" PRIu32
			    " jobs; give --u, or learn it with --history\n",
			    assumptions->guessed_u);
	if (assumptions->guessed_t > 0)
		text_printf(notes, "assumed t = 10%% of u for %" PRIu32 " jobs; give --t, or learn it with --history\n",
			    assumptions->guessed_t);
}

static assay_time scaled(assay_time time, double factor)
{
	return time == UNKNOWN_TIME ? time : (assay_time)fmin((double)time * factor, (double)ASSAY_TIME_MAX);
}

/* A test that was edited takes about as long as before, and a log that has doubled takes twice as long. */
static struct history_entry resized(struct history_entry entry, uint64_t size)
{
	const double factor =
		(double)cost_for(&GUESSED_U_OF_FILE, size) / (double)cost_for(&GUESSED_U_OF_FILE, entry.size);

	entry.untested = scaled(entry.untested, factor);
	entry.run = scaled(entry.run, factor);
	return entry;
}

/* Call it when u is known. A u that the job's row has stated stays as it is. */
static void apply_outcome(struct estimator *estimator, uint32_t index, bool has_length, bool is_stated)
{
	struct assay_job *job = &estimator->list->workload.jobs[index];
	struct estimate *estimate = &estimator->estimates[index];
	const struct history *history = estimator->history;
	struct job_outcome outcome = {0};
	const bool has_outcome =
		history->count > 0 && history_find_outcome(history, history_key_of(estimator->list, index), &outcome);

	estimate->failure_chance = outcome.failure_chance;
	estimate->is_known = has_length || has_outcome;
	estimator->known_jobs += estimate->is_known;
	if (!is_stated)
		job->u = assay_max(job->u, with_headroom(outcome.least_length));
}

/* Call it when the known jobs have been counted. */
static void estimate_failure_if_new(struct estimator *estimator, uint32_t index, uint32_t job_count)
{
	struct estimate *estimate = &estimator->estimates[index];

	if (!estimate->is_known)
		estimate->failure_chance = assay_failure_chance_if_new(estimator->known_jobs, job_count);
}

/* `own` may be NULL. Returns whether it was of use. */
static bool estimate_job(struct estimator *estimator, uint32_t index, const struct history_entry *own)
{
	struct assay_job *job = &estimator->list->workload.jobs[index];
	struct estimate *estimate = &estimator->estimates[index];
	const struct class_trends *trends = &estimator->trends[job->class_id];
	const bool has_length = own != NULL;
	const bool is_stated = job->u != UNKNOWN_TIME;
	struct history_entry adapted;

	if (own && !estimator->history->is_joblog && own->size != estimate->size) {
		if (estimator->options.only_ranks && own->size != UNKNOWN_TIME && estimate->size != UNKNOWN_TIME) {
			adapted = resized(*own, estimate->size);
			own = &adapted;
		} else {
			own = NULL;
		}
	}
	estimate_u(job, estimate, &estimator->options, own, &trends->u);
	estimate_t(job, estimate, &estimator->options, own, &trends->t);
	apply_outcome(estimator, index, has_length, is_stated);
	return own != NULL;
}

static void estimate_all(struct estimator *estimator, const struct history_index *index)
{
	const struct estimate_options *options = &estimator->options;
	const struct history *history = estimator->history;
	struct job_list *list = estimator->list;
	struct assumptions assumptions = {0};

	for (uint32_t i = 0; i < list->workload.count; i++) {
		const struct history_entry *own = index->entry_of[i] ? &history->entries[index->entry_of[i] - 1] : NULL;
		const struct estimate *estimate = &estimator->estimates[i];

		if (estimate->size == UNKNOWN_TIME && (options->t.bytes > 0 || options->u.bytes > 0)) {
			if (assumptions.unsized == 0)
				assumptions.first_unsized = jobs_file(list, i, 0);
			assumptions.unsized++;
		}
		assumptions.remembered += estimate_job(estimator, i, own);
		assumptions.guessed_u += estimate->u_is_guess;
		assumptions.guessed_t += estimate->t_is_guess && *jobs_command(list, i, ASSAY_STEP_TEST);
	}
	for (uint32_t i = 0; i < list->workload.count; i++)
		estimate_failure_if_new(estimator, i, list->workload.count);
	if (history->count > 0 && !history->is_default)
		text_printf(&list->workload.notes, "the history knows %" PRIu32 " of the %" PRIu32 " jobs\n",
			    assumptions.remembered, list->workload.count);
	note_assumptions(&list->workload.notes, &assumptions, options);
}

uint64_t size_of_input(const char *path)
{
	struct stat file;

	return stat(path, &file) == 0 && S_ISREG(file.st_mode) ? (uint64_t)file.st_size : UNKNOWN_TIME;
}

/* Of the first of the job's names that is a file. */
static uint64_t input_size(const struct job_list *list, uint32_t job)
{
	uint64_t size = UNKNOWN_TIME;

	for (uint32_t i = 0; size == UNKNOWN_TIME && jobs_file(list, job, i); i++)
		size = size_of_input(jobs_file(list, job, i));
	return size;
}

bool estimator_open(struct estimator *estimator, struct fault *fault)
{
	const struct job_list *list = estimator->list;
	struct history_index index;
	bool fits = history_index_open(&index, list, estimator->history);

	estimator->capacity = (size_t)list->workload.count + 1;
	estimator->estimates = calloc(estimator->capacity, sizeof *estimator->estimates);
	estimator->trends = calloc((size_t)list->workload.classes.count + 1, sizeof *estimator->trends);
	fits = fits && estimator->estimates && estimator->trends;
	for (uint32_t job = 0; fits && job < list->workload.count; job++)
		estimator->estimates[job].size = input_size(list, job);
	if (fits)
		fits = fit_trends(estimator->trends, &index, estimator->history, estimator->estimates);
	if (fits)
		estimate_all(estimator, &index);
	history_index_free(&index);
	if (!fits)
		return FAIL_MEMORY(fault);
	return true;
}

void estimator_close(struct estimator *estimator)
{
	free(estimator->estimates);
	free(estimator->trends);
	estimator->estimates = NULL;
	estimator->trends = NULL;
}

bool estimator_add(struct estimator *estimator, uint32_t job, uint64_t size, struct fault *fault)
{
	if (!ASSAY_GROW(estimator->estimates, estimator->capacity, (size_t)job + 1))
		return FAIL_MEMORY(fault);
	estimator->estimates[job] = (struct estimate){.size = size};
	estimate_job(estimator, job, history_entry_of(estimator->list, job, estimator->history));
	estimate_failure_if_new(estimator, job, job + 1);
	return true;
}
