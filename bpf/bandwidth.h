/*
 * Enforces each cgroup's cpu.max, which the kernel does only for its own fair class.
 *
 * The limits are read from the kernel's task groups at each use, so a change takes effect at once. A group pays for
 * CPU time with wall time: at a quota of 10%, a slice of 2 ms costs 20 ms. It is throttled while it has spent ahead of
 * the clock, and it can save up one period's worth.
 */
#ifndef ASSAY_BPF_BANDWIDTH_H
#define ASSAY_BPF_BANDWIDTH_H

#include "groups.h"

#define NO_QUOTA (-1)

/* By the task group's address: the time, on the monotonic clock, up to which it has spent. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 16384);
	__type(key, uint64_t);
	__type(value, uint64_t);
} spent_until SEC(".maps");

/* No group is throttled beyond this time; 0 if none is throttled. */
static uint64_t throttled_until;

ASSAY_INLINE bool can_see_limits(void)
{
	return bpf_core_field_exists(struct task_struct, sched_task_group) &&
	       bpf_core_field_exists(struct task_group, cfs_bandwidth.hierarchical_quota);
}

/* The address of the task's group if that or an ancestor has a limit, else 0. */
ASSAY_INLINE uint64_t limited_group(const struct task_struct *task)
{
	if (!can_see_limits())
		return 0;
	if (task->sched_task_group->cfs_bandwidth.hierarchical_quota == NO_QUOTA)
		return 0;
	return group_of(task);
}

/* Returns the time up to which the group has then spent. */
ASSAY_INLINE uint64_t spend(const struct task_group *group, uint64_t quota, uint64_t used, uint64_t now)
{
	const uint64_t address = (uint64_t)group;
	uint64_t *until = bpf_map_lookup_elem(&spent_until, &address);

	if (used == 0)
		return until ? *until : 0;
	const uint64_t period = (uint64_t)BPF_CORE_READ(group, cfs_bandwidth.period);
	const uint64_t earliest = now - assay_min(period, now);
	const uint64_t cost = used * period / quota;

	if (!until) {
		bpf_map_update_elem(&spent_until, &address, &(uint64_t){earliest + cost}, BPF_NOEXIST);
		return earliest + cost;
	}
	const uint64_t before = *until;

	/* If another CPU has got there first, it has moved the time up already. */
	if (before < earliest)
		__sync_val_compare_and_swap(until, before, earliest);
	return __sync_add_and_fetch(until, cost);
}

/* Charges CPU time, which may be 0, to a group and its ancestors. Returns when all of them may run again. */
VERIFIED_ONCE uint64_t charge_group(uint64_t address, uint64_t used, uint64_t now)
{
	const struct task_group *group = group_at(address);
	uint64_t release = 0;

	if (!can_see_limits())
		return 0;
	bpf_repeat(GROUP_DEPTH_MAX)
	{
		if (!group || BPF_CORE_READ(group, cfs_bandwidth.hierarchical_quota) == NO_QUOTA)
			break;
		const uint64_t quota = BPF_CORE_READ(group, cfs_bandwidth.quota);

		if (quota != (uint64_t)NO_QUOTA)
			release = assay_max(release, spend(group, quota, used, now));
		group = BPF_CORE_READ(group, parent);
	}
	return release;
}

/* When the group may run again, or 0 if it may run now. */
VERIFIED_ONCE uint64_t throttle_end(uint64_t group)
{
	const uint64_t latest = throttled_until;

	if (!latest)
		return 0;
	const uint64_t now = bpf_ktime_get_ns();

	if (now >= latest) {
		__sync_val_compare_and_swap(&throttled_until, latest, 0);
		return 0;
	}
	const uint64_t release = charge_group(group, 0, now);

	return release > now ? release : 0;
}

#endif
