#include "import.h"

#include <inttypes.h>
#include <xxhash.h>

#include "core/containers/grow.h"

static const char *const skip_texts[SKIP_REASON_COUNT] = {
	[SKIP_NO_P] = "with an unknown run time p",
	[SKIP_NO_U] = "with no requested time u (--upper supplies one)",
	[SKIP_STEP] = "of job steps",
	[SKIP_UNFINISHED] = "of jobs that are still running or waiting",
	[SKIP_NEVER_RAN] = "of jobs that never ran",
	[SKIP_FAILED] = "of jobs that failed",
	[SKIP_NO_DELAY] = "whose profile is not a delay, a computation or a sequence of those, so p is unknown",
	[SKIP_NO_SPEED] = "whose profile is in flops (--reference-speed turns those into time)",
	[SKIP_REPEATED] = "of repeated jobs; each job counts once",
	[SKIP_PART] = "of partial executions, whose job has a row for the whole",
	[SKIP_SUPERSEDED] = "whose name comes again; its last length counts",
	[SKIP_FURTHER_OUTPUT] = "for a further output of a command that is counted",
	[SKIP_NEVER_PASSED] = "of tests that have never passed, so their length is unknown",
	[SKIP_NO_WIDTH] = "with an unknown number of processors",
	[SKIP_NO_TIME] = "with a run time of 0, as the published studies of backfilling do",
};

static const struct {
	enum job_flag flag;
	const char *before;
	const char *after;
} flag_notes[] = {
	{JOB_WIDE,
	 "widths were ignored:", "used several processors, and each job is given one (--widths changes that)"},
	{JOB_FAILED, "kept", "that failed, timed out or got cancelled; p is the time until then"},
	{JOB_DOUBTFUL, "kept", "with a run time of 0 that may never have run"},
	{JOB_ID_REUSED, "kept", "whose id an earlier job has too"},
	{JOB_WAS_JOINED, "joined the partial executions of", "into one p each"},
	{JOB_COMMUNICATES, "communication was ignored in", "whose p is only the computation of its busiest host"},
};

void import_close(struct import *import)
{
	int_map_free(&import->by_id);
	free(import->origins);
	import->origins = NULL;
}

void import_run_out_of_memory(struct import *import)
{
	const struct text notes = import->workload->notes;

	import->workload->notes = (struct text){0};
	workload_free(import->workload);
	import->workload->notes = notes;
	import_close(import);
	import->out_of_memory = true;
}

bool import_job(struct import *import, const struct assay_job *job, const char *id, const char *class_name)
{
	if (import->out_of_memory || (import->options.first != 0 && import->workload->count == import->options.first))
		return false;
	if (!workload_add(import->workload, job, id, class_name))
		import_run_out_of_memory(import);
	return !import->out_of_memory;
}

void import_set_width(struct import *import, uint32_t width)
{
	if (import->options.widths && !workload_set_last_width(import->workload, (uint32_t)assay_max(width, 1)))
		import_run_out_of_memory(import);
}

void import_note_totals(struct import *import, const char *id)
{
	if (id[0] <= '9' || import->workload->notes.length >= 1000)
		return;
	if (strcasecmp(id, "total") == 0 || strcasecmp(id, "sum") == 0)
		source_note(import->source,
			    "line %" PRIu64 " is read as a job called '%s'; if it is a row of totals, remove it",
			    source_line_number(import->source), id);
}

static bool has_bound(const struct log_row *row)
{
	return row->u != UNKNOWN_TIME && row->u > 0;
}

/* Of several exports in one file, only some may name the users. The jobs of the others share the class "". */
static const char *class_of(struct import *import, const struct log_row *row)
{
	struct workload *workload = import->workload;

	if (!row->user)
		return workload->classes.count > 0 ? "" : NULL;
	if (workload->classes.count == 0 && workload->count > 0 && names_intern(&workload->classes, "") == NO_NAME)
		import_run_out_of_memory(import);
	return row->user;
}

