/* Placeholders such as {} and {2/.}: how they are written, and the text and the variable that each stands for. */
#ifndef ASSAY_PLACEHOLDER_H
#define ASSAY_PLACEHOLDER_H

#include "userspace/util/names.h"

/* A source is a list of names after one ":::". */
#define SOURCES_MAX 32
/* A job has a name from each source or column, and with -n, -N or -L several from each. */
#define JOB_NAMES_MAX 4096
#define NO_SUCH_SOURCE UINT32_MAX

enum placeholder_part {
	PART_WHOLE,
	PART_STEM,
	PART_BASE,
	PART_FOLDER,
	PART_BASE_STEM,
	PART_NUMBER, /* this and the next do not depend on the name */
	PART_SLOT,
	PART_COUNT
};

struct placeholder {
	enum placeholder_part part;
	uint32_t source; /* from 1; 0 for all, with spaces between */
	size_t length;	 /* as it is written */
};

/* How many names a job has, and which of {1}, {2} and so on are placeholders. The others are plain braces. */
struct numbering {
	uint32_t source_count;
	uint32_t highest;
};

#define ALL_NUMBERS UINT32_MAX

/* What the placeholders stand for in one job. */
struct job_values {
	const struct names *names; /* the job's are `source_count` of these, from `first` on */
	uint32_t first;
	uint32_t source_count;
	uint32_t number; /* from 1 */
	uint32_t slot;	 /* from 1 */
};

/* The index counts from 0. */
const char *job_values_name(const struct job_values *values, uint32_t index);

/* Whether the text starts with a placeholder. */
bool placeholder_at(const char *text, struct numbering numbering, struct placeholder *placeholder);

/* Whether a $ before it makes something that the shell knows, as in ${#} and ${1}. */
bool placeholder_is_parameter(const struct placeholder *placeholder);

/* Whether it stands for all of a job's names, as {} and {.} do, but not {1} or {#}. */
bool placeholder_has_all_names(const struct placeholder *placeholder);

void placeholder_put_value(struct text *text, const struct placeholder *placeholder, const struct job_values *values);
void placeholder_put_variable_name(struct text *text, const struct placeholder *placeholder);

/* Adds "VARIABLE=value" and a NUL. */
void placeholder_put_variable(struct text *variables, const struct placeholder *placeholder,
			      const struct job_values *values);

/* The same for every placeholder that there is, with or without the numbered ones. */
void placeholder_put_variables(struct text *variables, const struct job_values *values, bool with_numbers);

#endif
