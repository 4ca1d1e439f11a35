#include "columns.h"

#include <ctype.h>
#include <string.h>

static void put_pattern(struct text *pattern, const char *text)
{
	if (strlen(text) == 1 && strchr("\\.[()*+?{|^$", *text))
		text_put(pattern, "\\");
	for (const char *at = text; *at; at++) {
		const size_t length = at[0] == '\\' && at[1] ? 2 : 1;

		if (starts_with(at, "\\t"))
			text_put(pattern, "\t");
		else if (starts_with(at, "\\n"))
			text_put(pattern, "\n");
		else
			text_add(pattern, at, length);
		at += length - 1;
	}
}

bool column_separator_open(struct column_separator *separator, const char *text, struct fault *fault)
{
	struct text pattern = {0};
	char cause[100];

	put_pattern(&pattern, text);
	const int error =
		pattern.failed ? REG_ESPACE : regcomp(&separator->pattern, text_string(&pattern), REG_EXTENDED);

	text_free(&pattern);
	if (error != 0) {
		regerror(error, &separator->pattern, cause, sizeof cause);
		return FAIL(fault, EXIT_USAGE, "'%s' is no regular expression: %s", EXCERPT(text), cause);
	}
	separator->is_set = true;
	if (regexec(&separator->pattern, "", 0, NULL, 0) == 0)
		return FAIL(fault, EXIT_USAGE, "'%s' matches the empty text, so it separates nothing", EXCERPT(text));
	return true;
}

void column_separator_close(struct column_separator *separator)
{
	if (separator->is_set)
		regfree(&separator->pattern);
	separator->is_set = false;
}

static void add_trimmed(struct columns *columns, const char *start, const char *end)
{
	while (start < end && isspace((unsigned char)*start))
		start++;
	while (start < end && isspace((unsigned char)end[-1]))
		end--;
	text_add(&columns->storage, start, (size_t)(end - start));
	text_put_byte(&columns->storage, '\0');
	columns->count++;
}

static void split_name(struct columns *columns, const regex_t *pattern, const char *name)
{
	const char *rest = name;
	regmatch_t match;

	while (columns->count <= SOURCES_MAX && regexec(pattern, rest, 1, &match, rest > name ? REG_NOTBOL : 0) == 0) {
		/* A pattern such as \b matches with no width, and would never get on. */
		if (match.rm_eo == 0)
			break;
		add_trimmed(columns, rest, rest + match.rm_so);
		rest += match.rm_eo;
	}
	add_trimmed(columns, rest, rest + strlen(rest));
}

bool columns_split(struct columns *columns, const struct column_separator *separator, const char *const *names,
		   uint32_t name_count, struct fault *fault)
{
	*columns = (struct columns){0};
	if (!separator->is_set) {
		memcpy(columns->names, names, name_count * sizeof *names);
		columns->count = name_count;
		return true;
	}
	for (uint32_t i = 0; i < name_count; i++)
		split_name(columns, &separator->pattern, names[i]);
	if (columns->storage.failed)
		return FAIL_MEMORY(fault);
	if (columns->count > SOURCES_MAX)
		return FAIL(fault, EXIT_USAGE, "there are more than %d columns in '%s'", SOURCES_MAX,
			    EXCERPT(names[0]));
	const char *next = columns->storage.data;

	for (uint32_t i = 0; i < columns->count; i++) {
		columns->names[i] = next;
		next += strlen(next) + 1;
	}
	return true;
}
