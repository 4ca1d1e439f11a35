/*
 * Gives each queue the weight that its tasks would have under the kernel's own scheduler.
 *
 * A queue's load is the weight of its nice level times its runnable tasks. A cgroup's cpu.weight is divided among its
 * busy queues and child groups in proportion to their loads, from the root down. For example, beside one task in the
 * root group, a cgroup of default weight holds a job and three bystanders. The three queues weigh 1, 1/4 and 3/4.
 *
 * Jobs that wait for their rank add no load. A queue of jobs counts only as many jobs as the batch has CPUs, since
 * that many would be running without this policy. Under a server, users divide that load equally.
 *
 * All of this is worked out anew at each tick, from the tasks that are runnable at that moment. So a context switch
 * never walks the hierarchy, and a change of cpu.weight or cpu.idle needs no callback.
 */
#ifndef ASSAY_BPF_WEIGHTS_H
#define ASSAY_BPF_WEIGHTS_H

#include "bandwidth.h"
#include "queues.h"

#define NORMAL_WEIGHT UINT64_C(1024)
#define IDLE_WEIGHT 3
/* Weights are kept with so many binary places, as the kernel keeps a task group's `shares`. */
#define WEIGHT_SHIFT 10
#define LEAST_WEIGHT 16
/* A queue owes at most this much CPU time for each CPU that it uses. It only runs up more on CPUs that nobody wants. */
#define DEBT_MAX (20 * MILLISECOND)
/*
 * How far the clock may follow the busy queues in one round. Without a limit, a niced task would have its whole debt
 * forgiven each time that the others pause for a moment.
 */
#define CLOCK_STEP_MAX (20 * MILLISECOND)
#define ROUNDS_PER_TICK_MAX 4
/* A queue that is alone needs no weight, and a round only moves the clock along with it. */
#define TICKS_PER_LONE_ROUND 4

/* What is runnable in a task group. */
struct sums {
	uint64_t round; /* they count as 0 unless this is the current one */
	uint64_t load;
	uint64_t tasks;
};

/* By the task group's address. The entries at that address plus one plus a nice level are for pool_of(). */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4 * QUEUES_MAX);
	__type(key, uint64_t);
	__type(value, struct sums);
} group_sums SEC(".maps");

/* Only the CPU that has set `is_weighing` uses the rest. */
static uint32_t is_weighing;
static uint64_t weighing_round;
static uint64_t clock_at_last_round;
static uint64_t least_busy_vtime;
static uint64_t weighed_at; /* a tick */
static uint32_t rounds_this_tick;
static bool is_any_busy;
static uint32_t level_weights[64];

/* Each nice level weighs 1.25 times as much as the next. */
ASSAY_INLINE void make_level_weights(void)
{
	uint64_t heavier = NORMAL_WEIGHT << WEIGHT_SHIFT;
	uint64_t lighter = heavier;

	for (uint32_t distance = 0; distance <= NORMAL_LEVEL; distance++) {
		level_weights[NORMAL_LEVEL - distance] = (uint32_t)heavier;
		level_weights[NORMAL_LEVEL + distance] = (uint32_t)lighter;
		heavier = heavier * 5 / 4;
		lighter = lighter * 4 / 5;
	}
	level_weights[IDLE_LEVEL] = IDLE_WEIGHT << WEIGHT_SHIFT;
}

ASSAY_INLINE struct sums *sums_at(uint64_t address)
{
	struct sums *sums = bpf_map_lookup_elem(&group_sums, &address);

	if (!sums) {
		bpf_map_update_elem(&group_sums, &address, &(struct sums){0}, BPF_NOEXIST);
		sums = bpf_map_lookup_elem(&group_sums, &address);
	}
	if (sums && sums->round != weighing_round)
		*sums = (struct sums){.round = weighing_round};
	return sums;
}

/* The users' queues that have this one's group and level. Its `load` counts those that are busy. */
ASSAY_INLINE struct sums *pool_of(const struct queue *queue)
{
	if (!features.user_count || queue->key.owner == NO_OWNER)
		return NULL;
	return sums_at(queue->key.group + 1 + queue->key.level);
}

ASSAY_INLINE bool is_busy(const struct queue *queue)
{
	return queue->tasks > 0 && !queue->is_throttled;
}

/* What a group with that many runnable tasks weighs in its parent. The kernel gives cpu.idle a tiny weight. */
ASSAY_INLINE uint64_t group_weight(uint64_t group, uint64_t tasks)
{
	return shares_of(group) * assay_min(tasks, multiplies_shares() ? state.online_cpu_count : 1);
}

/* Whether a CPU may be about to insert a task into the queue, which happens only after assay_enqueue() has returned. */
VERIFIED_ONCE bool is_being_filled(uint32_t number)
{
	int cpu = 0;

	bpf_for(cpu, 0, (int)state.cpu_count)
		if (cpu_at(cpu)->last_filled == number)
			return true;
	return false;
}

/* A task that arrives meanwhile either finds the queue inactive, or is noticed by the second look. */
ASSAY_INLINE void deactivate_if_unused(uint32_t number)
{
	if (is_being_filled(number))
		return;
	deactivate(number);
	if (is_being_filled(number) || scx_bpf_dsq_nr_queued(number) > 0)
		activate(number);
}

VERIFIED_ONCE int count_tasks(uint32_t number)
{
	struct queue *queue = queue_at(number);

	queue->tasks = (uint32_t)scx_bpf_dsq_nr_queued(number) + queue->running;
	queue->running = 0;
	if (queue->key.owner != NO_OWNER)
		queue->tasks = (uint32_t)assay_min(queue->tasks, (uint64_t)queue->job_width * state.batch_cpu_count);
	queue->is_throttled = throttle_end(queue->key.group) != 0;
	if (!is_busy(queue))
		return 0;
	if (!is_any_busy || is_before(queue->vtime, least_busy_vtime))
		least_busy_vtime = queue->vtime;
	is_any_busy = true;
	struct sums *pool = pool_of(queue);

	if (pool) {
		pool->load++;
		pool->tasks += queue->tasks;
	}
	return 0;
}

