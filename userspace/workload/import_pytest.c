/* pytest-split's .test_durations: a JSON object from tests to seconds, or in its early versions a list of pairs. */
#include <string.h>

#include "formats.h"
#include "lengths.h"
#include "userspace/io/json_stream.h"

#define BLANKS " \t\n"

struct reader {
	struct json_stream stream;
	struct lengths lengths;
};

/* The text after that character and any blanks before it; NULL if something else comes, or if `text` is NULL. */
static const char *after(const char *text, char wanted)
{
	if (!text)
		return NULL;
	text += strspn(text, BLANKS);
	return *text == wanted ? text + 1 : NULL;
}

/* Other JSON may start with a number too, as Batsim's "nb_res" does, but its key is not a path. */
bool pytest_recognise(const char *preview)
{
	const char *pair = after(after(preview, '['), '[');
	const char *at = after(pair ? pair : after(preview, '{'), '"');
	bool is_path = false;

	if (!at)
		return false;
	for (; *at && *at != '"'; at++) {
		if (at[0] == ':' && at[1] == ':')
			return true;
		is_path = is_path || *at == '/' || starts_with(at, ".py");
		if (at[0] == '\\' && at[1])
			at++;
	}
	at = after(after(at, '"'), pair ? ',' : ':');
	if (!at || !is_path)
		return false;
	at += strspn(at, BLANKS);
	return *at >= '0' && *at <= '9';
}

/* The stream gives numbers as strings. */
static bool add_test(struct reader *reader, const char *name, const json_t *seconds)
{
	struct json_stream *stream = &reader->stream;
	struct recorded_length entry = {0};

	if (!json_is_string(seconds))
		return JSON_REFUSE(stream, "the length of '%s' is not a number; write it in seconds", EXCERPT(name));
	const char *cause = read_decimal(json_string_value(seconds), ASSAY_SECOND, &entry.length);

	if (cause)
		return JSON_REFUSE(stream, "the length '%s' %s", EXCERPT(json_string_value(seconds)), cause);
	return lengths_add(&reader->lengths, name, entry, stream->fault);
}

static bool take_member(void *context, const char *name)
{
	struct reader *reader = context;
	json_t *seconds = json_stream_value(&reader->stream);
	const bool is_added = seconds && add_test(reader, name, seconds);

	json_decref(seconds);
	return is_added;
}

static bool take_pair(void *context, const char *key)
{
	struct reader *reader = context;
	json_t *pair = json_stream_value(&reader->stream);
	bool is_added = false;

	(void)key;
	if (!pair)
		return false;
	const char *name = json_string_value(json_array_get(pair, 0));

	if (name && json_array_size(pair) == 2)
		is_added = add_test(reader, name, json_array_get(pair, 1));
	else
		(void)JSON_REFUSE(&reader->stream,
				  "this is not a test and its length; write it like [\"a.py::b\", 1.5]");
	json_decref(pair);
	return is_added;
}

static bool read_document(struct reader *reader)
{
	struct json_stream *stream = &reader->stream;

	if (!json_stream_open(stream) || !json_stream_skip_spaces(stream))
		return false;
	const bool is_list = stream->next == '[';

	if (!json_stream_each(stream, is_list ? "[]" : "{}", is_list ? take_pair : take_member, reader))
		return false;
	if (!json_stream_skip_spaces(stream))
		return false;
	if (stream->next != '\0')
		return JSON_REFUSE(stream, "text follows the end of the JSON; remove it, or join files with jq -s add");
	return lengths_finish(&reader->lengths, "pytest-split's durations", stream->fault);
}

bool pytest_import(struct import *import, struct fault *fault)
{
	struct reader reader = {
		.stream = {.source = import->source,
			   .fault = fault,
			   .shape = "pytest-split's durations, {\"a.py::test\": 1.5, ...}"},
		.lengths = {.import = import},
	};

	import->is_recognised = true;
	import->has_test_files = true;
	const bool is_read = read_document(&reader);

	lengths_free(&reader.lengths);
	json_stream_close(&reader.stream);
	return is_read;
}
