#include "estimates.h"

#include <inttypes.h>
#include <math.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "userspace/io/records.h"
#include "userspace/util/statistics.h"

/* A job seldom takes exactly as long as before, and u is meant as a bound. */
#define HEADROOM (ASSAY_ONE * 5 / 4)
#define BOUND_QUANTILE 0.9

/* A class is judged by its newest entries: this many, or as many as there are jobs today. */
#define RECENT_ENTRIES 200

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

/* The history's entries, sorted into the classes of today's jobs. */
struct history_index {
	struct int_map classes; /* by group */
	uint32_t *class_of;	/* per entry; NO_NAME for one that is of no use */
	uint32_t *job_of;	/* per entry; NO_NAME if it is none of today's */
	size_t *entry_of;	/* per job: its index + 1, or 0 */
};

uint64_t history_group_of(const struct job_list *list, uint32_t class_id)
{
	const char *template = list->source_count > 0 ? list->written[ASSAY_STEP_RUN] : "";
	const char *class_name = list->workload.classes.count > 0 ? names_at(&list->workload.classes, class_id) : "";

	return fingerprint(class_name, fingerprint(template, 0));
}

static uint64_t key_of(const struct job_list *list, uint32_t job)
{
	return jobs_fingerprint(list, job, fingerprint(jobs_written_command(list, job, ASSAY_STEP_RUN), 0));
}

static const struct history_entry *find_in_joblog(const struct job_list *list, uint32_t job, enum assay_step_kind kind,
						  const struct history *history)
{
	struct text command = {0};

	jobs_show_command(&command, list, job, kind, 0);
	const struct history_entry *entry = history_find(history, fingerprint(text_string(&command), 0));

	text_free(&command);
	return entry;
}

static const struct history_entry *find_entry(const struct job_list *list, uint32_t job, const struct history *history)
{
	if (!history->is_joblog)
		return history_find(history, key_of(list, job));
	const struct history_entry *untested = find_in_joblog(list, job, ASSAY_STEP_UNTESTED, history);

	return untested ? untested : find_in_joblog(list, job, ASSAY_STEP_RUN, history);
}

static void history_index_free(struct history_index *index)
{
	int_map_free(&index->classes);
	free(index->class_of);
	free(index->job_of);
	free(index->entry_of);
}

/* A joblog has no classes, and is in the order in which jobs ended, so its newest rows are no fair sample. */
static bool classify_entries(struct history_index *index, const struct job_list *list, const struct history *history)
{
	const uint32_t class_count = (uint32_t)assay_max(list->workload.classes.count, 1);
	const size_t most = history->is_joblog ? SIZE_MAX : assay_max(RECENT_ENTRIES, list->workload.count);
	size_t *taken = calloc(class_count, sizeof *taken);
	bool fits = taken != NULL;

	for (uint32_t class_id = 0; fits && class_id < class_count; class_id++)
		fits = int_map_put(&index->classes, history_group_of(list, class_id), class_id);
	for (size_t i = history->count; fits && i-- > 0;) {
		const uint32_t class_id =
			history->is_joblog ? 0 : int_map_get(&index->classes, history->entries[i].group);

		index->job_of[i] = NO_NAME;
		index->class_of[i] = NO_NAME;
		if (class_id == INT_MAP_NONE || !history_is_current(history, i) || taken[class_id] == most)
			continue;
		index->class_of[i] = class_id;
		taken[class_id]++;
	}
	free(taken);
	return fits;
}

/* False for lack of memory. It needs freeing either way. */
static bool index_history(struct history_index *index, const struct job_list *list, const struct history *history)
{
	*index = (struct history_index){.class_of = calloc(history->count + 1, sizeof(uint32_t)),
					.job_of = calloc(history->count + 1, sizeof(uint32_t)),
					.entry_of = calloc((size_t)list->workload.count + 1, sizeof(size_t))};
	if (!index->class_of || !index->job_of || !index->entry_of)
		return false;
	if (!classify_entries(index, list, history))
		return false;
	for (uint32_t job = 0; history->count > 0 && job < list->workload.count; job++) {
		const struct history_entry *entry = find_entry(list, job, history);

		if (!entry)
			continue;
		const size_t place = (size_t)(entry - history->entries);

		index->entry_of[job] = place + 1;
		index->job_of[place] = job;
		index->class_of[place] = list->workload.jobs[job].class_id;
	}
	return true;
}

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

