/*
 * Scheduling with testing, as a sched_ext policy.
 *
 * The runner admits a job with its t and u. core/rules/rule.h, compiled in here, decides whether it is
 * tested and gives the step its key. Every task that descends from the step waits in one queue,
 * ordered by that key. The best runnable job has the CPU; when it blocks the next one gets it,
 * and loses it again at the wake-up. When a probe has shown p, the job gets a new key.
 *
 * Under `sort`, take (t, u) = (1, 10) and (4, 3). The first is tested with key 1, and the second
 * waits with key 3 to run untested. If the probe shows p = 2 the first job goes on; if 9, it waits.
 *
 * Under `auto` a key depends on the CPU time that the step has had. The runner writes a table of
 * such keys for each step, and a job that outlasts a row of it moves to the next by itself.
 *
 * Under a server each user has such a queue. A CPU serves the user who has had the least time, so
 * keys matter only among one user's jobs.
 *
 * The policy schedules all normal tasks, because in partial mode any other busy program would
 * starve the jobs until the kernel ejected it. Tasks outside the batch share by weight, and as a
 * group they get half of each CPU if they want it. Those that are niced get only what their weight
 * would win them against one job. A cgroup's cpu.max holds for all; see bandwidth.h.
 *
 * The kernel also ejects a policy that lets a task wait for 30 s, and long jobs wait for minutes by
 * design. So a task that has waited for 16 s gets a token run of 0.1 ms.
 *
 * A job may block on one that waits far behind it. The runner finds that out, and lends the second
 * the vtime of the first.
 *
 * Weaknesses: the queues are global, and know nothing of caches, NUMA or a cgroup's cpu.weight.
 */
#include "bandwidth.h"
#include "interface.h"
#include "kfuncs.h"

char licence_text[] SEC("license") = "Dual MIT/GPL";

#define MILLISECOND UINT64_C(1000000)
#define SLICE (2 * MILLISECOND)
#define TOKEN_RUN (MILLISECOND / 10)
/* How far a task that slept, or the outside as a whole, may be ahead of its share. */
#define CREDIT (20 * MILLISECOND)
#define NORMAL_WEIGHT 100
#define NICED_DEBT_MAX ((int64_t)ASSAY_SECOND)
#define TOKEN_AGE_SECONDS 16
/* Longer than any period of cpu.max, for which a CPU may idle beside a waiting task. */
#define STRANDED_SECONDS 2
/* A scan costs in proportion to the queue, so long queues are scanned less often. */
#define SCANS_PER_SECOND 4
#define QUEUED_PER_SCAN_PERIOD 1024
#define SCAN_PERIODS_MAX 16

#define SIGNAL(number) (UINT64_C(1) << ((number)-1))
/*
 * A task must run to act on a signal. ALRM, CHLD, CONT, URG, VTALRM, PROF, WINCH, IO and the real-time signals are part
 * of a program's own work, and can wait with it. If one of them is fatal, the kernel adds a KILL.
 */
#define ROUTINE_SIGNALS \
	(SIGNAL(14) | SIGNAL(17) | SIGNAL(18) | SIGNAL(23) | SIGNAL(26) | SIGNAL(27) | SIGNAL(28) | SIGNAL(29) | \
	 ~(SIGNAL(32) - 1))

enum queue {
	QUEUE_OUTSIDE,
	QUEUE_TOKENS,
	QUEUE_JOBS /* and one more for each further user */
};

enum occupant {
	NOBODY,
	JOB,
	TOKEN,
	OUTSIDER,
	NICED_OUTSIDER
};

/* No two share a cache line. */
struct cpu {
	enum occupant occupant;
	uint32_t job;
	uint32_t user;
	uint64_t user_rank; /* of serve_users(). The verifier cannot follow such a variable through a loop. */
	uint64_t vtime;
	uint64_t charged;	     /* the occupant's CPU time when it was last accounted for */
	int64_t outside_lead;	     /* what the outside has had beyond its half */
	int64_t niced_debt;	     /* what the batch is to get before a niced task runs here again */
	uint64_t outside_seen_empty; /* the sum of the tick and of outside_arrivals at that time */
	uint64_t next_release;	     /* of the throttled tasks that were passed over since the CPU last idled; else 0 */
	uint64_t dispatched_at;	     /* in ticks; it is noted only when the outside is due, which is often enough */
	bool took_token;
	bool is_offline;
} __attribute__((aligned(64)));

