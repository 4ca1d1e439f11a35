#include "lengths.h"

#include "core/containers/grow.h"

/* No policy chooses a test that takes twice as long as the job. */
#define USELESS_TEST_TIME ((struct relative_time){TIME_MULTIPLE, 2 * ASSAY_ONE})

void lengths_free(struct lengths *lengths)
{
	names_free(&lengths->names);
	free(lengths->entries);
	lengths->entries = NULL;
	lengths->capacity = 0;
}

/* The name's entry, which is all zero if the name is new. NULL for lack of memory. */
static struct recorded_length *entry_for(struct lengths *lengths, const char *name)
{
	const uint32_t number = names_intern(&lengths->names, name);

	if (number == NO_NAME || !ASSAY_GROW_ZEROED(lengths->entries, lengths->capacity, (size_t)number + 1))
		return NULL;
	return &lengths->entries[number];
}

bool lengths_add(struct lengths *lengths, const char *name, struct recorded_length entry, struct fault *fault)
{
	const uint32_t known = lengths->names.count;

	if (!source_count_job(lengths->import->source, fault))
		return false;
	struct recorded_length *stored = entry_for(lengths, name);

	if (!stored)
		return FAIL_MEMORY(fault);
	if (lengths->names.count == known) {
		lengths->import->skipped[SKIP_SUPERSEDED]++;
		entry.start = stored->start;
	}
	*stored = entry;
	return true;
}

bool lengths_add_test(struct lengths *lengths, const char *name, const char *seconds, struct fault *fault)
{
	struct recorded_length entry = {0};
	const char *cause = read_decimal(seconds, ASSAY_SECOND, &entry.length);

	if (!source_field_valid(lengths->import->source, "the length", seconds, cause, fault))
		return false;
	return lengths_add(lengths, name, entry, fault);
}

bool lengths_read_lines(struct lengths *lengths, length_reader *read_line, void *context, struct fault *fault)
{
	enum reading reading;
	char *line = NULL;

	while ((reading = source_line(lengths->import->source, &line, fault)) == READ_ONE) {
		line = trim(line);
		if (*line && !read_line(context, line, fault))
			return false;
	}
	return reading == READ_END;
}

/* pytest writes a test's file before the first "::" of its name. */
static bool add_to_file(struct lengths *files, const char *test, assay_time length, struct fault *fault)
{
	const char *end = strstr(test, "::");
	char *file = end ? strndup(test, (size_t)(end - test)) : strdup(test);
	struct recorded_length *sum = file ? entry_for(files, file) : NULL;

	free(file);
	if (!sum)
		return FAIL_MEMORY(fault);
	sum->length = assay_add(sum->length, length);
	if (sum->length > ASSAY_TIME_MAX)
		return FAIL_HERE(files->import->source, fault,
				 "with '%s', the tests of one file pass 2^62 ns; are the lengths in seconds?",
				 EXCERPT(test));
	return true;
}

static int compare_places(const void *first, const void *second, void *context)
{
	const struct lengths *lengths = context;
	const uint32_t a = *(const uint32_t *)first;
	const uint32_t b = *(const uint32_t *)second;

	if (lengths->entries[a].start != lengths->entries[b].start)
		return lengths->entries[a].start < lengths->entries[b].start ? -1 : 1;
	return strcmp(names_at(&lengths->names, a), names_at(&lengths->names, b));
}

/* Lists the names that stand for a job: of those that share a command, the first. False for lack of memory. */
static bool list_jobs(const struct lengths *lengths, uint32_t *jobs, uint32_t *count)
{
	struct int_map seen = {0};
	bool fits = true;

	for (uint32_t name = 0; fits && name < lengths->names.count; name++) {
		const uint64_t command = lengths->entries[name].command;

		if (int_map_get(&seen, command) != INT_MAP_NONE) {
			lengths->import->skipped[SKIP_FURTHER_OUTPUT]++;
			continue;
		}
		jobs[(*count)++] = name;
		fits = command == 0 || int_map_put(&seen, command, name);
	}
	int_map_free(&seen);
	return fits;
}

static void import_length(struct import *import, const char *name, assay_time length)
{
	const bool has_bounds = import->options.upper.kind != TIME_NOT_GIVEN;
	const struct assay_job job = {.u = has_bounds ? UNKNOWN_TIME : length, .p = length, .release = UNKNOWN_TIME};

	import_log_job(import, &job, &(struct log_row){.id = name});
}

static bool import_in_order(struct lengths *lengths, struct fault *fault)
{
	uint32_t *jobs = calloc((size_t)lengths->names.count + 1, sizeof *jobs);
	uint32_t count = 0;

	if (!jobs || !list_jobs(lengths, jobs, &count)) {
		free(jobs);
		return FAIL_MEMORY(fault);
	}
	qsort_r(jobs, count, sizeof *jobs, compare_places, lengths);
	for (uint32_t i = 0; i < count; i++)
		import_length(lengths->import, names_at(&lengths->names, jobs[i]), lengths->entries[jobs[i]].length);
	free(jobs);
	return true;
}

static bool import_by_file(const struct lengths *tests, struct fault *fault)
{
	struct lengths files = {.import = tests->import};
	bool fine = true;

	for (uint32_t test = 0; fine && test < tests->names.count; test++)
		fine = add_to_file(&files, names_at(&tests->names, test), tests->entries[test].length, fault);
	if (fine)
		fine = import_in_order(&files, fault);
	lengths_free(&files);
	return fine;
}

bool lengths_finish(struct lengths *lengths, const char *format, struct fault *fault)
{
	struct import *import = lengths->import;
	const bool has_bounds = import->options.upper.kind != TIME_NOT_GIVEN;
	const bool has_tests = import->options.test_time.kind != TIME_NOT_GIVEN;
	const bool by_file = import->options.by_file && import->has_test_files;
	const bool is_imported = by_file ? import_by_file(lengths, fault) : import_in_order(lengths, fault);

	if (!is_imported)
		return false;
	if (!has_tests)
		import->options.test_time = USELESS_TEST_TIME;
	import->workload->has_only_lengths = !has_tests;
	if (import->workload->count > 0)
		source_note(import->source, "read as %s, with lengths only%s%s", format, has_bounds ? "" : "; u is p",
			    has_tests ? "" : "; t is 2u, so that no test is worth its time");
	return true;
}
