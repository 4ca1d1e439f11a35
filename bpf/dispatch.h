/* Chooses the next task for a CPU, and notes when a task starts and stops running. */
#ifndef ASSAY_BPF_DISPATCH_H
#define ASSAY_BPF_DISPATCH_H

#include "enqueue.h"
#include "real_time.h"
#include "tokens.h"
#include "weights.h"

/* A choice fails only if another CPU takes the task first. */
#define CHOICE_TRIES 4

/*
 * Makes the queue the CPU's `chosen` one if it has a task for that CPU and the least vtime so far. The "holder" is the
 * task on the CPU, if it can go on. It is in no DSQ, so `has_holder` says whether it belongs to this queue.
 */
VERIFIED_ONCE int consider_queue(uint32_t number, uint32_t queue_number, bool has_holder)
{
	struct cpu *cpu = cpu_at(number);
	const struct queue *queue = queue_at(queue_number);
	const bool has_waiters = scx_bpf_dsq_nr_queued(queue_number) > 0;

	if (!has_waiters && !has_holder)
		return 0;
	const uint64_t release = has_holder ? 0 : throttle_end(queue->key.group);

	if (queue->in_kernel > 0 && (release || queue->key.owner != NO_OWNER))
		move_kernel_tasks_to_front(queue_number);
	const uint64_t first = has_waiters ? first_vtime(queue_number, number) : NO_TASK;

	if (first == NO_TASK && !has_holder)
		return 0;
	if (release && !is_at_front(first)) {
		cpu->next_release = cpu->next_release ? assay_min(cpu->next_release, release) : release;
		return 0;
	}
	const uint64_t vtime = queue->vtime - (is_at_front(first) ? cost_of(queue, OVERDRAFT) : 0);

	if (cpu->candidates == 0 || is_before(vtime, cpu->chosen_vtime)) {
		cpu->chosen = queue_number;
		cpu->chosen_vtime = vtime;
	}
	cpu->candidates++;
	return 0;
}

/* Sets the CPU's `chosen` queue. False if none has a task for it. */
VERIFIED_ONCE bool choose_queue(uint32_t number, bool is_held)
{
	struct cpu *cpu = cpu_at(number);
	uint32_t queue = NO_QUEUE;

	cpu->candidates = 0;
	cpu->next_release = 0;
	FOR_EACH_ACTIVE_QUEUE(queue)
	consider_queue(number, queue, is_held && queue == cpu->queue);
	/* A queue that has a CPU to itself must not move the clock, or it would leave those on other CPUs behind. */
	if (cpu->candidates > 1 && is_before(queue_clock, cpu->chosen_vtime))
		queue_clock = cpu->chosen_vtime;
	return cpu->candidates > 0;
}

/* Whether a waiting task goes before the job on the CPU. Else the best job would yield to the second at every slice. */
ASSAY_INLINE bool is_challenged(const struct cpu *cpu, uint32_t number)
{
	if (cpu->occupant == JOB_ON_TOKEN)
		return true;
	if (state.quantum > SLICE && cpu->vtime < cpu->quantum_end && !cpu->is_kernel_run)
		return is_at_front(first_vtime(cpu->queue, number));
	/* Its own tasks share the CPU, and one of them is known to wait. */
	if (cpu->has_waiting_sibling && active_count == 1)
		return true;
	return (int64_t)first_vtime(cpu->queue, number) <= (int64_t)cpu->vtime;
}

/* A task that keeps its CPU does not pass through assay_running(), so this moves the clocks instead. */
ASSAY_INLINE void keep_holder(struct cpu *cpu, struct task_struct *holder)
{
	struct queue *queue = queue_at(cpu->queue);

	if (cpu->is_kernel_run)
		end_kernel_run(cpu, holder);
	if (cpu->occupant == BYSTANDER) {
		cpu->vtime = holder->scx.dsq_vtime;
		queue->task_clock = assay_max(queue->task_clock, cpu->vtime - SLICE);
		set_slice(holder, SLICE);
		return;
	}
	if (state.quantum && cpu->vtime >= cpu->quantum_end)
		share_clock = assay_max(share_clock, cpu->vtime);
	set_slice(holder, job_slice());
}