/*
 * What is known of a task: its job's position plus one, or 0 if it has none, and this flag while it is counted among
 * its job's waiting tasks. A token run does not end the wait. Under a server, the bits above the position count its
 * uses, so that what an earlier step has left running is no part of a later one.
 */
typedef uint32_t membership;
#define IS_WAITING (UINT32_C(1) << 31)
#define ONE_USE (UINT32_C(1) << ASSAY_SCX_SERVER_POSITION_BITS)
#define PID_LIMIT (1 << 22)

struct cpu_timer {
	struct bpf_timer timer;
};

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

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, ASSAY_SCX_CPUS_MAX);
	__type(key, uint32_t);
	__type(value, struct cpu_timer);
} cpu_timers SEC(".maps");

/* Weak, so that the compiler neither takes it for 0 nor reads it again at each use. */
__weak const struct assay_scx_features features SEC(".rodata.features") = {0};
struct assay_scx_state state SEC(".data.state");

/* By pid. This takes 16 MiB, but task storage would add 6% to each context switch. */
static membership members[PID_LIMIT];
static struct cpu cpus[ASSAY_SCX_CPUS_MAX];
static uint64_t outside_clock; /* the virtual time of the outside */
static uint64_t share_clock;   /* and of jobs that share */
static uint64_t user_clock;    /* and of users */
static uint64_t user_times[ASSAY_SCX_USERS_MAX];
static uint32_t users_seen; /* none has a higher number */
static uint64_t outside_arrivals;
static uint64_t next_scan;
static uint64_t throttled_until; /* no group is throttled beyond this; 0 if none is */
static uint32_t tokens_may_wait;
static int runner;	  /* the task whose next child ... */
static uint32_t promised; /* ... belongs to this job */

ASSAY_INLINE struct cpu *cpu_at(int64_t number)
{
	return &cpus[number & (ASSAY_SCX_CPUS_MAX - 1)];
}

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
	return (member & (features.user_count ? ONE_USE - 1 : ~IS_WAITING)) - 1;
}

ASSAY_INLINE struct assay_scx_job *job_of(membership member)
{
	struct assay_scx_job *job = member ? job_at(position_of(member)) : NULL;

	return features.user_count && job && job->member != (member & ~IS_WAITING) ? NULL : job;
}

ASSAY_INLINE uint32_t user_of(const struct assay_scx_job *job)
{
	return features.user_count ? job->user : 0;
}

ASSAY_INLINE uint64_t *time_of_user(uint32_t user)
{
	return &user_times[user & (ASSAY_SCX_USERS_MAX - 1)];
}

ASSAY_INLINE int queue_count(void)
{
	return QUEUE_JOBS + 1 + (features.user_count ? (int)users_seen : 0);
}

ASSAY_INLINE void count(enum assay_scx_counter counter)
{
	__sync_fetch_and_add(&state.counters[counter], 1);
}

/* Whether it is being signalled, stopped or frozen. Such a task counts as outside the batch until it has noticed. */
ASSAY_INLINE bool is_urgent(const struct task_struct *task)
{
	const uint64_t pending = task->pending.signal.sig[0] | task->signal->shared_pending.signal.sig[0];

	return (pending & ~task->blocked.sig[0] & ~ROUTINE_SIGNALS) |
	       (task->jobctl & (JOBCTL_STOP_PENDING | JOBCTL_TRAP_STOP | JOBCTL_TRAP_FREEZE));
}

ASSAY_INLINE bool is_niced(const struct task_struct *task)
{
	return task->scx.weight < NORMAL_WEIGHT;
}

/* A kick is delivered by the CPU that sends it. One that is going offline may never do so, and unloading then hangs. */
ASSAY_INLINE void kick(int32_t number, uint64_t flags)
{
	if (!cpu_at(bpf_get_smp_processor_id())->is_offline)
		scx_bpf_kick_cpu(number, flags);
}

