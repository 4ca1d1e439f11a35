/*
 * Reads tables as spreadsheets and people write them. libcsv is not used because it knows neither the
 * line of a field nor how to find a header, a delimiter or a decimal mark.
 */
#ifndef ASSAY_CSV_H
#define ASSAY_CSV_H

#include <stdio.h>

#include "csv_header.h"

/* The columns that workloads and jobs files have in common. */
#define CSV_ID_COLUMN \
	{ \
		"id", "id jobid job name jobname ", CSV_TEXT, false \
	}
#define CSV_T_COLUMN(required) \
	{ \
		"t", "t testtime testingtime probetime ", CSV_DURATION, required \
	}
#define CSV_U_COLUMN(required) \
	{ \
		"u", "u upperbound upperlimit ", CSV_DURATION, required \
	}
#define CSV_P_COLUMN \
	{ \
		"p", "p processingtime ", CSV_DURATION, true \
	}
#define CSV_RELEASE_COLUMN \
	{ \
		"release", "release releasetime releasedate ", CSV_DURATION, false \
	}
#define CSV_CLASS_COLUMN \
	{ \
		"class", "class ", CSV_TEXT, false \
	}
#define CSV_WEIGHT_COLUMN \
	{ \
		"weight", "weight ", CSV_QUANTITY, false \
	}
#define CSV_CPUS_COLUMN \
	{ \
		"cpus", "cpus ", CSV_TEXT, false \
	}

struct csv;

/* Reads up to the header. `decimal_mark` is '.' or ',', or 0 to tell it from the file. */
struct csv *csv_open(struct source *source, const struct csv_column *columns, size_t count, char decimal_mark,
		     struct fault *fault);
void csv_close(struct csv *csv);

/* From here on, a further header may follow, with other columns or in another order. It must have the required ones. */
void csv_allow_more_headers(struct csv *csv);

/* The next row that is neither blank nor a comment. It fails at the end if a number stayed ambiguous. */
enum reading csv_next(struct csv *csv, struct fault *fault);

bool csv_has(const struct csv *csv, size_t column);

/* The header above the current row; and in that, the column's heading, or "". */
const struct csv_header *csv_header_of(const struct csv *csv);
const char *csv_heading_text(const struct csv *csv, size_t column);

/* A cell of the current row by its place, whether or not it is in a wanted column. */
const char *csv_field(const struct csv *csv, size_t place);

/* A cell of the current row; "" if there is none. */
const char *csv_cell(const struct csv *csv, size_t column);

/* The same without the mark that csv_write_text() puts before a would-be formula. */
const char *csv_name(const struct csv *csv, size_t column);

/* The cell with a point as its decimal mark; NULL on a fault. */
const char *csv_number(struct csv *csv, size_t column, struct fault *fault);

/* An empty cell leaves the value alone, unless the column is required. */
bool csv_duration(struct csv *csv, size_t column, assay_time *value, struct fault *fault);
bool csv_weight(struct csv *csv, size_t column, uint64_t *value, struct fault *fault);

/* For drawing, where a double will do. An empty cell is NAN. */
bool csv_real(const struct csv *csv, size_t column, double *value, struct fault *fault);

/* Fails, naming the column and the cell, if there is a cause. */
bool csv_valid(const struct csv *csv, size_t column, const char *cause, struct fault *fault);

/* Fails if some number so far could be read in two ways. */
bool csv_unambiguous(const struct csv *csv, struct fault *fault);

/* Writes a cell that a spreadsheet will show as text. */
void csv_write_text(FILE *stream, const char *text);

#endif