/* Gives the CPU a task of its `chosen` queue, which may be the holder. False if there is none after all. */
ASSAY_INLINE bool serve_chosen(struct cpu *cpu, uint32_t number, struct task_struct *holder)
{
	const bool is_holders = holder && cpu->chosen == cpu->queue;

	if ((!is_holders || cpu->occupant == BYSTANDER || is_challenged(cpu, number)) && take_first(cpu->chosen)) {
		cpu->took_from_chosen = true;
		return true;
	}
	if (!is_holders)
		return false;
	/* A token run is no reason to keep the CPU. If nobody else wants it, the task comes back through its queue. */
	if (cpu->occupant != JOB_ON_TOKEN)
		keep_holder(cpu, holder);
	return true;
}

VERIFIED_ONCE bool serve_any_queue(uint32_t number, struct task_struct *current __arg_trusted __arg_nullable,
				   bool is_held)
{
	bpf_repeat(CHOICE_TRIES)
	{
		if (!choose_queue(number, is_held))
			return false;
		if (serve_chosen(cpu_at(number), number, is_held ? current : NULL))
			return true;
	}
	kick((int32_t)number, 0);
	return false;
}

/* This is the usual case, and it needs no choice among queues. */
ASSAY_INLINE bool has_only_queue(const struct cpu *cpu)
{
	return active_count == 1 && is_active(cpu->queue) && !throttled_until && queue_at(cpu->queue)->in_kernel == 0;
}

/* Charges the task on the CPU. Returns whether it can go on, which it cannot if it sleeps or is throttled. */
ASSAY_INLINE bool charge_current(struct cpu *cpu, struct task_struct *current)
{
	if (!current || !(current->scx.flags & SCX_TASK_QUEUED) || cpu->occupant == NOBODY)
		return false;
	return charge(cpu, current);
}

SEC("struct_ops") void BPF_PROG(assay_dispatch, int32_t own, struct task_struct *current)
{
	const uint32_t number = (uint32_t)own;
	struct cpu *cpu = cpu_at(number);
	const uint64_t now = bpf_jiffies64();
	const bool is_held = charge_current(cpu, current);

	cpu->dispatched_at = now;
	cpu->has_real_time_task = false;
	if (is_weighing_due(now, !is_held))
		weigh_queues(now);
	if (state.scan_wanted || now >= next_scan)
		scan(now);
	if (is_real_time_task_next(own))
		return;
	if (tokens_may_wait && cpu->tokens_in_a_row < TOKENS_IN_A_ROW_MAX && take_token(number))
		return;
	cpu->tokens_in_a_row = 0;
	if (has_only_queue(cpu)) {
		cpu->chosen = cpu->queue;
		if (serve_chosen(cpu, number, is_held ? current : NULL))
			return;
	} else if (serve_any_queue(number, current, is_held)) {
		return;
	}
	if (tokens_may_wait && take_token(number))
		return;
	if (cpu->next_release)
		kick_after(number, cpu->next_release - assay_min(bpf_ktime_get_ns(), cpu->next_release));
	cpu->next_release = 0;
}

/* A task that exits, or whose nice level or cgroup changes as it runs, gets a CPU without passing through a queue. */
ASSAY_INLINE void set_queue(struct cpu *cpu, struct task_struct *task, uint32_t owner)
{
	if (cpu->took_from_chosen && queue_at(cpu->chosen)->key.owner == owner) {
		cpu->queue = cpu->chosen;
	} else {
		cpu->queue = look_up_queue(task, owner);
		activate(cpu->queue);
	}
	cpu->took_from_chosen = false;
}

ASSAY_INLINE void run_job(struct cpu *cpu, struct task_struct *task, struct assay_scx_job *job, uint32_t position,
			  bool is_token)
{
	set_queue(cpu, task, owner_of(job));
	cpu->occupant = is_token ? JOB_ON_TOKEN : JOB;
	cpu->job = position;
	cpu->vtime = job->vtime;
	if (is_token)
		return;
	/* This is set ahead and cleared if the task sleeps, so that a preemption need not look the job up. */
	job->preempted = true;
	if (!state.quantum)
		return;
	cpu->quantum_end = cpu->vtime + state.quantum;
	if (!is_at_front(task->scx.dsq_vtime))
		share_clock = assay_max(share_clock, assay_min(task->scx.dsq_vtime, cpu->vtime));
}