/* Makes the CPU choose again after that long. A slice would end only at a tick. */
ASSAY_INLINE void kick_after(uint32_t number, uint64_t delay)
{
	struct cpu_timer *timer = bpf_map_lookup_elem(&cpu_timers, &number);

	if (timer)
		bpf_timer_start(&timer->timer, delay, 0);
}

static int on_timer(void *map, const uint32_t *number, struct cpu_timer *timer)
{
	(void)map;
	(void)timer;
	kick((int32_t)*number, SCX_KICK_PREEMPT);
	return 0;
}

ASSAY_INLINE uint64_t job_slice(void)
{
	return state.quantum ? state.quantum : SLICE;
}

/* ---- What the runner calls ---- */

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
	if (call->user > users_seen)
		users_seen = call->user;
	job->member = (((job->member & ~(ONE_USE - 1)) + ONE_USE) | (step.job + 1)) & ~IS_WAITING;
	job->user = call->user;
	job->queued = 0;
	begin_step(job, &step);
	*member = job->member;
	return 0;
}

SEC("syscall") int enforces_limits(void)
{
	return can_see_limits();
}

/* ---- Accounting ---- */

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

ASSAY_INLINE void charge_outsider(struct cpu *cpu, struct task_struct *task, uint64_t used)
{
	const uint64_t weighted = used * NORMAL_WEIGHT / task->scx.weight;

	set_virtual_time(task, task->scx.dsq_vtime + weighted);
	cpu->outside_lead += (int64_t)assay_min(used, SLICE);
	if (cpu->occupant == NICED_OUTSIDER && cpu->niced_debt < NICED_DEBT_MAX)
		cpu->niced_debt += (int64_t)weighted;
}

/* A batch that is itself niced pays more for its time, and so leaves more to the outside. */
ASSAY_INLINE uint64_t batch_cost(const struct task_struct *task, uint64_t used)
{
	return is_niced(task) ? used * NORMAL_WEIGHT / task->scx.weight : used;
}

ASSAY_INLINE void charge_batch(struct cpu *cpu, const struct task_struct *task, uint64_t used)
{
	if (cpu->outside_lead > -(int64_t)CREDIT)
		cpu->outside_lead -= (int64_t)batch_cost(task, assay_min(used, SLICE));
	if (cpu->niced_debt > 0)
		cpu->niced_debt -= (int64_t)batch_cost(task, used);
}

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

ASSAY_INLINE void charge_job(struct cpu *cpu, uint64_t used)
{
	struct assay_scx_job *job = job_at(cpu->job);

	if (!job)
		return;
	__sync_fetch_and_add(&job->cpu_time, used);
	if (state.quantum)
		__sync_fetch_and_add(&job->vtime, used);
	if (features.user_count)
		__sync_fetch_and_add(time_of_user(cpu->user), used);
	if (features.has_tables && job->cpu_time >= job->next_key_at)
		follow_table(cpu->job);
	cpu->vtime = job->vtime;
}

