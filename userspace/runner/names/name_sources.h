/* Makes jobs from lists of names: those after ":::" on the command line, and those in files. */
#ifndef ASSAY_NAME_SOURCES_H
#define ASSAY_NAME_SOURCES_H

#include "name_stream.h"

struct name_source {
	char *const *words; /* its names, unless it has a path */
	const char *path;   /* of a file of names; "-" is standard input */
	struct name_stream stream;
	uint32_t word_count;
	bool is_read;	/* as far as it will be before the run starts */
	bool is_linked; /* after ":::+" or "::::+": its names pair up with those of the source before */
};

/* All zero is empty. The words and paths stay the caller's. */
struct name_sources {
	struct name_source sources[SOURCES_MAX];
	uint32_t count;

	/* Set these before anything is read. */
	struct name_format format;
	bool links_all; /* --link: all sources pair up, and a shorter one starts over */
};

bool name_sources_add_file(struct name_sources *sources, const char *path, struct fault *fault);

/* Whether the word is ":::", "::::", ":::+" or "::::+". */
bool is_names_marker(const char *word);

/* `marker` is the first of these on the command line, and `words` are all that follow it. */
bool name_sources_add_words(struct name_sources *sources, const char *marker, char *const *words, uint32_t word_count,
			    struct fault *fault);

/* Adds the columns of each source's first line. The format must have a header. */
bool name_sources_read_headers(struct name_sources *sources, const struct column_separator *separator,
			       struct names *columns, struct fault *fault);

/*
 * Reads the files, and makes a job for each combination, with the last source changing fastest, as in GNU parallel.
 * With `may_stream`, a single source that is slow is read only in part.
 */
bool name_sources_add_jobs(struct name_sources *sources, bool may_stream, struct job_list *list, struct fault *fault);

/* The source that was read only in part, or NULL. */
struct name_stream *name_sources_unfinished(struct name_sources *sources);

void name_sources_close(struct name_sources *sources);

#endif
