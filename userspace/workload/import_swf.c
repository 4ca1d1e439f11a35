/* The Standard Workload Format of the Parallel Workloads Archive. */
#include <string.h>

#include "core/containers/grow.h"
#include "formats.h"

enum field {
	NUMBER = 0,
	SUBMIT = 1,
	RUN_TIME = 3,
	PROCESSORS = 4,
	REQUESTED_PROCESSORS = 7,
	REQUESTED_TIME = 8,
	STATUS = 10,
	USER = 11,
	FIELD_COUNT = 18
};

enum status {
	FAILED = '0',
	PART_CONTINUED = '2',
	LAST_PART_COMPLETED = '3',
	LAST_PART_FAILED = '4',
	CANCELLED = '5',
};

#define BLANKS " \t"

bool swf_recognise(const char *preview)
{
	bool has_header = false;
	size_t fields = 0;

	for (preview += strspn(preview, BLANKS "\n"); *preview == ';'; preview += strspn(preview, BLANKS "\n")) {
		has_header = has_header || preview[1] == ' ';
		preview += strcspn(preview, "\n");
	}
	for (size_t length; (length = strspn(preview, "0123456789.-")) > 0; fields++)
		preview += length + strspn(preview + length, BLANKS);
	return fields >= 12 || (has_header && (fields >= 2 || !*preview));
}

/* SWF writes -1 for what it does not know. */
static bool read_time(const struct import *import, const char *name, const char *text, assay_time *time,
		      struct fault *fault)
{
	const bool negative = text[0] == '-';
	const char *cause = read_decimal(text + negative, ASSAY_SECOND, time);

	if (negative)
		*time = UNKNOWN_TIME;
	return source_field_valid(import->source, name, text, cause, fault);
}

/* Returns how many fields there are, and keeps the first FIELD_COUNT. A semicolon starts a comment. */
static size_t split_row(char *line, char **fields)
{
	size_t count = 0;

	for (char *at = line;; at++) {
		while (*at == ' ' || *at == '\t')
			at++;
		if (!*at || *at == ';')
			return count;
		if (count < FIELD_COUNT)
			fields[count] = at;
		count++;
		while ((uint8_t)*at > ' ' || (*at && *at != ' ' && *at != '\t'))
			at++;
		if (!*at)
			return count;
		*at = '\0';
	}
}

static uint8_t flags_of(char *const *fields, assay_time run_time)
{
	const char *processors = fields[PROCESSORS][0] == '-' ? fields[REQUESTED_PROCESSORS] : fields[PROCESSORS];
	const char status = fields[STATUS][0];
	uint8_t flags = is_above_one(processors) ? JOB_WIDE : 0;

	if (status == CANCELLED && run_time == 0)
		return flags | JOB_DOUBTFUL;
	if (status == FAILED || status == LAST_PART_FAILED || status == CANCELLED)
		flags |= JOB_FAILED;
	if (status == PART_CONTINUED || status == LAST_PART_COMPLETED || status == LAST_PART_FAILED)
		flags |= JOB_IS_PART;
	return flags;
}

static void add_part(struct import *import, uint32_t job, struct log_row *row)
{
	const struct assay_job *stored = &import->workload->jobs[job];

	if (row->p == UNKNOWN_TIME) {
		import->skipped[SKIP_NO_P]++;
		return;
	}
	row->p = assay_min(stored->p + row->p, ASSAY_TIME_MAX);
	row->submitted = assay_min(stored->release, row->submitted);
	row->origin.flags |= JOB_WAS_JOINED;
	import_update_job(import, job, row);
}

/*
 * A preempted job has a row for each partial execution, a row for the whole, or both. Some logs also give whole jobs
 * the status of a part, so only a job number that comes again shows that a row is one.
 */
