/* Splits names into columns, for --colsep. */
#ifndef ASSAY_COLUMNS_H
#define ASSAY_COLUMNS_H

#include <regex.h>

#include "userspace/runner/template/placeholder.h"

/* All zero splits nothing. */
struct column_separator {
	bool is_set;
	regex_t pattern;
};

/* A job's names. All zero is empty. */
struct columns {
	const char *names[SOURCES_MAX];
	uint32_t count;
	struct text storage;
};

/* A single character stands for itself. Anything longer is an extended regular expression, in which \t is a tab. */
bool column_separator_open(struct column_separator *separator, const char *text, struct fault *fault);
void column_separator_close(struct column_separator *separator);

/* As in GNU parallel, columns lose the white space around them. Free `storage` afterwards, after a failure too. */
bool columns_split(struct columns *columns, const struct column_separator *separator, const char *const *names,
		   uint32_t name_count, struct fault *fault);

#endif
