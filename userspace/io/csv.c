#include "csv.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "csv_fields.h"
#include "userspace/util/number.h"

#define FORMULA_STARTS "=+-@\t\r"

/* Where a decimal mark was first used. */
struct mark_use {
	uint64_t line; /* 0 for none */
	struct excerpt cell;
};

enum mark {
	POINT,
	COMMA,
	MARK_COUNT
};

struct csv {
	struct source *source;
	const struct csv_column *columns;
	size_t column_count;
	struct csv_header header;
	bool allows_more_headers;
	struct csv_fields fields;
	struct text record; /* one that spans lines */
	uint64_t line;	    /* where the current record starts */
	char declared_mark;
	struct mark_use certain[MARK_COUNT];
	struct mark_use doubtful[MARK_COUNT]; /* as in 1,234 */
	bool noted_comment;
};

struct csv *csv_open(struct source *source, const struct csv_column *columns, size_t count, char decimal_mark,
		     struct fault *fault)
{
	struct csv *csv = calloc(1, sizeof *csv);

	if (!csv) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	if (!csv_find_header(source, columns, count, &csv->header, fault)) {
		free(csv);
		return NULL;
	}
	csv->source = source;
	csv->columns = columns;
	csv->column_count = count;
	csv->declared_mark = decimal_mark;
	return csv;
}

void csv_close(struct csv *csv)
{
	if (!csv)
		return;
	names_free(&csv->header.headings);
	free(csv->fields.at);
	text_free(&csv->record);
	free(csv);
}

static bool join_lines(struct csv *csv, char **record, struct fault *fault)
{
	char *line = *record;
	enum reading reading = READ_ONE;

	text_cut(&csv->record, 0);
	text_put(&csv->record, line);
	while (csv->record.length <= LINE_LIMIT && (reading = source_line(csv->source, &line, fault)) == READ_ONE) {
		text_put(&csv->record, "\n");
		text_put(&csv->record, line);
		*record = csv->record.data;
		if (csv->record.failed)
			return FAIL_MEMORY(fault);
		if (!csv_ends_quoted(line, csv->header.delimiter, true))
			return true;
	}
	if (reading == READ_FAULT)
		return false;
	return FAIL_AT(csv->source, csv->line, fault,
		       "a quoted field opens here and does not close%s; add the closing quote",
		       reading == READ_END ? "" : " within the limit of 1 MiB");
}

static bool blank_from(const struct csv *csv, size_t field)
{
	for (; field < csv->fields.count; field++)
		if (csv->fields.at[field][0] != '\0')
			return false;
	return true;
}

static void skip_comment(struct csv *csv, char *line)
{
	if (csv->noted_comment || !strpbrk(line, "0123456789") ||
	    csv_split(line, csv->header.delimiter, &csv->fields) != CSV_SPLIT_WHOLE ||
	    csv->fields.count != csv->header.width || blank_from(csv, 1))
		return;
	source_note(csv->source,
		    "line %" PRIu64
		    " starts with # and was skipped as a comment; if it is a job, quote its first field",
		    csv->line);
	csv->noted_comment = true;
}

static bool split_record(struct csv *csv, char *record, struct fault *fault)
{
	if (csv_ends_quoted(record, csv->header.delimiter, false) && !join_lines(csv, &record, fault))
		return false;
	const enum csv_split split = csv_split(record, csv->header.delimiter, &csv->fields);

	if (split == CSV_SPLIT_NO_MEMORY)
		return FAIL_MEMORY(fault);
	if (split == CSV_SPLIT_BAD_QUOTES)
		return FAIL_AT(csv->source, csv->line, fault,
			       "text follows a closing quote; quote the whole field, and double each quote inside it");
	if (!blank_from(csv, csv->header.width))
		return FAIL_AT(
			csv->source, csv->line, fault,
			"the row has %zu fields and the header %zu; quote a field that holds the delimiter, and write numbers "
			"with no decimal comma or thousands separator",
			csv->fields.count, csv->header.width);
	return true;
}

void csv_allow_more_headers(struct csv *csv)
{
	csv->allows_more_headers = true;
}

