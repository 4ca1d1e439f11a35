#include "sacct_row.h"

#include "core/containers/grow.h"

enum {
	SURPLUS_MAX = 4096
};

enum path_mark {
	FROM_START = 1,
	TO_END = 2,
};

static bool is_digit(char character)
{
	return character >= '0' && character <= '9';
}

static bool fits(const struct sacct_field *field, const char *piece)
{
	const enum sacct_content content = field->content;

	/* A record always has an id, a run time and a state. */
	if (!*piece)
		return field->column > SACCT_ELAPSED_RAW && field->column != SACCT_STATE;
	if (content == SACCT_ANYTHING || content == SACCT_FREE_TEXT)
		return true;
	if (content == SACCT_NOTHING)
		return false;
	if (content == SACCT_STATE_NAME)
		return sacct_is_state(piece);
	if (sacct_is_no_value(piece))
		return true;
	if (content == SACCT_NUMBER)
		return is_digit(*piece) && !strchr(piece, ' ');
	if (content == SACCT_DURATION)
		return is_digit(*piece) && strchr(piece, ':') && !piece[strspn(piece, "0123456789:-.")];
	/* SLURM_TIME_FORMAT can give a date any shape, but it will have a time of day or count seconds. */
	return (strchr(piece, ':') && strpbrk(piece, "0123456789")) || strspn(piece, "0123456789") >= 9;
}

static bool add_piece(struct sacct_row *row, char *start, char *end)
{
	struct csv_fields *pieces = &row->pieces;

	if (pieces->count == pieces->capacity && !ASSAY_GROW(pieces->at, pieces->capacity, pieces->count + 1))
		return false;
	while (start < end && *start == ' ')
		start++;
	while (end > start && end[-1] == ' ')
		end--;
	*end = '\0';
	pieces->at[pieces->count++] = start;
	return true;
}

static bool cut_at_delimiters(const char *delimiter, struct sacct_row *row)
{
	const size_t length = strlen(delimiter);
	char *const line_end = row->copy.data + row->copy.length;

	for (char *start = row->copy.data;;) {
		char *end = length == 1 ? strchr(start, *delimiter) : strstr(start, delimiter);

		if (!add_piece(row, start, end ? end : line_end))
			return false;
		if (!end)
			return true;
		start = end + length;
	}
}

/* sacct pads by bytes. Once a file has been saved in another encoding, it is the characters that line up. */
static enum sacct_split cut_at_columns(const struct sacct_header *header, struct sacct_row *row, bool by_characters)
{
	char *at = row->copy.data;
	size_t place = 0;

	for (size_t field = 0; field < header->width; field++) {
		char *start = at;

		for (; *at && place < header->fields[field].end; place++)
			at += by_characters ? assay_max(utf8_length(at), 1) : 1;
		if (*at && *at != ' ')
			return SACCT_SPLIT_MISALIGNED;
		char *end = at;

		at += *at == ' ';
		place++;
		if (!add_piece(row, start, end))
			return SACCT_SPLIT_NO_MEMORY;
		if (!fits(&header->fields[field], row->pieces.at[field]) && !strchr(row->pieces.at[field], '+'))
			return SACCT_SPLIT_MISALIGNED;
	}
	return at[strspn(at, " ")] ? SACCT_SPLIT_MISALIGNED : SACCT_SPLIT_DONE;
}

static bool start_over(struct sacct_row *row, const char *line)
{
	row->pieces.count = 0;
	text_cut(&row->copy, 0);
	text_put(&row->copy, line);
	return !row->copy.failed;
}

/*
 * A field's shift is the number of surplus delimiters before it, and can grow only after a field of free text.
 * paths[field][shift] says whether the fields before that state make sense, and whether those from it on do.
 */
static void mark_paths(const struct sacct_header *header, struct sacct_row *row, size_t shifts)
{
	uint8_t *paths = row->paths;

	memset(paths, 0, (header->width + 1) * shifts);
	paths[0] = FROM_START;
	paths[(header->width + 1) * shifts - 1] |= TO_END;
	for (size_t field = 0; field < header->width; field++) {
		const enum sacct_content content = header->fields[field].content;
		bool is_open = false;

		for (size_t shift = 0; shift < shifts; shift++) {
			const bool enters = (paths[field * shifts + shift] & FROM_START) &&
					    fits(&header->fields[field], row->pieces.at[field + shift]);

			is_open = enters || (is_open && content == SACCT_FREE_TEXT);
			if (is_open)
				paths[(field + 1) * shifts + shift] |= FROM_START;
		}
	}
	for (size_t field = header->width; field-- > 0;) {
		const enum sacct_content content = header->fields[field].content;
		bool is_open = false;

		for (size_t shift = shifts; shift-- > 0;) {
			is_open = (paths[(field + 1) * shifts + shift] & TO_END) ||
				  (is_open && content == SACCT_FREE_TEXT);
			if (is_open && fits(&header->fields[field], row->pieces.at[field + shift]))
				paths[field * shifts + shift] |= TO_END;
		}
	}
}

/* The field's text on every sensible split, or NULL if they differ in it. */
static const char *agreed_text(const struct sacct_row *row, size_t field, size_t shifts)
{
	const char *text = NULL;

	for (size_t shift = 0; shift < shifts; shift++) {
		if (row->paths[field * shifts + shift] != (FROM_START | TO_END))
			continue;
		if (text && strcmp(text, row->pieces.at[field + shift]) != 0)
			return NULL;
		text = row->pieces.at[field + shift];
	}
	return text;
}

