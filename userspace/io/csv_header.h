/* Finds the header of a CSV file: its line, its delimiter, and the place and unit of each column. */
#ifndef ASSAY_CSV_HEADER_H
#define ASSAY_CSV_HEADER_H

#include "source.h"
#include "userspace/util/names.h"

#define CSV_COLUMNS_MAX 40

enum csv_kind {
	CSV_TEXT,     /* of two columns that fit, the earlier alias wins */
	CSV_QUANTITY, /* two columns that fit are an error */
	CSV_DURATION, /* the same, and the heading may name a unit */
};

struct csv_column {
	const char *name;
	const char *aliases; /* in lower case, letters only, each followed by a space */
	enum csv_kind kind;
	bool required;
};

/* A heading as it is compared: "Test time (ms)", "t [ms]" and "t_ms" all name a unit. */
struct csv_heading {
	char word[48];
	char unit[24];
};

struct csv_heading csv_heading_of(const char *field);

#define CSV_ABSENT SIZE_MAX

struct csv_header {
	uint64_t line;
	struct names headings; /* as they are written */
	char delimiter;
	size_t width;
	size_t place[CSV_COLUMNS_MAX]; /* or CSV_ABSENT */
	assay_time unit[CSV_COLUMNS_MAX];
};

/* Whether one of the first lines of the text names all the required columns. */
bool csv_has_header(const char *text, const struct csv_column *columns, size_t count);

/* On success the caller frees the headings. */
bool csv_find_header(struct source *source, const struct csv_column *columns, size_t count, struct csv_header *header,
		     struct fault *fault);

/* If the line that was just read names all the required columns, it replaces the header: READ_ONE. Else READ_END. */
enum reading csv_replace_header(struct source *source, const char *line, const struct csv_column *columns, size_t count,
				struct csv_header *header, struct fault *fault);

#endif
