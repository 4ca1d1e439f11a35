#include "name_sources.h"

#include <inttypes.h>
#include <string.h>

#include "userspace/io/source.h"

static bool is_standard_input(const struct name_source *source)
{
	return source->path && strcmp(source->path, "-") == 0;
}

static bool add_source(struct name_sources *sources, const struct name_source *source, struct fault *fault)
{
	if (sources->count == SOURCES_MAX)
		return FAIL(fault, EXIT_USAGE, "there can be at most %d sources of names", SOURCES_MAX);
	for (uint32_t i = 0; is_standard_input(source) && i < sources->count; i++)
		if (is_standard_input(&sources->sources[i]))
			return FAIL(fault, EXIT_USAGE, "standard input can be only one of the sources");
	sources->sources[sources->count++] = *source;
	return true;
}

bool name_sources_add_file(struct name_sources *sources, const char *path, struct fault *fault)
{
	return add_source(sources, &(struct name_source){.path = path}, fault);
}

static bool is_marker(const char *word)
{
	return strcmp(word, ":::") == 0 || strcmp(word, ":::+") == 0 || strcmp(word, "::::") == 0 ||
	       strcmp(word, "::::+") == 0;
}

/* The words between two markers: one source of names, or a source for each file. */
static bool add_group(struct name_sources *sources, const char *marker, char *const *words, uint32_t count,
		      struct fault *fault)
{
	const bool is_linked = strchr(marker, '+') != NULL;

	if (!starts_with(marker, "::::"))
		return add_source(sources,
				  &(struct name_source){.words = words, .count = count, .is_linked = is_linked}, fault);
	if (count == 0)
		return FAIL(fault, EXIT_USAGE, "name a file after %s, or - for standard input", marker);
	for (uint32_t i = 0; i < count; i++)
		if (!add_source(sources, &(struct name_source){.path = words[i], .is_linked = is_linked}, fault))
			return false;
	return true;
}

bool name_sources_add_words(struct name_sources *sources, char *const *words, uint32_t word_count,
			    bool starts_with_files, struct fault *fault)
{
	const char *marker = starts_with_files ? "::::" : ":::";
	uint32_t first = 0;

	for (uint32_t i = 0; i < word_count; i++) {
		if (!is_marker(words[i]))
			continue;
		if (!add_group(sources, marker, words + first, i - first, fault))
			return false;
		marker = words[i];
		first = i + 1;
	}
	return add_group(sources, marker, words + first, word_count - first, fault);
}

/* Linked sources all have the length of the shortest. Returns the number of jobs, up to just beyond JOB_LIMIT. */
static uint64_t find_lengths(const struct name_sources *sources, uint32_t *lengths, struct text *warnings)
{
	uint64_t jobs = 1;

	for (uint32_t first = 0, end = 0; first < sources->count; first = end) {
		uint32_t length = sources->sources[first].count;

		for (end = first + 1; end < sources->count && sources->sources[end].is_linked; end++)
			length = (uint32_t)assay_min(length, sources->sources[end].count);
		for (uint32_t i = first; i < end; i++) {
			lengths[i] = length;
			if (sources->sources[i].count > length)
				text_printf(warnings,
					    "the last %" PRIu32 " names of source %" PRIu32
					    " have no partner, and are left out\n",
					    sources->sources[i].count - length, i + 1);
		}
		jobs = assay_min(jobs * length, (uint64_t)JOB_LIMIT + 1);
	}
	return jobs;
}

static const char *name_in(const struct name_source *source, uint32_t index)
{
	return source->path ? names_at(&source->stream.names, index) : source->words[index];
}

static bool add_combinations(const struct name_sources *sources, struct job_list *list, struct fault *fault)
{
	uint32_t lengths[SOURCES_MAX] = {0};
	const uint64_t jobs = find_lengths(sources, lengths, &list->warnings);

	if (jobs > JOB_LIMIT)
		return FAIL(fault, EXIT_USAGE, "the combinations pass the limit of %" PRIu32 " jobs; split them",
			    JOB_LIMIT);
	for (uint64_t job = 0; job < jobs; job++) {
		const char *names[SOURCES_MAX];
		uint64_t rest = job;

		for (uint32_t i = sources->count; i-- > 0;) {
			names[i] = name_in(&sources->sources[i], (uint32_t)(rest % lengths[i]));
			if (!sources->sources[i].is_linked)
				rest /= lengths[i];
		}
		if (!jobs_add(list, names, fault))
			return false;
	}
	return true;
}

static bool add_jobs_of_file(struct name_source *source, char separator, bool may_stream, struct job_list *list,
			     struct fault *fault)
{
	struct name_stream *stream = &source->stream;

	if (!name_stream_open(stream, source->path, separator, fault))
		return false;
	stream->has_columns = list->separator.is_set;
	const bool is_read = may_stream ? name_stream_read_ready(stream, fault) : name_stream_read_all(stream, fault);

	name_stream_warn(stream, list);
	if (!is_read)
		return false;
	return name_stream_add_jobs(stream, list, fault);
}

static bool read_file(struct name_source *source, char separator, struct job_list *list, struct fault *fault)
{
	if (!name_stream_open(&source->stream, source->path, separator, fault))
		return false;
	source->stream.has_columns = list->separator.is_set;
	if (!name_stream_read_all(&source->stream, fault))
		return false;
	name_stream_warn(&source->stream, list);
	source->count = source->stream.names.count;
	return true;
}

bool name_sources_add_jobs(struct name_sources *sources, char separator, bool may_stream, struct job_list *list,
			   struct fault *fault)
{
	if (sources->count == 1 && sources->sources[0].path)
		return add_jobs_of_file(&sources->sources[0], separator, may_stream, list, fault);
	for (uint32_t i = 0; i < sources->count; i++)
		if (sources->sources[i].path && !read_file(&sources->sources[i], separator, list, fault))
			return false;
	for (uint32_t i = 0; sources->count > 1 && i < sources->count; i++) {
		if (sources->sources[i].count > 0)
			continue;
		text_printf(&list->warnings, "source %" PRIu32 " has no names, so there are no combinations\n", i + 1);
		return true;
	}
	return add_combinations(sources, list, fault);
}

struct name_stream *name_sources_unfinished(struct name_sources *sources)
{
	struct name_stream *stream = &sources->sources[0].stream;

	return stream->label && !stream->has_ended ? stream : NULL;
}

void name_sources_close(struct name_sources *sources)
{
	for (uint32_t i = 0; i < sources->count; i++)
		name_stream_close(&sources->sources[i].stream);
}