/* Whether a field starts with a digit, as one does in every row that has a job. */
static bool has_number(const char *line)
{
	for (const char *field = line; field; field = strpbrk(field, ",;\t|")) {
		field += strspn(field, ",;\t| \"+-.");
		if (*field >= '0' && *field <= '9')
			return true;
	}
	return false;
}

/* Whether the line has all the present headings, in their order. Some of those may be numbers. */
static bool repeats_headings(const struct csv *csv, const char *line)
{
	for (uint32_t i = 0; i < csv->header.headings.count; i++) {
		const char *heading = names_at(&csv->header.headings, i);

		line += strspn(line, ",;\t| \"");
		if (!starts_with(line, heading))
			return false;
		line += strlen(heading);
	}
	return !line[strspn(line, ",;\t| \"")];
}

static enum reading try_as_header(struct csv *csv, const char *line, struct fault *fault)
{
	/* Each file that was joined to the first may bring its own byte-order mark. */
	if (starts_with(line, "\357\273\277"))
		line += 3;
	if (has_number(line) && !repeats_headings(csv, line))
		return READ_END;
	return csv_replace_header(csv->source, line, csv->columns, csv->column_count, &csv->header, fault);
}

enum reading csv_next(struct csv *csv, struct fault *fault)
{
	char *line = NULL;
	enum reading reading;

	while ((reading = source_line(csv->source, &line, fault)) == READ_ONE) {
		const char *start = line;

		csv->line = source_line_number(csv->source);
		while (*start == ' ')
			start++;
		if (*start == '#') {
			skip_comment(csv, line);
			continue;
		}
		const enum reading header = csv->allows_more_headers ? try_as_header(csv, line, fault) : READ_END;

		if (header == READ_FAULT)
			return READ_FAULT;
		if (header == READ_ONE)
			continue;
		if (!split_record(csv, line, fault))
			return READ_FAULT;
		/* A spreadsheet quotes a comment that holds the delimiter. */
		if (!blank_from(csv, csv->fields.at[0][0] == '#' ? 1 : 0))
			return source_count_job(csv->source, fault) ? READ_ONE : READ_FAULT;
	}
	if (reading == READ_FAULT)
		return READ_FAULT;
	return csv_unambiguous(csv, fault) ? READ_END : READ_FAULT;
}

bool csv_has(const struct csv *csv, size_t column)
{
	return csv->header.place[column] != CSV_ABSENT;
}

const struct csv_header *csv_header_of(const struct csv *csv)
{
	return &csv->header;
}

const char *csv_heading_text(const struct csv *csv, size_t column)
{
	return csv_has(csv, column) ? names_at(&csv->header.headings, (uint32_t)csv->header.place[column]) : "";
}

const char *csv_field(const struct csv *csv, size_t place)
{
	return place < csv->fields.count ? csv->fields.at[place] : "";
}

const char *csv_cell(const struct csv *csv, size_t column)
{
	return csv_field(csv, csv->header.place[column]);
}

static bool needs_guard(const char *text)
{
	text += strspn(text, "'");
	return *text && strchr(FORMULA_STARTS, *text);
}

const char *csv_name(const struct csv *csv, size_t column)
{
	const char *cell = csv_cell(csv, column);

	return cell + (cell[0] == '\'' && needs_guard(cell));
}

bool csv_valid(const struct csv *csv, size_t column, const char *cause, struct fault *fault)
{
	if (cause)
		return FAIL_AT(csv->source, csv->line, fault, "%s '%s' %s", csv->columns[column].name,
			       EXCERPT(csv_cell(csv, column)), cause);
	return true;
}

/* Whether the mark could as well separate thousands, as in 1,234. */
static bool could_be_grouping(const char *cell, const char *mark)
{
	return mark > cell && mark - cell <= 3 && cell[0] != '0' &&
	       strspn(cell, "0123456789") == (size_t)(mark - cell) && strspn(mark + 1, "0123456789") == 3 &&
	       mark[4] != 'e' && mark[4] != 'E';
}

