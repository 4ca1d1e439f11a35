/* The guard is a process that sleeps until its parent is killed, and then sees to it that no step stays behind. */
#ifndef ASSAY_GUARD_H
#define ASSAY_GUARD_H

#include <sys/types.h>

#include "stop_list.h"
#include "userspace/util/fault.h"

/* All zero is a closed one. */
struct guard {
	pid_t process;
	volatile pid_t *groups; /* shared with that process: each step's process group, or 0 */
	uint32_t group_count;
	int signal;
	struct stop_list *stopped; /* also shared: the stopped processes outside those groups */
};

/* The guard will end the steps with `signal`. With SIGCONT it only continues them. Close it after a failure too. */
bool guard_open(struct guard *guard, uint32_t group_count, int signal, struct fault *fault);

/* Starts the process, unless it exists. It will also remove `folder`, unless that is NULL. */
bool guard_start(struct guard *guard, const char *folder, struct fault *fault);
void guard_close(struct guard *guard);

#endif