/* Accounts for what the CPU's occupant has used since the last time. False if its cgroup is now throttled. */
ASSAY_INLINE bool charge(struct cpu *cpu, struct task_struct *task)
{
	const uint64_t used = task->se.sum_exec_runtime - cpu->charged;
	/* First, since the verifier is slow at a task's pointers, and follows them again on each path. */
	const bool may_go_on = charge_cgroup(task, used);

	cpu->charged += used;
	if (cpu->occupant >= OUTSIDER) {
		charge_outsider(cpu, task, used);
	} else {
		charge_batch(cpu, task, used);
		charge_job(cpu, used);
	}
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

/* ---- Placing tasks ---- */

/* Whether a task of that kind takes the CPU at once. Among jobs, only from the same user's at `vtime` or behind. */
ASSAY_INLINE bool must_yield(const struct cpu *cpu, enum occupant kind, uint64_t vtime, uint32_t user)
{
	if (cpu->occupant == NICED_OUTSIDER)
		return kind != NICED_OUTSIDER;
	if (cpu->occupant != JOB || cpu->vtime < vtime)
		return false;
	if (kind == JOB)
		return !state.quantum && (!features.user_count || cpu->user == user);
	return cpu->outside_lead <= 0 && (kind == OUTSIDER || cpu->niced_debt <= 0);
}

ASSAY_INLINE void preempt(int32_t number, enum occupant kind)
{
	if (kind == JOB && cpu_at(number)->occupant == JOB)
		count(ASSAY_SCX_PREEMPTIONS);
	kick(number, SCX_KICK_PREEMPT);
}

/* Of the CPUs that must yield to the task, one with a niced task, or else the one with the worst job. Else -1. */
VERIFIED_ONCE int32_t worst_cpu(struct task_struct *task __arg_trusted, enum occupant kind, uint64_t vtime,
				uint32_t user)
{
	int32_t chosen = -1;
	int number = 0;

	bpf_for(number, 0, (int)state.cpu_count) {
		if (must_yield(cpu_at(number), kind, vtime, user) &&
		    bpf_cpumask_test_cpu((uint32_t)number, task->cpus_ptr)) {
			chosen = number;
			vtime = cpu_at(number)->vtime;
		}
	}
	return chosen;
}

/* Wakes an idle CPU for a queued task, or else takes one. */
ASSAY_INLINE void find_cpu(struct task_struct *task, uint64_t flags, enum occupant kind, uint64_t vtime, uint32_t user)
{
	const int32_t own = cpu_of(task);

	/* Its CPU is about to idle. Choosing once more, that finds the task, or when it may run again. */
	if (flags & SCX_ENQ_LAST) {
		kick(own, 0);
		return;
	}
	/* The kernel itself wakes the task's own CPU, if that is idle. */
	if (task->nr_cpus_allowed == 1 || (cpu_at(own)->occupant == NOBODY && (flags & SCX_ENQ_WAKEUP))) {
		if (must_yield(cpu_at(own), kind, vtime, user))
			preempt(own, kind);
		return;
	}
	int32_t chosen = scx_bpf_pick_idle_cpu(task->cpus_ptr, 0);

	if (chosen >= 0) {
		kick(chosen, 0);
		return;
	}
	chosen = worst_cpu(task, kind, vtime, user);
	if (chosen >= 0)
		preempt(chosen, kind);
}

/* A sleeper keeps a bounded credit, and a task that has left a job forgets its key. */
ASSAY_INLINE uint64_t outside_vtime(const struct task_struct *task)
{
	const int64_t ahead = (int64_t)(task->scx.dsq_vtime - outside_clock);

	return ahead < -(int64_t)CREDIT || ahead > (int64_t)ASSAY_SECOND ? outside_clock - CREDIT : task->scx.dsq_vtime;
}

SEC("struct_ops") int32_t BPF_PROG(assay_select_cpu, struct task_struct *task, int32_t previous, uint64_t flags)
{
	bool is_idle = false;
	const int32_t cpu = scx_bpf_select_cpu_dfl(task, previous, flags, &is_idle);

	/* This short cut would skip a job's key, and a cgroup's limit. */
	if (is_idle && !*member_of(task) && !limited_group(task))
		insert_last(task, SCX_DSQ_LOCAL, SLICE, 0);
	return cpu;
}

SEC("struct_ops") void BPF_PROG(assay_enqueue, struct task_struct *task, uint64_t flags)
{
	membership *member = member_of(task);
	struct assay_scx_job *job = job_of(*member);

	if (!job || !job->active || is_urgent(task)) {
		outside_arrivals++;
		insert_at(task, QUEUE_OUTSIDE, SLICE, outside_vtime(task), flags);
		find_cpu(task, flags, is_niced(task) ? NICED_OUTSIDER : OUTSIDER, 0, 0);
		return;
	}
	if (state.quantum && job->vtime < share_clock)
		job->vtime = share_clock;
	if (task->nr_cpus_allowed < (int)state.batch_cpu_count)
		job->confined = true;
	begin_wait(member, job);
	/* A user who has been away keeps a bounded credit. */
	if (features.user_count && *time_of_user(job->user) + CREDIT < user_clock)
		*time_of_user(job->user) = user_clock - CREDIT;
	insert_at(task, QUEUE_JOBS + user_of(job), job_slice(), job->vtime, flags);
	find_cpu(task, flags, JOB, job->vtime + 1, user_of(job));
}

/* ---- Choosing the next task ---- */

ASSAY_INLINE bool is_misplaced(struct task_struct *task)
{
	const struct assay_scx_job *job = job_of(*member_of(task));

	return !job || !job->active || (!state.quantum && job->vtime != task->scx.dsq_vtime);
}

ASSAY_INLINE void give_token(struct bpf_iter_scx_dsq *cursor, struct task_struct *task)
{
	if (move_last(cursor, task, QUEUE_TOKENS))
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
		if (queue == QUEUE_OUTSIDE && (int64_t)(now - task->scx.runnable_at) >= token_age)
			give_token(&cursor, task);
	}
	return 0;
}

