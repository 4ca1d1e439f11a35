/* What earlier runs have measured, in memory: an entry for each job, or under a server for each step. */
#ifndef ASSAY_HISTORY_H
#define ASSAY_HISTORY_H

#include "userspace/io/records.h"
#include "userspace/util/int_map.h"
#include "userspace/util/number.h"
#include "userspace/util/text.h"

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
	struct int_map latest; /* by key: the index of its entry */
	bool is_joblog;	       /* then an entry's key is the fingerprint of its command */
	bool is_default;       /* the user has not named it; see store.h */
};

/* How entries are written as the lines of a file. */
struct history_format {
	const char *name;
	uint32_t version;
	bool (*read)(const struct record *record, struct history_entry *entry); /* false if the record is no entry */
	void (*put)(struct text *lines, const struct history_entry *entry);
};

/* The file format `assay-history 1`. */
extern const struct history_format history_format;

struct history_limits {
	size_t entries;
	size_t groups;
	size_t per_group;
};

void history_free(struct history *history);

/* An entry in which no time is known. */
struct history_entry history_blank_entry(uint64_t key, uint64_t group, uint64_t size);

/* How long the job took: untested, or else after its probe. */
assay_time history_entry_length(const struct history_entry *entry);

/* It supersedes an entry with its key, and takes from that what it does not know itself. */
bool history_add(struct history *history, struct history_entry entry, struct fault *fault);

const struct history_entry *history_find(const struct history *history, uint64_t key);
bool history_is_current(const struct history *history, size_t index);

/* For a history whose entries have no keys, so that none supersedes another. */
bool history_add_single(struct history *history, struct history_entry entry, struct fault *fault);

/* Drops the superseded entries, and the oldest of those beyond the limits. After a failure nothing has changed. */
bool history_trim(struct history *history, const struct history_limits *limits, struct fault *fault);

#endif
