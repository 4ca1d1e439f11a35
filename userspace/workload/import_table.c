/* Any table of run times, such as a workflow's trace, whose columns the user has named. It is read as a log. */
#include <string.h>
#include <strings.h>

#include "core/containers/grow.h"
#include "formats.h"
#include "userspace/io/csv.h"

/* After the fields come two columns that only Nextflow writes together. */
enum {
	TASK_ID = TABLE_FIELDS,
	HASH,
	COLUMN_COUNT,
};

static const struct csv_column usual_columns[COLUMN_COUNT] = {
	[FIELD_ID] = CSV_ID_COLUMN,
	[FIELD_T] = CSV_T_COLUMN(false),
	[FIELD_U] = CSV_U_COLUMN(false),
	[FIELD_P] = CSV_P_COLUMN,
	[FIELD_RELEASE] = CSV_RELEASE_COLUMN,
	[FIELD_CLASS] = CSV_CLASS_COLUMN,
	[FIELD_WEIGHT] = CSV_WEIGHT_COLUMN,
	[TASK_ID] = {"task_id", "taskid ", CSV_TEXT, false},
	[HASH] = {"hash", "hash ", CSV_TEXT, false},
};

struct table {
	struct import *import;
	struct csv *csv;
	struct csv_column columns[COLUMN_COUNT];
	struct csv_heading wanted[TABLE_FIELDS];
	char aliases[TABLE_FIELDS][sizeof(struct csv_heading)];
};

const char *workload_name_column(struct workload_options *options, const char *field, const char *heading)
{
	const struct csv_heading parts = csv_heading_of(heading);

	for (size_t i = 0; i < TABLE_FIELDS; i++) {
		if (strcmp(field, usual_columns[i].name) != 0)
			continue;
		if (!parts.word[0])
			return "names no heading; write it like p=realtime";
		if (usual_columns[i].kind == CSV_DURATION && parts.unit[0] && time_unit(parts.unit) == 0)
			return "has an unknown unit; use ns, us, ms, s, m, h or d";
		options->headings[i] = heading;
		return NULL;
	}
	return "names no field; choose from p, u, t, id, release, class and weight, as in p=realtime";
}

bool table_is_wanted(const struct workload_options *options)
{
	for (size_t i = 0; i < TABLE_FIELDS; i++)
		if (options->headings[i])
			return true;
	return false;
}

static void name_columns(struct table *table)
{
	memcpy(table->columns, usual_columns, sizeof usual_columns);
	for (size_t i = 0; i < TABLE_FIELDS; i++) {
		const char *heading = table->import->options.headings[i];

		if (!heading)
			continue;
		table->wanted[i] = csv_heading_of(heading);
		snprintf(table->aliases[i], sizeof table->aliases[i], "%s ", table->wanted[i].word);
		table->columns[i] = (struct csv_column){heading, table->aliases[i], usual_columns[i].kind, true};
	}
}

static bool is_missing(const char *cell)
{
	static const char *const words[] = {"", "-", "NA", "N/A", "NaN", "None", "null"};

	for (size_t i = 0; i < ASSAY_COUNT(words); i++)
		if (strcasecmp(cell, words[i]) == 0)
			return true;
	/* Batsim writes -1, or -1.000000. */
	return starts_with(cell, "-1") && (!cell[2] || (cell[2] == '.' && !cell[3 + strspn(cell + 3, "0")]));
}

/* Nextflow leaves the unit out only in a raw trace, which is in milliseconds. */
static assay_time unit_of(const struct table *table, enum table_field field)
{
	if (table->wanted[field].unit[0])
		return time_unit(table->wanted[field].unit);
	if (csv_has(table->csv, TASK_ID) && csv_has(table->csv, HASH))
		return MILLISECOND;
	return csv_unit(table->csv, field);
}

static bool read_time(const struct table *table, enum table_field field, assay_time *time, struct fault *fault)
{
	const char *cell = csv_cell(table->csv, field);

	*time = field == FIELD_RELEASE ? read_iso_date(cell) : UNKNOWN_TIME;
	if (*time != UNKNOWN_TIME || is_missing(cell))
		return true;
	const char *number = csv_number(table->csv, field, fault);

	if (!number)
		return false;
	const char *cause = read_duration_in(number, unit_of(table, field), time);

	if (cause && field == FIELD_RELEASE)
		cause = "is neither a duration nor a date; write it like 90s or 2026-01-31 12:00:00";
	return csv_valid(table->csv, field, cause, fault);
}

/* As when Snakemake's files, one for each job, are joined with cat. */
static bool repeats_the_header(const struct table *table)
{
	const char *word = table->wanted[FIELD_P].word;

	return *word && strcmp(csv_heading_of(csv_cell(table->csv, FIELD_P)).word, word) == 0;
}

static bool read_row(const struct table *table, struct fault *fault)
{
	struct workload *workload = table->import->workload;
	struct csv *csv = table->csv;
	struct log_row row = {.id = csv_has(csv, FIELD_ID) ? csv_name(csv, FIELD_ID) : NULL,
			      .user = csv_has(csv, FIELD_CLASS) ? csv_name(csv, FIELD_CLASS) : NULL};
	const uint32_t index = workload->count;
	assay_time t = 0;
	uint64_t weight = 0;

	if (!read_time(table, FIELD_P, &row.p, fault))
		return false;
	if (!read_time(table, FIELD_U, &row.u, fault))
		return false;
	if (!read_time(table, FIELD_RELEASE, &row.submitted, fault))
		return false;
	if (!read_time(table, FIELD_T, &t, fault))
		return false;
	if (!csv_weight(csv, FIELD_WEIGHT, &weight, fault))
		return false;
	if (table->import->has_test_times && t == UNKNOWN_TIME && row.p != UNKNOWN_TIME)
		return csv_valid(csv, FIELD_T, "is no time; fill it in, or give --test-time", fault);
	import_note_totals(table->import, csv_cell(csv, FIELD_ID));
	import_log_row(table->import, &row);
	if (workload->count <= index)
		return true;
	workload->jobs[index].t = t;
	workload->jobs[index].weight = weight;
	workload->has_weights = workload->has_weights || weight != 0;
	return true;
}

/* Such a table seldom has upper bounds, and one that has releases was given them on purpose. */
static void choose_defaults(const struct table *table)
{
	struct import *import = table->import;
	struct workload_options *options = &import->options;

	import->dated = true;
	import->has_test_times = csv_has(table->csv, FIELD_T) && options->test_time.kind == TIME_NOT_GIVEN;
	if (options->upper.kind == TIME_NOT_GIVEN)
		options->upper.kind = TIME_LARGEST;
	if (options->releases == RELEASES_OF_CSV && csv_has(table->csv, FIELD_RELEASE))
		options->releases = RELEASES_ALL;
}

bool table_import(struct import *import, struct fault *fault)
{
	struct table table = {.import = import};
	enum reading reading;

	name_columns(&table);
	import->is_recognised = true;
	table.csv = csv_open(import->source, table.columns, COLUMN_COUNT, import->options.decimal_mark, fault);
	if (!table.csv) {
		if (strstr(fault->text, "there is no header"))
			fault_append(fault, ", or name one of its headings with --column");
		return false;
	}
	choose_defaults(&table);
	while ((reading = csv_next(table.csv, fault)) == READ_ONE)
		if (!repeats_the_header(&table) && !read_row(&table, fault))
			break;
	csv_close(table.csv);
	return reading == READ_END;
}
