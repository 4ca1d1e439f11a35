#include "second_reading.h"

#include <ctype.h>
#include <string.h>

#include "shell_scanner.h"

#define FIRST_NON_ASCII 0x80
#define DEPTH_MAX 8

/* The words that one shell reads again, joined as that shell gets them. */
struct inner_code {
	struct text text;
	struct site_list list; /* empty if the text could not be followed */
	size_t first_unknown;  /* from this offset on, an expansion may have opened a quote; or NOT_IN_TEXT */
};

/* Finding the escapes */

static bool follows_variable(const char *text, size_t start)
{
	while (start > 0 && strchr(NAME_CHARACTERS, text[start - 1]))
		start--;
	return start > 0 && text[start - 1] == '$';
}

static void add_escape(struct second_reading *reading, enum escape escape)
{
	reading->escapes[reading->escape_count++] = escape;
}

static void add_escapes(struct second_reading *reading, const struct inner_code *code, const struct site *inner)
{
	const char next = code->text.data[inner->end];

	if (inner->quoting == QUOTING_SINGLE) {
		add_escape(reading, ESCAPE_SINGLE_QUOTES);
	} else if (inner->quoting == QUOTING_BARE) {
		/* In arithmetic the name must be a number, which needs no escape. */
		if (inner->demand != DEMAND_NUMBER)
			add_escape(reading, ESCAPE_HERE_DOCUMENT);
	} else if (inner->quoting == QUOTING_NONE && inner->is_in_braces) {
		add_escape(reading, ESCAPE_BRACES);
	} else {
		add_escape(reading, inner->quoting == QUOTING_DOUBLE ? ESCAPE_DOUBLE_QUOTES : ESCAPE_UNQUOTED);
		if (follows_variable(code->text.data, inner->start))
			add_escape(reading, ESCAPE_AFTER_VARIABLE);
		else if (inner->quoting == QUOTING_NONE && (next == '<' || next == '>'))
			add_escape(reading, ESCAPE_BEFORE_REDIRECTION);
	}
	for (uint32_t i = 0; i < inner->backquote_depth; i++)
		add_escape(reading, ESCAPE_BACKQUOTES);
}

static const struct site *find_inner_site(const struct inner_code *code, size_t offset)
{
	for (size_t i = 0; i < code->list.count; i++) {
		const struct site *inner = &code->list.sites[i];
		const uint32_t most_escapes = inner->reading.escape_count + inner->backquote_depth + 2;

		if (inner->start == offset)
			return most_escapes <= ESCAPES_MAX ? inner : NULL;
	}
	return NULL;
}

static void follow_site(struct site *site, const struct inner_code *code, size_t word_offset)
{
	const bool is_in_text = site->offset_in_word != NOT_IN_TEXT;
	const struct site *inner = is_in_text ? find_inner_site(code, word_offset + site->offset_in_word) : NULL;

	if (!inner) {
		site_demand(site, DEMAND_PLAIN);
		return;
	}
	site->demand = inner->demand > site->demand ? inner->demand : site->demand;
	site->reading = inner->reading;
	if (inner->reading.escape_count == 0)
		site->reading.splits = site_splits(inner);
	site->reading.needs_one_line |=
		inner->is_in_here_document || inner->quoting == QUOTING_COMMENT || inner->start > code->first_unknown;
	add_escapes(&site->reading, code, inner);
}

static void join_words(struct inner_code *code, const struct site_list *list, size_t code_start)
{
	for (size_t number = code_start; number <= list->word_count; number++) {
		const struct command_word *word = site_list_word(list, number);
		const size_t unknown = word->is_name_as_code ? 0 : word->first_expansion;

		if (word->code_start != code_start)
			continue;
		if (code->first_unknown == NOT_IN_TEXT && unknown != NOT_IN_TEXT)
			code->first_unknown = code->text.length + unknown;
		text_put(&code->text, text_string(&word->text));
		text_put(&code->text, " ");
	}
	/* After a backslash, the last space would be part of the code. */
	if (code->text.length > 0)
		text_cut(&code->text, code->text.length - 1);
}

static void follow_words(struct site_list *list, const struct inner_code *code, size_t code_start)
{
	size_t offset = 0;

	for (size_t number = code_start; number <= list->word_count; number++) {
		const struct command_word *word = site_list_word(list, number);

		if (word->code_start != code_start)
			continue;
		for (size_t i = 0; i < list->count && !word->is_name_as_code; i++)
			if (list->sites[i].word == number)
				follow_site(&list->sites[i], code, offset);
		offset += word->text.length + 1;
	}
}

