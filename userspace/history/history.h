/* The history file: what earlier runs measured, one entry per job. A joblog of GNU parallel can be read as one. */
#ifndef ASSAY_HISTORY_H
#define ASSAY_HISTORY_H

#include "userspace/io/records.h"
#include "userspace/util/int_map.h"
#include "userspace/util/number.h"
#include "userspace/util/text.h"

#define HISTORY_FORMAT "assay-history"
#define HISTORY_VERSION 1
/* The oldest entries go when there are more. */
#define HISTORY_ENTRIES_MAX 500000

/* Any time, and the size, may be UNKNOWN_TIME. */
struct history_entry {
	uint64_t key;	/* the job */
	uint64_t group; /* jobs that should cost alike, byte for byte */
	uint64_t size;
	assay_time probe;
	assay_time untested; /* this and `run` rise at once, and fall by half the difference each time */
	assay_time run;
	assay_time u; /* what was expected when `shown` was seen */
	assay_time shown;
};

/* All zero is empty. */
struct history {
	struct history_entry *entries; /* oldest first, superseded ones included */
	size_t count;
	size_t capacity;
	struct int_map latest; /* by key: the place of its entry */
	bool is_joblog;	       /* then an entry's key is the fingerprint of its command */
	bool is_default;       /* the user has not named it; see default_history.h */
};

/* A missing file is an empty history. Free it after a failure too. */
bool history_read(const char *path, struct history *history, struct text *notes, struct fault *fault);
void history_free(struct history *history);

/* An entry in which no time is known. */
struct history_entry history_blank_entry(uint64_t key, uint64_t group, uint64_t size);

/* How long the job took: untested, or else after its probe. */
assay_time history_entry_length(const struct history_entry *entry);

/* It supersedes an entry with its key, and takes from that what it does not know itself. */
bool history_add(struct history *history, struct history_entry entry, struct fault *fault);

const struct history_entry *history_find(const struct history *history, uint64_t key);
bool history_is_current(const struct history *history, size_t index);

/* False if the record is no entry. */
bool history_entry_from(const struct record *record, struct history_entry *entry);
void history_entry_put(struct text *lines, const struct history_entry *entry);

/* Replaces the file with the newest `most` entries. */
bool history_write(const char *path, const struct history *history, size_t most, struct fault *fault);

/* Adds the news to the file as it is now, so that runners can share it. */
bool history_save(const char *path, const struct history *news, struct fault *fault);

#endif
