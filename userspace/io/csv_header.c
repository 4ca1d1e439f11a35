#include "csv_header.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "csv_fields.h"
#include "userspace/util/number.h"

/* Lines with text that may stand above the header, comments apart. */
#define TITLE_LIMIT 50

struct search {
	struct source *source;
	const struct csv_column *columns;
	size_t column_count;
	struct text copy;
	struct csv_fields fields;
	struct csv_header header;
	size_t found;
	size_t missing;	     /* a required column, or CSV_ABSENT */
	size_t doubled;	     /* a column, or CSV_ABSENT */
	size_t unknown_unit; /* a field, or CSV_ABSENT */
};

static void keep_letters(char *kept, size_t size, const char *text, size_t length)
{
	size_t count = 0;

	for (size_t i = 0; i < length && count + 1 < size; i++)
		if (!strchr(" \t_-.)]", text[i]))
			kept[count++] = (char)tolower((uint8_t)text[i]);
	kept[count] = '\0';
}

struct csv_heading csv_heading_of(const char *field)
{
	struct csv_heading heading = {"", ""};
	const char *mark = strpbrk(field, "([/");
	const char *last_word = strrchr(field, strchr(field, '_') ? '_' : ' ');

	if (!mark && last_word && time_unit(last_word + 1) != 0)
		mark = last_word;
	keep_letters(heading.word, sizeof heading.word, field, mark ? (size_t)(mark - field) : strlen(field));
	if (mark)
		keep_letters(heading.unit, sizeof heading.unit, mark + 1, strlen(mark + 1));
	return heading;
}

/* How early the word stands among the aliases, or CSV_ABSENT. */
static size_t alias_rank(const char *aliases, const char *word)
{
	for (const char *alias = aliases; *alias; alias += strcspn(alias, " ") + 1)
		if (starts_with(alias, word) && alias[strlen(word)] == ' ')
			return (size_t)(alias - aliases);
	return CSV_ABSENT;
}

static void match_field(struct search *search, size_t field, size_t *ranks)
{
	const struct csv_heading heading = csv_heading_of(search->fields.at[field]);

	for (size_t i = 0; i < search->column_count; i++) {
		const struct csv_column *column = &search->columns[i];
		const size_t rank = alias_rank(column->aliases, heading.word);

		if (rank == CSV_ABSENT)
			continue;
		if (ranks[i] == rank || (ranks[i] != CSV_ABSENT && column->kind != CSV_TEXT))
			search->doubled = i;
		if (rank > ranks[i])
			continue;
		search->found += ranks[i] == CSV_ABSENT;
		ranks[i] = rank;
		search->header.place[i] = field;
		search->header.unit[i] = heading.unit[0] ? time_unit(heading.unit) : ASSAY_SECOND;
		if (column->kind == CSV_DURATION && search->header.unit[i] == 0)
			search->unknown_unit = field;
	}
}

static void try_line(struct search *search, const char *line, char delimiter)
{
	size_t ranks[CSV_COLUMNS_MAX];

	search->found = 0;
	search->missing = search->doubled = search->unknown_unit = CSV_ABSENT;
	for (size_t i = 0; i < CSV_COLUMNS_MAX; i++)
		ranks[i] = search->header.place[i] = CSV_ABSENT;
	text_cut(&search->copy, 0);
	text_put(&search->copy, line);
	if (search->copy.failed || csv_split(search->copy.data, delimiter, &search->fields) != CSV_SPLIT_WHOLE)
		search->fields.count = 0;
	search->header.delimiter = delimiter;
	search->header.width = search->fields.count;
	for (size_t field = 0; field < search->fields.count; field++)
		match_field(search, field, ranks);
	for (size_t i = search->column_count; i > 0; i--)
		if (search->columns[i - 1].required && ranks[i - 1] == CSV_ABSENT)
			search->missing = i - 1;
}

static void try_delimiters(struct search *search, const char *line)
{
	char best = ',';
	size_t most = 0;

	for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
		try_line(search, line, *delimiter);
		if (search->found > most) {
			most = search->found;
			best = *delimiter;
		}
	}
	try_line(search, line, best);
}

static bool accept_header(struct search *search, struct fault *fault)
{
	if (search->doubled != CSV_ABSENT)
		return FAIL_HERE(search->source, fault, "two columns stand for %s; rename or remove one",
				 search->columns[search->doubled].name);
	if (search->unknown_unit != CSV_ABSENT)
		return FAIL_HERE(search->source, fault,
				 "the heading '%s' has an unknown unit; use ns, us, ms, s, m, h or d",
				 EXCERPT(search->fields.at[search->unknown_unit]));
	search->header.line = source_line_number(search->source);
	for (size_t field = 0; field < search->fields.count; field++) {
		if (names_append(&search->header.headings, search->fields.at[field]) == NO_NAME) {
			names_free(&search->header.headings);
			return FAIL_MEMORY(fault);
		}
	}
	return true;
}

