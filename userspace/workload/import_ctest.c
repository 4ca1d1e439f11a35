/*
 * ctest's CTestCostData.txt. A line has a test's name, which may hold spaces, how often it has passed, and its mean
 * length in those runs. After a line "---" come the names of the tests that failed last time.
 */
#include <string.h>

#include "formats.h"
#include "lengths.h"

#define END_OF_COSTS "---"

struct reader {
	struct lengths lengths;
	bool is_past_costs;
};

/* Moves `length` back over a last word made of those characters, and over the spaces before it. */
static bool drop_last_word(const char *line, size_t *length, const char *characters)
{
	const size_t end = *length;

	while (*length > 0 && strchr(characters, line[*length - 1]))
		(*length)--;
	const size_t start = *length;

	while (*length > 0 && line[*length - 1] == ' ')
		(*length)--;
	return start < end && *length<start && * length> 0;
}

static bool is_entry(const char *line, size_t length)
{
	return drop_last_word(line, &length, "0123456789.e+-") && drop_last_word(line, &length, "0123456789");
}

/* The line "---" marks the format, unless the file is so long that the preview ends before it. */
bool ctest_recognise(const char *preview)
{
	uint32_t entries = 0;
	uint32_t others = 0;

	for (preview += strspn(preview, " \n"); *preview; preview += strspn(preview, " \n")) {
		const size_t whole = strcspn(preview, "\n");
		size_t length = whole;

		while (preview[length - 1] == ' ')
			length--;
		if (length == strlen(END_OF_COSTS) && starts_with(preview, END_OF_COSTS))
			return entries > 0 ? entries >= others : !preview[whole + strspn(preview + whole, "\n")];
		if (is_entry(preview, length))
			entries++;
		else if (entries == 0)
			return false;
		else
			others++;
		preview += whole;
	}
	return entries >= LINES_TO_RECOGNISE && others <= 1;
}

/* Cuts the last word off the line. NULL if there is only one. */
static const char *take_last_word(char *line)
{
	char *space = strrchr(trim(line), ' ');

	if (!space)
		return NULL;
	*space = '\0';
	return space + 1;
}

static bool read_line(void *context, char *line, struct fault *fault)
{
	struct reader *reader = context;
	struct import *import = reader->lengths.import;
	uint64_t passes = 0;

	if (strcmp(line, END_OF_COSTS) == 0) {
		if (reader->is_past_costs)
			return FAIL_HERE(
				import->source, fault,
				"a second '---' follows, as if two cost files were joined; convert each alone");
		reader->is_past_costs = true;
	}
	if (reader->is_past_costs)
		return true;
	const char *seconds = take_last_word(line);
	const char *count = take_last_word(line);

	if (!seconds || !count)
		return FAIL_HERE(import->source, fault,
				 "this is not a test, its number of runs and its length; write it like parser 3 1.5");
	if (!source_field_valid(import->source, "the number of runs", count, read_whole(count, &passes), fault))
		return false;
	/* The cost of a test that has never passed is 0, or its COST property, which is a rank and not a time. */
	if (passes == 0) {
		import->skipped[SKIP_NEVER_PASSED]++;
		return source_count_job(import->source, fault);
	}
	return lengths_add_test(&reader->lengths, trim(line), seconds, fault);
}

bool ctest_import(struct import *import, struct fault *fault)
{
	struct reader reader = {.lengths = {.import = import}};

	import->is_recognised = true;
	bool is_read = lengths_read_lines(&reader.lengths, read_line, &reader, fault);

	if (is_read)
		is_read = lengths_finish(&reader.lengths, "ctest's costs", fault);
	lengths_free(&reader.lengths);
	return is_read;
}
