#include "sacct_job.h"

#include <strings.h>

#include "core/containers/grow.h"
#include "date.h"

enum outcome {
	UNKNOWN_OUTCOME,
	COMPLETED,
	UNFINISHED,
	FAILED,
	STOPPED, /* it failed, and that can happen while it waits in the queue */
};

static const struct {
	const char *name;
	enum outcome outcome;
} states[] = {
	{"COMPLETED", COMPLETED},   {"FAILED", FAILED},	     {"CANCELLED", STOPPED},	{"TIMEOUT", FAILED},
	{"OUT_OF_MEMORY", FAILED},  {"NODE_FAIL", FAILED},   {"PREEMPTED", FAILED},	{"DEADLINE", STOPPED},
	{"BOOT_FAIL", STOPPED},	    {"REVOKED", STOPPED},    {"RUNNING", UNFINISHED},	{"PENDING", UNFINISHED},
	{"SUSPENDED", UNFINISHED},  {"REQUEUE", UNFINISHED}, {"RESIZING", UNFINISHED},	{"CONFIGURING", UNFINISHED},
	{"COMPLETING", UNFINISHED}, {"STOPPED", UNFINISHED}, {"STAGE_OUT", UNFINISHED}, {"SIGNALING", UNFINISHED},
};

/* In fixed-width output, a value that does not fit its column ends with a plus. */
static bool is_cut_short(const char *cell)
{
	return cell && *cell && cell[strlen(cell) - 1] == '+';
}

static bool starts_with_word(const char *cell, const char *word)
{
	if (!cell || (cell[0] | ' ') != (word[0] | ' '))
		return false;
	const size_t length = strlen(word);

	return strncasecmp(cell, word, is_cut_short(cell) ? assay_min(strlen(cell) - 1, length) : length) == 0;
}

static enum outcome outcome_of(const char *state)
{
	for (size_t i = 0; state && i < ASSAY_COUNT(states); i++)
		if (starts_with_word(state, states[i].name))
			return states[i].outcome;
	return UNKNOWN_OUTCOME;
}

bool sacct_is_state(const char *cell)
{
	return outcome_of(cell) != UNKNOWN_OUTCOME;
}

bool sacct_is_no_value(const char *cell)
{
	static const char *const words[] = {"UNLIMITED", "Partition_Limit", "INVALID", "Unknown", "None"};

	for (size_t i = 0; cell && cell[0] > '9' && i < ASSAY_COUNT(words); i++)
		if (starts_with_word(cell, words[i]))
			return true;
	return false;
}

static bool lacks_hours(const char *cell)
{
	const char *colon = strchr(cell, ':');

	return colon && !strchr(colon + 1, ':') && !strchr(cell, '-');
}

/* [D-][HH:]MM:SS */
static const char *read_slurm_time(const char *cell, assay_time *span)
{
	char padded[64];

	if (!strchr(cell, ':') || strlen(cell) > sizeof padded - 3)
		return "is not a time of the form D-HH:MM:SS; export it again with sacct --parsable2";
	if (!lacks_hours(cell))
		return read_duration(cell, span);
	snprintf(padded, sizeof padded, "0:%s", cell);
	return read_duration(padded, span);
}

static bool has_thousands_point(const char *cell)
{
	const char *point = strchr(cell, '.');

	return point && strlen(point) == 4;
}

/* From the plain column, or else from its raw one, which counts in `raw_unit`. */
static bool read_span(const struct import *import, const char *const *cells, enum sacct_column column,
		      assay_time raw_unit, assay_time *span, struct fault *fault)
{
	const bool is_raw = !cells[column] || (cells[column + 1] && is_cut_short(cells[column]));
	const char *cell = cells[column + is_raw];
	const char *const names[][2] = {{"Elapsed", "ElapsedRaw"}, {"Timelimit", "TimelimitRaw"}};

	*span = UNKNOWN_TIME;
	if (!cell || !*cell || sacct_is_no_value(cell))
		return true;
	const char *cause = is_raw ? read_decimal(cell, raw_unit, span) : read_slurm_time(cell, span);

	if (is_raw && has_thousands_point(cell))
		cause = "is not a whole number, as sacct writes it; remove thousands separators";
	if (cause && is_cut_short(cell))
		cause = "was cut short to fit its column; export it again with sacct --parsable2";
	return source_field_valid(import->source, names[column == SACCT_LIMIT][is_raw], cell, cause, fault);
}