static void take_row(struct import *import, struct log_row *row)
{
	const struct workload *workload = import->workload;
	uint32_t job = import_find_job(import, row);

	if (job == NO_NAME) {
		import_log_row(import, row);
		return;
	}
	const bool is_adjacent = strcmp(names_at(&workload->ids, workload->count - 1), row->id) == 0;

	if (is_adjacent)
		job = workload->count - 1;
	const bool is_part = row->origin.flags & JOB_IS_PART;
	const bool has_only_parts = import->origins[job].flags & JOB_IS_PART;

	if (is_part && has_only_parts) {
		add_part(import, job, row);
	} else if (is_part) {
		import->skipped[SKIP_PART]++;
	} else if (has_only_parts) {
		import->skipped[SKIP_PART]++;
		import_update_job(import, job, row);
	} else if (is_adjacent && (row->submitted == UNKNOWN_TIME || row->submitted == workload->jobs[job].release)) {
		import->skipped[SKIP_REPEATED]++;
	} else {
		/* Each log counts from 1, so this is what several logs in one file look like. */
		row->origin.flags |= JOB_ID_REUSED;
		import_log_row(import, row);
	}
}

/* The requested processors, or else the allocated ones. SWF writes -1, and some logs 0, for what is not known. */
static bool read_processors(const struct import *import, char *const *fields, uint32_t *width, struct fault *fault)
{
	static const struct {
		enum field field;
		const char *name;
	} sources[] = {{REQUESTED_PROCESSORS, "the requested processors (field 8)"},
		       {PROCESSORS, "the allocated processors (field 5)"}};

	for (size_t i = 0; i < ASSAY_COUNT(sources); i++) {
		const char *text = fields[sources[i].field];

		if (text[0] != '-' && text[strspn(text, "0.")])
			return source_field_valid(import->source, sources[i].name, text, read_width(text, width),
						  fault);
	}
	return true;
}

/* A line such as "; MaxProcs: 338". The number of nodes serves where the header has no processors. */
static void read_machine_size(struct workload *workload, const char *line)
{
	const char *key = line + strspn(line, ";" BLANKS);
	const bool is_nodes = starts_with(key, "MaxNodes:");

	if (!starts_with(key, "MaxProcs:") && !(is_nodes && workload->own_cpus == 0))
		return;
	const long long count = strtoll(strchr(key, ':') + 1, NULL, 10);

	if (count > 0 && count <= UINT32_MAX)
		workload->own_cpus = (uint32_t)count;
}

static bool read_row(struct import *import, char *line, struct fault *fault)
{
	char *fields[FIELD_COUNT];
	const size_t count = split_row(line, fields);

	if (count == 0) {
		read_machine_size(import->workload, line);
		return true;
	}
	if (count != FIELD_COUNT)
		return FAIL_HERE(import->source, fault,
				 "an SWF row has 18 fields, and this one has %zu; mend or remove it", count);
	struct log_row row = {.id = fields[NUMBER], .user = fields[USER]};

	import->is_recognised = true;
	if (!source_count_job(import->source, fault))
		return false;
	if (!read_time(import, "the submit time (field 2)", fields[SUBMIT], &row.submitted, fault))
		return false;
	if (!read_time(import, "the run time (field 4)", fields[RUN_TIME], &row.p, fault))
		return false;
	if (!read_time(import, "the requested time (field 9)", fields[REQUESTED_TIME], &row.u, fault))
		return false;
	if (import->options.widths && !read_processors(import, fields, &row.width, fault))
		return false;
	row.origin.flags = flags_of(fields, row.p);
	/* A log that does not number its jobs. */
	if (row.id[0] == '-')
		import_log_row(import, &row);
	else
		take_row(import, &row);
	return true;
}

bool swf_import(struct import *import, struct fault *fault)
{
	enum reading reading;
	char *line = NULL;

	import->has_widths = true;
	while ((reading = source_line(import->source, &line, fault)) == READ_ONE)
		if (!read_row(import, line, fault))
			return false;
	return reading == READ_END;
}
