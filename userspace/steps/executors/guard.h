/* The guard is a process that sleeps until the runner is killed, and then kills the steps, running or stopped. */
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

/* The guard kills with `signal`, and also removes `folder`, unless that is NULL. Close it after a failure too. */
bool guard_open(struct guard *guard, uint32_t group_count, int signal, const char *folder, struct fault *fault);
void guard_close(struct guard *guard);

#endif
