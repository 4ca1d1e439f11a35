#include "json_writer.h"

#include <string.h>

#include "userspace/util/text.h"

static void write_string(FILE *stream, const char *string)
{
	fputc('"', stream);
	for (const char *at = string; *at;) {
		const size_t length = utf8_length(at);
		/* A terminal obeys the C1 controls, U+0080 to U+009F, as it does an escape sequence. */
		const bool is_c1_control = length == 2 && (uint8_t)at[0] == 0xc2 && (uint8_t)at[1] < 0xa0;

		if (is_c1_control)
			fprintf(stream, "\\u%04x", (uint8_t)at[1]);
		else if (length == 0 || (uint8_t)*at < ' ' || *at == 0x7f || strchr("\"\\<>&", *at))
			fprintf(stream, "\\u%04x", length == 0 ? 0xfffd : *at);
		else
			fwrite(at, 1, length, stream);
		at += assay_max(length, 1);
	}
	fputc('"', stream);
}

/* Writes what comes before any value: the comma, the space or line break, and the key. */
static void begin_value(struct json_writer *json, const char *key)
{
	if (json->needs_comma)
		fputc(',', json->stream);
	if (json->breaks_line)
		fprintf(json->stream, "\n%*s", json->compact ? 0 : (int)json->depth, "");
	else if (json->needs_comma && !json->compact)
		fputc(' ', json->stream);
	if (key) {
		write_string(json->stream, key);
		fputs(json->compact ? ":" : ": ", json->stream);
	}
	json->needs_comma = true;
	json->breaks_line = false;
}

static void begin_container(struct json_writer *json, const char *key, char bracket)
{
	begin_value(json, key);
	fputc(bracket, json->stream);
	json->depth++;
	json->needs_comma = false;
}

static void end_container(struct json_writer *json, char bracket)
{
	fputc(bracket, json->stream);
	json->depth--;
	json->needs_comma = json->depth > 0;
	json->breaks_line = false;
	if (json->depth == 0)
		fputc('\n', json->stream);
}

void json_begin_object(struct json_writer *json, const char *key)
{
	begin_container(json, key, '{');
}

void json_end_object(struct json_writer *json)
{
	end_container(json, '}');
}

void json_begin_array(struct json_writer *json, const char *key)
{
	begin_container(json, key, '[');
}

void json_end_array(struct json_writer *json)
{
	end_container(json, ']');
}

void json_new_line(struct json_writer *json)
{
	json->breaks_line = true;
}

void json_put_string(struct json_writer *json, const char *key, const char *value)
{
	begin_value(json, key);
	if (value)
		write_string(json->stream, value);
	else
		fputs("null", json->stream);
}

void json_put_digits(struct json_writer *json, const char *key, const char *digits)
{
	begin_value(json, key);
	fputs(*digits ? digits : "null", json->stream);
}

void json_put_whole(struct json_writer *json, const char *key, uint64_t value)
{
	json_put_digits(json, key, decimal_digits(value, 0).text);
}

void json_put_real(struct json_writer *json, const char *key, double value)
{
	json_put_digits(json, key, real_digits(value).text);
}

void json_put_bool(struct json_writer *json, const char *key, bool value)
{
	begin_value(json, key);
	fputs(value ? "true" : "false", json->stream);
}
