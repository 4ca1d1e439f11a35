/*
 * The queues in which tasks wait. Tasks share a queue if the kernel's own scheduler would treat them alike: they have
 * the same cgroup and the same nice level. Bystanders are also parted by their CPU affinity, and jobs by their user.
 *
 * Each queue has a vtime, which grows with the CPU time that its tasks get, divided by its weight (see weights.h). A
 * CPU serves the queue with the least vtime. Within a queue, jobs go by their keys and bystanders by their CPU time.
 */
#ifndef ASSAY_BPF_QUEUES_H
#define ASSAY_BPF_QUEUES_H

#include "cpus.h"
#include "groups.h"

/* A queue's number is also the id of its DSQ. */
enum {
	NO_QUEUE = 0,
	TOKEN_DSQ = 0,
	/* These two take the tasks for which no queue is left. */
	SPARE_BYSTANDER_QUEUE,
	SPARE_JOB_QUEUE,
	FIRST_QUEUE,
};

#define QUEUES_MAX ASSAY_SCX_QUEUES_MAX
#define HINT_BITS 12
#define NO_OWNER 0

/* Nice levels count from 0 for nice -20. SCHED_IDLE comes after nice 19. */
#define NORMAL_LEVEL 20
#define IDLE_LEVEL 40

/* How far a queue that was empty, or a bystander that slept, may be behind the others. It then goes first. */
#define CREDIT (4 * MILLISECOND)
#define COST_SHIFT 16
/* Each queue's bystanders have their vtimes in a range of their own, which shows when a task has changed queues. */
#define TASK_RANGE_SHIFT 50

struct queue_key {
	uint64_t group; /* the address of the kernel's task group */
	uint64_t cpus;	/* the affinity for the first 64 CPUs; 0 for jobs */
	uint32_t level;
	uint32_t owner; /* the user plus one, or NO_OWNER for bystanders */
};

struct queue {
	struct queue_key key;
	uint64_t vtime;
	uint64_t cost;	     /* the vtime for 2^COST_SHIFT ns of CPU time */
	uint64_t task_clock; /* the vtime of the bystander that was last given a CPU */
	uint32_t job_width;  /* how many runnable tasks the job had that ran last */
	uint32_t in_kernel;  /* at most so many tasks wait inside the kernel and have yet to be moved to the front */
	uint64_t used_at;    /* a tick */

	/* For weights.h */
	uint64_t load;
	uint32_t tasks;
	uint32_t running;
	bool is_throttled;
} __attribute__((aligned(128)));

static struct queue queues[QUEUES_MAX];
static uint32_t queues_made = FIRST_QUEUE;
/* By the hash of a key: the queue that last had a key with that hash. */
static uint16_t queue_hints[1 << HINT_BITS];
/* A bit for each queue that may hold a task or have one running. */
static uint64_t active_queues[QUEUES_MAX / 64];
static uint32_t active_count;
/* The vtime that the busy queues have reached. */
static uint64_t queue_clock;
static uint64_t next_weighing; /* a tick */

ASSAY_INLINE struct queue *queue_at(uint64_t number)
{
	/* The compiler would drop a mask that it knows to be needless, and the verifier needs to see it. */
	barrier_var(number);
	return &queues[number & (QUEUES_MAX - 1)];
}

/* Vtimes may wrap around. */
ASSAY_INLINE bool is_before(uint64_t a, uint64_t b)
{
	return (int64_t)(a - b) < 0;
}

ASSAY_INLINE uint64_t cost_of(const struct queue *queue, uint64_t cpu_time)
{
	return assay_min(cpu_time, ASSAY_SECOND) * queue->cost >> COST_SHIFT;
}

/* The credit is at most CREDIT of the queue's own CPU time, and at most that of a task at nice 0. */
ASSAY_INLINE void limit_credit(struct queue *queue)
{
	const uint64_t least = queue_clock - assay_min(cost_of(queue, CREDIT), CREDIT);

	if (is_before(queue->vtime, least))
		queue->vtime = least;
}

/* ---- The active queues ---- */

