/*
 * Collects the lengths that a test runner or a build tool recorded by name, and makes a workload of them.
 * Such a file is a table that its tool looks names up in, so a name's last entry counts, and its order means little.
 */
#ifndef ASSAY_LENGTHS_H
#define ASSAY_LENGTHS_H

#include "import.h"

struct recorded_length {
	assay_time length;
	assay_time start; /* the jobs are ordered by this, and then by name */
	uint64_t command; /* names with the same one are a single job; 0 for a name that is a job of its own */
};

/* Set `import`, and leave the rest zero. */
struct lengths {
	struct import *import;
	struct names names;
	struct recorded_length *entries; /* by the number of the name */
	size_t capacity;
};

/* A name that comes again takes the new length and command, but keeps its first start. */
bool lengths_add(struct lengths *lengths, const char *name, struct recorded_length entry, struct fault *fault);

/* The same for a test, whose length is the text of a number of seconds. */
bool lengths_add_test(struct lengths *lengths, const char *name, const char *seconds, struct fault *fault);

/* Hands the jobs to the import. `format` names the file for a note, as in "ninja's log". */
bool lengths_finish(struct lengths *lengths, const char *format, struct fault *fault);

void lengths_free(struct lengths *lengths);

/* Hands each line that is not blank to `read_line`, trimmed. */
typedef bool length_reader(void *context, char *line, struct fault *fault);
bool lengths_read_lines(struct lengths *lengths, length_reader *read_line, void *context, struct fault *fault);

#endif
