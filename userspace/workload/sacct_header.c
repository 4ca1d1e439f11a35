#include "sacct_header.h"

#include <ctype.h>
#include <strings.h>

#include "core/containers/grow.h"
#include "named_columns.h"

static const struct known_field {
	const char *name;
	enum sacct_column column;
	enum sacct_content content;
} known_fields[] = {
	{"JobID", SACCT_JOB_ID, SACCT_NUMBER},
	{"JobIDRaw", SACCT_JOB_ID_RAW, SACCT_NUMBER},
	{"Elapsed", SACCT_ELAPSED, SACCT_DURATION},
	{"ElapsedRaw", SACCT_ELAPSED_RAW, SACCT_NUMBER},
	{"Timelimit", SACCT_LIMIT, SACCT_DURATION},
	{"TimelimitRaw", SACCT_LIMIT_RAW, SACCT_NUMBER},
	{"Submit", SACCT_SUBMIT, SACCT_DATE},
	{"Start", SACCT_START, SACCT_DATE},
	{"End", SACCT_END, SACCT_DATE},
	{"State", SACCT_STATE, SACCT_STATE_NAME},
	{"User", SACCT_USER, SACCT_ANYTHING},
	{"Cluster", SACCT_CLUSTER, SACCT_ANYTHING},
	{"JobName", SACCT_JOB_NAME, SACCT_FREE_TEXT},
	{"Partition", SACCT_PARTITION, SACCT_ANYTHING},
	{"NodeList", SACCT_NODE_LIST, SACCT_ANYTHING},
	{"AllocTRES", SACCT_ALLOCATED, SACCT_ANYTHING},
	{"AllocCPUS", SACCT_CPUS, SACCT_NUMBER},
	{"NCPUS", SACCT_CPUS, SACCT_NUMBER},
	{"AllocNodes", SACCT_NODES, SACCT_NUMBER},
	{"NNodes", SACCT_NODES, SACCT_NUMBER},
	/* The rest are not read, but help to split a row that has delimiters in its text. */
	{"AdminComment", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"Comment", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"Constraints", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"Container", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"Extra", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"Licenses", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"StdErr", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"StdIn", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"StdOut", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"SubmitLine", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"SystemComment", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"WCKey", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"WorkDir", SACCT_UNREAD, SACCT_FREE_TEXT},
	{"AssocID", SACCT_UNREAD, SACCT_NUMBER},
	{"CPUTimeRAW", SACCT_UNREAD, SACCT_NUMBER},
	{"DBIndex", SACCT_UNREAD, SACCT_NUMBER},
	{"DerivedExitCode", SACCT_UNREAD, SACCT_NUMBER},
	{"ExitCode", SACCT_UNREAD, SACCT_NUMBER},
	{"GID", SACCT_UNREAD, SACCT_NUMBER},
	{"NTasks", SACCT_UNREAD, SACCT_NUMBER},
	{"Priority", SACCT_UNREAD, SACCT_NUMBER},
	{"ReqCPUS", SACCT_UNREAD, SACCT_NUMBER},
	{"ReqNodes", SACCT_UNREAD, SACCT_NUMBER},
	{"UID", SACCT_UNREAD, SACCT_NUMBER},
	{"CPUTime", SACCT_UNREAD, SACCT_DURATION},
	{"Suspended", SACCT_UNREAD, SACCT_DURATION},
	{"TotalCPU", SACCT_UNREAD, SACCT_DURATION},
	{"Eligible", SACCT_UNREAD, SACCT_DATE},
};

/* Fixed-width output cuts a heading to its column, which by default makes TimelimitRaw into TimelimitR. */
static const struct known_field *find_field(const char *heading, size_t length, bool may_be_cut)
{
	const struct known_field *longer = NULL;

	for (const struct known_field *field = known_fields; field < known_fields + ASSAY_COUNT(known_fields);
	     field++) {
		if (strncasecmp(field->name, heading, length) != 0)
			continue;
		if (field->name[length] == '\0')
			return field;
		if (may_be_cut && length >= 8 && !longer)
			longer = field;
	}
	return longer;
}

static uint8_t fields_named(const struct workload_options *options, const char *name, const char *heading,
			    size_t length)
{
	char written[sizeof(struct csv_heading)];
	uint8_t named = 0;

	snprintf(written, sizeof written, "%.*s", (int)assay_min(length, sizeof written - 1), heading);
	for (enum table_field field = 0; options && field < TABLE_FIELDS; field++)
		if (is_named_column(options, field, written) || (name && is_named_column(options, field, name)))
			named |= (uint8_t)(1U << field);
	return named;
}

