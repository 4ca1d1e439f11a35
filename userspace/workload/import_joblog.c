/* GNU parallel's joblog as a workload. */
#include "formats.h"
#include "joblog.h"
#include "named_columns.h"

static const char *const headings[JOBLOG_FIELDS] = {"Seq",     "Host",	  "Starttime", "JobRuntime", "Send",
						    "Receive", "Exitval", "Signal",    "Command"};

/* Sets, per field, the place of the column that the user has named for it, or JOBLOG_FIELDS. */
static bool find_named_columns(struct import *import, size_t *places, struct fault *fault)
{
	bool is_found[TABLE_FIELDS];

	for (enum table_field field = 0; field < TABLE_FIELDS; field++) {
		places[field] = 0;
		while (places[field] < JOBLOG_FIELDS &&
		       !is_named_column(&import->options, field, headings[places[field]]))
			places[field]++;
		is_found[field] = places[field] < JOBLOG_FIELDS;
	}
	named_columns_begin(import, is_found[FIELD_T], is_found[FIELD_RELEASE]);
	return named_columns_are_found(import, is_found, fault);
}

static bool add_job(struct import *import, const struct joblog_row *logged, const size_t *places, struct fault *fault)
{
	const struct digits id = decimal_digits(logged->sequence, 0);
	/* A joblog has no submit times. On request, the start times stand in for them. */
	const assay_time submitted = import->options.releases == RELEASES_ALL ? logged->start : UNKNOWN_TIME;
	struct log_row row = {.id = id.text, .u = UNKNOWN_TIME, .p = logged->runtime, .submitted = submitted};
	struct named_cells named = {0};

	if (logged->exit_value != 0 || logged->signal != 0) {
		import->skipped[SKIP_FAILED]++;
		return true;
	}
	for (size_t field = 0; field < TABLE_FIELDS; field++)
		if (places[field] < JOBLOG_FIELDS)
			named.text[field] = logged->fields[places[field]];
	if (!named_cells_read(import, &named, &row, fault))
		return false;
	import_log_row(import, &row);
	return true;
}

bool joblog_import(struct import *import, struct fault *fault)
{
	size_t places[TABLE_FIELDS];
	struct joblog_row row;
	enum reading reading;

	import->is_recognised = true;
	if (!find_named_columns(import, places, fault))
		return false;
	while ((reading = joblog_next(import->source, &row, fault)) == READ_ONE)
		if (!add_job(import, &row, places, fault))
			return false;
	return reading == READ_END;
}