VERIFIED_ONCE int scan_jobs(uint32_t queue, uint64_t now, bool moves_misplaced)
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
		    (moves_misplaced && is_misplaced(task)))
			give_token(&cursor, task);
	}
	return 0;
}

/*
 * Gives token runs, after which a task is placed anew. Key order is not age order, so those who have waited too long
 * must be looked for. So must those that are being frozen or stopped with their group, of which no callback tells.
 */
VERIFIED_ONCE int scan(uint64_t now)
{
	const bool wanted = state.scan_wanted;
	int queue = 0;

	state.scan_wanted = false;
	next_scan = now + state.jiffies_per_second / SCANS_PER_SECOND;
	bpf_for(queue, QUEUE_JOBS, queue_count())
		scan_jobs((uint32_t)queue, now, wanted);
	scan_others(QUEUE_OUTSIDE, now);
	scan_others(QUEUE_TOKENS, now);
	return 0;
}

/* Whether the task is behind the one that holds the CPU from `vtime`. */
ASSAY_INLINE bool is_behind(const struct task_struct *task, uint64_t vtime)
{
	return (int64_t)(task->scx.dsq_vtime - vtime) > 0;
}

/* The holder is in no queue. Just taking the first would swap the best for the second best at every slice. */
VERIFIED_ONCE bool is_challenged(uint32_t queue, uint32_t number, uint64_t vtime)
{
	struct task_struct *task = NULL;

	FOR_EACH_QUEUED(task, cursor, queue)
		if (bpf_cpumask_test_cpu(number, task->cpus_ptr))
			return !is_behind(task, vtime);
	return false;
}

/* Like take_first(), but it passes over throttled tasks, which so keep their places, and over niced ones if asked. */
VERIFIED_ONCE bool take_first_eligible(uint32_t queue, uint32_t number, bool is_held, uint64_t vtime, bool skips_niced)
{
	struct cpu *cpu = cpu_at(number);
	const uint64_t now = bpf_ktime_get_ns();
	uint64_t throttled_group = 0;
	struct task_struct *task = NULL;
	bool found = false;

	if (now >= throttled_until)
		throttled_until = 0;
	FOR_EACH_QUEUED(task, cursor, queue) {
		const uint64_t group = limited_group(task);

		if (is_held && is_behind(task, vtime))
			break;
		if ((group && group == throttled_group) || (skips_niced && is_niced(task)) ||
		    !bpf_cpumask_test_cpu(number, task->cpus_ptr))
			continue;
		const uint64_t release = group ? charge_group(group, 0, now) : 0;

		if (release > now) {
			throttled_group = group;
			cpu->next_release = cpu->next_release ? assay_min(cpu->next_release, release) : release;
			continue;
		}
		/* Moving it straight to the CPU would be fatal if its affinity had just changed. */
		found = move_last(&cursor, task, QUEUE_TOKENS);
		if (found)
			break;
	}
	if (!found)
		return false;
	if (take_first(QUEUE_TOKENS))
		return true;
	__sync_lock_test_and_set(&tokens_may_wait, true);
	return false;
}

/* Who has the CPU, if that is a task from the same queue that can go on. */
enum holder {
	NO_HOLDER,
	HOLDER,
	HOLDER_WITH_EQUALS /* which are known to wait */
};

/* Gives the CPU the queue's first task, unless that is behind the holder's `vtime`. */
ASSAY_INLINE bool take_next(uint32_t queue, uint32_t number, enum holder holder, uint64_t vtime, bool skips_niced)
{
	if (throttled_until || skips_niced)
		return take_first_eligible(queue, number, holder != NO_HOLDER, vtime, skips_niced);
	if (holder == HOLDER && !is_challenged(queue, number, vtime))
		return false;
	return take_first(queue);
}

