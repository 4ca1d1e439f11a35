/*
 * Keeps a task from waiting while it is inside the kernel, where it may hold a lock that any other program needs.
 *
 * A task is inside the kernel if it was preempted there, or if it wakes from an uninterruptible sleep. Only jobs, and
 * tasks under a cpu.max, can wait for long. Such a task moves to the front of its queue, and gets a "kernel run" even
 * if it is throttled. The run is charged like any other.
 *
 * A kernel run has to end when the task returns to user space, and sched_ext does not report that. On x86 with ftrace,
 * assay_return() sees it. Elsewhere the run lasts for 0.1 ms, and four times as long each time that the task is caught
 * in the kernel again, up to a slice. A task that is caught three times in a row lives in system calls, and would never
 * be stopped in this way. The policy then asks user space to attach assay_call_ends(), which stops the task at the end
 * of its call. That hook is not always attached, because it slows every system call on the machine.
 */
#ifndef ASSAY_BPF_KERNEL_RUNS_H
#define ASSAY_BPF_KERNEL_RUNS_H

#include "bandwidth.h"
#include "queues.h"

#define KERNEL_BITS (IS_IN_KERNEL | CATCH_BITS | WAS_ON_TOKEN)
/* A queue with a task in the kernel is served until it is this far ahead of its share. That exceeds a tick. */
#define OVERDRAFT (6 * MILLISECOND)

/* Each record asks user space to attach assay_call_ends(), or to keep it attached. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096); /* libbpf rounds it up to a page */
} hook_requests SEC(".maps");

static uint64_t next_hook_request; /* a tick */

ASSAY_INLINE void request_hook(void)
{
	uint64_t now = bpf_jiffies64();

	if (now < next_hook_request)
		return;
	next_hook_request = now + state.jiffies_per_second;
	bpf_ringbuf_output(&hook_requests, &now, sizeof now, 0);
}

ASSAY_INLINE bool is_caught_too_often(membership member)
{
	return (member & CATCH_BITS) == CATCH_BITS;
}

/* The sched_switch tracepoint tells of this only after the task has been queued. */
VERIFIED_ONCE int note_preemption_in_kernel(struct task_struct *task __arg_trusted)
{
	membership *member = member_of(task);
	const struct assay_scx_job *job = job_of(*member);
	const bool is_job = job && (*member & IS_WAITING);

	if (!(task->scx.flags & SCX_TASK_QUEUED))
		return 0;
	if (!is_job && (!limited_group(task) || (task->flags & (PF_KTHREAD | PF_USER_WORKER))))
		return 0;
	const uint32_t number = look_up_queue(task, is_job ? owner_of(job) : NO_OWNER);
	const struct cpu *cpu = this_cpu();

	*member |= IS_IN_KERNEL;
	__sync_fetch_and_add(&queue_at(number)->in_kernel, 1);
	if (!is_caught_too_often(*member) && cpu->occupant == JOB && cpu->queue == number)
		/* The job that has displaced it would else keep the CPU for a whole slice. */
		kick_after(bpf_get_smp_processor_id(), SHORT_RUN);
	return 0;
}

/*
 * On several CPUs a task spins for a mutex, and calls schedule() by itself if its slice ends meanwhile. To the
 * tracepoint that looks like a return to user space. On x86 the saved registers tell, since ax holds -ENOSYS during a
 * system call.
 */
VERIFIED_ONCE int note_if_in_system_call(struct task_struct *task __arg_trusted)
{
	if (!bpf_core_field_exists(struct pt_regs, orig_ax))
		return 0;
	const struct pt_regs *saved =
		(const struct pt_regs *)bpf_task_pt_regs(task); /* NOLINT(performance-no-int-to-ptr) */
	const int64_t call = (int64_t)saved->orig_ax;

	if (call >= 0 && call != X86_SCHED_YIELD && (int64_t)saved->ax == -ENOSYS)
		note_preemption_in_kernel(task);
	return 0;
}

/* A task that sleeps interruptibly waits for something that may never come, and so holds no lock that others need. */
ASSAY_INLINE void note_sleep(const struct task_struct *task)
{
	if ((task->__state & (TASK_UNINTERRUPTIBLE | TASK_NOLOAD)) == TASK_UNINTERRUPTIBLE &&
	    !(task->flags & (PF_KTHREAD | PF_USER_WORKER)))
		__sync_fetch_and_or(member_of(task), IS_IN_KERNEL);
}

/*
 * A task that is about to sleep for a lock may be handed that lock before it has left its CPU. It then calls schedule()
 * all the same, as a runnable task that holds the lock.
 */
