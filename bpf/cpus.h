/* What runs on each CPU, and how a CPU is made to choose again. */
#ifndef ASSAY_BPF_CPUS_H
#define ASSAY_BPF_CPUS_H

#include "jobs.h"

#define SHORT_RUN (MILLISECOND / 10)

/* A bystander is any task that is not scheduled as part of a job. */
enum occupant {
	NOBODY,
	JOB,
	JOB_ON_TOKEN,
	BYSTANDER
};

/* No two share a cache line. Intermediate results stand here because the verifier is slow to follow loop variables. */
struct cpu {
	enum occupant occupant;
	uint32_t queue;	      /* of the occupant, or of the last one */
	int preempted_pid;    /* of the last occupant, from its preemption until it is queued; else 0 */
	uint32_t job;	      /* the occupant's position */
	uint64_t vtime;	      /* the occupant's, within its queue */
	uint64_t quantum_end; /* under a sharing policy: the vtime up to which that job keeps the CPU */
	uint64_t charged;     /* the occupant's CPU time when it was last accounted for */

	uint32_t chosen;       /* the queue that the next task was taken from */
	uint64_t chosen_vtime; /* of that queue */
	uint32_t candidates;   /* how many queues had a task for this CPU */
	uint32_t last_filled;  /* the queue into which a task of this CPU was last inserted */
	uint32_t tokens_in_a_row;
	uint64_t next_release;	  /* the earliest end of a throttle that has kept a task off this CPU; else 0 */
	uint64_t dispatched_at;	  /* in ticks */
	bool has_waiting_sibling; /* another task of the occupant's job waits, and may use this CPU */
	bool took_from_chosen;
	bool took_token;
	bool is_kernel_run;
	bool is_awaited; /* a waiting task counts on this CPU's next dispatch */
	bool has_real_time_task;
	bool is_offline;
} __attribute__((aligned(64)));

struct cpu_timer {
	struct bpf_timer timer;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, ASSAY_SCX_CPUS_MAX);
	__type(key, uint32_t);
	__type(value, struct cpu_timer);
} cpu_timers SEC(".maps");

static struct cpu cpus[ASSAY_SCX_CPUS_MAX];

ASSAY_INLINE struct cpu *cpu_at(int64_t number)
{
	return &cpus[number & (ASSAY_SCX_CPUS_MAX - 1)];
}

ASSAY_INLINE struct cpu *this_cpu(void)
{
	return cpu_at(bpf_get_smp_processor_id());
}

/* A kick is delivered by the CPU that sends it. One that is going offline may never do so, and unloading then hangs. */
ASSAY_INLINE void kick(int32_t number, uint64_t flags)
{
	if (!this_cpu()->is_offline)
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

#endif