/* The serve_ functions return whether the CPU has a task. `previous` is NULL unless the one on it can go on. */
ASSAY_INLINE bool serve_outside(uint32_t number, struct task_struct *previous, bool skips_niced)
{
	const enum occupant occupant = cpu_at(number)->occupant;
	const bool holds = previous && (occupant == OUTSIDER || (occupant == NICED_OUTSIDER && !skips_niced));
	const uint64_t vtime = holds ? previous->scx.dsq_vtime : 0;

	if (take_next(QUEUE_OUTSIDE, number, holds ? HOLDER : NO_HOLDER, vtime, skips_niced))
		return true;
	if (!holds)
		return false;
	/* A task that keeps its CPU does not pass through assay_running(), which moves the clock. */
	if ((int64_t)(vtime - SLICE - outside_clock) > 0)
		outside_clock = vtime - SLICE;
	set_slice(previous, SLICE);
	return true;
}

ASSAY_INLINE bool serve_tokens(struct cpu *cpu)
{
	/* Looking into an empty queue is not free, and this one nearly always is. */
	if (!tokens_may_wait)
		return false;
	cpu->took_token = take_first(QUEUE_TOKENS);
	if (cpu->took_token)
		return true;
	/* Cleared before the count, so that a token that another CPU adds meanwhile is not missed. */
	__sync_lock_test_and_set(&tokens_may_wait, false);
	if (scx_bpf_dsq_nr_queued(QUEUE_TOKENS) > 0)
		tokens_may_wait = true;
	return false;
}

/* Users rank by the time that they have had, and then by their numbers. */
ASSAY_INLINE uint64_t rank_of_user(uint32_t user)
{
	return (*time_of_user(user) & ~(uint64_t)(ASSAY_SCX_USERS_MAX - 1)) | user;
}

/* Leaves in the CPU's `user_rank` the first rank from `least` on of a user who has a task waiting, if it is lower. */
VERIFIED_ONCE int find_user(uint32_t number, uint64_t least)
{
	struct cpu *cpu = cpu_at(number);
	int user = 0;

	bpf_for(user, 0, (int)users_seen + 1) {
		const uint64_t rank = rank_of_user((uint32_t)user);

		if (rank >= least && rank < cpu->user_rank && scx_bpf_dsq_nr_queued(QUEUE_JOBS + (uint32_t)user) > 0)
			cpu->user_rank = rank;
	}
	return 0;
}

/* Takes a task of the first user who has one for this CPU, among those who rank before `limit`. */
VERIFIED_ONCE bool serve_users(uint32_t number, uint64_t limit)
{
	struct cpu *cpu = cpu_at(number);
	int tries = 0;

	bpf_for(tries, 0, (int)users_seen + 1) {
		const uint64_t least = tries > 0 ? cpu->user_rank + 1 : 0;

		cpu->user_rank = limit;
		find_user(number, least);
		if (cpu->user_rank == limit)
			return false;
		if (take_next(QUEUE_JOBS + cpu->user_rank % ASSAY_SCX_USERS_MAX, number, NO_HOLDER, 0, false))
			return true;
	}
	return false;
}

ASSAY_INLINE bool serve_jobs(uint32_t number, struct task_struct *previous)
{
	const struct cpu *cpu = cpu_at(number);
	const struct assay_scx_job *job = previous && cpu->occupant == JOB ? job_at(cpu->job) : NULL;
	enum holder holder = NO_HOLDER;

	if (features.user_count && !job)
		return serve_users(number, UINT64_MAX);
	/* Another user takes over when behind by a slice. */
	if (features.user_count && serve_users(number, assay_max(rank_of_user(cpu->user), SLICE) - SLICE))
		return true;
	if (job)
		holder = job->queued > 0 && !job->confined ? HOLDER_WITH_EQUALS : HOLDER;
	if (take_next(QUEUE_JOBS + (features.user_count ? cpu->user : 0), number, holder, cpu->vtime, false))
		return true;
	if (!job)
		return false;
	if (features.user_count)
		user_clock = assay_max(user_clock, *time_of_user(cpu->user));
	if (state.quantum)
		share_clock = assay_max(share_clock, cpu->vtime);
	set_slice(previous, job_slice());
	return true;
}

