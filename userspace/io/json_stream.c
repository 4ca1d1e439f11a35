#include "json_stream.h"

#include <string.h>

#include "json_file.h"

static bool advance(struct json_stream *stream)
{
	stream->next = '\0';
	return source_byte(stream->source, &stream->next, stream->fault) != READ_FAULT;
}

bool json_stream_skip_spaces(struct json_stream *stream)
{
	for (uint64_t count = 0; stream->next == ' ' || stream->next == '\t' || stream->next == '\n'; count++) {
		if (count > LINE_LIMIT)
			return JSON_REFUSE(stream, "blank space passes the limit of 1 MiB; remove it");
		if (!advance(stream))
			return false;
	}
	stream->line = source_line_number(stream->source);
	return true;
}

bool json_stream_open(struct json_stream *stream)
{
	return advance(stream);
}

void json_stream_close(struct json_stream *stream)
{
	text_free(&stream->value);
}

static bool expect(struct json_stream *stream, char wanted)
{
	if (!json_stream_skip_spaces(stream))
		return false;
	if (stream->next == '\0')
		return JSON_REFUSE(stream, "the JSON ends early; is the file cut short?");
	if (stream->next != wanted)
		return JSON_REFUSE(stream, "expected '%c' in %s; mend the JSON", wanted, stream->shape);
	return advance(stream);
}

struct scan {
	uint32_t depth;
	enum {
		BETWEEN,
		IN_STRING,
		IN_ESCAPE,
		IN_NUMBER,
		IN_WORD
	} state;
};

static void start_token(struct text *value, struct scan *scan, char byte)
{
	if (byte == '{' || byte == '[') {
		scan->depth++;
	} else if (byte == '}' || byte == ']') {
		scan->depth--;
	} else if (byte == '-' || (byte >= '0' && byte <= '9')) {
		text_put(value, "\"");
		scan->state = IN_NUMBER;
	} else if (byte == '"') {
		scan->state = IN_STRING;
	} else if (byte >= 'a' && byte <= 'z') {
		scan->state = IN_WORD;
	}
}

/* Copies one byte of a value. Returns false, without copying it, if it lies past the value. */
static bool copy_byte(struct text *value, struct scan *scan, char byte)
{
	if ((scan->state == IN_NUMBER || scan->state == IN_WORD) && strchr(",:]} \t\n\"", byte)) {
		text_put(value, scan->state == IN_NUMBER ? "\"" : "");
		scan->state = BETWEEN;
	}
	if (!byte || (scan->state == BETWEEN && scan->depth == 0 && (value->length > 0 || strchr(",:]}", byte))))
		return false;
	if (scan->state == IN_ESCAPE)
		scan->state = IN_STRING;
	else if (scan->state == IN_STRING && (byte == '\\' || byte == '"'))
		scan->state = byte == '"' ? BETWEEN : IN_ESCAPE;
	else if (scan->state == BETWEEN)
		start_token(value, scan, byte);
	text_put_byte(value, byte);
	return true;
}

/* Whether the text ends with the bracket that opens the value of this key. */
static bool opens_member(const struct text *value, const char *quoted_key)
{
	if (!quoted_key)
		return false;
	const size_t key_length = strlen(quoted_key);
	size_t end = value->length - 1;

	while (end > 0 && strchr(": \t\n", value->data[end - 1]))
		end--;
	return end >= key_length && memcmp(value->data + end - key_length, quoted_key, key_length) == 0;
}

static bool copy_value(struct json_stream *stream)
{
	struct text *value = &stream->value;
	struct scan scan = {0};
	size_t dropped_from = 0;

	text_cut(value, 0);
	while (copy_byte(value, &scan, stream->next)) {
		if (value->failed)
			return FAIL_MEMORY(stream->fault);
		if (scan.depth > NESTING_LIMIT)
			return JSON_REFUSE(stream,
					   "the JSON passes the limit of %d levels of nesting; is it a workload?",
					   NESTING_LIMIT);
		if (value->length > LINE_LIMIT)
			return JSON_REFUSE(stream, "this value passes the limit of 1 MiB; is it a workload?");
		if (scan.depth < 2)
			dropped_from = 0;
		else if (dropped_from > 0)
			text_cut(value, dropped_from);
		else if (scan.depth == 2 && stream->next == '[' && opens_member(value, stream->unwanted_key))
			dropped_from = value->length;
		if (!advance(stream))
			return false;
	}
	return true;
}

json_t *json_stream_value(struct json_stream *stream)
{
	json_error_t error;

	if (!json_stream_skip_spaces(stream))
		return NULL;
	if (!copy_value(stream))
		return NULL;
	json_t *value = json_loads(text_string(&stream->value), JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);

	if (!value)
		source_fault(stream->source, stream->line + (uint64_t)(error.line > 1 ? error.line - 1 : 0),
			     stream->fault, "%s; %s%s", EXCERPT(error.text), json_remedy(&error),
			     stream->next ? "" : ", which is cut short");
	return value;
}

static bool take_member(struct json_stream *stream, json_visitor *take, void *context)
{
	json_t *key = json_stream_value(stream);
	bool is_taken = false;

	if (!key)
		return false;
	if (!json_is_string(key))
		(void)JSON_REFUSE(stream, "expected a key in quotes; mend the JSON");
	else if (expect(stream, ':'))
		is_taken = take(context, json_string_value(key));
	json_decref(key);
	return is_taken;
}

bool json_stream_each(struct json_stream *stream, const char *brackets, json_visitor *take, void *context)
{
	if (!expect(stream, brackets[0]))
		return false;
	for (bool first = true;; first = false) {
		if (!json_stream_skip_spaces(stream))
			return false;
		if (stream->next == brackets[1])
			return advance(stream);
		if (!first && !expect(stream, ','))
			return false;
		const bool is_taken = brackets[0] == '{' ? take_member(stream, take, context) : take(context, NULL);

		if (!is_taken)
			return false;
	}
}
