/* Makes jobs from lists of names: those after ":::" on the command line, and those in files. */
#ifndef ASSAY_NAME_SOURCES_H
#define ASSAY_NAME_SOURCES_H

#include "name_stream.h"

struct name_source {
	char *const *words; /* its names, unless it has a path */
	const char *path;   /* of a file of names; "-" is standard input */
	struct name_stream stream;
	uint32_t count;
	bool is_linked; /* after ":::+" or "::::+": its names pair up with those of the source before */
};

/* All zero is empty. The words and paths stay the caller's. */
struct name_sources {
	struct name_source sources[SOURCES_MAX];
	uint32_t count;
};

bool name_sources_add_file(struct name_sources *sources, const char *path, struct fault *fault);

/* `words` are those after the first ":::", or after the first "::::" if they start with files. */
bool name_sources_add_words(struct name_sources *sources, char *const *words, uint32_t word_count,
			    bool starts_with_files, struct fault *fault);

/*
 * Reads the files, and makes a job for each combination, with the last source changing fastest, as in GNU parallel.
 * With `may_stream`, a single source that is slow is read only in part.
 */
bool name_sources_add_jobs(struct name_sources *sources, char separator, bool may_stream, struct job_list *list,
			   struct fault *fault);

/* The source that was read only in part, or NULL. */
struct name_stream *name_sources_unfinished(struct name_sources *sources);

void name_sources_close(struct name_sources *sources);

#endif
