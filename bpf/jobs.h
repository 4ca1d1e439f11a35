/* The jobs that user space has admitted, and which job each task belongs to. */
#ifndef ASSAY_BPF_JOBS_H
#define ASSAY_BPF_JOBS_H

#include "interface.h"
#include "kfuncs.h"

#define MILLISECOND UINT64_C(1000000)
#define SLICE (2 * MILLISECOND)
#define PID_LIMIT (1 << 22)

#define SIGNAL(number) (UINT64_C(1) << ((number)-1))
/*
 * A task must run to act on a signal. ALRM, CHLD, CONT, URG, VTALRM, PROF, WINCH, IO and the real-time signals are part
 * of a program's own work, and can wait with it. If one of them is fatal, the kernel adds a KILL.
 */
#define ROUTINE_SIGNALS \
	(SIGNAL(14) | SIGNAL(17) | SIGNAL(18) | SIGNAL(23) | SIGNAL(26) | SIGNAL(27) | SIGNAL(28) | SIGNAL(29) | \
	 ~(SIGNAL(32) - 1))

/*
 * All that the policy keeps of a task. The low bits hold its job's position plus one, or 0 if it has no job. A server
 * reuses positions, so there the bits above the position count those uses. That keeps a process that an earlier step
 * has left running out of the next step at the same position.
 */
typedef uint32_t membership;
#define JOB_BITS ((UINT32_C(1) << 26) - 1)
#define ONE_USE (UINT32_C(1) << ASSAY_SCX_SERVER_POSITION_BITS)
/*
 * A server's client is a bystander. It only passes on signals and reports the end, and that must not wait for the job's
 * rank. Its children are bystanders too until they call exec, because the client waits for them: for the command to
 * start, and for the signal witness to answer. The witness never calls exec.
 */
#define IS_CLIENT (UINT32_C(1) << 26)
/* These three are explained in kernel_runs.h. */
#define ONE_CATCH (UINT32_C(1) << 27)
#define CATCH_BITS (3 * ONE_CATCH)
#define IS_IN_KERNEL (UINT32_C(1) << 29)
/* The task was last preempted on a token run, which a kernel run then continues. */
#define WAS_ON_TOKEN (UINT32_C(1) << 30)
/* The task is counted in its job's `queued`. A token run does not end the wait. */
#define IS_WAITING (UINT32_C(1) << 31)

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1); /* the loader sets it */
	__type(key, uint32_t);
	__type(value, struct assay_scx_job);
} jobs SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1); /* the loader sets it */
	__type(key, uint32_t);
	__type(value, struct assay_key_table);
} key_tables SEC(".maps");

/* Weak, so that the compiler neither takes it for 0 nor reads it again at each use. */
__weak const struct assay_scx_features features SEC(".rodata.features") = {0};
struct assay_scx_state state SEC(".data.state");

/* Indexed by pid. This takes 16 MiB, but task storage would add 6% to each context switch. */
static membership members[PID_LIMIT];

ASSAY_INLINE struct assay_scx_job *job_at(uint32_t position)
{
	return bpf_map_lookup_elem(&jobs, &position);
}

ASSAY_INLINE membership *member_of(const struct task_struct *task)
{
	return &members[task->pid & (PID_LIMIT - 1)];
}

ASSAY_INLINE uint32_t position_of(membership member)
{
	return (member & (features.user_count ? ONE_USE - 1 : JOB_BITS)) - 1;
}

ASSAY_INLINE struct assay_scx_job *job_of(membership member)
{
	struct assay_scx_job *job = member & JOB_BITS ? job_at(position_of(member)) : NULL;

	return features.user_count && job && job->member != (member & (JOB_BITS | IS_CLIENT)) ? NULL : job;
}

ASSAY_INLINE void count(enum assay_scx_counter counter)
{
	__sync_fetch_and_add(&state.counters[counter], 1);
}

/*
 * Whether a task of a job is scheduled like a bystander for now. One that is being signalled, stopped or frozen has to
 * run to notice that. A worker thread of io_uring or vhost takes kernel locks and never returns to user space, so there
 * is no point at which it can safely be made to wait.
 */
ASSAY_INLINE bool is_urgent(const struct task_struct *task)
{
	const uint64_t pending = task->pending.signal.sig[0] | task->signal->shared_pending.signal.sig[0];

	return (pending & ~task->blocked.sig[0] & ~ROUTINE_SIGNALS) |
	       (task->jobctl & (JOBCTL_STOP_PENDING | JOBCTL_TRAP_STOP | JOBCTL_TRAP_FREEZE)) |
	       (task->flags & PF_USER_WORKER);
}

/* Under a sharing policy a job's vtime is its service. One that starts or wakes is moved up to this clock. */
static uint64_t share_clock;

#endif