/* An empty queue gets the load that it will have when a task wakes. */
ASSAY_INLINE uint64_t load_of(const struct queue *queue)
{
	const uint64_t weight = level_weights[queue->key.level % 64];
	const struct sums *pool = pool_of(queue);

	if (!pool || pool->load == 0)
		return weight * assay_max(queue->tasks, 1);
	const uint64_t users = pool->load;
	const uint64_t of_average_user = weight * pool->tasks / users;
	const uint64_t of_all_cpus = weight * assay_min(pool->tasks, state.batch_cpu_count);

	return assay_max(of_average_user, of_all_cpus) / users;
}

/* Returns by how much that makes the group heavier in its parent. */
VERIFIED_ONCE uint64_t add_to_group(uint64_t group, uint64_t load, uint64_t tasks)
{
	struct sums *sums = sums_at(group);

	if (!sums)
		return 0;
	const uint64_t before = group_weight(group, sums->tasks);

	sums->load += load;
	sums->tasks += tasks;
	return group_weight(group, sums->tasks) - before;
}

VERIFIED_ONCE int add_load(uint32_t number)
{
	struct queue *queue = queue_at(number);
	uint64_t group = queue->key.group;
	uint64_t load = load_of(queue);

	queue->load = load;
	if (!is_busy(queue))
		return 0;
	bpf_repeat(GROUP_DEPTH_MAX)
	{
		const uint64_t parent = parent_of(group);

		if (!parent)
			break;
		load = add_to_group(group, load, queue->tasks);
		group = parent;
	}
	return 0;
}

/* The part of the group's weight in its parent that is due to `weight` of its load. */
VERIFIED_ONCE uint64_t weight_in_parent(uint64_t group, uint64_t weight, uint64_t extra_load)
{
	const struct sums *sums = sums_at(group);

	if (!sums)
		return weight;
	const uint64_t load = assay_max(sums->load + extra_load, weight);
	const uint64_t fraction = (weight << 20) / load;

	return group_weight(group, sums->tasks + (extra_load ? 1 : 0)) * fraction >> 20;
}

VERIFIED_ONCE int set_cost(uint32_t number)
{
	struct queue *queue = queue_at(number);
	uint64_t group = queue->key.group;
	uint64_t weight = queue->load;

	bpf_repeat(GROUP_DEPTH_MAX)
	{
		const uint64_t parent = parent_of(group);

		if (!parent)
			break;
		/* A queue that is not busy is missing from the sums. */
		weight = weight_in_parent(group, weight, is_busy(queue) ? 0 : weight);
		group = parent;
	}
	queue->cost = (NORMAL_WEIGHT << (WEIGHT_SHIFT + COST_SHIFT)) / assay_max(weight, LEAST_WEIGHT);
	return 0;
}

VERIFIED_ONCE int keep_near_clock(uint32_t number, uint64_t clock_step)
{
	struct queue *queue = queue_at(number);
	const uint64_t cpus_used = assay_min(assay_max(queue->tasks, 1), state.online_cpu_count);
	const uint64_t most = queue_clock + cost_of(queue, DEBT_MAX) * cpus_used;

	/* Queues under one quota keep their distances while they are throttled, and so share the quota by weight. */
	if (queue->is_throttled)
		__sync_fetch_and_add(&queue->vtime, clock_step);
	if (is_before(most, queue->vtime))
		queue->vtime = most;
	limit_credit(queue);
	if (queue->tasks == 0)
		deactivate_if_unused(number);
	return 0;
}

ASSAY_INLINE void count_all_tasks(void)
{
	uint32_t number = NO_QUEUE;
	int cpu = 0;

	bpf_for(cpu, 0, (int)state.cpu_count)
		if (cpu_at(cpu)->occupant != NOBODY)
			queue_at(cpu_at(cpu)->queue)->running++;
	is_any_busy = false;
	FOR_EACH_ACTIVE_QUEUE(number)
	count_tasks(number);
	if (is_any_busy && is_before(queue_clock, least_busy_vtime))
		queue_clock += assay_min(least_busy_vtime - queue_clock, CLOCK_STEP_MAX);
}

/*
 * A tick wakes tasks that run only for a moment, such as RCU's. They must not count as load until the next tick, so the
 * round is repeated when a task has gone to sleep.
 */
ASSAY_INLINE bool is_weighing_due(uint64_t now, bool has_lost_task)
{
	return now >= next_weighing || (has_lost_task && active_count > 1 && rounds_this_tick < ROUNDS_PER_TICK_MAX);
}

VERIFIED_ONCE int weigh_queues(uint64_t now)
{
	uint32_t number = NO_QUEUE;

	if (__sync_lock_test_and_set(&is_weighing, true))
		return 0;
	rounds_this_tick = now == weighed_at ? rounds_this_tick + 1 : 1;
	weighed_at = now;
	next_weighing = now + (active_count > 1 ? 1 : TICKS_PER_LONE_ROUND);
	weighing_round++;
	count_all_tasks();
	FOR_EACH_ACTIVE_QUEUE(number)
	add_load(number);
	const uint64_t clock_step = queue_clock - clock_at_last_round;

	clock_at_last_round += clock_step;
	number = NO_QUEUE;
	FOR_EACH_ACTIVE_QUEUE(number)
	{
		set_cost(number);
		keep_near_clock(number, clock_step);
	}
	__sync_lock_test_and_set(&is_weighing, false);
	return 0;
}

#endif