static void note_ignored_columns(const struct search *search)
{
	struct text ignored = {0};

	for (size_t field = 0; field < search->fields.count && ignored.length < 200; field++) {
		bool used = search->fields.at[field][0] == '\0';

		for (size_t i = 0; i < search->column_count; i++)
			used = used || search->header.place[i] == field;
		if (!used)
			text_printf(&ignored, "%s'%s'", ignored.length > 0 ? ", " : "",
				    EXCERPT(search->fields.at[field]));
	}
	if (ignored.length > 0)
		source_note(search->source, "ignored columns: %s", ignored.data);
	text_free(&ignored);
}

static bool refuse(const struct search *search, uint64_t line, size_t missing, struct fault *fault)
{
	struct text wanted = {0};

	for (size_t i = 0; i < search->column_count; i++)
		if (search->columns[i].required)
			text_printf(&wanted, "%s%s", wanted.length > 0 ? "," : "", search->columns[i].name);
	if (missing != CSV_ABSENT)
		source_fault(search->source, line, fault, "the column %s is missing; the header needs %s",
			     search->columns[missing].name, text_string(&wanted));
	else if (source_line_number(search->source) == 0)
		source_fault(search->source, 1, fault,
			     "the file is empty, so there are no jobs; write the header %s and a row per job",
			     text_string(&wanted));
	else
		source_fault(search->source, 1, fault, "there is no header; start the file with the line %s",
			     text_string(&wanted));
	text_free(&wanted);
	return false;
}

static bool starts_with_header(const char *text, const struct csv_column *columns, size_t count)
{
	struct search search = {.columns = columns, .column_count = count};
	struct text line = {0};

	text_add(&line, text, strcspn(text, "\n"));
	try_delimiters(&search, text_string(&line));
	text_free(&line);
	text_free(&search.copy);
	free(search.fields.at);
	return search.missing == CSV_ABSENT;
}

bool csv_has_header(const char *text, const struct csv_column *columns, size_t count)
{
	for (uint32_t titles = 0; *text && titles <= TITLE_LIMIT; titles++) {
		text += strspn(text, "# \n");
		if (starts_with_header(text, columns, count))
			return true;
		text += strcspn(text, "\n");
	}
	return false;
}

/* Without a header further down, a comment such as "# t,u,p" just above the rows is the header. */
static bool header_follows(const struct search *search)
{
	const char *next = source_preview(search->source);

	next += strspn(next, "\n");
	return *next == '#' || starts_with_header(next, search->columns, search->column_count);
}

static bool search_lines(struct search *search, struct fault *fault)
{
	size_t nearest_found = 0;
	size_t nearest_missing = CSV_ABSENT;
	uint64_t nearest_line = 0;
	char *line = NULL;

	for (uint32_t titles = 0; titles <= TITLE_LIMIT;) {
		const enum reading reading = source_line(search->source, &line, fault);

		if (reading == READ_FAULT)
			return false;
		if (reading == READ_END)
			break;
		const bool comment = line[strspn(line, " ")] == '#' && !strchr(",;\t|", line[strspn(line, " ") + 1]);

		if (line[strspn(line, " \t,;#")] == '\0' || (comment && source_line_number(search->source) > 1000))
			continue;
		try_delimiters(search, line + (comment ? strspn(line, " #") : 0));
		if (search->missing == CSV_ABSENT && !(comment && header_follows(search)))
			return accept_header(search, fault);
		if (!comment && search->found > nearest_found) {
			nearest_found = search->found;
			nearest_missing = search->missing;
			nearest_line = source_line_number(search->source);
		}
		titles += !comment;
	}
	return search->copy.failed ? FAIL_MEMORY(fault) : refuse(search, nearest_line, nearest_missing, fault);
}

bool csv_find_header(struct source *source, const struct csv_column *columns, size_t count, struct csv_header *header,
		     struct fault *fault)
{
	struct search search = {.source = source, .columns = columns, .column_count = count};
	const bool found = search_lines(&search, fault);

	if (found)
		note_ignored_columns(&search);
	*header = search.header;
	text_free(&search.copy);
	free(search.fields.at);
	return found;
}

enum reading csv_replace_header(struct source *source, const char *line, const struct csv_column *columns, size_t count,
				struct csv_header *header, struct fault *fault)
{
	struct search search = {.source = source, .columns = columns, .column_count = count};
	enum reading reading = READ_END;

	try_delimiters(&search, line);
	if (search.missing == CSV_ABSENT)
		reading = accept_header(&search, fault) ? READ_ONE : READ_FAULT;
	if (reading == READ_ONE) {
		names_free(&header->headings);
		*header = search.header;
	}
	text_free(&search.copy);
	free(search.fields.at);
	return reading;
}