ASSAY_INLINE uint64_t *active_word(uint64_t number)
{
	barrier_var(number);
	return &active_queues[number / 64 % (QUEUES_MAX / 64)];
}

ASSAY_INLINE bool is_active(uint64_t number)
{
	return *active_word(number) >> (number % 64) & 1;
}

VERIFIED_ONCE int activate(uint32_t number)
{
	const uint64_t bit = UINT64_C(1) << (number % 64);

	limit_credit(queue_at(number));
	if (__sync_fetch_and_or(active_word(number), bit) & bit)
		return 0;
	if (__sync_fetch_and_add(&active_count, 1) == 1)
		next_weighing = 0;
	return 0;
}

ASSAY_INLINE void deactivate(uint32_t number)
{
	const uint64_t bit = UINT64_C(1) << (number % 64);

	queue_at(number)->used_at = bpf_jiffies64();
	if (__sync_fetch_and_and(active_word(number), ~bit) & bit)
		__sync_fetch_and_sub(&active_count, 1);
}

/* The first active queue after that one, or NO_QUEUE. */
VERIFIED_ONCE uint32_t next_active(uint32_t after)
{
	const uint32_t first = after + 1;

	for (uint32_t i = 0; i < QUEUES_MAX / 64; i++) {
		const uint32_t start = (first / 64 + i) * 64;

		if (start >= queues_made)
			break;
		const uint64_t bits = *active_word(start) & UINT64_MAX << (i == 0 ? first % 64 : 0);

		if (bits)
			return start + (uint32_t)__builtin_popcountll((bits & -bits) - 1);
	}
	return NO_QUEUE;
}

/* `number` is a variable that starts as NO_QUEUE. */
#define FOR_EACH_ACTIVE_QUEUE(number) \
	bpf_repeat(QUEUES_MAX) if (((number) = next_active(number)) == NO_QUEUE) break; \
	else

/* ---- Which queue a task belongs in ---- */

ASSAY_INLINE uint32_t owner_of(const struct assay_scx_job *job)
{
	return 1 + (features.user_count ? job->user : 0);
}

ASSAY_INLINE uint32_t level_of(const struct task_struct *task)
{
	return task->policy == SCHED_IDLE ? IDLE_LEVEL : (uint32_t)(task->static_prio - MAX_RT_PRIO);
}

ASSAY_INLINE uint64_t affinity_of(const struct task_struct *task, uint32_t owner)
{
	return owner == NO_OWNER ? task->cpus_mask.bits[0] : 0;
}

ASSAY_INLINE bool has_key(uint32_t number, const struct queue_key *key)
{
	const struct queue_key *own = &queue_at(number)->key;

	return own->group == key->group && own->cpus == key->cpus && own->level == key->level &&
	       own->owner == key->owner;
}

/* A queue that has never been used, or else one that has been empty for a second. NO_QUEUE if there is neither. */
VERIFIED_ONCE uint32_t claim_queue(void)
{
	const uint64_t now = bpf_jiffies64();
	int number = 0;

	bpf_for(number, (int)queues_made, (int)state.queue_count) {
		if (__sync_val_compare_and_swap(&queues_made, (uint32_t)number, (uint32_t)number + 1) !=
		    (uint32_t)number)
			continue;
		queue_at((uint32_t)number)->used_at = now;
		return (uint32_t)number;
	}
	bpf_for(number, FIRST_QUEUE, (int)state.queue_count) {
		struct queue *queue = queue_at((uint32_t)number);
		const uint64_t used_at = queue->used_at;

		if (is_active((uint32_t)number) || now - used_at < state.jiffies_per_second)
			continue;
		if (__sync_val_compare_and_swap(&queue->used_at, used_at, now) == used_at)
			return (uint32_t)number;
	}
	return NO_QUEUE;
}

ASSAY_INLINE void reset_queue(uint32_t number, const struct queue_key *key)
{
	struct queue *queue = queue_at(number);

	queue->key = *key;
	queue->cost = 1 << COST_SHIFT;
	queue->vtime = queue_clock - CREDIT;
	queue->task_clock = (uint64_t)number << TASK_RANGE_SHIFT;
	queue->job_width = 1;
	/* The next dispatch then works out its real cost. */
	next_weighing = 0;
}

