/* The runtime log of Ruby's parallel_tests: a line "path:seconds" for each file of tests. */
#include <ctype.h>
#include <string.h>

#include "core/containers/grow.h"
#include "formats.h"
#include "lengths.h"

/* RSpec sends its own remarks to every formatter, and so into this log. */
static bool is_remark(const char *line)
{
	static const char *const starts[] = {
		"#", "Run options:", "Randomized with seed", "All examples were filtered", "include {", "exclude {"};

	for (size_t i = 0; i < ASSAY_COUNT(starts); i++)
		if (starts_with(line, starts[i]))
			return true;
	return false;
}

/* Whether the line is a file's name with an extension, a colon, and then a digit. */
static bool is_entry(const char *line, size_t length)
{
	const char *colon = memrchr(line, ':', length);
	const char *extension = colon;

	if (!colon || !isdigit((uint8_t)colon[1 + strspn(colon + 1, " ")]))
		return false;
	while (extension > line && isalpha((uint8_t)extension[-1]))
		extension--;
	return extension < colon && extension > line && extension[-1] == '.';
}

/* Most lines must be entries, so that a damaged one is still refused as part of this format. */
bool parallel_tests_recognise(const char *preview)
{
	uint32_t entries = 0;
	uint32_t others = 0;

	for (size_t length = 0; *preview && entries + others < LINES_TO_RECOGNISE; preview += length) {
		preview += strspn(preview, " \t\n");
		length = strcspn(preview, "\n");
		if (length == 0 || is_remark(preview))
			continue;
		if (is_entry(preview, length))
			entries++;
		else if (entries == 0)
			return false;
		else
			others++;
	}
	return entries > 0 && entries >= others;
}

static bool read_line(void *context, char *line, struct fault *fault)
{
	struct lengths *lengths = context;
	char *colon = strrchr(line, ':');

	if (is_remark(line))
		return true;
	if (!colon)
		return FAIL_HERE(lengths->import->source, fault,
				 "'%s' is not a file and its length; write it like spec/a_spec.rb:1.5, or remove it",
				 EXCERPT(line));
	*colon = '\0';
	return lengths_add_test(lengths, trim(line), trim(colon + 1), fault);
}

bool parallel_tests_import(struct import *import, struct fault *fault)
{
	struct lengths lengths = {.import = import};

	import->is_recognised = true;
	import->has_test_files = true;
	bool is_read = lengths_read_lines(&lengths, read_line, &lengths, fault);

	if (is_read)
		is_read = lengths_finish(&lengths, "parallel_tests' runtime log", fault);
	lengths_free(&lengths);
	return is_read;
}
