/* The tables that Slurm's sacct prints: fixed-width or delimited, one export or several in a row. */
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "formats.h"
#include "sacct_row.h"

/* Lines that may stand above the first header. */
#define TITLE_LIMIT 50
#define EXPORT_AGAIN "export it again with sacct --parsable2"

struct reader {
	struct import *import;
	struct sacct_jobs jobs;
	struct sacct_header header; /* of the current export */
	struct sacct_row row;
	struct text joined; /* a row that spans lines */
	bool has_named_columns;
	bool awaits_dashes;
	bool has_rows;
	bool has_noted_states;
	uint64_t continued_lines;
};

static const char *next_line(const char *text)
{
	text = strchrnul(text, '\n');
	return text + (*text == '\n');
}

static bool find_header(const char *preview, struct sacct_header *header)
{
	for (uint32_t lines = 0; *preview && lines <= TITLE_LIMIT; lines++) {
		preview += strspn(preview, "\n");
		if (!sacct_read_header(preview, NULL, header)) {
			preview = next_line(preview);
			continue;
		}
		/* A title can name columns too. */
		preview = next_line(preview);
		if (header->delimiter[0] || sacct_read_dashes(preview + strspn(preview, "\n"), header))
			return true;
	}
	return false;
}

bool sacct_recognise(const char *preview)
{
	struct sacct_header header;

	return find_header(preview, &header);
}

bool sacct_is_certain(const char *preview)
{
	struct sacct_header header;

	if (!find_header(preview, &header))
		return false;
	if (header.has[SACCT_JOB_ID] || header.has[SACCT_JOB_ID_RAW] || header.has[SACCT_ELAPSED_RAW])
		return true;
	if (header.has[SACCT_LIMIT] || header.has[SACCT_LIMIT_RAW])
		return true;
	return header.has[SACCT_STATE] && (!header.delimiter[0] || strcmp(header.delimiter, "|") == 0);
}

static bool find_named_columns(struct import *import, const struct sacct_header *header, struct fault *fault)
{
	bool is_found[TABLE_FIELDS] = {0};

	for (size_t place = 0; place < header->width; place++)
		for (size_t field = 0; field < TABLE_FIELDS; field++)
			is_found[field] = is_found[field] || (header->fields[place].named & 1U << field);
	named_columns_begin(import, is_found[FIELD_T], is_found[FIELD_RELEASE]);
	return named_columns_are_found(import, is_found, fault);
}

static bool begin_export(struct reader *reader, const struct sacct_header *header, struct fault *fault)
{
	struct source *source = reader->import->source;

	reader->import->is_recognised = true;
	if (reader->has_named_columns && !find_named_columns(reader->import, header, fault))
		return false;
	if (!header->has[SACCT_ELAPSED] && !header->has[SACCT_ELAPSED_RAW] &&
	    !reader->import->options.headings[FIELD_P])
		return FAIL_HERE(
			source, fault,
			"the column Elapsed is missing from this sacct output; export with sacct --parsable2 --format=JobID,User,State,Submit,Elapsed,Timelimit");
	if (!header->has[SACCT_STATE] && !header->has[SACCT_END] && !reader->has_noted_states) {
		source_note(source, "with neither State nor End, a job that is still running counts as finished");
		reader->has_noted_states = true;
	}
	reader->header = *header;
	reader->has_rows = false;
	return true;
}

static bool refuse_surplus(const struct reader *reader, enum sacct_split split, struct fault *fault)
{
	const struct sacct_header *header = &reader->header;
	const struct source *source = reader->import->source;
	const char *doubtful = header->fields[reader->row.doubtful].name;
	struct text suspects = {0};

	for (size_t i = 0; i < header->width; i++)
		if (header->fields[i].content == SACCT_FREE_TEXT && header->fields[i].name)
			text_printf(&suspects, "%s%s", suspects.length > 0 ? " or " : "", header->fields[i].name);
	if (split == SACCT_SPLIT_AMBIGUOUS)
		source_fault(source, source_line_number(source), fault,
			     "the row is ambiguous: %s holds the delimiter '%s', and %s depends on which; "
			     "export it again without those columns, or with --delimiter='^|^'",
			     suspects.length > 0 ? suspects.data : "some column", EXCERPT(header->delimiter),
			     doubtful ? doubtful : "a named column");
	else
		source_fault(
			source, source_line_number(source), fault,
			"the row has %zu fields and the header %zu, so some value holds the delimiter '%s', or the row is damaged; "
			"export it again with --delimiter='^|^'",
			reader->row.pieces.count, header->width, EXCERPT(header->delimiter));
	text_free(&suspects);
	return false;
}

static bool refuse_row(const struct reader *reader, enum sacct_split split, struct fault *fault)
{
	const struct source *source = reader->import->source;

	if (split == SACCT_SPLIT_NO_MEMORY)
		return FAIL_MEMORY(fault);
	if (split == SACCT_SPLIT_MISALIGNED)
		return FAIL_HERE(source, fault, "the row's values do not stand under their headings; " EXPORT_AGAIN);
	if (split == SACCT_SPLIT_TOO_FEW)
		return FAIL_HERE(source, fault, "the row has %zu fields and the header %zu; mend or remove it",
				 reader->row.pieces.count, reader->header.width);
	return refuse_surplus(reader, split, fault);
}

