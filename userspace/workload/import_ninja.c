/*
 * ninja's .ninja_log. A line has a command's start and end in milliseconds, a time stamp, one of its outputs, and the
 * command's hash (in version 4, its text). Each build appends the commands that it ran, and now and then ninja rewrites
 * the file in no particular order. So the last line of each output is taken, which together make one full build.
 */
#include <string.h>
#include <xxhash.h>

#include "formats.h"
#include "lengths.h"

#define SIGNATURE "# ninja log v"

enum {
	OLDEST_VERSION = 4,
	NEWEST_VERSION = 7,
};

enum field {
	START,
	END,
	TIME_STAMP,
	OUTPUT,
	FIELD_COUNT,
};

bool ninja_recognise(const char *preview)
{
	return starts_with(preview + strspn(preview, " \t\n"), SIGNATURE);
}

static bool check_version(const struct source *source, const char *text, struct fault *fault)
{
	uint64_t version = 0;

	if (!read_whole(text, &version) && version >= OLDEST_VERSION && version <= NEWEST_VERSION)
		return true;
	return FAIL_HERE(
		source, fault,
		"this is version '%s' of ninja's log, and Assay reads versions %d to %d; write its lengths as a CSV",
		EXCERPT(text), OLDEST_VERSION, NEWEST_VERSION);
}

static bool read_moment(const struct source *source, const char *name, const char *text, assay_time *moment,
			struct fault *fault)
{
	const char *cause = read_whole(text, moment);

	if (!cause)
		cause = read_decimal(text, MILLISECOND, moment);
	return source_field_valid(source, name, text, cause, fault);
}

static bool read_line(void *context, char *line, struct fault *fault)
{
	struct lengths *lengths = context;
	const struct source *source = lengths->import->source;
	const char *fields[FIELD_COUNT];
	assay_time start = 0;
	assay_time end = 0;

	if (starts_with(line, SIGNATURE))
		return check_version(source, line + strlen(SIGNATURE), fault);
	if (*line == '#')
		return true;
	for (size_t i = 0; i < FIELD_COUNT; i++) {
		fields[i] = trim(strsep(&line, "\t"));
		if (!line)
			return FAIL_HERE(
				source, fault,
				"a line of ninja's log has five fields with tabs between them, and this has %zu; remove it if it was cut short",
				i + 1);
	}
	if (!read_moment(source, "the start", fields[START], &start, fault))
		return false;
	if (!read_moment(source, "the end", fields[END], &end, fault))
		return false;
	if (end < start)
		return FAIL_HERE(source, fault, "the command ends before it starts; remove this line");
	/* The outputs of one command have a line each, with the same times and the same hash. */
	const uint64_t command = XXH3_64bits_withSeed(line, strlen(line), assay_mix(start) + end) | 1;

	return lengths_add(lengths, fields[OUTPUT], (struct recorded_length){end - start, start, command}, fault);
}

bool ninja_import(struct import *import, struct fault *fault)
{
	struct lengths lengths = {.import = import};

	import->is_recognised = true;
	bool is_read = lengths_read_lines(&lengths, read_line, &lengths, fault);

	if (is_read)
		is_read = lengths_finish(&lengths, "ninja's log", fault);
	if (is_read && import->workload->count > 0)
		source_note(import->source,
			    "the log does not say which commands depend on which, so all can start at time 0");
	lengths_free(&lengths);
	return is_read;
}
