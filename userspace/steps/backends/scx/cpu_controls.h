/* Finds the cgroups whose cpu.max the policy would lift, on a kernel where it cannot read those limits. */
#ifndef ASSAY_CPU_CONTROLS_H
#define ASSAY_CPU_CONTROLS_H

#include "userspace/util/cgroup.h"

/* The groups that hold processes and have a cpu.max. */
struct cpu_controls {
	uint32_t limited_count;
	struct path first_limited;
};

/* Looks through the whole hierarchy that `group` is in, v1 or v2. */
void cpu_controls_find(const struct cgroup *group, struct cpu_controls *controls);

/* Fails if a limit is in force that the policy would lift. */
bool cpu_controls_allow_lifting(const struct cpu_controls *controls, struct fault *fault);

#endif
