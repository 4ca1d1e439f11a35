/*
 * A history and the file that keeps it, for the runner and the server alike.
 *
 * A named store is the user's own file, so damage in it is an error. The others lie under $XDG_STATE_HOME/assay, where
 * nobody looks after them: they must stay cheap and mend themselves. Their names hold the format's version, so that two
 * releases never rewrite each other's files.
 */
#ifndef ASSAY_HISTORY_STORE_H
#define ASSAY_HISTORY_STORE_H

#include "history.h"
#include "userspace/util/files.h"

enum store_kind {
	STORE_NONE,    /* nothing is read or saved */
	STORE_NAMED,   /* that of --history */
	STORE_DEFAULT, /* the short form's; a run reads only its end, and appends to it */
	STORE_STEPS,   /* a server's, of one user's latest steps */
};

/* All zero is a store that is not open. Close it after a failure too. */
struct history_store {
	enum store_kind kind;
	struct path folder; /* of a store that is not named; empty if the user has no home */
	struct path path;
	struct history history;
	bool needs_rewriting; /* it is damaged, or mostly superseded */
	size_t trimmed_count; /* of a server's entries, when the old ones were last dropped */
};

/* A missing file is empty. A joblog of GNU parallel is read too, and never written. */
bool history_store_open_named(struct history_store *store, const char *path, struct text *notes, struct fault *fault);

/* Reads enough for so many jobs of that group. What cannot be read counts as empty. */
void history_store_open_default(struct history_store *store, uint64_t group, uint32_t job_count);

/* `owner` ends the file's name. After a failure, the store has what came before the damage, and can be used. */
bool history_store_open_steps(struct history_store *store, const char *owner, struct fault *fault);

void history_store_close(struct history_store *store);

/* Whether history_store_save() would write anything. */
bool history_store_is_writable(const struct history_store *store);

/* Adds a run's news to the file as it is now, so that runners can share it. The store's own history stays as it is. */
bool history_store_save(const struct history_store *store, const struct history *news, struct fault *fault);

/* For a server. Without memory a step is left out. Saving replaces the file, and waits for no lock. */
void history_store_add_step(struct history_store *store, struct history_entry step);
bool history_store_save_steps(struct history_store *store, struct fault *fault);

#endif