static bool read_submit_time(const struct import *import, const char *cell, assay_time *date, struct fault *fault)
{
	*date = UNKNOWN_TIME;
	if (!cell || !*cell || sacct_is_no_value(cell))
		return true;
	*date = read_iso_date(cell);
	if (*date != UNKNOWN_TIME)
		return true;
	const bool is_number = !read_decimal(cell, ASSAY_SECOND, date);
	/* Seconds since 1970 are fine, but a spreadsheet counts days since 1900. */
	const bool counts_days = *date >= 25000 * ASSAY_SECOND && *date < 100000 * ASSAY_SECOND;

	if (is_number && !counts_days)
		return true;
	*date = UNKNOWN_TIME;
	if (import->options.releases != RELEASES_ALL)
		return true;
	return source_field_valid(import->source, "Submit", cell,
				  "is not a date like 2026-01-31T12:00:00; unset SLURM_TIME_FORMAT and export it again",
				  fault);
}

static bool is_blank(const char *cell)
{
	return cell && !*cell;
}

/* The columns that sacct fills for a job and leaves blank for a step. */
static const enum sacct_column job_columns[] = {SACCT_LIMIT, SACCT_LIMIT_RAW, SACCT_USER, SACCT_PARTITION};

static bool has_job_column(const char *const *cells)
{
	for (size_t i = 0; i < ASSAY_COUNT(job_columns); i++)
		if (cells[job_columns[i]])
			return true;
	return false;
}

/* For a row whose id is missing or cut short. */
static bool looks_like_step(const char *const *cells)
{
	const char *name = cells[SACCT_JOB_NAME];

	if (!has_job_column(cells))
		return name && (strcmp(name, "batch") == 0 || strcmp(name, "extern") == 0);
	for (size_t i = 0; i < ASSAY_COUNT(job_columns); i++)
		if (cells[job_columns[i]] && *cells[job_columns[i]])
			return false;
	return true;
}

/* Older versions of Slurm give a job that is cancelled in the queue that moment as its Start. */
static bool never_ran(const char *const *cells, const struct log_row *row, enum outcome outcome)
{
	if (sacct_is_no_value(cells[SACCT_START]) || starts_with_word(cells[SACCT_NODE_LIST], "None assigned"))
		return true;
	if (row->p != 0 || outcome == COMPLETED)
		return false;
	/* An id like 7_[1-9] stands for the tasks of an array that did not start. */
	return outcome == STOPPED || is_blank(cells[SACCT_START]) || is_blank(cells[SACCT_ALLOCATED]) ||
	       strchr(row->id, '[') || (cells[SACCT_CPUS] && strcmp(cells[SACCT_CPUS], "0") == 0);
}

static uint8_t flags_of(const char *const *cells, assay_time p, enum outcome outcome)
{
	const char *allocated = cells[SACCT_ALLOCATED] ? strstr(cells[SACCT_ALLOCATED], "cpu=") : NULL;
	uint8_t flags = 0;

	if ((cells[SACCT_CPUS] && is_above_one(cells[SACCT_CPUS])) ||
	    (cells[SACCT_NODES] && is_above_one(cells[SACCT_NODES])) || (allocated && is_above_one(allocated + 4)))
		flags |= JOB_WIDE;
	if (outcome == FAILED || outcome == STOPPED)
		flags |= JOB_FAILED;
	if (outcome == UNKNOWN_OUTCOME && p == 0)
		flags |= JOB_DOUBTFUL;
	return flags;
}

/* The allocated CPUs. A number of nodes alone does not tell them. */
static bool read_cpus(struct import *import, const char *const *cells, uint32_t *width, struct fault *fault)
{
	const char *allocated = cells[SACCT_ALLOCATED] ? strstr(cells[SACCT_ALLOCATED], "cpu=") : NULL;
	const char *text = allocated ? allocated + 4 : cells[SACCT_CPUS];
	char number[32];

	import->has_widths = import->has_widths || text;
	if (!text || !*text || strcmp(text, "0") == 0)
		return true;
	if (is_cut_short(text) && !strchr(text, ',')) {
		if (!allocated || !cells[SACCT_CPUS])
			return source_field_valid(import->source, "the CPUs", text,
						  "were cut short; export them again with sacct --parsable2", fault);
		text = cells[SACCT_CPUS];
	}
	snprintf(number, sizeof number, "%.*s", (int)strcspn(text, ","), text);
	return source_field_valid(import->source, "the CPUs", number, read_width(number, width), fault);
}

/* Exports that overlap repeat a job. Slurm also uses an id again, after a wrap or a requeue, but at a new submit time.
 */
static void add_or_replace(struct import *import, struct log_row *row)
{
	const uint32_t job = import_find_job(import, row);

	if (job == NO_NAME) {
		import_log_row(import, row);
		return;
	}
	const assay_time submitted = import->workload->jobs[job].release;

	if (submitted == row->submitted || submitted == UNKNOWN_TIME || row->submitted == UNKNOWN_TIME) {
		import->skipped[SKIP_REPEATED]++;
		import_update_job(import, job, row);
	} else {
		row->origin.flags |= JOB_ID_REUSED;
		import_log_row(import, row);
	}
}

