/* Charges CPU time to a task, its job, its queue and its cgroups, and keeps count of how long jobs wait. */
#ifndef ASSAY_BPF_ACCOUNTING_H
#define ASSAY_BPF_ACCOUNTING_H

#include "bandwidth.h"
#include "queues.h"

/* False if that has throttled the task. */
ASSAY_INLINE bool charge_cgroup(const struct task_struct *task, uint64_t used)
{
	const uint64_t group = limited_group(task);

	if (!group)
		return true;
	const uint64_t now = bpf_ktime_get_ns();
	const uint64_t release = charge_group(group, used, now);

	if (release <= now)
		return true;
	if (used > 0)
		count(ASSAY_SCX_THROTTLES);
	throttled_until = assay_max(throttled_until, release);
	return false;
}

/* Moves the job to the key that its table has for its CPU time. */
VERIFIED_ONCE int follow_table(uint32_t position)
{
	struct assay_scx_job *job = job_at(position);

	if (!job)
		return 0;
	const uint32_t number = job->table;
	const struct assay_key_table *table = bpf_map_lookup_elem(&key_tables, &number);

	if (!table)
		return 0;
	const struct assay_key_row row = assay_key_row_at(table, job->cpu_time);
	const struct assay_step step = {row.key, position, job->kind};

	if (job->next_key_at > 0)
		count(ASSAY_SCX_KEY_CHANGES);
	job->next_key_at = row.until;
	job->own_vtime = assay_vtime(&step);
	if (!job->inherits)
		job->vtime = job->own_vtime;
	return 0;
}

ASSAY_INLINE void charge_job(struct cpu *cpu, struct queue *queue, uint64_t used)
{
	struct assay_scx_job *job = job_at(cpu->job);

	if (!job)
		return;
	__sync_fetch_and_add(&job->cpu_time, used);
	if (state.quantum)
		__sync_fetch_and_add(&job->vtime, used);
	if (features.has_tables && job->cpu_time >= job->next_key_at)
		follow_table(cpu->job);
	cpu->vtime = job->vtime;
	const uint32_t waiting = job->queued;

	cpu->has_waiting_sibling = waiting > 0 && !job->confined;
	if (cpu->occupant == JOB && !cpu->is_kernel_run)
		queue->job_width = waiting + 1;
}

/* Accounts for what the CPU's occupant has used since the last time. False if its cgroup is now throttled. */
ASSAY_INLINE bool charge(struct cpu *cpu, struct task_struct *task)
{
	const uint64_t runtime = task->se.sum_exec_runtime;
	const uint64_t used = runtime - cpu->charged;
	/* This comes first because the verifier is slow at a task's pointers, and follows them again on each path. */
	const bool may_go_on = charge_cgroup(task, used);
	struct queue *queue = queue_at(cpu->queue);

	cpu->charged = runtime;
	__sync_fetch_and_add(&queue->vtime, cost_of(queue, used));
	if (cpu->occupant == BYSTANDER)
		set_virtual_time(task, task->scx.dsq_vtime + used);
	else
		charge_job(cpu, queue, used);
	return may_go_on;
}

/* Waits are counted in ticks, which cost a fraction of a reading of the clock. */
ASSAY_INLINE void begin_wait(membership *member, struct assay_scx_job *job)
{
	if (!(*member & IS_WAITING)) {
		*member |= IS_WAITING;
		__sync_fetch_and_add(&job->queued, 1);
	}
	if (!job->waiting_since)
		job->waiting_since = bpf_jiffies64();
}

/* Racing CPUs may misplace a tick of these times; they serve only timeouts and statistics. */
ASSAY_INLINE void end_wait(membership *member, struct assay_scx_job *job)
{
	const uint64_t now = bpf_jiffies64();
	const uint64_t since = job->waiting_since;

	job->waiting_since = 0;
	if (since && since < now) {
		state.longest_wait = assay_max(state.longest_wait, now - since);
		job->waited += job->first_run ? now - since : 0;
	}
	if (!job->first_run)
		job->first_run = bpf_ktime_get_ns();
	if (*member & IS_WAITING) {
		*member &= ~IS_WAITING;
		__sync_fetch_and_sub(&job->queued, 1);
	}
}

#endif
