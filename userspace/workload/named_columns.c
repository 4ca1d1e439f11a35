#include "named_columns.h"

#include <strings.h>

#include "core/containers/grow.h"
#include "date.h"
#include "userspace/io/csv.h"

const struct csv_column usual_columns[TABLE_FIELDS] = {
	[FIELD_ID] = CSV_ID_COLUMN,	    [FIELD_T] = CSV_T_COLUMN(false),	  [FIELD_U] = CSV_U_COLUMN(false),
	[FIELD_P] = CSV_P_COLUMN,	    [FIELD_RELEASE] = CSV_RELEASE_COLUMN, [FIELD_CLASS] = CSV_CLASS_COLUMN,
	[FIELD_WEIGHT] = CSV_WEIGHT_COLUMN, [FIELD_CPUS] = CSV_CPUS_COLUMN,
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
	return "names no field; choose from p, u, t, id, release, class, weight and cpus, as in p=realtime";
}

bool has_named_columns(const struct workload_options *options)
{
	for (size_t i = 0; i < TABLE_FIELDS; i++)
		if (options->headings[i])
			return true;
	return false;
}

bool is_named_column(const struct workload_options *options, enum table_field field, const char *heading)
{
	const char *wanted = options->headings[field];

	return wanted && strcmp(csv_heading_of(wanted).word, csv_heading_of(heading).word) == 0;
}

assay_time named_unit(const struct workload_options *options, enum table_field field)
{
	return options->headings[field] ? time_unit(csv_heading_of(options->headings[field]).unit) : 0;
}

/* Such a table seldom has upper bounds, and one that has releases was given them on purpose. */
void named_columns_begin(struct import *import, bool has_test_times, bool has_releases)
{
	struct workload_options *options = &import->options;

	import->dated = true;
	import->has_widths = import->has_widths || options->headings[FIELD_CPUS];
	import->has_test_times = has_test_times && options->test_time.kind == TIME_NOT_GIVEN;
	if (options->upper.kind == TIME_NOT_GIVEN)
		options->upper.kind = TIME_LARGEST;
	if (options->releases == RELEASES_OF_CSV && has_releases)
		options->releases = RELEASES_ALL;
}

bool is_missing_value(const char *cell)
{
	static const char *const words[] = {"", "-", "NA", "N/A", "NaN", "None", "null"};

	for (size_t i = 0; i < ASSAY_COUNT(words); i++)
		if (strcasecmp(cell, words[i]) == 0)
			return true;
	/* Batsim writes -1, or -1.000000. */
	return starts_with(cell, "-1") && (!cell[2] || (strchr(".,", cell[2]) && !cell[3 + strspn(cell + 3, "0")]));
}

const char *read_field_time(enum table_field field, const char *cell, assay_time unit, assay_time *time)
{
	*time = field == FIELD_RELEASE ? read_iso_date(cell) : UNKNOWN_TIME;
	if (*time != UNKNOWN_TIME || is_missing_value(cell))
		return NULL;
	const char *cause = read_duration_in(cell, unit, time);

	if (cause && field == FIELD_RELEASE)
		return "is neither a duration nor a date; write it like 90s or 2026-01-31 12:00:00";
	return cause;
}

static bool read_time(const struct import *import, const struct named_cells *cells, enum table_field field,
		      assay_time *time, struct fault *fault)
{
	const char *cell = cells->text[field];

	if (!cell)
		return true;
	assay_time unit = named_unit(&import->options, field);

	if (unit == 0)
		unit = cells->unit[field] ? cells->unit[field] : ASSAY_SECOND;
	const char *cause = read_field_time(field, cell, unit, time);

	if (!cause && field == FIELD_T && *time == UNKNOWN_TIME && import->has_test_times)
		cause = NO_TEST_TIME;
	return source_field_valid(import->source, import->options.headings[field], cell, cause, fault);
}

bool read_cpus_cell(const struct import *import, const char *cell, uint32_t *width, struct fault *fault)
{
	if (!import->options.widths || !cell || is_missing_value(cell))
		return true;
	return source_field_valid(import->source, "cpus", cell, read_width(cell, width), fault);
}

bool named_cells_read(const struct import *import, const struct named_cells *cells, struct log_row *row,
		      struct fault *fault)
{
	const char *weight = cells->text[FIELD_WEIGHT];

	if (cells->text[FIELD_ID])
		row->id = cells->text[FIELD_ID];
	if (cells->text[FIELD_CLASS])
		row->user = cells->text[FIELD_CLASS];
	if (!read_time(import, cells, FIELD_P, &row->p, fault))
		return false;
	if (!read_time(import, cells, FIELD_U, &row->u, fault))
		return false;
	if (!read_time(import, cells, FIELD_RELEASE, &row->submitted, fault))
		return false;
	if (!read_time(import, cells, FIELD_T, &row->t, fault))
		return false;
	if (!read_cpus_cell(import, cells->text[FIELD_CPUS], &row->width, fault))
		return false;
	if (!weight || !*weight)
		return true;
	return source_field_valid(import->source, import->options.headings[FIELD_WEIGHT], weight,
				  read_weight(weight, &row->weight), fault);
}

bool named_columns_are_found(const struct import *import, const bool *is_found, struct fault *fault)
{
	for (size_t field = 0; field < TABLE_FIELDS; field++)
		if (import->options.headings[field] && !is_found[field])
			return FAIL_HERE(import->source, fault,
					 "the column %s is missing; name one of this header's with --column",
					 EXCERPT(import->options.headings[field]));
	return true;
}