static const char *id_of(const char *const *cells)
{
	const char *id = cells[SACCT_JOB_ID];

	if (cells[SACCT_JOB_ID_RAW] && (!id || is_cut_short(id)))
		return cells[SACCT_JOB_ID_RAW];
	return id ? id : "";
}

static bool read_cluster(struct sacct_jobs *jobs, const char *name, uint8_t *number, struct fault *fault)
{
	if (!name || !*name)
		return true;
	const uint32_t found = names_intern(&jobs->clusters, name);

	if (found == NO_NAME)
		return FAIL_MEMORY(fault);
	if (found > UINT8_MAX)
		return FAIL_HERE(jobs->import->source, fault, "the file passes the limit of 256 clusters; split it");
	*number = (uint8_t)found;
	return true;
}

/* Slurm has words of its own for a missing time, and writes a short one as MM:SS. */
static bool read_named_cells(const struct import *import, struct named_cells named, struct log_row *row,
			     struct fault *fault)
{
	char padded[TABLE_FIELDS][64];

	for (size_t field = 0; field < TABLE_FIELDS; field++) {
		const char *cell = named.text[field];

		if (!cell || usual_columns[field].kind != CSV_DURATION)
			continue;
		if (sacct_is_no_value(cell)) {
			named.text[field] = "";
		} else if (lacks_hours(cell) && strlen(cell) <= sizeof padded[field] - 3) {
			snprintf(padded[field], sizeof padded[field], "0:%s", cell);
			named.text[field] = padded[field];
		}
	}
	named.text[FIELD_ID] = NULL;
	return named_cells_read(import, &named, row, fault);
}

static bool is_named(const struct named_cells *named, enum table_field field)
{
	return named && named->text[field];
}

static void keep_named_id(struct sacct_jobs *jobs, const char *id)
{
	if (jobs->named_ids.count < jobs->import->workload->count && names_append(&jobs->named_ids, id) == NO_NAME)
		import_run_out_of_memory(jobs->import);
}

bool sacct_add_job(struct sacct_jobs *jobs, const char *const *cells, const struct named_cells *named,
		   struct fault *fault)
{
	struct import *import = jobs->import;
	struct log_row row = {.id = id_of(cells), .user = cells[SACCT_USER]};
	const bool has_whole_id = *row.id && !is_cut_short(row.id);
	const enum outcome outcome = outcome_of(cells[SACCT_STATE]);

	import->dated = true;
	import->is_recognised = true;
	if (strchr(row.id, '.') || (!has_whole_id && looks_like_step(cells))) {
		import->skipped[SKIP_STEP]++;
		return true;
	}
	if (!has_whole_id && *row.id && !has_job_column(cells))
		return source_field_valid(
			import->source, "JobID", row.id,
			"was cut short, so it may be a job or a step; export it again with sacct --parsable2", fault);
	if (outcome == UNFINISHED || sacct_is_no_value(cells[SACCT_END])) {
		import->skipped[SKIP_UNFINISHED]++;
		return true;
	}
	if (import->options.widths && !is_named(named, FIELD_CPUS) && !read_cpus(import, cells, &row.width, fault))
		return false;
	if (!is_named(named, FIELD_P) && !read_span(import, cells, SACCT_ELAPSED, ASSAY_SECOND, &row.p, fault))
		return false;
	if (!is_named(named, FIELD_U) && !read_span(import, cells, SACCT_LIMIT, 60 * ASSAY_SECOND, &row.u, fault))
		return false;
	if (!is_named(named, FIELD_RELEASE) && !read_submit_time(import, cells[SACCT_SUBMIT], &row.submitted, fault))
		return false;
	if (named && !read_named_cells(import, *named, &row, fault))
		return false;
	if (!read_cluster(jobs, cells[SACCT_CLUSTER], &row.origin.cluster, fault))
		return false;
	import_note_totals(import, row.id);
	row.origin.flags = flags_of(cells, row.p, outcome);
	if (never_ran(cells, &row, outcome))
		import->skipped[SKIP_NEVER_RAN]++;
	else if (has_whole_id)
		add_or_replace(import, &row);
	else
		import_log_row(import, &row);
	if (is_named(named, FIELD_ID))
		keep_named_id(jobs, named->text[FIELD_ID]);
	return true;
}

void sacct_jobs_finish(struct sacct_jobs *jobs)
{
	struct workload *workload = jobs->import->workload;

	if (jobs->named_ids.count == 0 || jobs->import->out_of_memory)
		return;
	names_free(&workload->ids);
	workload->ids = jobs->named_ids;
	jobs->named_ids = (struct names){0};
}

void sacct_jobs_free(struct sacct_jobs *jobs)
{
	names_free(&jobs->clusters);
	names_free(&jobs->named_ids);
}