/* An empty outside is not asked again until a task arrives there, or, in case that raced, until the next tick. */
ASSAY_INLINE bool serve_outside_if_due(uint32_t number, struct task_struct *previous, uint64_t now)
{
	struct cpu *cpu = cpu_at(number);
	const uint64_t stamp = now + outside_arrivals;

	if (cpu->outside_lead > 0 || (cpu->outside_seen_empty == stamp && cpu->occupant < OUTSIDER))
		return false;
	cpu->dispatched_at = now;
	if (serve_outside(number, previous, cpu->niced_debt > 0))
		return true;
	cpu->outside_seen_empty = stamp;
	return false;
}

/* Charges the task on the CPU. Returns it, unless it sleeps or is throttled. */
ASSAY_INLINE struct task_struct *charge_previous(struct cpu *cpu, struct task_struct *previous)
{
	if (!previous || !(previous->scx.flags & SCX_TASK_QUEUED) || cpu->occupant == NOBODY)
		return NULL;
	return charge(cpu, previous) ? previous : NULL;
}

SEC("struct_ops") void BPF_PROG(assay_dispatch, int32_t own, struct task_struct *current)
{
	const uint32_t number = (uint32_t)own;
	struct cpu *cpu = cpu_at(number);
	const uint64_t now = bpf_jiffies64();

	if (state.scan_wanted || now >= next_scan)
		scan(now);
	struct task_struct *previous = charge_previous(cpu, current);

	if (serve_outside_if_due(number, previous, now))
		return;
	if (serve_tokens(cpu))
		return;
	if (serve_jobs(number, previous))
		return;
	/* With no job to run here, the outside owes nothing. */
	cpu->outside_lead = -(int64_t)CREDIT;
	cpu->niced_debt = 0;
	if (serve_outside(number, previous, false))
		return;
	if (cpu->next_release)
		kick_after(number, cpu->next_release - assay_min(bpf_ktime_get_ns(), cpu->next_release));
	/* One that is left from a dispatch that found a task costs only one more kick. */
	cpu->next_release = 0;
}

ASSAY_INLINE void run_outsider(struct cpu *cpu, struct task_struct *task, bool is_token)
{
	const uint64_t vtime = outside_vtime(task);

	cpu->occupant = is_niced(task) ? NICED_OUTSIDER : OUTSIDER;
	/* So that find_cpu() prefers a niced task's CPU to any job's. */
	cpu->vtime = UINT64_MAX;
	set_virtual_time(task, vtime);
	if (!is_token && (int64_t)(vtime - outside_clock) > 0)
		outside_clock = vtime;
}

SEC("struct_ops") void BPF_PROG(assay_running, struct task_struct *task)
{
	const uint32_t number = (uint32_t)cpu_of(task);
	struct cpu *cpu = cpu_at(number);
	membership *member = member_of(task);
	struct assay_scx_job *job = job_of(*member);
	const bool is_token = cpu->took_token;

	cpu->charged = task->se.sum_exec_runtime;
	if (is_token) {
		cpu->took_token = false;
		count(ASSAY_SCX_TOKEN_RUNS);
		kick_after(number, TOKEN_RUN);
	}
	/* One that comes straight from the jobs' queue was not urgent when it went in. */
	if (job && job->active && (((*member & IS_WAITING) && !is_token) || !is_urgent(task))) {
		cpu->job = position_of(*member);
		cpu->vtime = job->vtime;
		cpu->occupant = is_token ? TOKEN : JOB;
		if (features.user_count)
			cpu->user = job->user;
		if (is_token)
			return;
		if (features.user_count)
			user_clock = assay_max(user_clock, *time_of_user(job->user));
		job->cpu = number;
		/* Set ahead, so that a preemption need not look for the job. */
		job->preempted = true;
		if (state.quantum)
			share_clock = assay_max(share_clock, task->scx.dsq_vtime);
	} else {
		run_outsider(cpu, task, is_token);
	}
	if (job)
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
	if (cpu->occupant == TOKEN)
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
	if (!runnable && cpu->occupant < OUTSIDER)
		block_job(cpu, task);
	cpu->occupant = NOBODY;
	/* A real-time task is taking the CPU. With a slice left, this one would wait for this very CPU. */
	if (runnable && task->scx.slice)
		set_slice(task, 0);
}

