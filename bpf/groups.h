/*
 * Reads the kernel's task groups, of which there is one for each cgroup that has the cpu controller, and one for each
 * autogroup. A group is known by its address. To the verifier that is a plain number, so reading through it is safe
 * even after the group is gone.
 */
#ifndef ASSAY_BPF_GROUPS_H
#define ASSAY_BPF_GROUPS_H

#include "kfuncs.h"

#define GROUP_DEPTH_MAX 64

ASSAY_INLINE bool has_groups(void)
{
	return bpf_core_field_exists(struct task_struct, sched_task_group) &&
	       bpf_core_field_exists(struct task_group, shares);
}

/*
 * Newer kernels multiply a group's weight by the number of CPUs that its tasks can keep busy. They call that mode
 * "concur", and this field came with it.
 */
ASSAY_INLINE bool multiplies_shares(void)
{
	return bpf_core_field_exists(struct task_group, runnable_avg);
}

ASSAY_INLINE const struct task_group *group_at(uint64_t address)
{
	return (const struct task_group *)address; /* NOLINT(performance-no-int-to-ptr) */
}

ASSAY_INLINE uint64_t group_of(const struct task_struct *task)
{
	return has_groups() ? (uint64_t)BPF_CORE_READ(task, sched_task_group) : 0;
}

/* This is faster than a comparison with group_of(). */
ASSAY_INLINE bool is_in_group(const struct task_struct *task, uint64_t address)
{
	return !has_groups() || task->sched_task_group == group_at(address);
}

/* 0 for the root group. */
ASSAY_INLINE uint64_t parent_of(uint64_t address)
{
	const struct task_group *group = group_at(address);

	return has_groups() && group ? (uint64_t)BPF_CORE_READ(group, parent) : 0;
}

/* The group's cpu.weight, in units where the default of 100 is 2^20. */
ASSAY_INLINE uint64_t shares_of(uint64_t address)
{
	const struct task_group *group = group_at(address);

	return has_groups() ? BPF_CORE_READ(group, shares) : 0;
}

#endif