ASSAY_INLINE void run_bystander(struct cpu *cpu, struct task_struct *task, bool is_token)
{
	set_queue(cpu, task, NO_OWNER);
	cpu->occupant = BYSTANDER;
	struct queue *queue = queue_at(cpu->queue);
	const uint64_t vtime = bystander_vtime(queue, task);

	cpu->vtime = vtime;
	if (!is_token && !cpu->is_kernel_run && vtime > queue->task_clock)
		queue->task_clock = vtime;
	if (vtime != task->scx.dsq_vtime)
		set_virtual_time(task, vtime);
}

SEC("struct_ops") void BPF_PROG(assay_running, struct task_struct *task)
{
	const uint32_t number = (uint32_t)cpu_of(task);
	struct cpu *cpu = cpu_at(number);
	membership *member = member_of(task);
	bool is_token = cpu->took_token;

	cpu->charged = task->se.sum_exec_runtime;
	cpu->is_awaited = false;
	const membership member_before = *member;

	if (is_token) {
		cpu->took_token = false;
		count(ASSAY_SCX_TOKEN_RUNS);
		kick_after(number, SHORT_RUN);
	}
	if (member_before & KERNEL_BITS) {
		begin_kernel_run(task, number, !is_token && is_at_front(task->scx.dsq_vtime));
		is_token |= cpu->is_kernel_run && (member_before & WAS_ON_TOKEN);
	}
	struct assay_scx_job *job = job_of(member_before);

	/* A task that comes straight from a queue of jobs was not urgent when it went in, which spares the check. */
	if (job && job->active && (((member_before & IS_WAITING) && !is_token) || !is_urgent(task)))
		run_job(cpu, task, job, position_of(member_before), is_token);
	else
		run_bystander(cpu, task, is_token);
	if (!job || cpu->occupant == JOB_ON_TOKEN)
		return;
	job->cpu = number;
	end_wait(member, job);
}

/* A task of a job sleeps or exits. */
ASSAY_INLINE void block_job(const struct cpu *cpu, struct task_struct *task)
{
	/* A server may have enrolled the task in another job meanwhile. */
	struct assay_scx_job *job = features.user_count ? job_of(*member_of(task)) : job_at(cpu->job);

	if (!job)
		return;
	if (cpu->occupant == JOB)
		job->preempted = false;
	/* A short job may get through within its token run. */
	if (cpu->occupant == JOB_ON_TOKEN)
		end_wait(member_of(task), job);
	if (job->queued > 0 && !job->waiting_since)
		job->waiting_since = bpf_jiffies64();
}

SEC("struct_ops") void BPF_PROG(assay_stopping, struct task_struct *task, bool runnable)
{
	struct cpu *cpu = cpu_at(cpu_of(task));

	if (cpu->occupant == NOBODY)
		return;
	/* After a dispatch there is mostly nothing left to charge. */
	if (task->se.sum_exec_runtime != cpu->charged)
		charge(cpu, task);
	if (!runnable) {
		note_sleep(task);
		if (cpu->occupant != BYSTANDER)
			block_job(cpu, task);
	} else {
		note_unfinished_run(cpu, task);
		cpu->preempted_pid = task->pid;
	}
	cpu->occupant = NOBODY;
	cpu->is_kernel_run = false;
	/* A real-time task is taking the CPU. With a slice left, this one would wait for this very CPU. */
	if (runnable && task->scx.slice)
		set_slice(task, 0);
}

SEC("tp_btf/sched_switch")
int BPF_PROG(assay_switch, bool is_in_kernel, struct task_struct *previous, struct task_struct *next)
{
	/* The kernel calls this argument `preempt`. It is false for a switch on the way back to user space. */
	if (is_in_kernel)
		note_preemption_in_kernel(previous);
	else if (state.online_cpu_count > 1 && (previous->scx.flags & SCX_TASK_QUEUED))
		note_if_in_system_call(previous);
	if (next->prio < MAX_RT_PRIO)
		hand_over_waiting_tasks(bpf_get_smp_processor_id());
	return 0;
}

#endif