/* Whether a row with so many fields can have been broken off inside free text. */
static bool can_break_after(const struct sacct_header *header, size_t count)
{
	for (size_t field = 0; field < count; field++)
		if (header->fields[field].content == SACCT_FREE_TEXT)
			return true;
	return false;
}

/* A line break in free text puts the rest of the row on the next lines. A line that is a whole row is never one. */
static bool join_lines(struct reader *reader, const char *first, enum sacct_split *split, struct fault *fault)
{
	struct source *source = reader->import->source;
	const uint64_t start = source_line_number(source);
	const size_t count = reader->row.pieces.count;
	char *line = NULL;

	text_cut(&reader->joined, 0);
	text_put(&reader->joined, first);
	while (*split == SACCT_SPLIT_TOO_FEW) {
		const enum reading reading = source_line(source, &line, fault);

		if (reading == READ_FAULT)
			return false;
		if (reading == READ_END || reader->joined.length > LINE_LIMIT ||
		    source_line_number(source) > start + 1000)
			break;
		if (sacct_split_row(&reader->header, line, &reader->row) == SACCT_SPLIT_DONE &&
		    sacct_row_starts_well(&reader->header, &reader->row))
			break;
		text_printf(&reader->joined, "\n%s", line);
		if (reader->joined.failed)
			return FAIL_MEMORY(fault);
		*split = sacct_split_row(&reader->header, reader->joined.data, &reader->row);
		reader->continued_lines++;
	}
	if (*split == SACCT_SPLIT_TOO_FEW)
		return FAIL_AT(source, start, fault, "the row has %zu fields and the header %zu; mend or remove it",
			       count, reader->header.width);
	return true;
}

/* With free text in the last column, a row is complete at its first line break, and the rest just follows. */
static bool continues_last_row(const struct reader *reader)
{
	const struct sacct_header *header = &reader->header;
	const struct sacct_field *last = &header->fields[header->width - 1];

	return reader->has_rows && header->delimiter[0] && last->content == SACCT_FREE_TEXT && last->name &&
	       !sacct_row_starts_well(header, &reader->row);
}

static bool read_row(struct reader *reader, const char *line, struct fault *fault)
{
	enum sacct_split split = sacct_split_row(&reader->header, line, &reader->row);

	if (split != SACCT_SPLIT_DONE && split != SACCT_SPLIT_NO_MEMORY && continues_last_row(reader)) {
		reader->continued_lines++;
		return true;
	}
	if (split == SACCT_SPLIT_TOO_FEW && can_break_after(&reader->header, reader->row.pieces.count) &&
	    !join_lines(reader, line, &split, fault))
		return false;
	if (split != SACCT_SPLIT_DONE)
		return refuse_row(reader, split, fault);
	reader->has_rows = true;
	if (!source_count_job(reader->import->source, fault))
		return false;
	return sacct_add_job(&reader->jobs, reader->row.cells, reader->has_named_columns ? &reader->row.named : NULL,
			     fault);
}

static bool has_digit(const char *line)
{
	for (; *line; line++)
		if (*line >= '0' && *line <= '9')
			return true;
	return false;
}

static bool is_blank_or_comment(const struct reader *reader, const char *line)
{
	/* A row can start with # too, but then it has delimiters. */
	if (line[0] == '#' && (!reader->header.delimiter[0] || !strstr(line, reader->header.delimiter)))
		return true;
	for (; *line; line++)
		if (isalnum((uint8_t)*line) || (uint8_t)*line > 127)
			return false;
	return true;
}

/* A header with spaces counts only once its dashes have followed. Until then it waits in `candidate`. */
static bool read_line(struct reader *reader, const char *line, struct sacct_header *candidate, struct fault *fault)
{
	const bool has_header = reader->header.width > 0;

	/* Each export that was joined to the file may bring its own byte-order mark. */
	if (line[0] == '\357' && starts_with(line, "\357\273\277"))
		line += 3;
	if (reader->awaits_dashes && line[strspn(line, " ")]) {
		reader->awaits_dashes = false;
		if (sacct_read_dashes(line, candidate))
			return begin_export(reader, candidate, fault);
		if (has_header)
			return FAIL_HERE(reader->import->source, fault,
					 "the line of dashes under the header is missing; " EXPORT_AGAIN);
	}
	if (is_blank_or_comment(reader, line))
		return true;
	if ((!has_header || !has_digit(line)) && sacct_read_header(line, &reader->import->options, candidate)) {
		if (candidate->delimiter[0])
			return begin_export(reader, candidate, fault);
		reader->awaits_dashes = true;
		return true;
	}
	if (!has_header)
		return true;
	return read_row(reader, line, fault);
}

bool sacct_import(struct import *import, struct fault *fault)
{
	struct reader reader = {
		.import = import, .jobs = {.import = import}, .has_named_columns = has_named_columns(&import->options)};
	struct sacct_header candidate = {0};
	enum reading reading;
	char *line = NULL;

	while ((reading = source_line(import->source, &line, fault)) == READ_ONE)
		if (!read_line(&reader, line, &candidate, fault))
			break;
	if (reader.continued_lines > 0)
		source_note(import->source,
			    "took %" PRIu64 " %s as the rest of a text with line breaks, such as SubmitLine",
			    reader.continued_lines, reader.continued_lines == 1 ? "line" : "lines");
	sacct_jobs_finish(&reader.jobs);
	sacct_jobs_free(&reader.jobs);
	sacct_row_free(&reader.row);
	text_free(&reader.joined);
	return reading == READ_END;
}
