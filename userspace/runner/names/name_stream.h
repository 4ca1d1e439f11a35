/*
 * Reads a list of names from a file or a pipe, a piece at a time. Names are bytes, so nothing is decoded; signs of a
 * Windows text file get a warning. Empty names are skipped.
 */
#ifndef ASSAY_NAME_STREAM_H
#define ASSAY_NAME_STREAM_H

#include "userspace/runner/jobs/jobs.h"

/* All zero is a closed one. */
struct name_stream {
	const char *label; /* for messages */
	int file;
	char separator;
	bool has_columns; /* these get trimmed, so white space alone is no name; it may be set after the opening */
	bool has_ended;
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

/* Reads once, and so may wait. After a fault it has ended, and still holds the names that came before. */
bool name_stream_read(struct name_stream *stream, struct fault *fault);
bool name_stream_read_all(struct name_stream *stream, struct fault *fault);

/* Waits for the first name, and reads on until the end, or until the writer proves to be slow. */
bool name_stream_read_ready(struct name_stream *stream, struct fault *fault);

/* Makes a job of each name that was read, and forgets the names. */
bool name_stream_add_jobs(struct name_stream *stream, struct job_list *list, struct fault *fault);

/* Adds to the list's warnings what has been seen since the last call. */
void name_stream_warn(struct name_stream *stream, struct job_list *list);

#endif
