/*
 * Splits a row of sacct's output into its cells. sacct neither quotes nor escapes, so a job's name, constraints or
 * comment can hold the delimiter. Such a row is read if all the ways to split it that make sense give the same job.
 */
#ifndef ASSAY_SACCT_ROW_H
#define ASSAY_SACCT_ROW_H

#include "sacct_header.h"
#include "userspace/io/csv_fields.h"

enum sacct_split {
	SACCT_SPLIT_DONE,
	SACCT_SPLIT_TOO_FEW,
	SACCT_SPLIT_TOO_MANY,  /* no way to split it makes sense */
	SACCT_SPLIT_AMBIGUOUS, /* several do, and they differ in the field `doubtful` */
	SACCT_SPLIT_MISALIGNED,
	SACCT_SPLIT_NO_MEMORY,
};

/* All zero is empty. It is used again for each row. */
struct sacct_row {
	const char *cells[SACCT_COLUMN_COUNT + 1]; /* NULL for a column that is absent */
	struct named_cells named;
	size_t doubtful;
	struct csv_fields pieces; /* the text between the delimiters */
	struct text copy;
	uint8_t *paths;
	size_t path_capacity;
};

/* The line stays as it is. The cells last until the next split. */
enum sacct_split sacct_split_row(const struct sacct_header *header, const char *line, struct sacct_row *row);

/* After a split: whether its pieces make sense as the first fields of a row, as far as the first free text. */
bool sacct_row_starts_well(const struct sacct_header *header, const struct sacct_row *row);

void sacct_row_free(struct sacct_row *row);

#endif