/* NOLINTNEXTLINE(misc-no-recursion): DEPTH_MAX bounds it. */
static void find_readings(struct site_list *list, uint32_t depth)
{
	for (size_t number = 1; number <= list->word_count && list->count > 0; number++) {
		struct inner_code code = {.first_unknown = NOT_IN_TEXT};
		struct fault ignored;

		if (site_list_word(list, number)->code_start != number)
			continue;
		join_words(&code, list, number);
		if (depth < DEPTH_MAX &&
		    shell_scan(text_string(&code.text), (struct numbering){.source_count = 1}, &code.list, &ignored))
			find_readings(&code.list, depth + 1);
		else
			code.list.count = 0;
		list->failed |= code.text.failed || code.list.failed;
		follow_words(list, &code, number);
		site_list_free(&code.list);
		text_free(&code.text);
	}
}

void second_reading_find(struct site_list *list)
{
	find_readings(list, 0);
}

/* Applying them */

static void put_with_backslashes(struct text *text, const char *value, const char *special)
{
	for (; *value; value++) {
		if (strchr(special, *value))
			text_put_byte(text, '\\');
		text_put_byte(text, *value);
	}
}

/* With backslashes and not quotes, the name cannot become code even if an expansion has opened a quote before it. */
static void put_unquoted(struct text *text, const char *value)
{
	if (!*value)
		text_put(text, "''");
	for (; *value; value++) {
		const uint8_t byte = (uint8_t)*value;

		if (byte == '\n') {
			text_put(text, "'\n'");
			continue;
		}
		if (byte < FIRST_NON_ASCII && !isalnum(byte) && (!iscntrl(byte) || byte == '\t') &&
		    !strchr("_./-+:@%=", byte))
			text_put_byte(text, '\\');
		text_put_byte(text, *value);
	}
}

static void put_escaped(struct text *text, const char *value, enum escape escape)
{
	switch (escape) {
	case ESCAPE_UNQUOTED:
		put_unquoted(text, value);
		break;
	case ESCAPE_SINGLE_QUOTES:
		for (; *value; value++)
			text_add(text, *value == '\'' ? "'\\''" : value, *value == '\'' ? 4 : 1);
		break;
	case ESCAPE_DOUBLE_QUOTES:
		put_with_backslashes(text, value, "$`\\\"");
		break;
	case ESCAPE_BRACES:
		text_put(text, "\"");
		put_with_backslashes(text, value, "$`\\\"");
		text_put(text, "\"");
		break;
	case ESCAPE_HERE_DOCUMENT:
		/* This expands to nothing. It keeps the name from being the delimiter, or part of a variable's name. */
		text_put(text, "${0+}");
		put_with_backslashes(text, value, "$`\\");
		break;
	case ESCAPE_BACKQUOTES:
		put_with_backslashes(text, value, "$`\\");
		break;
	case ESCAPE_AFTER_VARIABLE:
		/* A name that can complete the variable's is meant to, as in `eval echo \$size_{}`. */
		text_printf(text, "%s%s", value[strspn(value, NAME_CHARACTERS)] ? "\"\"" : "", value);
		break;
	case ESCAPE_BEFORE_REDIRECTION:
		text_printf(text, "\"\"%s", value);
		break;
	}
}

/* The value with the innermost shell's escape. */
static void put_innermost(struct text *text, const struct site *site, const struct job_values *values)
{
	struct placeholder placeholder = site->placeholder;
	const bool splits = site->reading.splits && placeholder_has_all_names(&placeholder);
	struct text value = {0};

	for (uint32_t i = 0; i < (splits ? values->source_count : 1); i++) {
		if (splits)
			placeholder.source = i + 1;
		text_cut(&value, 0);
		placeholder_put_value(&value, &placeholder, values);
		text_put(text, i > 0 ? " " : "");
		put_escaped(text, text_string(&value), site->reading.escapes[0]);
	}
	text->failed |= value.failed;
	text_free(&value);
}

void second_reading_put_value(struct text *text, const struct site *site, const struct job_values *values)
{
	struct text value = {0};

	put_innermost(&value, site, values);
	for (uint32_t i = 1; i < site->reading.escape_count; i++) {
		struct text escaped = {.failed = value.failed};

		put_escaped(&escaped, text_string(&value), site->reading.escapes[i]);
		text_free(&value);
		value = escaped;
	}
	text_put(text, text_string(&value));
	text->failed |= value.failed;
	text_free(&value);
}
