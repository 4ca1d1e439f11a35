/* Work on the disk that can take long, done by a worker: removing scratch folders and syncing the journal. */
#ifndef ASSAY_DISK_WORK_H
#define ASSAY_DISK_WORK_H

#include "journal.h"
#include "userspace/runner/worker.h"

/* All zero is a closed one. */
struct disk_work {
	struct worker worker;
	uint64_t removals;
	bool is_syncing;
};

bool disk_work_open(struct disk_work *work, struct event_loop *loop, struct fault *fault);

/* Waits for what is under way. */
void disk_work_close(struct disk_work *work);

/* The path is free for a new folder as soon as this returns. */
void disk_work_remove(struct disk_work *work, const char *path);

/* Does nothing while an earlier sync is under way. */
void disk_work_sync(struct disk_work *work, struct journal *journal);

/* Frees what is done, and reports a sync that failed. Call it after each turn of the loop. */
bool disk_work_collect(struct disk_work *work, struct fault *fault);

/* So much waits that no more steps should start. */
bool disk_work_is_full(const struct disk_work *work);

#endif
