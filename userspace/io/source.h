/*
 * Reads users' files: gzipped or plain, in any usual encoding and with any line ends.
 * What comes out is UTF-8 with LF, in bounded memory.
 */
#ifndef ASSAY_SOURCE_H
#define ASSAY_SOURCE_H

#include "userspace/util/text.h"

#define LINE_LIMIT (UINT64_C(1) << 20)
#define JOB_LIMIT UINT32_C(20000000)
#define NESTING_LIMIT 64
#define SIZE_LIMIT (UINT64_C(1) << 31)
/* Lines in a row that hold no job. */
#define IDLE_LINE_LIMIT UINT64_C(4000000)

enum reading {
	READ_ONE,
	READ_END,
	READ_FAULT,
};

struct source;

/* "-" is standard input. What the reader assumed, skipped or changed is added to `notes`, a line each. */
struct source *source_open(const char *path, struct text *notes, struct fault *fault);
void source_close(struct source *source);

const char *source_name(const struct source *source);

/* The start of the file, enough to tell its format. Valid until the first read. */
const char *source_preview(const struct source *source);

/*
 * Whether this is a file that can be opened again, and whose start and size suggest that it may pass JOB_LIMIT or
 * SIZE_LIMIT. Ask before the first read.
 */
bool source_is_near_limits(const struct source *source);

/* The next line, without its end. It may be changed in place, and lasts until the next read. */
enum reading source_line(struct source *source, char **line, struct fault *fault);

/* The next byte, for a format whose lines mean nothing. */
enum reading source_byte(struct source *source, char *byte, struct fault *fault);

/* Adds all the rest to `text`. It fails past that many MiB. */
bool source_rest(struct source *source, uint32_t mebibytes, struct text *text, struct fault *fault);

/* A joblog writes a NUL for a line break inside a command. In any other file a NUL is refused. */
void source_take_nul_as_newline(struct source *source);

/* For Assay's own results, which have several rows per job: no limit on the size or on the rows. */
void source_lift_limits(struct source *source);

/* Of the line read last. */
uint64_t source_line_number(const struct source *source);

/* Counts a job against JOB_LIMIT, and restarts the count of idle lines. */
bool source_count_job(struct source *source, struct fault *fault);

void source_note(struct source *source, const char *format, ...) PRINTF_LIKE(2);

/* Bad input at a line: "FILE:LINE: ...". */
void source_fault(const struct source *source, uint64_t line, struct fault *fault, const char *format, ...)
	PRINTF_LIKE(4);
#define FAIL_AT(source, line, ...) (source_fault(source, line, __VA_ARGS__), false)
#define FAIL_HERE(source, ...) FAIL_AT(source, source_line_number(source), __VA_ARGS__)

/* Fails, naming the field and its text, if there is a cause. */
bool source_field_valid(const struct source *source, const char *field, const char *text, const char *cause,
			struct fault *fault);

#endif
