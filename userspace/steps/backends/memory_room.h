/* How much more memory this process and its children can take, by the machine and by their cgroup. */
#ifndef ASSAY_MEMORY_ROOM_H
#define ASSAY_MEMORY_ROOM_H

#include "userspace/util/cgroup.h"

struct memory_room {
	uint64_t bytes;	    /* less a margin for other programs; ASSAY_TIME_MAX if nothing tells */
	assay_time stalled; /* how long tasks have waited for memory since the boot; 0 if the kernel does not say */
};

/* `group` is the memory cgroup, or NULL. */
struct memory_room memory_room_now(const struct cgroup *group);

#endif
