/* Finds the cgroups whose CPU settings a loaded policy could override. */
#ifndef ASSAY_CPU_CONTROLS_H
#define ASSAY_CPU_CONTROLS_H

#include "userspace/util/cgroup.h"

/* The groups that hold processes and have one kind of setting. */
struct group_count {
	uint32_t count;
	struct path first;
};

struct cpu_controls {
	struct group_count limited;  /* by cpu.max */
	struct group_count weighted; /* by cpu.weight or cpu.idle */
};

/* Looks through the whole hierarchy that `group` is in, v1 or v2. */
void cpu_controls_find(const struct cgroup *group, struct cpu_controls *controls);

/* Fails if a limit is in force that the policy would lift. */
bool cpu_controls_allow_lifting(const struct cpu_controls *controls, struct fault *fault);

#endif
