/* A growing string, and helpers for text. Once a string has failed to grow it stays marked, so one check at the end is
 * enough. */
#ifndef ASSAY_TEXT_H
#define ASSAY_TEXT_H

#include "fault.h"

/* All zero is empty. */
struct text {
	char *data;
	size_t length;
	size_t capacity;
	bool failed;
};

void text_add(struct text *text, const char *data, size_t length);
void text_put(struct text *text, const char *string);
void text_printf(struct text *text, const char *format, ...) PRINTF_LIKE(2);
void text_cut(struct text *text, size_t length);
void text_free(struct text *text);

/* For readers that copy a file byte by byte. */
static inline void text_put_byte(struct text *text, char byte)
{
	if (text->length + 1 >= text->capacity) {
		text_add(text, &byte, 1);
		return;
	}
	text->data[text->length++] = byte;
	text->data[text->length] = '\0';
}

/* Never NULL. */
const char *text_string(const struct text *text);

/* Adds the string as one word for sh. */
void text_put_word(struct text *text, const char *string);

/* The length of the valid UTF-8 character at the start of a string, or 0. */
size_t utf8_length(const char *string);

bool starts_with(const char *string, const char *start);

/* Cuts off the spaces and tabs at both ends, in place. */
char *trim(char *string);

/* A user's text fit for a message: shortened, with no control characters. */
struct excerpt {
	char text[72];
};
struct excerpt excerpt_of(const char *string);
#define EXCERPT(string) (excerpt_of(string).text)

/* Adds all of the string, with ? for each byte that is a control character or no UTF-8. */
void text_put_printable(struct text *text, const char *string);

/* Finds the known name that is nearest to a mistyped one. Start with {typed}, and offer each. */
struct suggestion {
	const char *typed;
	const char *best; /* NULL if none is near */
	size_t distance;
};
void suggestion_offer(struct suggestion *suggestion, const char *name);

#endif
