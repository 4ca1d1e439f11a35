/*
 * Token runs. The kernel ejects a policy that lets a task wait for 30 s, and long jobs wait for minutes by design. So a
 * task that has waited for 16 s runs for 0.1 ms. It is queued anew after that, so a token run is also the way to move a
 * task whose key has changed, and to let one act on a signal.
 */
#ifndef ASSAY_BPF_TOKENS_H
#define ASSAY_BPF_TOKENS_H

#include "queues.h"

#define TOKEN_AGE_SECONDS 16
/* Longer than any period of cpu.max, for which a CPU may idle beside a waiting task. */
#define STRANDED_SECONDS 2
/* A scan costs in proportion to the queue, so long queues are scanned less often. */
#define SCANS_PER_SECOND 4
#define QUEUED_PER_SCAN_PERIOD 1024
#define SCAN_PERIODS_MAX 16

/* After so many token runs a CPU makes one ordinary choice, so that a flood of them does not hold up bystanders. */
#define TOKENS_IN_A_ROW_MAX 16

static uint64_t next_scan; /* a tick */
static uint32_t tokens_may_wait;

ASSAY_INLINE bool has_stale_vtime(struct task_struct *task)
{
	const struct assay_scx_job *job = job_of(*member_of(task));

	return !job || !job->active || (!state.quantum && job->vtime != without_offset(task->scx.dsq_vtime));
}

ASSAY_INLINE void give_token(struct bpf_iter_scx_dsq *cursor, struct task_struct *task)
{
	if (move_last(cursor, task, TOKEN_DSQ))
		__sync_lock_test_and_set(&tokens_may_wait, true);
}

/*
 * A CPU that is being unplugged stops dispatching some time before assay_cpu_offline(), and Linux waits for RCU in
 * between. A task that is pinned there may be the one that RCU waits for. Returns whether it was sent to its CPU.
 */
ASSAY_INLINE bool free_if_stranded(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t now)
{
	if (task->nr_cpus_allowed != 1)
		return false;
	const int32_t number = cpu_of(task);
	const uint64_t since = assay_max(task->scx.runnable_at, cpu_at(number)->dispatched_at);

	if ((int64_t)(now - since) < (int64_t)(STRANDED_SECONDS * state.jiffies_per_second))
		return false;
	return move_last(cursor, task, SCX_DSQ_LOCAL_ON | (uint32_t)number);
}

VERIFIED_ONCE int scan_others(uint32_t queue, uint64_t now)
{
	const int64_t token_age = (int64_t)(TOKEN_AGE_SECONDS * state.jiffies_per_second);
	struct task_struct *task = NULL;

	FOR_EACH_QUEUED(task, cursor, queue) {
		if (free_if_stranded(&cursor, task, now))
			continue;
		if (queue != TOKEN_DSQ && (int64_t)(now - task->scx.runnable_at) >= token_age)
			give_token(&cursor, task);
	}
	return 0;
}

VERIFIED_ONCE int scan_jobs(uint32_t queue, uint64_t now, bool moves_stale)
{
	const int64_t token_age = (int64_t)(TOKEN_AGE_SECONDS * state.jiffies_per_second);
	const uint64_t periods = 1 + (uint64_t)scx_bpf_dsq_nr_queued(queue) / QUEUED_PER_SCAN_PERIOD;
	const uint64_t pause = assay_min(periods, SCAN_PERIODS_MAX) * state.jiffies_per_second / SCANS_PER_SECOND;
	struct task_struct *task = NULL;

	next_scan = assay_max(next_scan, now + pause);
	FOR_EACH_QUEUED(task, cursor, queue) {
		if (free_if_stranded(&cursor, task, now))
			continue;
		if ((int64_t)(now - task->scx.runnable_at) >= token_age || is_urgent(task) ||
		    (moves_stale && has_stale_vtime(task)))
			give_token(&cursor, task);
	}
	return 0;
}

/*
 * Looks for the tasks that need a token run. Key order is not age order, so that takes a walk through each queue. The
 * walk also finds tasks that are being frozen or stopped with their group, which no callback reports.
 */
VERIFIED_ONCE int scan(uint64_t now)
{
	const bool wanted = state.scan_wanted;
	uint32_t queue = NO_QUEUE;

	state.scan_wanted = false;
	next_scan = now + state.jiffies_per_second / SCANS_PER_SECOND;
	FOR_EACH_ACTIVE_QUEUE(queue)
	{
		if (queue_at(queue)->key.owner == NO_OWNER)
			scan_others(queue, now);
		else
			scan_jobs(queue, now, wanted);
	}
	scan_others(TOKEN_DSQ, now);
	return 0;
}

/* Returns whether it has given the CPU a task. */
VERIFIED_ONCE bool take_token(uint32_t number)
{
	struct cpu *cpu = cpu_at(number);

	cpu->took_token = take_first(TOKEN_DSQ);
	if (cpu->took_token) {
		cpu->tokens_in_a_row++;
		return true;
	}
	/* The flag is cleared before the count, so that a token that another CPU adds meanwhile is not missed. */
	__sync_lock_test_and_set(&tokens_may_wait, false);
	if (scx_bpf_dsq_nr_queued(TOKEN_DSQ) > 0)
		tokens_may_wait = true;
	return false;
}

/* No callback reports a signal to a task that is queued already. A fatal one is a pending KILL by now. */
SEC("tp_btf/signal_generate") int BPF_PROG(assay_signal, int number, void *details, struct task_struct *task)
{
	(void)number;
	(void)details;
	if (is_urgent(task))
		state.scan_wanted = true;
	return 0;
}

#endif
