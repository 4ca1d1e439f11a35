/*
 * Reads a large JSON file piece by piece. As one Jansson tree it would take thirty times its size, so the outer objects
 * and arrays are walked here, and Jansson gets one value at a time. Numbers come out as strings, which keeps their
 * decimals away from a double.
 */
#ifndef ASSAY_JSON_STREAM_H
#define ASSAY_JSON_STREAM_H

#include <jansson.h>

#include "source.h"

struct json_stream {
	/* Set these, then open. */
	struct source *source;
	struct fault *fault;
	const char *shape;	  /* what the file should look like, for messages */
	const char *unwanted_key; /* in quotes, or NULL; a value's array by this name comes out empty */

	char next;     /* the byte ahead; 0 at the end */
	uint64_t line; /* where the last value started */
	struct text value;
};

#define JSON_REFUSE(stream, ...) FAIL_AT((stream)->source, (stream)->line, (stream)->fault, __VA_ARGS__)

/* It needs closing after a failure too. */
bool json_stream_open(struct json_stream *stream);
void json_stream_close(struct json_stream *stream);

bool json_stream_skip_spaces(struct json_stream *stream);

/* The next value, which the caller releases; NULL on a fault. */
json_t *json_stream_value(struct json_stream *stream);

/* Must read one value. `key` is NULL in an array. */
typedef bool json_visitor(void *context, const char *key);

/* Walks an object or an array: `brackets` is "{}" or "[]". */
bool json_stream_each(struct json_stream *stream, const char *brackets, json_visitor *take, void *context);

#endif
