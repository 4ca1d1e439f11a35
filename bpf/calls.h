/* The programs that the runner and the server call, to hand a step to the policy. */
#ifndef ASSAY_BPF_CALLS_H
#define ASSAY_BPF_CALLS_H

#include "bandwidth.h"
#include "cpus.h"

/* The next child of the task `runner` belongs to the job at the position `promised`. */
static int runner;
static uint32_t promised;

ASSAY_INLINE void begin_step(struct assay_scx_job *job, const struct assay_step *step)
{
	if (!state.quantum)
		job->vtime = job->own_vtime = assay_vtime(step);
	job->kind = step->kind;
	job->next_key_at = UINT64_MAX;
	job->cpu_time = job->first_run = job->waited = job->waiting_since = 0;
	job->preempted = job->confined = job->inherits = false;
	job->active = true;
	state.ticks_then = bpf_jiffies64();
	state.time_then = bpf_ktime_get_ns();
}

ASSAY_INLINE void promise_step(struct assay_scx_job *job, struct assay_scx_call *call, const struct assay_step *step)
{
	call->step = *step;
	begin_step(job, step);
	promised = step->job;
	runner = bpf_get_current_task_btf()->pid;
}

SEC("syscall") int admit(struct assay_scx_call *call)
{
	struct assay_scx_job *job = job_at(call->offer.position);

	if (!job)
		return -1;
	job->rule = call->rule;
	job->offer = call->offer;
	const struct assay_step step = assay_first_step(&job->rule, &job->offer);

	if (step.kind == ASSAY_STEP_TEST)
		count(ASSAY_SCX_TESTS);
	promise_step(job, call, &step);
	return 0;
}

SEC("syscall") int reveal(struct assay_scx_call *call)
{
	struct assay_scx_job *job = job_at(call->offer.position);

	if (!job)
		return -1;
	/* A resumed run's job was admitted under an earlier policy. */
	job->rule = call->rule;
	job->offer = call->offer;
	const struct assay_step step = assay_run_step(&job->rule, &job->offer, call->p);

	count(ASSAY_SCX_REKEYS);
	promise_step(job, call, &step);
	/* What the probe left running may wait under the old key. */
	if (job->queued > 0)
		state.scan_wanted = true;
	return 0;
}

SEC("syscall") int enrol(const struct assay_scx_enrolment *call)
{
	const struct assay_step step = {call->step.key, call->step.job, call->step.kind};
	struct assay_scx_job *job = job_at(step.job);
	membership *member = &members[call->pid & (PID_LIMIT - 1)];
	struct assay_scx_job *earlier = job_of(*member);

	if (!job || call->user >= features.user_count)
		return -1;
	/* A client may have been started by another job, and may be waiting under that one's key. */
	if (earlier && (*member & IS_WAITING)) {
		__sync_fetch_and_sub(&earlier->queued, 1);
		state.scan_wanted = true;
	}
	job->member = (((job->member & ~(ONE_USE - 1)) + ONE_USE) | (step.job + 1)) & JOB_BITS;
	job->user = call->user;
	job->client = (int32_t)call->pid;
	job->queued = 0;
	begin_step(job, &step);
	*member = job->member | IS_CLIENT | (*member & IS_IN_KERNEL);
	return 0;
}

SEC("syscall") int enforces_limits(void)
{
	return can_see_limits();
}

/* This runs in the forking task. It overwrites what an earlier task with the same pid has left. */
SEC("struct_ops.s") int32_t BPF_PROG(assay_init_task, struct task_struct *task, struct scx_init_task_args *arguments)
{
	if (!arguments->fork)
		return 0;
	const struct task_struct *parent = bpf_get_current_task_btf();
	membership member = *member_of(parent) & (JOB_BITS | IS_CLIENT);

	if (!member && runner != 0 && parent->pid == runner) {
		member = promised + 1;
		runner = 0;
	}
	*member_of(task) = member;
	return 0;
}

/* A client's child joins the job when it executes the command. */
SEC("tp_btf/sched_process_exec") int BPF_PROG(assay_exec, struct task_struct *task)
{
	membership *member = member_of(task);

	if (!(*member & IS_CLIENT))
		return 0;
	__sync_fetch_and_and(member, ~IS_CLIENT);
	const struct assay_scx_job *job = job_of(*member);
	struct cpu *cpu = this_cpu();

	if (!job || !job->active || cpu->occupant != BYSTANDER)
		return 0;
	/* A bystander could keep its CPU. A task on a token run gives it up, and comes back through its job's queue. */
	cpu->job = position_of(*member);
	cpu->occupant = JOB_ON_TOKEN;
	/* A kick now could preempt this very program, and the kernel would skip it for other tasks meanwhile. */
	kick_after(bpf_get_smp_processor_id(), SHORT_RUN);
	return 0;
}

#endif
