#include "tag.h"

#include <stdlib.h>
#include <string.h>

#define OCTAL 8
#define SPACES " \t\n"

/* Writes the character that the text starts with, and returns how many stand for it. */
static size_t put_character(struct text *tag, const char *text)
{
	static const char letters[] = "tnr{";
	static const char meanings[] = "\t\n\r{";
	const char *letter = text[0] == '\\' && text[1] ? strchr(letters, text[1]) : NULL;
	const size_t digits = text[0] == '\\' ? strspn(text + 1, "01234567") : 0;
	char octal[4] = "";

	if (letter) {
		text_put_byte(tag, meanings[letter - letters]);
		return 2;
	}
	if (digits == 0) {
		text_put_byte(tag, text[0]);
		return 1;
	}
	memcpy(octal, text + 1, digits >= 3 ? 3 : 1);
	text_put_byte(tag, (char)strtol(octal, NULL, OCTAL));
	return 1 + strlen(octal);
}

/* Unless `source` is 0, a placeholder for all names gives only that one. Returns whether there was such a one. */
static bool put_word(struct text *tag, const char *word, size_t length, const struct job_values *values,
		     uint32_t source)
{
	const struct numbering numbering = {values->source_count, ALL_NUMBERS};
	bool has_all_names = false;

	for (const char *at = word; at < word + length;) {
		struct placeholder placeholder;

		if (!placeholder_at(at, numbering, &placeholder)) {
			at += put_character(tag, at);
			continue;
		}
		if (placeholder_has_all_names(&placeholder)) {
			has_all_names = true;
			placeholder.source = source;
		}
		if (placeholder.source != NO_SUCH_SOURCE)
			placeholder_put_value(tag, &placeholder, values);
		at += placeholder.length;
	}
	return has_all_names;
}

void tag_put(struct text *tag, const char *pattern, const struct job_values *values, const struct grouping *grouping)
{
	struct job_values shown = *values;

	if (grouping->hides_names)
		shown.source_count = 0;
	const bool repeats = grouping->repeats_words && shown.source_count > 1;

	while (*pattern) {
		const size_t length = assay_max(strcspn(pattern, SPACES), 1);
		const bool has_all_names = put_word(tag, pattern, length, &shown, repeats ? 1 : 0);

		for (uint32_t source = 2; repeats && has_all_names && source <= shown.source_count; source++) {
			text_put(tag, " ");
			put_word(tag, pattern, length, &shown, source);
		}
		pattern += length;
	}
}
