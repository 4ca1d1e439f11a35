/*
 * The history that the short form keeps unasked, under $XDG_STATE_HOME/assay. Nobody looks after it, so it must stay
 * cheap and mend itself: commands are spread over many files, a run reads only the end of one and appends to it, and
 * damaged lines are passed over. The files have the format of any other history.
 */
#ifndef ASSAY_DEFAULT_HISTORY_H
#define ASSAY_DEFAULT_HISTORY_H

#include "history.h"
#include "userspace/util/files.h"

struct default_history {
	struct path folder; /* empty if the user has no home */
	struct path path;
	bool needs_rewriting; /* it is damaged, or mostly superseded */
};

/* Reads enough for so many jobs of that group. What cannot be read counts as empty. Free the history afterwards. */
void default_history_read(struct default_history *store, uint64_t group, uint32_t job_count, struct history *history);

bool default_history_save(const struct default_history *store, const struct history *news, struct fault *fault);

#endif