/* ---- Membership, signals, and the policy's own life ---- */

/* It runs in the forking task, and overwrites what an earlier task with that pid has left. */
SEC("struct_ops.s") int32_t BPF_PROG(assay_init_task, struct task_struct *task, struct scx_init_task_args *arguments)
{
	if (!arguments->fork)
		return 0;
	const struct task_struct *parent = bpf_get_current_task_btf();
	membership member = *member_of(parent) & ~IS_WAITING;

	if (!member && runner != 0 && parent->pid == runner) {
		member = promised + 1;
		runner = 0;
	}
	*member_of(task) = member;
	return 0;
}

/* No callback tells of a signal to a task that is queued already. A fatal one is a pending KILL by now. */
SEC("tp_btf/signal_generate") int BPF_PROG(assay_signal, int number, void *details, struct task_struct *task)
{
	(void)number;
	(void)details;
	if (is_urgent(task))
		state.scan_wanted = true;
	return 0;
}

/* Without these two, the kernel would unload the policy when a CPU comes or goes. */
SEC("struct_ops.s") void BPF_PROG(assay_cpu_online, int32_t number)
{
	cpu_at(number)->is_offline = false;
}

/*
 * An offline CPU dispatches no more, yet waits for its tasks to run there and so be moved off. Some kernels, such as
 * 6.18, leave them in our queues, and the unplugging then hangs.
 */
SEC("struct_ops.s") void BPF_PROG(assay_cpu_offline, int32_t number)
{
	struct task_struct *task = NULL;
	int queue = 0;

	cpu_at(number)->is_offline = true;
	bpf_rcu_read_lock();
	bpf_for(queue, 0, queue_count())
		FOR_EACH_QUEUED(task, cursor, (uint32_t)queue)
			if (cpu_of(task) == number)
				move_last(&cursor, task, SCX_DSQ_LOCAL_ON | (uint32_t)number);
	bpf_rcu_read_unlock();
}

SEC("struct_ops.s") int32_t BPF_PROG(assay_init)
{
	int number = 0;

	bpf_for(number, 0, QUEUE_JOBS + (int)assay_max(features.user_count, 1)) {
		const int32_t error = scx_bpf_create_dsq((uint32_t)number, -1);

		if (error)
			return error;
	}
	bpf_for(number, 0, (int)state.cpu_count) {
		const uint32_t key = (uint32_t)number;
		struct cpu_timer *timer = bpf_map_lookup_elem(&cpu_timers, &key);

		if (timer && bpf_timer_init(&timer->timer, &cpu_timers, CLOCK_MONOTONIC) == 0)
			bpf_timer_set_callback(&timer->timer, on_timer);
	}
	return 0;
}

SEC("struct_ops") void BPF_PROG(assay_exit, struct scx_exit_info *details)
{
	bpf_probe_read_kernel_str(state.exit.reason, sizeof state.exit.reason, details->reason);
	bpf_probe_read_kernel_str(state.exit.message, sizeof state.exit.message, details->msg);
	__sync_lock_test_and_set(&state.exit.kind, (int32_t)details->kind);
}

SEC(".struct_ops.link")
struct sched_ext_ops assay = {
	.select_cpu = (void *)assay_select_cpu,
	.enqueue = (void *)assay_enqueue,
	.dispatch = (void *)assay_dispatch,
	.running = (void *)assay_running,
	.stopping = (void *)assay_stopping,
	.init_task = (void *)assay_init_task,
	.cpu_online = (void *)assay_cpu_online,
	.cpu_offline = (void *)assay_cpu_offline,
	.init = (void *)assay_init,
	.exit = (void *)assay_exit,
	/* Else a throttled task would keep a CPU that nobody else wants. */
	.flags = SCX_OPS_ENQ_LAST,
	.name = "assay",
};
