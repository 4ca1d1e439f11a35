/* The header of a table from sacct: its columns, and how its rows are to be split. */
#ifndef ASSAY_SACCT_HEADER_H
#define ASSAY_SACCT_HEADER_H

#include "sacct_job.h"

#define SACCT_FIELDS_MAX 256

/* What a column's values look like. */
enum sacct_content {
	SACCT_ANYTHING,
	SACCT_FREE_TEXT, /* users write it, so it can hold the delimiter or a line break */
	SACCT_NUMBER,	 /* or an id or an exit code: it starts with a digit and has no space */
	SACCT_DURATION,
	SACCT_DATE,
	SACCT_STATE_NAME,
	SACCT_NOTHING, /* after the last delimiter of --parsable */
};

struct sacct_field {
	const char *name; /* NULL if it is not a known one */
	enum sacct_column column;
	enum sacct_content content;
	uint8_t named; /* a bit for each enum table_field that --column takes from it */
	size_t end;    /* in fixed-width output: where the space after it stands */
};

struct sacct_header {
	char delimiter[16]; /* "" in fixed-width output */
	size_t width;
	struct sacct_field fields[SACCT_FIELDS_MAX];
	bool has[SACCT_COLUMN_COUNT + 1];
};

/* False if the line, which ends at a line break or a NUL, is no header of sacct's. `options` may be NULL. */
bool sacct_read_header(const char *line, const struct workload_options *options, struct sacct_header *header);

/* Takes the columns' places from the line of dashes under a fixed-width header. False if it is not that line. */
bool sacct_read_dashes(const char *line, struct sacct_header *header);

#endif
