/*
 * The columns that the user names with --column. A format with a reader of its own keeps that reader, which knows its
 * units and which of its rows are jobs; the named cells then replace what the reader would have taken.
 */
#ifndef ASSAY_NAMED_COLUMNS_H
#define ASSAY_NAMED_COLUMNS_H

#include "import.h"
#include "userspace/io/csv_header.h"

/* How a workload CSV names each field. */
extern const struct csv_column usual_columns[TABLE_FIELDS];

bool has_named_columns(const struct workload_options *options);

/* Whether the user has named this heading for the field. Case, spaces and a unit do not count. */
bool is_named_column(const struct workload_options *options, enum table_field field, const char *heading);

/* The unit that the user has given with the field's heading, or 0. */
assay_time named_unit(const struct workload_options *options, enum table_field field);

/* Sets the defaults of a file that is read with named columns. */
void named_columns_begin(struct import *import, bool has_test_times, bool has_releases);

/* "", "-", "NA", "-1" and so on. */
bool is_missing_value(const char *cell);

/* A duration, or for a release also a date; UNKNOWN_TIME if the value is missing. Returns NULL or the cause. */
const char *read_field_time(enum table_field field, const char *cell, assay_time unit, assay_time *time);

/* It leaves the width alone if the cell is NULL or has no value, or if widths were not asked for. */
bool read_cpus_cell(const struct import *import, const char *cell, uint32_t *width, struct fault *fault);

#define NO_TEST_TIME "is no time; fill it in, or give --test-time"

/* One row's cells, for a format with its own reader. */
struct named_cells {
	const char *text[TABLE_FIELDS]; /* NULL for a field that the user has not named */
	assay_time unit[TABLE_FIELDS];	/* of a bare number in that column, if the format says it is not seconds */
};

/* Puts the named cells into the row. */
bool named_cells_read(const struct import *import, const struct named_cells *cells, struct log_row *row,
		      struct fault *fault);

/* Fails for a field that is named and has no column. `is_found` has an entry per field. */
bool named_columns_are_found(const struct import *import, const bool *is_found, struct fault *fault);

#endif