void import_log_job(struct import *import, const struct assay_job *job, const struct log_row *row)
{
	const uint32_t index = import->workload->count;

	if (!import_job(import, job, row->id, class_of(import, row)))
		return;
	if (ASSAY_GROW(import->origins, import->origin_capacity, (size_t)index + 1))
		import->origins[index] = row->origin;
	else
		import_run_out_of_memory(import);
	if (!import->out_of_memory)
		import_set_width(import, row->width);
}

void import_log_row(struct import *import, const struct log_row *row)
{
	const struct assay_job job = {.u = has_bound(row) ? row->u : UNKNOWN_TIME,
				      .t = row->t,
				      .p = row->p,
				      .weight = row->weight,
				      .release = row->submitted};

	if (row->p == UNKNOWN_TIME) {
		import->skipped[SKIP_NO_P]++;
		return;
	}
	if (!has_bound(row) && import->options.upper.kind == TIME_NOT_GIVEN) {
		import->skipped[SKIP_NO_U]++;
		return;
	}
	if (import->options.widths && import->has_widths && (row->width == 0 || row->p == 0)) {
		import->skipped[row->width == 0 ? SKIP_NO_WIDTH : SKIP_NO_TIME]++;
		return;
	}
	import_log_job(import, &job, row);
}

void import_update_job(struct import *import, uint32_t job, const struct log_row *row)
{
	struct assay_job *stored = &import->workload->jobs[job];

	if (row->p != UNKNOWN_TIME)
		stored->p = row->p;
	if (has_bound(row))
		stored->u = row->u;
	if (row->submitted != UNKNOWN_TIME)
		stored->release = row->submitted;
	if (import->workload->widths && row->width > 0)
		import->workload->widths[job] = row->width;
	stored->t = row->t;
	stored->weight = row->weight;
	import->origins[job].flags = row->origin.flags | (import->origins[job].flags & JOB_ID_REUSED);
}

/* The first job with an id is filed under that id, and later ones under the id and their submit time. */
static uint64_t first_key(const char *id, uint8_t cluster)
{
	return XXH3_64bits(id, strlen(id)) + cluster;
}

static uint64_t later_key(uint64_t first, assay_time submitted)
{
	return assay_mix(first) + submitted;
}

static bool index_new_jobs(struct import *import)
{
	const struct workload *workload = import->workload;

	for (; import->indexed < workload->count; import->indexed++) {
		const uint32_t job = import->indexed;
		uint64_t key = first_key(names_at(&workload->ids, job), import->origins[job].cluster);

		if (int_map_get(&import->by_id, key) != INT_MAP_NONE)
			key = later_key(key, workload->jobs[job].release);
		if (!int_map_put(&import->by_id, key, job))
			return false;
	}
	return true;
}

/* Numeric order, for ids of plain digits. */
static bool comes_after(const char *id, const char *other)
{
	const size_t length = strlen(id);
	const size_t other_length = strlen(other);

	return length != other_length ? length > other_length : strcmp(id, other) > 0;
}

uint32_t import_find_job(struct import *import, const struct log_row *row)
{
	const struct workload *workload = import->workload;

	if (workload->count == 0)
		return NO_NAME;
	if (import->indexed == 0 && comes_after(row->id, names_at(&workload->ids, workload->count - 1)))
		return NO_NAME;
	if (!index_new_jobs(import)) {
		import_run_out_of_memory(import);
		return NO_NAME;
	}
	const uint64_t key = first_key(row->id, row->origin.cluster);
	uint32_t job = int_map_get(&import->by_id, key);

	if (job == INT_MAP_NONE)
		return NO_NAME;
	const uint32_t later = int_map_get(&import->by_id, later_key(key, row->submitted));

	if (later != INT_MAP_NONE)
		job = later;
	return strcmp(names_at(&workload->ids, job), row->id) == 0 ? job : NO_NAME;
}