static assay_time longest_of(const struct history_entry *entry)
{
	return entry->untested != UNKNOWN_TIME ? entry->untested : entry->run;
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
			const assay_time time = of_u ? longest_of(entry) : entry->probe;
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
	if (options->is_casual)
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

/* `own` may be NULL. Returns whether it was of use. */
static bool estimate_job(struct estimator *estimator, uint32_t index, const struct history_entry *own)
{
	struct assay_job *job = &estimator->list->workload.jobs[index];
	struct estimate *estimate = &estimator->estimates[index];
	const struct class_trends *trends = &estimator->trends[job->class_id];
	struct history_entry adapted;

	if (own && !estimator->history->is_joblog && own->size != estimate->size) {
		if (estimator->options.is_casual && own->size != UNKNOWN_TIME && estimate->size != UNKNOWN_TIME) {
			adapted = resized(*own, estimate->size);
			own = &adapted;
		} else {
			own = NULL;
		}
	}
	estimate_u(job, estimate, &estimator->options, own, &trends->u);
	estimate_t(job, estimate, &estimator->options, own, &trends->t);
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
	bool fits = index_history(&index, list, estimator->history);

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
	estimate_job(estimator, job, find_entry(estimator->list, job, estimator->history));
	return true;
}

/* Where the two lengths are equal, the latest run was untested, and says nothing of the probe. */
static enum assay_status teach_probe_error(struct assay_learner *learner, uint32_t class_id,
					   const struct history_entry *entry)
{
	const assay_time run = entry->run != UNKNOWN_TIME ? entry->run : entry->untested;

	if (entry->probe == UNKNOWN_TIME || entry->shown == UNKNOWN_TIME || run == UNKNOWN_TIME || run == entry->shown)
		return ASSAY_OK;
	return assay_learner_observe_step(learner, class_id, ASSAY_STEP_RUN, entry->shown, run);
}

bool teach_from_history(struct assay_learner *learner, const struct job_list *list, const struct history *history,
			struct fault *fault)
{
	struct history_index index;
	bool fine = true;

	if (!index_history(&index, list, history))
		fine = FAIL_MEMORY(fault);
	for (size_t i = 0; fine && i < history->count; i++) {
		const struct history_entry *entry = &history->entries[i];
		/* Today's u may be better founded than the one of that day. */
		const assay_time u = index.job_of[i] != NO_NAME ? list->workload.jobs[index.job_of[i]].u : entry->u;

		if (index.class_of[i] != NO_NAME && entry->shown != UNKNOWN_TIME && u != UNKNOWN_TIME)
			fine = core_ok(assay_learner_observe(learner, index.class_of[i], u, entry->shown), fault);
		if (fine && index.class_of[i] != NO_NAME)
			fine = core_ok(teach_probe_error(learner, index.class_of[i], entry), fault);
	}
	history_index_free(&index);
	return fine;
}

static void add_measurement(struct history_entry *entry, const struct step_record *step, enum assay_model model)
{
	if (assay_shows_p(step->kind, model))
		entry->shown = step->kind == ASSAY_STEP_TEST ? step->shown : step->age;
	if (step->kind == ASSAY_STEP_TEST)
		entry->probe = step->age;
	else if (step->kind == ASSAY_STEP_UNTESTED || model == ASSAY_MODEL_REVEAL)
		entry->untested = step->age;
	else
		entry->run = step->age;
}

/* A test that fails still shows about how long it takes, but a mistake that fails at once must not spoil a past. */
static bool is_worth_keeping(const struct estimator *estimator, const struct step_record *step)
{
	if (step->verdict == VERDICT_OK)
		return true;
	if (!estimator->options.is_casual || !step_finishes_job(step))
		return false;
	const struct history_entry *own = find_entry(estimator->list, step->job, estimator->history);

	return !own || longest_of(own) == UNKNOWN_TIME || longest_of(own) < step->age;
}

/* The entries are in the order of the list. In the order of their ends, the newest would be the longest jobs. */
bool remember_run(struct history *news, const struct estimator *estimator, const struct run_state *state,
		  enum assay_model model, struct fault *fault)
{
	const struct job_list *list = estimator->list;
	const struct estimate *estimates = estimator->estimates;
	struct history_entry *entries = calloc((size_t)list->workload.count + 1, sizeof *entries);
	bool fine = true;

	if (!entries)
		return FAIL_MEMORY(fault);
	for (uint32_t job = 0; job < list->workload.count; job++) {
		const struct assay_job *known = &list->workload.jobs[job];

		entries[job] = history_blank_entry(key_of(list, job), history_group_of(list, known->class_id),
						   estimates[job].size);
		if (!estimates[job].u_is_guess)
			entries[job].u = known->u;
	}
	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++)
		if (is_worth_keeping(estimator, step))
			add_measurement(&entries[step->job], step, model);
	for (const struct history_entry *entry = entries; fine && entry < entries + list->workload.count; entry++)
		if (entry->probe != UNKNOWN_TIME || entry->untested != UNKNOWN_TIME || entry->run != UNKNOWN_TIME)
			fine = history_add(news, *entry, fault);
	free(entries);
	return fine;
}