SEC("tp_btf/sched_waking") int BPF_PROG(assay_waking, struct task_struct *task)
{
	if (BPF_CORE_READ_BITFIELD(task, on_cpu))
		note_sleep(task);
	return 0;
}

/*
 * For a task with IS_IN_KERNEL that is being queued: what to subtract from its vtime. A bystander keeps its rank unless
 * it is throttled, since the others in its queue have as much right to the CPU.
 */
VERIFIED_ONCE uint64_t offset_in_kernel(struct task_struct *task __arg_trusted, uint32_t number)
{
	struct queue *queue = queue_at(number);

	if (queue->key.owner != NO_OWNER || throttle_end(queue->key.group))
		return FRONT_OFFSET;
	if (limited_group(task))
		__sync_fetch_and_add(&queue->in_kernel, 1);
	else
		*member_of(task) &= ~KERNEL_BITS;
	return 0;
}

VERIFIED_ONCE int move_kernel_tasks_to_front(uint32_t number)
{
	struct queue *queue = queue_at(number);
	struct task_struct *task = NULL;
	uint32_t left = __sync_lock_test_and_set(&queue->in_kernel, 0);

	FOR_EACH_QUEUED(task, cursor, number) {
		if (!(*member_of(task) & IS_IN_KERNEL) || is_at_front(task->scx.dsq_vtime))
			continue;
		move_to_vtime(&cursor, task, number, task->scx.dsq_vtime - FRONT_OFFSET);
		if (--left == 0)
			break;
	}
	return 0;
}

/* Whether the task that the CPU has just taken would not be running if it were in user space. */
ASSAY_INLINE bool jumps_the_queue(const struct task_struct *task, uint32_t number)
{
	const uint32_t queue = cpu_at(number)->chosen;
	const uint64_t first = first_vtime(queue, number);

	if (throttle_end(queue_at(queue)->key.group))
		return true;
	return first != NO_TASK && (is_at_front(first) || first < without_offset(task->scx.dsq_vtime));
}

/* For a task with any of KERNEL_BITS that gets a CPU. */
VERIFIED_ONCE int begin_kernel_run(struct task_struct *task __arg_trusted, uint32_t number, bool is_from_front)
{
	membership *member = member_of(task);
	const membership before = *member;

	*member &= ~KERNEL_BITS;
	if (!(before & IS_IN_KERNEL) || !is_from_front)
		return 0;
	const uint32_t catches = (before & CATCH_BITS) / ONE_CATCH;

	cpu_at(number)->is_kernel_run = true;
	count(ASSAY_SCX_KERNEL_RUNS);
	*member |= is_caught_too_often(before) ? CATCH_BITS : (catches + 1) * ONE_CATCH;
	if (state.sees_returns)
		return 0;
	if (!is_caught_too_often(before))
		kick_after(number, SHORT_RUN << (2 * catches));
	else if (jumps_the_queue(task, number))
		request_hook();
	return 0;
}

/* The task has left the kernel, or stays on the CPU in its own right. */
ASSAY_INLINE void end_kernel_run(struct cpu *cpu, const struct task_struct *task)
{
	cpu->is_kernel_run = false;
	*member_of(task) &= ~KERNEL_BITS;
}

/* A task may also give up the CPU inside the kernel by calling schedule(), which the tracepoint cannot tell. */
ASSAY_INLINE void note_unfinished_run(const struct cpu *cpu, const struct task_struct *task)
{
	if (cpu->is_kernel_run && state.sees_returns)
		*member_of(task) |= IS_IN_KERNEL;
	if (cpu->occupant == JOB_ON_TOKEN)
		*member_of(task) |= WAS_ON_TOKEN;
}

/*
 * x86 restores a task's FPU registers on its first return to user space after a context switch. Interrupts are off by
 * then, so the kick arrives in user space.
 */
SEC("fentry/switch_fpu_return") int BPF_PROG(assay_return)
{
	const uint32_t number = bpf_get_smp_processor_id();

	if (!cpu_at(number)->is_kernel_run)
		return 0;
	end_kernel_run(cpu_at(number), bpf_get_current_task_btf());
	kick((int32_t)number, SCX_KICK_PREEMPT);
	return 0;
}

/* A fully preemptible kernel preempts the task right here, still inside the kernel, so there this does not stop it. */
SEC("tp_btf/sys_exit") int BPF_PROG(assay_call_ends)
{
	if (this_cpu()->is_kernel_run)
		kick((int32_t)bpf_get_smp_processor_id(), SCX_KICK_PREEMPT);
	return 0;
}

#endif