static void take_named(struct sacct_row *row, const struct sacct_field *field, const char *text)
{
	for (size_t named = 0; field->named && named < TABLE_FIELDS; named++) {
		if (!(field->named & 1U << named))
			continue;
		row->named.text[named] = text;
		row->named.unit[named] = field->column == SACCT_LIMIT_RAW ? 60 * ASSAY_SECOND : ASSAY_SECOND;
	}
}

/* The field's shift if all sensible splits agree on it, or else `shifts`. */
static size_t agreed_shift(const struct sacct_row *row, size_t field, size_t shifts)
{
	size_t agreed = shifts;

	for (size_t shift = 0; shift < shifts; shift++) {
		if (row->paths[field * shifts + shift] != (FROM_START | TO_END))
			continue;
		if (agreed != shifts)
			return shifts;
		agreed = shift;
	}
	return agreed;
}

/* Joins the pieces of a field of free text again, delimiters and all. NULL if it is not certain which they are. */
static const char *whole_text(struct sacct_row *row, const char *line, size_t field, size_t shifts)
{
	const size_t first = agreed_shift(row, field, shifts);
	const size_t last = agreed_shift(row, field + 1, shifts);

	if (first == shifts || last == shifts)
		return NULL;
	char *start = row->pieces.at[field + first];

	memcpy(start, line + (start - row->copy.data), (size_t)(row->pieces.at[field + last] - start));
	return start;
}

static enum sacct_split place_surplus(const struct sacct_header *header, const char *line, struct sacct_row *row)
{
	const size_t shifts = row->pieces.count - header->width + 1;

	if (shifts > SURPLUS_MAX)
		return SACCT_SPLIT_TOO_MANY;
	if (!ASSAY_GROW(row->paths, row->path_capacity, (header->width + 1) * shifts))
		return SACCT_SPLIT_NO_MEMORY;
	mark_paths(header, row, shifts);
	if (!(row->paths[0] & TO_END))
		return SACCT_SPLIT_TOO_MANY;
	for (size_t field = 0; field < header->width; field++) {
		const enum sacct_column column = header->fields[field].column;

		row->cells[column] = agreed_text(row, field, shifts);
		const char *text = row->cells[column];

		if (header->fields[field].named && header->fields[field].content == SACCT_FREE_TEXT)
			text = whole_text(row, line, field, shifts);
		if (!text && (column < SACCT_JOB_NAME || header->fields[field].named)) {
			row->doubtful = field;
			return SACCT_SPLIT_AMBIGUOUS;
		}
		take_named(row, &header->fields[field], text);
	}
	return SACCT_SPLIT_DONE;
}

static enum sacct_split cut_fixed_width(const struct sacct_header *header, const char *line, struct sacct_row *row)
{
	const enum sacct_split split = cut_at_columns(header, row, false);

	if (split != SACCT_SPLIT_MISALIGNED)
		return split;
	if (!start_over(row, line))
		return SACCT_SPLIT_NO_MEMORY;
	return cut_at_columns(header, row, true);
}

static enum sacct_split cut_delimited(const struct sacct_header *header, const char *line, struct sacct_row *row)
{
	/* A spreadsheet has saved it, and quoted the text. */
	if (!header->delimiter[1] && strchr(line, '"')) {
		const enum csv_split split = csv_split(row->copy.data, header->delimiter[0], &row->pieces);

		if (split == CSV_SPLIT_WHOLE && row->pieces.count == header->width)
			return SACCT_SPLIT_DONE;
		if (!start_over(row, line))
			return SACCT_SPLIT_NO_MEMORY;
	}
	if (!cut_at_delimiters(header->delimiter, row))
		return SACCT_SPLIT_NO_MEMORY;
	return row->pieces.count < header->width ? SACCT_SPLIT_TOO_FEW : SACCT_SPLIT_DONE;
}

enum sacct_split sacct_split_row(const struct sacct_header *header, const char *line, struct sacct_row *row)
{
	if (!start_over(row, line))
		return SACCT_SPLIT_NO_MEMORY;
	const enum sacct_split split =
		header->delimiter[0] ? cut_delimited(header, line, row) : cut_fixed_width(header, line, row);

	if (split != SACCT_SPLIT_DONE)
		return split;
	memset(row->cells, 0, sizeof row->cells);
	if (row->pieces.count > header->width)
		return place_surplus(header, line, row);
	for (size_t field = 0; field < header->width; field++) {
		row->cells[header->fields[field].column] = row->pieces.at[field];
		take_named(row, &header->fields[field], row->pieces.at[field]);
	}
	return SACCT_SPLIT_DONE;
}

bool sacct_row_starts_well(const struct sacct_header *header, const struct sacct_row *row)
{
	for (size_t field = 0; field < header->width && field < row->pieces.count; field++) {
		if (!fits(&header->fields[field], row->pieces.at[field]))
			return false;
		if (header->fields[field].content == SACCT_FREE_TEXT)
			break;
	}
	return row->pieces.count > 1;
}

void sacct_row_free(struct sacct_row *row)
{
	free(row->pieces.at);
	text_free(&row->copy);
	free(row->paths);
}
