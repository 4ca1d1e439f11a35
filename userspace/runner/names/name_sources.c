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

bool is_names_marker(const char *word)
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
				  &(struct name_source){.words = words, .word_count = count, .is_linked = is_linked},
				  fault);
	if (count == 0)
		return FAIL(fault, EXIT_USAGE, "name a file after %s, or - for standard input", marker);
	for (uint32_t i = 0; i < count; i++)
		if (!add_source(sources, &(struct name_source){.path = words[i], .is_linked = is_linked}, fault))
			return false;
	return true;
}

bool name_sources_add_words(struct name_sources *sources, const char *marker, char *const *words, uint32_t word_count,
			    struct fault *fault)
{
	uint32_t first = 0;

	for (uint32_t i = 0; i < word_count; i++) {
		if (!is_names_marker(words[i]))
			continue;
		if (!add_group(sources, marker, words + first, i - first, fault))
			return false;
		marker = words[i];
		first = i + 1;
	}
	return add_group(sources, marker, words + first, word_count - first, fault);
}

/* Reading */

/* Whether the source's names pair up with those of the one before. */
static bool is_linked(const struct name_sources *sources, uint32_t index)
{
	return index > 0 && index < sources->count && (sources->links_all || sources->sources[index].is_linked);
}

static bool open_file(struct name_sources *sources, uint32_t index, struct fault *fault)
{
	struct name_stream *stream = &sources->sources[index].stream;

	if (stream->label)
		return true;
	if (!name_stream_open(stream, sources->sources[index].path, sources->format.separator, fault))
		return false;
	stream->format = sources->format;
	if (sources->count > 1)
		stream->format.keeps_empty = is_linked(sources, index) || is_linked(sources, index + 1);
	return true;
}

static bool read_whole_source(struct name_sources *sources, uint32_t index, struct fault *fault)
{
	struct name_source *source = &sources->sources[index];

	if (source->is_read)
		return true;
	source->is_read = true;
	if (source->path)
		return open_file(sources, index, fault) && name_stream_read_all(&source->stream, fault);
	source->stream.format = sources->format;
	source->stream.format.keeps_empty = true;
	for (uint32_t i = 0; i < source->word_count; i++)
		if (!name_stream_take_word(&source->stream, source->words[i], i + 1 == source->word_count, fault))
			return false;
	return true;
}

/* Only then can jobs start before all names have come. */
static bool is_single_file(const struct name_sources *sources)
{
	return sources->count == 1 && sources->sources[0].path;
}

static bool read_header(struct name_sources *sources, uint32_t index, struct fault *fault)
{
	struct name_stream *stream = &sources->sources[index].stream;

	if (!is_single_file(sources))
		return read_whole_source(sources, index, fault);
	if (!open_file(sources, index, fault))
		return false;
	while (!stream->has_read_header && !stream->has_ended)
		if (!name_stream_read(stream, fault))
			return false;
	return true;
}

static bool add_columns(struct names *columns, const struct column_separator *separator, const char *header,
			struct fault *fault)
{
	struct columns split;
	bool fine = columns_split(&split, separator, &header, 1, fault);

	for (uint32_t i = 0; fine && i < split.count; i++)
		if (names_append(columns, split.names[i]) == NO_NAME)
			fine = FAIL_MEMORY(fault);
	text_free(&split.storage);
	return fine;
}

bool name_sources_read_headers(struct name_sources *sources, const struct column_separator *separator,
			       struct names *columns, struct fault *fault)
{
	for (uint32_t i = 0; i < sources->count; i++) {
		if (!read_header(sources, i, fault))
			return false;
		if (!add_columns(columns, separator, text_string(&sources->sources[i].stream.header), fault))
			return false;
	}
	return true;
}

/* Making jobs */

static const struct names *names_of(const struct name_sources *sources, uint32_t index)
{
	return &sources->sources[index].stream.names;
}

static bool is_empty_line(const struct name_source *source, const char *name)
{
	return source->path && name_stream_is_blank(&source->stream, name);
}