/* Two CPUs may make a queue for the same key at once. The hint then leads to one of them, and the other runs empty. */
VERIFIED_ONCE uint32_t find_queue(uint64_t group, uint64_t affinity, uint32_t level, uint32_t owner)
{
	const struct queue_key key = {group, affinity, level, owner};
	const uint64_t hash = assay_mix(group ^ assay_mix(affinity) ^ ((uint64_t)owner << 8 | level));
	uint16_t *hint = &queue_hints[hash >> (64 - HINT_BITS)];
	const uint32_t hinted = *hint;
	int number = 0;

	if (hinted != NO_QUEUE && has_key(hinted, &key))
		return hinted;
	bpf_for(number, FIRST_QUEUE, (int)queues_made) {
		if (has_key((uint32_t)number, &key)) {
			*hint = (uint16_t)number;
			return (uint32_t)number;
		}
	}
	const uint32_t claimed = claim_queue();

	if (claimed == NO_QUEUE)
		return owner == NO_OWNER ? SPARE_BYSTANDER_QUEUE : SPARE_JOB_QUEUE;
	reset_queue(claimed, &key);
	*hint = (uint16_t)claimed;
	return claimed;
}

VERIFIED_ONCE uint32_t look_up_queue(struct task_struct *task __arg_trusted, uint32_t owner)
{
	return find_queue(group_of(task), affinity_of(task, owner), level_of(task), owner);
}

/* The task's queue. It is found fastest if it is the one that the task's CPU has served last. */
ASSAY_INLINE uint32_t queue_of(struct task_struct *task, uint32_t owner, const struct cpu *cpu)
{
	const uint32_t likely = cpu->queue;
	const struct queue_key *key = &queue_at(likely)->key;

	if (key->owner != owner)
		return look_up_queue(task, owner);
	/* It has just lost the CPU. A change of its key would have passed through assay_running(). */
	if (task->pid == cpu->preempted_pid)
		return likely;
	if (key->level == level_of(task) && key->cpus == affinity_of(task, owner) && is_in_group(task, key->group))
		return likely;
	return look_up_queue(task, owner);
}

/* ---- The order within a queue ---- */

/* Subtracted from a task's vtime, this puts it ahead of all others in its queue. See kernel_runs.h. */
#define FRONT_OFFSET (UINT64_C(1) << 62)

ASSAY_INLINE bool is_at_front(uint64_t vtime)
{
	return (int64_t)vtime < 0;
}

ASSAY_INLINE uint64_t without_offset(uint64_t vtime)
{
	return vtime & (FRONT_OFFSET - 1);
}

/*
 * A bystander that has slept keeps a bounded credit. One that is new to the queue starts a slice behind the others, or
 * else a chain of short-lived processes could keep them from running.
 */
ASSAY_INLINE uint64_t bystander_vtime(const struct queue *queue, const struct task_struct *task)
{
	const uint64_t vtime = without_offset(task->scx.dsq_vtime);
	const int64_t ahead = (int64_t)(vtime - queue->task_clock);

	if (ahead > (int64_t)ASSAY_SECOND || ahead < -(INT64_C(1) << (TASK_RANGE_SHIFT - 1)))
		return queue->task_clock + SLICE;
	return ahead < -(int64_t)CREDIT ? queue->task_clock - CREDIT : vtime;
}

#define NO_TASK ((uint64_t)INT64_MAX)

/* The vtime of the queue's first task that may run on that CPU, or NO_TASK. */
VERIFIED_ONCE uint64_t first_vtime(uint32_t queue, uint32_t cpu)
{
	struct task_struct *task = NULL;

	FOR_EACH_QUEUED(task, cursor, queue)
		if (bpf_cpumask_test_cpu(cpu, task->cpus_ptr))
			return task->scx.dsq_vtime;
	return NO_TASK;
}

#endif
