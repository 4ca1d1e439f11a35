/* Puts a runnable task into its queue, and finds a CPU that should take it at once. */
#ifndef ASSAY_BPF_ENQUEUE_H
#define ASSAY_BPF_ENQUEUE_H

#include "accounting.h"
#include "kernel_runs.h"

/*
 * Whether the CPU's occupant must make way for a task of that queue. It must if its own queue is further ahead of its
 * share, or if it is in the same queue and has a vtime above `vtime`.
 */
ASSAY_INLINE bool must_yield(const struct cpu *cpu, uint32_t queue, uint64_t vtime)
{
	if (cpu->occupant == NOBODY || cpu->occupant == JOB_ON_TOKEN)
		return false;
	if (cpu->queue != queue)
		return is_before(queue_at(queue)->vtime, queue_at(cpu->queue)->vtime);
	return cpu->vtime > vtime && !cpu->is_kernel_run;
}

ASSAY_INLINE void preempt(int32_t number, uint32_t queue)
{
	struct cpu *cpu = cpu_at(number);

	if (cpu->occupant == JOB && cpu->queue == queue)
		count(ASSAY_SCX_PREEMPTIONS);
	cpu->is_awaited = true;
	kick(number, SCX_KICK_PREEMPT);
}

/* The occupant whose queue is furthest ahead is worst, and within one queue the one with the largest vtime. */
ASSAY_INLINE bool has_worse_occupant(const struct cpu *one, const struct cpu *other)
{
	if (one->queue == other->queue)
		return one->vtime > other->vtime;
	return is_before(queue_at(other->queue)->vtime, queue_at(one->queue)->vtime);
}

/* Returns whichever of two CPUs the task should rather take. `chosen` may be -1 for none. */
VERIFIED_ONCE int32_t better_victim(int32_t chosen, int32_t number, uint32_t queue, uint64_t vtime)
{
	if (!must_yield(cpu_at(number), queue, vtime))
		return chosen;
	return chosen < 0 || has_worse_occupant(cpu_at(number), cpu_at(chosen)) ? number : chosen;
}

/* Wakes an idle CPU for the task, or else preempts the worst occupant that must yield to it. */
VERIFIED_ONCE int find_any_cpu(struct task_struct *task __arg_trusted, uint32_t queue, uint64_t vtime)
{
	int32_t chosen = scx_bpf_pick_idle_cpu(task->cpus_ptr, 0);
	int number = 0;

	if (chosen >= 0) {
		cpu_at(chosen)->is_awaited = true;
		kick(chosen, 0);
		return 0;
	}
	bpf_for(number, 0, (int)state.cpu_count)
		if (bpf_cpumask_test_cpu((uint32_t)number, task->cpus_ptr))
			chosen = better_victim(chosen, number, queue, vtime);
	if (chosen >= 0)
		preempt(chosen, queue);
	return 0;
}

ASSAY_INLINE void find_cpu(struct task_struct *task, struct cpu *cpu, uint64_t flags, uint32_t queue, uint64_t vtime)
{
	if (flags & SCX_ENQ_LAST) {
		/* Its CPU is about to idle. Another dispatch finds the task, or sets a timer for the end of its
		 * throttle. */
		kick(cpu_of(task), 0);
	} else if (task->nr_cpus_allowed == 1) {
		if (must_yield(cpu, queue, vtime))
			preempt(cpu_of(task), queue);
	} else if ((flags & SCX_ENQ_WAKEUP) && cpu->occupant == NOBODY && !cpu->has_real_time_task) {
		/* The kernel itself wakes the task's own CPU. */
		cpu->is_awaited = true;
	} else {
		find_any_cpu(task, queue, vtime);
	}
}

/* It never inserts into the idle CPU's local queue. That would skip keys and limits, and see real_time.h. */
SEC("struct_ops") int32_t BPF_PROG(assay_select_cpu, struct task_struct *task, int32_t previous, uint64_t flags)
{
	bool is_idle = false;

	return scx_bpf_select_cpu_dfl(task, previous, flags, &is_idle);
}

/* Returns the job's vtime. */
ASSAY_INLINE uint64_t queue_job(const struct task_struct *task, membership *member, struct assay_scx_job *job)
{
	if (state.quantum && job->vtime < share_clock)
		job->vtime = share_clock;
	if (task->nr_cpus_allowed < (int)state.batch_cpu_count)
		job->confined = true;
	begin_wait(member, job);
	return job->vtime;
}

/* A short quantum shortens the slice. A long one takes several slices, between which other queues may run. */
ASSAY_INLINE uint64_t job_slice(void)
{
	return state.quantum ? assay_min(state.quantum, SLICE) : SLICE;
}

/* The kernel skips assay_exec() while another task is preempted inside it. A client's child then joins its job here. */
VERIFIED_ONCE int catch_missed_exec(struct task_struct *task __arg_trusted)
{
	membership *member = member_of(task);
	const struct assay_scx_job *job = job_of(*member & ~IS_CLIENT);

	if (job && job->client != task->pid && !(task->flags & PF_FORKNOEXEC))
		__sync_fetch_and_and(member, ~IS_CLIENT);
	return 0;
}

SEC("struct_ops") void BPF_PROG(assay_enqueue, struct task_struct *task, uint64_t flags)
{
	struct cpu *cpu = cpu_at(cpu_of(task));
	membership *member = member_of(task);

	if (features.user_count && (*member & IS_CLIENT))
		catch_missed_exec(task);
	struct assay_scx_job *job = job_of(*member);
	uint32_t queue = NO_QUEUE;
	uint64_t vtime = 0;
	uint64_t slice = SLICE;
	uint64_t preempts_above = NO_TASK;

	if (job && job->active && !is_urgent(task)) {
		queue = queue_of(task, owner_of(job), cpu);
		vtime = queue_job(task, member, job);
		if (state.quantum)
			slice = job_slice();
		else
			preempts_above = vtime;
	} else {
		queue = queue_of(task, NO_OWNER, cpu);
		vtime = bystander_vtime(queue_at(queue), task);
		/* A sleeper preempts a task that has had clearly more of the CPU. */
		if (flags & SCX_ENQ_WAKEUP)
			preempts_above = vtime + SLICE;
	}
	/* The exchange is a memory barrier, which deactivate_if_unused() relies on. */
	__sync_lock_test_and_set(&cpu->last_filled, queue);
	if (!is_active(queue))
		activate(queue);
	if (*member & IS_IN_KERNEL)
		vtime -= offset_in_kernel(task, queue);
	insert_at(task, queue, slice, vtime, flags);
	cpu->preempted_pid = 0;
	find_cpu(task, cpu, flags, queue, preempts_above);
}

#endif
