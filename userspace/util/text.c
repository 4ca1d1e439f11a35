#include "text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/containers/grow.h"

static bool make_room(struct text *text, size_t more)
{
	if (!text->failed && !ASSAY_GROW(text->data, text->capacity, text->length + more + 1))
		text->failed = true;
	return !text->failed;
}

void text_add(struct text *text, const char *data, size_t length)
{
	if (!make_room(text, length))
		return;
	memcpy(text->data + text->length, data, length);
	text->length += length;
	text->data[text->length] = '\0';
}

void text_put(struct text *text, const char *string)
{
	text_add(text, string, strlen(string));
}

void text_printf(struct text *text, const char *format, ...)
{
	for (size_t room = 64; make_room(text, room);) {
		va_list arguments;

		va_start(arguments, format);
		room = (size_t)vsnprintf(text->data + text->length, text->capacity - text->length, format, arguments);
		va_end(arguments);
		if (room < text->capacity - text->length) {
			text->length += room;
			return;
		}
		text->data[text->length] = '\0';
	}
}

void text_cut(struct text *text, size_t length)
{
	if (length < text->length) {
		text->length = length;
		text->data[length] = '\0';
	}
}

void text_free(struct text *text)
{
	free(text->data);
	*text = (struct text){0};
}

const char *text_string(const struct text *text)
{
	return text->length > 0 ? text->data : "";
}

void text_put_word(struct text *text, const char *string)
{
	static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-+:@%";

	if (*string && string[strspn(string, plain)] == '\0') {
		text_put(text, string);
		return;
	}
	text_put(text, "'");
	for (; *string; string++)
		text_add(text, *string == '\'' ? "'\\''" : string, *string == '\'' ? 4 : 1);
	text_put(text, "'");
}

size_t utf8_length(const char *string)
{
	static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
	const uint8_t *bytes = (const uint8_t *)string;

	if (bytes[0] < 0x80)
		return 1;
	const size_t length = 8 - assay_bit_length((uint8_t)~bytes[0]);
	uint32_t code = bytes[0] & (0xffU >> (length + 1));

	if (length < 2 || length > 4)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3fU);
	}
	return code < least[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? 0 : length;
}

bool starts_with(const char *string, const char *start)
{
	return strncmp(string, start, strlen(start)) == 0;
}

char *trim(char *string)
{
	while (*string == ' ' || *string == '\t')
		string++;
	for (char *end = string + strlen(string); end > string && (end[-1] == ' ' || end[-1] == '\t');)
		*--end = '\0';
	return string;
}

/* Terminals also obey U+0080 to U+009F. */
static bool is_control(const char *character)
{
	const uint8_t first = (uint8_t)character[0];

	return iscntrl(first) || (first == 0xc2 && (uint8_t)character[1] < 0xa0);
}

/* The bytes of the first character, or 0 if it must not reach a terminal. */
static size_t printable_length(const char *string)
{
	return is_control(string) ? 0 : utf8_length(string);
}

void text_put_printable(struct text *text, const char *string)
{
	while (*string) {
		const size_t length = printable_length(string);

		text_add(text, length > 0 ? string : "?", assay_max(length, 1));
		string += assay_max(length, 1);
	}
}

struct excerpt excerpt_of(const char *string)
{
	struct excerpt excerpt = {{0}};
	size_t at = 0;

	while (string[at] && at < sizeof excerpt.text - 8) {
		const size_t length = printable_length(string + at);

		memcpy(excerpt.text + at, length > 0 ? string + at : "?", assay_max(length, 1));
		at += assay_max(length, 1);
	}
	if (string[at])
		memcpy(excerpt.text + at, "...", 4);
	return excerpt;
}

enum {
	LONGEST_NAME = 31
};

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	size_t cost[LONGEST_NAME + 1][LONGEST_NAME + 1] = {{0}};

	for (size_t i = 0; i <= a_length; i++) {
		for (size_t j = 0; j <= b_length; j++) {
			cost[i][j] = i + j;
			if (i > 0 && j > 0)
				cost[i][j] = assay_min(assay_min(cost[i - 1][j], cost[i][j - 1]) + 1,
						       cost[i - 1][j - 1] + (tolower((uint8_t)a[i - 1]) != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				cost[i][j] = assay_min(cost[i][j], cost[i - 2][j - 2] + 1);
		}
	}
	return cost[a_length][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
	const size_t length = strnlen(suggestion->typed, LONGEST_NAME);
	size_t distance = edit_distance(suggestion->typed, length, name, strnlen(name, LONGEST_NAME));

	if (length > 2 && strlen(name) > 2 &&
	    (starts_with(name, suggestion->typed) || starts_with(suggestion->typed, name)))
		distance = assay_min(distance, 2);
	if (distance <= assay_min(length / 2 + 1, 2) && (!suggestion->best || distance < suggestion->distance)) {
		suggestion->best = name;
		suggestion->distance = distance;
	}
}
