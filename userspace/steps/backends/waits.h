/* Finds out from /proc whether a blocked job waits for something that another job could hold, and who has that open. */
#ifndef ASSAY_WAITS_H
#define ASSAY_WAITS_H

#include <stdint.h>

#include "descriptors.h"

#define FILE_SET_MAX 16

/* All zero is empty. What does not fit is left out. */
struct file_set {
	struct shared_file files[FILE_SET_MAX];
	uint32_t count;
};

struct waits {
	struct file_set files; /* locked files, pipes, and the shared memory that futexes are in */
	bool is_open_ended;    /* a job that has none of them open could still end the wait */
};

/* The pipes that every job inherits from this process, such as make's jobserver. Other pipes stay within a job. */
struct file_set inherited_pipes(void);

/* What the threads of a process tree are blocked on. Sleeps, children, sockets and disks do not count. */
struct waits waits_of(pid_t root, const struct file_set *inherited);

/* Whether a process of the tree has one of the files open, or mapped. */
bool tree_uses(pid_t root, const struct file_set *files);

/* Returns whether that added any. */
bool file_set_add_all(struct file_set *set, const struct file_set *more);

#endif
