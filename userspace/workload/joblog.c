#include "joblog.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "userspace/util/number.h"

enum field {
	SEQUENCE,
	HOST,
	START,
	RUNTIME,
	SENT,
	RECEIVED,
	EXIT_VALUE,
	SIGNAL,
	COMMAND,
};

bool joblog_is_as_written(const char *preview)
{
	return starts_with(preview, "Seq\tHost\tStarttime\t");
}

/* Only the letters of the header are compared, so that a joblog saved by a spreadsheet is refused with its cause. */
bool joblog_recognise(const char *preview)
{
	const char *letter = "seqhoststarttimejobruntimesendreceiveexitvalsignalcommand";
	const char *at = preview;

	for (; *at && *at != '\n' && (!isalpha((uint8_t)*at) || tolower((uint8_t)*at) == *letter); at++)
		letter += isalpha((uint8_t)*at) != 0;
	return joblog_is_as_written(preview) || (!*letter && (!*at || *at == '\n'));
}

static bool read_code(const struct source *source, const char *name, const char *text, int32_t *code,
		      struct fault *fault)
{
	uint64_t size = 0;
	const char *cause = read_whole(text + (text[0] == '-'), &size);

	*code = (int32_t)assay_min(size, INT32_MAX) * (text[0] == '-' ? -1 : 1);
	return source_field_valid(source, name, text, cause, fault);
}

static bool read_row(struct source *source, char *line, struct joblog_row *row, struct fault *fault)
{
	const char **fields = row->fields;

	*row = (struct joblog_row){0};
	for (size_t i = 0; i < COMMAND; i++) {
		fields[i] = trim(strsep(&line, "\t"));
		if (!line)
			return FAIL_HERE(source, fault,
					 "a joblog row has 9 fields, and this one has %zu; mend or remove it", i + 1);
	}
	fields[COMMAND] = line;
	row->command = line;
	if (!source_count_job(source, fault))
		return false;
	if (!source_field_valid(source, "Seq", fields[SEQUENCE], read_whole(fields[SEQUENCE], &row->sequence), fault))
		return false;
	if (!source_field_valid(source, "Starttime", fields[START],
				read_decimal(fields[START], ASSAY_SECOND, &row->start), fault))
		return false;
	if (!source_field_valid(source, "JobRuntime", fields[RUNTIME],
				read_decimal(fields[RUNTIME], ASSAY_SECOND, &row->runtime), fault))
		return false;
	if (!read_code(source, "Exitval", fields[EXIT_VALUE], &row->exit_value, fault))
		return false;
	return read_code(source, "Signal", fields[SIGNAL], &row->signal, fault);
}

enum reading joblog_next(struct source *source, struct joblog_row *row, struct fault *fault)
{
	enum reading reading;
	char *line = NULL;

	source_take_nul_as_newline(source);
	while ((reading = source_line(source, &line, fault)) == READ_ONE) {
		if (joblog_is_as_written(line) || !line[strspn(line, " \t")])
			continue;
		if (source_line_number(source) > 1)
			return read_row(source, line, row, fault) ? READ_ONE : READ_FAULT;
		source_fault(source, 1, fault,
			     "this joblog's header was changed; give the file as GNU parallel wrote it");
		return READ_FAULT;
	}
	return reading;
}

void joblog_format(struct text *line, const struct joblog_row *row)
{
	text_printf(line,
		    "%" PRIu64 "\t:\t%" PRIu64 ".%03" PRIu64 "\t%6" PRIu64 ".%03" PRIu64 "\t0\t%" PRIu64 "\t%" PRId32
		    "\t%" PRId32 "\t",
		    row->sequence, row->start / ASSAY_SECOND, row->start % ASSAY_SECOND / MILLISECOND,
		    row->runtime / ASSAY_SECOND, row->runtime % ASSAY_SECOND / MILLISECOND, row->received,
		    row->exit_value, row->signal);
	/* GNU parallel writes a NUL for a line break. */
	for (const char *at = row->command; *at; at++)
		text_add(line, *at == '\n' ? "" : (*at == '\r' ? " " : at), 1);
	text_put(line, "\n");
}
