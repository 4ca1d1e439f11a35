/*
 * Reads a list of names from a file or a pipe, a piece at a time. Names are bytes, so nothing is decoded; signs of a
 * Windows text file get a warning. Empty names are skipped, unless their places matter.
 */
#ifndef ASSAY_NAME_STREAM_H
#define ASSAY_NAME_STREAM_H

#include "userspace/runner/jobs/jobs.h"

struct name_format {
	char separator;
	bool has_columns; /* these get trimmed, so a line of white space is empty too */
	bool has_header;  /* the first line is no name */
	bool joins_lines; /* for -L: a line that ends with white space goes on in the next */
	bool keeps_empty; /* since skipping one would give the later names the wrong partners */
};

/* All zero is a closed one. */
struct name_stream {
	const char *label; /* for messages */
	int file;
	struct name_format format; /* but for the separator, it may be set after the opening */
	bool has_ended;
	bool has_failed;
	bool has_read_header;
	struct text header;
	struct text name; /* that is not yet whole */
	uint64_t line;
	uint64_t carriage_returns;
	bool has_byte_order_mark;

	/* What has been read and not yet taken. */
	struct names names;
	uint64_t *lines; /* per name */
	size_t lines_capacity;
};

/* "-" is standard input. The file counts as an input, which no output may replace. Close it after a failure too. */
bool name_stream_open(struct name_stream *stream, const char *path, char separator, struct fault *fault);
void name_stream_close(struct name_stream *stream);

/* Takes a name from the command line, as if it were the next line. */
bool name_stream_take_word(struct name_stream *stream, const char *word, bool is_last, struct fault *fault);

/* Whether the name counts as an empty line. */
bool name_stream_is_blank(const struct name_stream *stream, const char *name);

/* Reads once, and so may wait. After a fault it has ended, and still holds the names that came before. */
bool name_stream_read(struct name_stream *stream, struct fault *fault);
bool name_stream_read_all(struct name_stream *stream, struct fault *fault);

/* Waits for the first name, and reads on until the end, or until the writer proves to be slow. */
bool name_stream_read_ready(struct name_stream *stream, struct fault *fault);

/* Hands the names that were read to the list, which makes jobs of them, and forgets them. */
bool name_stream_add_jobs(struct name_stream *stream, struct job_list *list, struct fault *fault);

/* Adds to the list's warnings what has been seen since the last call. */
void name_stream_warn(struct name_stream *stream, struct job_list *list);

#endif