static bool note_mark(struct csv *csv, size_t column, const char *cell, const char *mark, struct fault *fault)
{
	const enum mark kind = *mark == ',' ? COMMA : POINT;
	const struct mark_use *other = &csv->certain[kind == COMMA ? POINT : COMMA];

	if (csv->declared_mark) {
		if (*mark == csv->declared_mark)
			return true;
		return csv_valid(csv, column,
				 "does not have the mark that --decimal names; remove thousands separators", fault);
	}
	/* Spreadsheets write semicolons in those countries where a point separates thousands. */
	const bool suspect = kind == COMMA || csv->header.delimiter == ';' || other->line != 0;
	struct mark_use *use = suspect && could_be_grouping(cell, mark) ? &csv->doubtful[kind] : &csv->certain[kind];

	if (use->line == 0)
		*use = (struct mark_use){csv->line, excerpt_of(cell)};
	if (other->line != 0 && use != &csv->doubtful[kind])
		return FAIL_AT(csv->source, csv->line, fault,
			       "'%s' and '%s' in line %" PRIu64
			       " have different decimal marks; use one of them throughout",
			       EXCERPT(cell), other->cell.text, other->line);
	return true;
}

bool csv_unambiguous(const struct csv *csv, struct fault *fault)
{
	for (size_t kind = 0; kind < MARK_COUNT; kind++)
		if (csv->doubtful[kind].line != 0 && csv->certain[kind].line == 0)
			return FAIL_AT(csv->source, csv->doubtful[kind].line, fault,
				       "'%s' is ambiguous: the %s may be a decimal mark or a thousands separator; "
				       "remove it, or give --decimal %s if it is the decimal mark",
				       csv->doubtful[kind].cell.text, kind == COMMA ? "comma" : "point",
				       kind == COMMA ? "comma" : "point");
	return true;
}

const char *csv_number(struct csv *csv, size_t column, struct fault *fault)
{
	if (csv->header.place[column] >= csv->fields.count)
		return "";
	char *cell = trim(csv->fields.at[csv->header.place[column]]);
	char *mark = cell;

	while (*mark && *mark != '.' && *mark != ',')
		mark++;
	/* A number with several marks is left for its reader to refuse. The comma in "1 day, 2:00:00" is no mark. */
	if (!*mark || strpbrk(mark + 1, ".,") || (mark > cell && mark[-1] >= 'A'))
		return cell;
	if (!note_mark(csv, column, cell, mark, fault))
		return NULL;
	*mark = '.';
	return cell;
}

bool csv_duration(struct csv *csv, size_t column, assay_time *value, struct fault *fault)
{
	const char *number = csv_number(csv, column, fault);

	if (number && !*number && !csv->columns[column].required)
		return true;
	if (!number)
		return false;
	return csv_valid(csv, column, read_duration_in(number, csv->header.unit[column], value), fault);
}

bool csv_weight(struct csv *csv, size_t column, uint64_t *value, struct fault *fault)
{
	const char *number = csv_number(csv, column, fault);

	if (!number || !*number)
		return number != NULL;
	return csv_valid(csv, column, read_weight(number, value), fault);
}

bool csv_real(const struct csv *csv, size_t column, double *value, struct fault *fault)
{
	const char *cell = csv_cell(csv, column);
	char *end = NULL;

	*value = *cell ? strtod(cell, &end) : NAN;
	return csv_valid(csv, column,
			 end && (*end || !(*value >= 0 && *value < 1e40))
				 ? "is not a number of 0 or more; write the results again"
				 : NULL,
			 fault);
}

void csv_write_text(FILE *stream, const char *text)
{
	const size_t length = strlen(text);
	const bool quoted = strpbrk(text, ",;\"\n\r\t") || text[0] == '#' || text[0] == ' ' ||
			    (length > 0 && text[length - 1] == ' ');

	if (quoted)
		putc_unlocked('"', stream);
	if (needs_guard(text))
		putc_unlocked('\'', stream);
	for (const char *at = text; *at; at++) {
		if (*at == '"')
			putc_unlocked('"', stream);
		putc_unlocked(*at, stream);
	}
	if (quoted)
		putc_unlocked('"', stream);
}