void import_supply_bounds(struct import *import)
{
	const struct workload *workload = import->workload;
	const struct relative_time upper = import->options.upper;
	assay_time largest = 0;
	uint64_t supplied = 0;
	uint64_t lowered = 0;

	for (uint32_t i = 0; i < workload->count; i++)
		largest = assay_max(largest, workload->jobs[i].p);
	for (struct assay_job *job = workload->jobs; job < workload->jobs + workload->count; job++) {
		supplied += job->u == UNKNOWN_TIME;
		if (job->u == UNKNOWN_TIME && upper.kind == TIME_MULTIPLE)
			job->u = assay_min(assay_scale(job->p, upper.value), ASSAY_TIME_MAX);
		else if (job->u == UNKNOWN_TIME)
			job->u = upper.kind == TIME_FIXED ? upper.value : largest;
		lowered += job->p > job->u;
		job->p = assay_min(job->p, job->u);
	}
	if (supplied > 0 && upper.kind == TIME_MULTIPLE)
		source_note(import->source,
			    "%" PRIu64 " rows had no u, and got %s times their p; that tells every policy p", supplied,
			    SECONDS(upper.value));
	else if (supplied > 0)
		source_note(import->source, "%" PRIu64 " rows had no u, and got %s s%s", supplied,
			    SECONDS(upper.kind == TIME_FIXED ? upper.value : largest),
			    upper.kind == TIME_FIXED ? "" : ", the largest p (--upper changes that)");
	if (lowered > 0)
		source_note(import->source, "lowered p to u in %" PRIu64 " rows with p > u", lowered);
}

static void settle_releases(struct import *import)
{
	struct workload *workload = import->workload;
	const bool are_wanted = import->options.releases == RELEASES_ALL;
	assay_time origin = import->dated ? UNKNOWN_TIME : 0;
	uint64_t unknown = 0;
	bool differ = false;

	for (uint32_t i = 0; i < workload->count; i++)
		origin = assay_min(origin, workload->jobs[i].release);
	for (struct assay_job *job = workload->jobs; job < workload->jobs + workload->count; job++) {
		const assay_time release = job->release == UNKNOWN_TIME ? 0 : job->release - origin;

		unknown += job->release == UNKNOWN_TIME;
		differ = differ || release != 0;
		job->release = are_wanted ? release : 0;
	}
	workload->has_releases = are_wanted && differ;
	if (are_wanted && unknown > 0)
		source_note(import->source, "%" PRIu64 " rows had no submit time, and are released at 0", unknown);
	if (differ && import->options.releases == RELEASES_OF_CSV)
		source_note(import->source,
			    "submit times were ignored, so all jobs are there at time 0 (--releases uses them)");
}

static void note_flags(const struct import *import)
{
	uint32_t jobs_with[UINT8_MAX + 1] = {0};

	for (uint32_t job = 0; job < import->workload->count; job++)
		jobs_with[import->origins[job].flags]++;
	for (size_t i = 0; i < ASSAY_COUNT(flag_notes); i++) {
		uint32_t count = 0;

		for (uint32_t flags = 0; flags <= UINT8_MAX; flags++)
			count += flags & flag_notes[i].flag ? jobs_with[flags] : 0;
		if (count > 0 && !(flag_notes[i].flag == JOB_WIDE && import->options.widths))
			source_note(import->source, "%s %" PRIu32 " %s %s", flag_notes[i].before, count,
				    count == 1 ? "job" : "jobs", flag_notes[i].after);
	}
}

void import_finish_log(struct import *import)
{
	for (size_t reason = 0; reason < SKIP_REASON_COUNT; reason++)
		if (import->skipped[reason] > 0)
			source_note(import->source, "skipped %" PRIu64 " %s %s", import->skipped[reason],
				    import->skipped[reason] == 1 ? "row" : "rows", skip_texts[reason]);
	if (import->workload->count == 0)
		return;
	note_flags(import);
	import_supply_bounds(import);
	settle_releases(import);
	if (import->options.test_time.kind == TIME_NOT_GIVEN && !import->has_test_times) {
		import->options.test_time = USUAL_TEST_TIME;
		/* A wide job's test is a trial run, whose length the policy chooses. */
		if (import->options.widths)
			return;
		import->workload->test_time_assumed = true;
		source_note(import->source,
			    "a log holds no test times, so t was assumed to be 10%% of u (--test-time changes that)");
	}
}