static void warn_of_unpaired(const struct name_sources *sources, uint32_t index, uint32_t length, struct text *warnings)
{
	const struct names *names = names_of(sources, index);
	uint32_t count = 0;

	for (uint32_t i = length; i < names->count; i++)
		count += !is_empty_line(&sources->sources[index], names_at(names, i));
	if (count > 0)
		text_printf(warnings,
			    "the last %" PRIu32 " names of source %" PRIu32 " have no partner, and are left out\n",
			    count, index + 1);
}

/*
 * Linked sources all count as long as the shortest, or under --link as the longest. Returns the number of
 * combinations, up to just beyond JOB_LIMIT.
 */
static uint64_t find_lengths(const struct name_sources *sources, uint32_t *lengths, struct text *warnings)
{
	uint64_t combinations = 1;

	for (uint32_t first = 0, end = 0; first < sources->count; first = end) {
		uint64_t length = names_of(sources, first)->count;

		for (end = first + 1; is_linked(sources, end); end++) {
			const uint32_t count = names_of(sources, end)->count;

			length = sources->links_all ? assay_max(length, count) : assay_min(length, count);
		}
		for (uint32_t i = first; i < end; i++) {
			lengths[i] = (uint32_t)length;
			warn_of_unpaired(sources, i, lengths[i], warnings);
		}
		combinations = assay_min(combinations * length, (uint64_t)JOB_LIMIT + 1);
	}
	return combinations;
}

/* Returns false if the combination is to be skipped, since a line is empty in all the files that pair up. */
static bool pick_names(const struct name_sources *sources, const uint32_t *lengths, uint64_t combination,
		       const char **names)
{
	bool all_are_empty = true;

	for (uint32_t i = sources->count; i-- > 0;) {
		const struct names *all = names_of(sources, i);

		names[i] = names_at(all, (uint32_t)(combination % lengths[i] % all->count));
		all_are_empty = all_are_empty && is_empty_line(&sources->sources[i], names[i]);
		if (is_linked(sources, i))
			continue;
		if (all_are_empty)
			return false;
		all_are_empty = true;
		combination /= lengths[i];
	}
	return true;
}

static bool add_combinations(const struct name_sources *sources, struct job_list *list, struct fault *fault)
{
	uint32_t lengths[SOURCES_MAX] = {0};
	const uint64_t count = find_lengths(sources, lengths, &list->warnings);

	if (count > JOB_LIMIT)
		return FAIL(fault, EXIT_USAGE, "the combinations pass the limit of %" PRIu32 " jobs; split them",
			    JOB_LIMIT);
	for (uint64_t combination = 0; combination < count; combination++) {
		const char *names[SOURCES_MAX];

		if (pick_names(sources, lengths, combination, names) && !jobs_add(list, names, fault))
			return false;
	}
	return jobs_end_group(list, fault);
}

/* With -n, -N or -L, the names that are ready may not yet make a job. */
static bool add_jobs_of_file(struct name_stream *stream, bool may_stream, struct job_list *list, struct fault *fault)
{
	list->skips_empty_jobs = stream->format.keeps_empty;
	do {
		const bool is_read =
			may_stream ? name_stream_read_ready(stream, fault) : name_stream_read_all(stream, fault);

		name_stream_warn(stream, list);
		if (!is_read || !name_stream_add_jobs(stream, list, fault))
			return false;
	} while (list->workload.count == 0 && !stream->has_ended);
	return true;
}

bool name_sources_add_jobs(struct name_sources *sources, bool may_stream, struct job_list *list, struct fault *fault)
{
	if (is_single_file(sources))
		return open_file(sources, 0, fault) &&
		       add_jobs_of_file(&sources->sources[0].stream, may_stream, list, fault);
	for (uint32_t i = 0; i < sources->count; i++) {
		if (!read_whole_source(sources, i, fault))
			return false;
		if (sources->sources[i].path)
			name_stream_warn(&sources->sources[i].stream, list);
	}
	for (uint32_t i = 0; sources->count > 1 && i < sources->count; i++) {
		if (names_of(sources, i)->count > 0)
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
