/* Any table of run times, such as a workflow's trace, whose columns the user has named. It is read as a log. */
#include <string.h>

#include "core/containers/grow.h"
#include "date.h"
#include "formats.h"
#include "named_columns.h"
#include "nextflow.h"

struct table {
	struct import *import;
	struct csv *csv;
	struct csv_column columns[TABLE_FIELDS];
	char aliases[TABLE_FIELDS][sizeof(struct csv_heading)];
	bool has_ids; /* in its first header */

	/* What holds under the present header. */
	uint64_t header_line;
	assay_time units[TABLE_FIELDS]; /* of a bare number; 0 if nothing says which */
	assay_time assumed_unit;	/* for those; 0 until a bare number has needed it */

	bool has_noted_unit[TABLE_FIELDS];
	bool has_zoned_dates;
	bool has_local_dates;
};

static void name_column(struct table *table, enum table_field field, const char *heading)
{
	snprintf(table->aliases[field], sizeof table->aliases[field], "%s ", csv_heading_of(heading).word);
	table->columns[field] = (struct csv_column){heading, table->aliases[field], usual_columns[field].kind, true};
}

static bool header_is_ahead(const struct table *table)
{
	return csv_has_header(source_preview(table->import->source), table->columns, TABLE_FIELDS);
}

/* For --releases without --column release=: the first of the usual headings that the table has. */
static void find_submit_column(struct table *table)
{
	static const char *const headings[] = {"submission_time", "submit_time", "submit",  "submitted",
					       "submitted_at",	  "subtime",	 "arrival", "arrival_time"};

	table->columns[FIELD_RELEASE].required = true;
	if (header_is_ahead(table))
		return;
	for (size_t i = 0; i < ASSAY_COUNT(headings); i++) {
		name_column(table, FIELD_RELEASE, headings[i]);
		if (!header_is_ahead(table))
			continue;
		source_note(table->import->source, "releases were taken from the column %s", headings[i]);
		return;
	}
	table->columns[FIELD_RELEASE] = usual_columns[FIELD_RELEASE];
}

static void name_columns(struct table *table)
{
	const struct workload_options *options = &table->import->options;

	memcpy(table->columns, usual_columns, sizeof usual_columns);
	for (enum table_field field = 0; field < TABLE_FIELDS; field++)
		if (options->headings[field])
			name_column(table, field, options->headings[field]);
}

bool table_recognise(struct import *import)
{
	struct table table = {.import = import};

	name_columns(&table);
	return header_is_ahead(&table);
}

/* A heading such as "ms" or "hours" is its own unit. A shorter one, or "min", more often means something else. */
static assay_time unit_of_heading(const char *text)
{
	const struct csv_heading heading = csv_heading_of(text);

	if (heading.unit[0])
		return time_unit(heading.unit);
	if (strlen(heading.word) < 2 || strcmp(heading.word, "min") == 0 || strcmp(heading.word, "us") == 0)
		return 0;
	return time_unit(heading.word);
}

static void take_header(struct table *table)
{
	table->header_line = csv_header_of(table->csv)->line;
	table->assumed_unit = 0;
	for (enum table_field field = 0; field < TABLE_FIELDS; field++) {
		table->units[field] = named_unit(&table->import->options, field);
		if (table->units[field] == 0)
			table->units[field] = unit_of_heading(csv_heading_text(table->csv, field));
	}
}

static bool is_bare_number(const char *cell)
{
	return *cell && !cell[strspn(cell, "0123456789.+eE-")];
}

static bool has_three_places(const char *number)
{
	const char *point = strchr(number, '.');

	return point && strspn(point + 1, "0123456789") == 3 && !point[4];
}

static void note_assumed_unit(struct table *table, enum table_field field)
{
	const struct excerpt heading = excerpt_of(csv_heading_text(table->csv, field));
	const char *name = usual_columns[field].name;
	struct source *source = table->import->source;

	table->has_noted_unit[field] = true;
	if (table->assumed_unit == MILLISECOND)
		source_note(source,
			    "bare numbers in '%s' were taken as milliseconds, as in a raw Nextflow trace; "
			    "for seconds, write --column '%s=%s (s)'",
			    heading.text, name, heading.text);
	else if (field == FIELD_RELEASE)
		source_note(source,
			    "bare numbers in '%s' were taken as seconds; "
			    "for days, as in a spreadsheet's dates, write --column 'release=%s (d)'",
			    heading.text, heading.text);
	else
		source_note(
			source,
			"bare numbers in '%s' were taken as seconds; for another unit, write it like --column '%s=%s (ms)'",
			heading.text, name, heading.text);
}

/* Nextflow leaves the unit out only in a raw trace, which has whole milliseconds. */
static assay_time unit_for(struct table *table, enum table_field field, const char *number)
{
	if (table->units[field] != 0)
		return table->units[field];
	if (!is_bare_number(number))
		return ASSAY_SECOND;
	if (table->assumed_unit == 0)
		table->assumed_unit = is_nextflow_trace(table->csv, number) ? MILLISECOND : ASSAY_SECOND;
	if (!table->has_noted_unit[field])
		note_assumed_unit(table, field);
	return table->assumed_unit;
}

