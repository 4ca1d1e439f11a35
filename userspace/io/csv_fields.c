#include "csv_fields.h"

#include "core/containers/grow.h"

static bool is_padding(char character, char delimiter)
{
	return (character == ' ' || character == '\t') && character != delimiter;
}

static size_t padding_at(const char *at, char delimiter)
{
	size_t length = 0;

	while (is_padding(at[length], delimiter))
		length++;
	return length;
}

/* Moves the text of the field one place left, over its opening quote. Returns what follows, or NULL. */
static char *unquote(char *field, char **end)
{
	*end = field;
	for (char *at = field + 1; *at; at++) {
		if (*at == '"' && *++at != '"')
			return at;
		*(*end)++ = *at;
	}
	return NULL;
}

enum csv_split csv_split(char *record, char delimiter, struct csv_fields *fields)
{
	fields->count = 0;
	for (char *at = record;; at++) {
		char *field = at + padding_at(at, delimiter);
		char *end = NULL;

		if (*field == '"') {
			at = unquote(field, &end);
			at = at ? at + padding_at(at, delimiter) : NULL;
			if (!at || (*at && *at != delimiter))
				return CSV_SPLIT_BAD_QUOTES;
		} else {
			for (at = field; *at && *at != delimiter;)
				at++;
			for (end = at; end > field && is_padding(end[-1], delimiter);)
				end--;
		}
		const bool last = *at == '\0';

		*end = '\0';
		if (!ASSAY_GROW(fields->at, fields->capacity, fields->count + 1))
			return CSV_SPLIT_NO_MEMORY;
		fields->at[fields->count++] = field;
		if (last)
			return CSV_SPLIT_WHOLE;
	}
}

bool csv_ends_quoted(const char *line, char delimiter, bool quoted)
{
	bool field_starts = !quoted;

	if (!strchr(line, '"'))
		return quoted;
	for (const char *at = line; *at; at++) {
		if (quoted && *at == '"' && at[1] == '"')
			at++;
		else if (*at == '"')
			quoted = !quoted && field_starts;
		field_starts = !quoted && (*at == delimiter || (field_starts && is_padding(*at, delimiter)));
	}
	return quoted;
}