static void add_field(struct sacct_header *header, const struct workload_options *options, const char *heading,
		      size_t length)
{
	const struct known_field *known = find_field(heading, length, !header->delimiter[0]);
	struct sacct_field *field = &header->fields[header->width++];

	*field = (struct sacct_field){.column = SACCT_UNREAD, .content = length > 0 ? SACCT_ANYTHING : SACCT_NOTHING};
	if (known)
		*field = (struct sacct_field){.name = known->name, .column = known->column, .content = known->content};
	/* Slurm's own lists hold commas and other signs, but never a bar. */
	if (field->content == SACCT_ANYTHING && !strchr(header->delimiter, '|') && field->column != SACCT_USER &&
	    field->column != SACCT_CLUSTER)
		field->content = SACCT_FREE_TEXT;
	field->named = fields_named(options, field->name, heading, length);
	header->has[field->column] = true;
}

static bool is_padding(char character)
{
	return character == ' ' || character == '"';
}

/* What stands between the first two headings, without spaces and quotes. False if that is too long. */
static bool find_delimiter(const char *line, struct sacct_header *header)
{
	size_t length = 0;

	while (is_padding(*line))
		line++;
	while (isalnum((uint8_t)*line) || *line == '_')
		line++;
	for (; *line && *line != '\n' && !isalnum((uint8_t)*line); line++) {
		if (is_padding(*line))
			continue;
		if (length + 1 == sizeof header->delimiter)
			return false;
		header->delimiter[length++] = *line;
	}
	return true;
}

static bool has_either(const struct sacct_header *header, enum sacct_column one, enum sacct_column other)
{
	return header->has[one] || header->has[other];
}

/* A workload CSV may carry columns from sacct beside its own. */
static bool is_heading_of_p(const char *heading, size_t length)
{
	if (length > 0 && tolower((uint8_t)heading[0]) == 'p' && (length == 1 || !isalpha((uint8_t)heading[1])))
		return true;
	return length >= 10 && strncasecmp(heading, "processing", 10) == 0;
}

static bool has_enough_columns(const struct sacct_header *header)
{
	const bool has_id = has_either(header, SACCT_JOB_ID, SACCT_JOB_ID_RAW);
	const bool has_elapsed = has_either(header, SACCT_ELAPSED, SACCT_ELAPSED_RAW);
	const bool has_limit = has_either(header, SACCT_LIMIT, SACCT_LIMIT_RAW);

	if (strcmp(header->delimiter, "|") == 0)
		return has_elapsed || has_limit || (has_id && has_either(header, SACCT_STATE, SACCT_JOB_NAME));
	return (has_elapsed && (has_id || has_limit || header->has[SACCT_STATE])) ||
	       (!header->delimiter[0] && has_id && header->has[SACCT_STATE]);
}

bool sacct_read_header(const char *line, const struct workload_options *options, struct sacct_header *header)
{
	const char *const line_end = strchrnul(line, '\n');

	*header = (struct sacct_header){0};
	if (!find_delimiter(line, header))
		return false;
	const char *delimiter = header->delimiter[0] ? header->delimiter : " ";

	for (const char *start = line; start <= line_end;) {
		const char *end = memmem(start, (size_t)(line_end - start), delimiter, strlen(delimiter));
		const char *next = end ? end + strlen(delimiter) : line_end + 1;

		if (!end)
			end = line_end;
		while (start < end && is_padding(*start))
			start++;
		while (end > start && is_padding(end[-1]))
			end--;
		if (header->width == SACCT_FIELDS_MAX || is_heading_of_p(start, (size_t)(end - start)))
			return false;
		if (end > start || header->delimiter[0])
			add_field(header, options, start, (size_t)(end - start));
		start = next;
	}
	/* A single column shows no delimiter. */
	if (header->width == 1 && has_either(header, SACCT_ELAPSED, SACCT_ELAPSED_RAW))
		header->delimiter[0] = '|';
	return has_enough_columns(header);
}

bool sacct_read_dashes(const char *line, struct sacct_header *header)
{
	size_t at = 0;

	for (size_t field = 0; field < header->width; field++) {
		at += strspn(line + at, " ");
		if (line[at] != '-')
			return false;
		at += strspn(line + at, "-");
		header->fields[field].end = at;
	}
	at += strspn(line + at, " ");
	return line[at] == '\0' || line[at] == '\n';
}
