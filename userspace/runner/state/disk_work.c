#include "disk_work.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define FULL_AT_TASKS 64

struct disk_task {
	struct task task;
	struct journal *journal; /* to sync; else the path is removed */
	struct path path;
	bool has_failed;
	struct fault fault;
};

static bool carry_out(struct task *task)
{
	struct disk_task *disk = (struct disk_task *)task;

	if (disk->journal)
		disk->has_failed = !journal_sync(disk->journal, &disk->fault);
	else
		remove_tree(disk->path.text);
	return !disk->has_failed;
}

bool disk_work_open(struct disk_work *work, struct event_loop *loop, struct fault *fault)
{
	return worker_open(&work->worker, loop, fault);
}

void disk_work_close(struct disk_work *work)
{
	worker_close(&work->worker, false);
	for (struct task *task; (task = worker_collect(&work->worker));)
		free(task);
}

static bool move_aside(struct disk_work *work, const char *path, struct path *aside)
{
	const int length =
		snprintf(aside->text, sizeof aside->text, "%s.old-%d-%" PRIu64, path, getpid(), work->removals++);

	return length < (int)sizeof aside->text && rename(path, aside->text) == 0;
}

void disk_work_remove(struct disk_work *work, const char *path)
{
	if (rmdir(path) == 0 || errno == ENOENT)
		return;
	struct disk_task *disk = calloc(1, sizeof *disk);

	if (!disk || !move_aside(work, path, &disk->path)) {
		free(disk);
		remove_tree(path);
		return;
	}
	disk->task.run = carry_out;
	worker_submit(&work->worker, &disk->task);
}

void disk_work_sync(struct disk_work *work, struct journal *journal)
{
	struct disk_task *disk = work->is_syncing ? NULL : calloc(1, sizeof *disk);

	if (!disk)
		return;
	disk->task.run = carry_out;
	disk->journal = journal;
	work->is_syncing = true;
	worker_submit(&work->worker, &disk->task);
}

bool disk_work_collect(struct disk_work *work, struct fault *fault)
{
	bool fine = true;

	for (struct task *task; (task = worker_collect(&work->worker));) {
		const struct disk_task *disk = (struct disk_task *)task;

		if (disk->journal)
			work->is_syncing = false;
		if (disk->has_failed) {
			*fault = disk->fault;
			fine = false;
		}
		free(task);
	}
	return fine;
}

bool disk_work_is_full(const struct disk_work *work)
{
	return work->worker.pending >= FULL_AT_TASKS;
}