static bool check_zone(struct table *table, const char *date, struct fault *fault)
{
	if (date_has_zone(date))
		table->has_zoned_dates = true;
	else
		table->has_local_dates = true;
	if (!table->has_zoned_dates || !table->has_local_dates)
		return true;
	return csv_valid(table->csv, FIELD_RELEASE,
			 "cannot be compared with the dates before it; give all of them a time zone, or none", fault);
}

static bool read_time(struct table *table, enum table_field field, assay_time *time, struct fault *fault)
{
	const char *cell = csv_cell(table->csv, field);

	*time = field == FIELD_RELEASE ? read_iso_date(cell) : UNKNOWN_TIME;
	if (*time != UNKNOWN_TIME)
		return check_zone(table, cell, fault);
	if (is_missing_value(cell))
		return true;
	const char *number = csv_number(table->csv, field, fault);

	if (!number)
		return false;
	const assay_time unit = unit_for(table, field, number);

	if (table->units[field] == 0 && unit == MILLISECOND && has_three_places(number))
		return csv_valid(
			table->csv, field,
			"is not whole, as the milliseconds of a raw Nextflow trace are; remove thousands separators, "
			"or name the unit after the heading, as (ms) or (s)",
			fault);
	return csv_valid(table->csv, field, read_field_time(field, number, unit, time), fault);
}

static bool read_row(struct table *table, struct fault *fault)
{
	struct csv *csv = table->csv;
	struct log_row row = {.id = table->has_ids ? csv_name(csv, FIELD_ID) : NULL,
			      .user = csv_has(csv, FIELD_CLASS) ? csv_name(csv, FIELD_CLASS) : NULL};

	if (table->header_line != csv_header_of(csv)->line)
		take_header(table);
	if (!read_time(table, FIELD_P, &row.p, fault))
		return false;
	if (!read_time(table, FIELD_U, &row.u, fault))
		return false;
	if (!read_time(table, FIELD_RELEASE, &row.submitted, fault))
		return false;
	if (!read_time(table, FIELD_T, &row.t, fault))
		return false;
	if (!csv_weight(csv, FIELD_WEIGHT, &row.weight, fault))
		return false;
	if (!read_cpus_cell(table->import, csv_cell(csv, FIELD_CPUS), &row.width, fault))
		return false;
	if (table->import->has_test_times && row.t == UNKNOWN_TIME && row.p != UNKNOWN_TIME)
		return csv_valid(csv, FIELD_T, NO_TEST_TIME, fault);
	import_note_totals(table->import, *csv_cell(csv, FIELD_ID) ? csv_cell(csv, FIELD_ID) : csv_field(csv, 0));
	import_log_row(table->import, &row);
	return true;
}

/* Only sacct has this heading. Its reader would have taken the file if the header were spelled as sacct writes it. */
static bool check_is_not_sacct(const struct table *table, struct fault *fault)
{
	for (enum table_field field = 0; field < TABLE_FIELDS; field++) {
		const char *heading = csv_heading_text(table->csv, field);

		if (strcmp(csv_heading_of(heading).word, "timelimitraw") == 0 &&
		    !named_unit(&table->import->options, field))
			return FAIL_HERE(table->import->source, fault,
					 "'%s' counts minutes in sacct's output, but this header is not sacct's; "
					 "restore that header, or name the unit with --column '%s=%s (min)'",
					 EXCERPT(heading), usual_columns[field].name, EXCERPT(heading));
	}
	return true;
}

static bool read_rows(struct table *table, struct fault *fault)
{
	struct import *import = table->import;
	struct csv *csv = table->csv;
	enum reading reading;

	/* As when Snakemake's files, one for each job, are joined with cat. */
	csv_allow_more_headers(csv);
	table->has_ids = csv_has(csv, FIELD_ID);
	import->has_widths = csv_has(csv, FIELD_CPUS);
	named_columns_begin(import, csv_has(csv, FIELD_T), csv_has(csv, FIELD_RELEASE));
	if (import->options.releases == RELEASES_ALL && !csv_has(csv, FIELD_RELEASE))
		source_note(import->source,
			    "no column of submit times was found; name it with --column release=HEADING");
	while ((reading = csv_next(csv, fault)) == READ_ONE)
		if (!read_row(table, fault))
			return false;
	return reading == READ_END;
}

bool table_import(struct import *import, struct fault *fault)
{
	struct table table = {.import = import};
	const struct workload_options *options = &import->options;

	name_columns(&table);
	if (options->releases == RELEASES_ALL && !options->headings[FIELD_RELEASE])
		find_submit_column(&table);
	import->is_recognised = true;
	table.csv = csv_open(import->source, table.columns, TABLE_FIELDS, options->decimal_mark, fault);
	if (!table.csv) {
		if (strstr(fault->text, "there is no header"))
			fault_append(fault, ", or name one of its headings with --column");
		return false;
	}
	const bool is_read = check_is_not_sacct(&table, fault) && read_rows(&table, fault);

	csv_close(table.csv);
	return is_read;
}
