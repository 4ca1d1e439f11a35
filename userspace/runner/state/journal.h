/*
 * The file from which a run is resumed. A line "job KEY COMMANDS" declares a job, by fingerprints of its name and its
 * commands; a later one for the same key means that the commands were changed. Each step is appended in one write.
 */
#ifndef ASSAY_JOURNAL_H
#define ASSAY_JOURNAL_H

#include <pthread.h>
#include <stdatomic.h>

#include "run_state.h"
#include "userspace/runner/jobs/jobs.h"
#include "userspace/util/files.h"

#define JOURNAL_VERSION 1

enum journal_mode {
	JOURNAL_NEW, /* fails if there is one */
	JOURNAL_RESUME,
	JOURNAL_OVERWRITE,
	JOURNAL_READ, /* resumes, but changes and locks nothing */
};

/* All zero is a closed one. */
struct journal {
	struct path path;
	FILE *stream;
	uint64_t *keys;	      /* per job; they do not depend on the order of the jobs */
	atomic_bool has_news; /* since the last sync */

	pthread_mutex_t lock; /* over the rest */
	struct text lines;
	assay_time *run_begun; /* per job: when its latest run began, or 0 */
	bool is_broken;	       /* a write has failed, perhaps in the middle of a line */
};

/*
 * Takes the folder's journal for this runner alone, and adds its steps to the state. Close it after a failure too.
 * It refuses if a job that succeeded has other commands now, or if one that never began is missing from the list.
 */
bool journal_open(struct journal *journal, const char *folder, enum journal_mode mode, struct job_list *list,
		  struct run_state *state, struct fault *fault);
void journal_close(struct journal *journal);

/* These three may be called from several threads. */
bool journal_append(struct journal *journal, const struct step_record *step, struct fault *fault);
bool journal_has_news(const struct journal *journal);
bool journal_sync(struct journal *journal, struct fault *fault);

#endif
