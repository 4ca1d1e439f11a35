/*
 * Preemption without the kernel's help. It tells the scheduler how much service the running steps have had, and stops
 * the one that the scheduler names as a victim, as far as the limits allow. Which step that is, and when it goes on,
 * is the scheduler's choice alone. It works with any executor that can stop a step.
 *
 *	preemption_make_way(preemption, can_start, fault);
 *	while (there is room && assay_online_take(scheduler, &job, &step))
 *		steps_resume() if steps_find_preempted() knows the job, else steps_launch();
 *	steps_await(steps, preemption_settle(preemption), fault);
 *
 * A step can end while it waits: while it is boosted (see boosts.h), or because someone kills it. The scheduler can be
 *told of that only when it next hands the step out.
 */
#ifndef ASSAY_PREEMPTION_H
#define ASSAY_PREEMPTION_H

#include "core/scheduler/online.h"
#include "stopped_memory.h"

#define PREEMPTION_COUNTERS 4

struct preemption_limits {
	uint32_t cpus;
	uint32_t window;	/* the most steps that run or are stopped; 0 for the default */
	uint64_t stopped_bytes; /* or STOPPED_MEMORY_DEFAULT */
};

/* What preemption asks of a scheduler. A job is known by the `job` of its steps. */
struct preemption_scheduler {
	/* The job's running step has had `age` in all. It answers how much more it may have before the next call. */
	enum assay_status (*serve)(void *context, uint32_t job, assay_time age, assay_time *allowance);
	bool (*best)(void *context, uint32_t *job);
	bool (*victim)(void *context, const assay_job_id *running, size_t count, uint32_t *victim);
	enum assay_status (*preempt)(void *context, uint32_t job);
	void *context;
};

/* For a scheduler in which a job's id is the `job` of its steps. */
struct preemption_scheduler preemption_scheduler_of(struct assay_online *online);

struct preemption;

/* NULL on a fault. */
struct preemption *preemption_open(struct steps *steps, struct preemption_scheduler scheduler,
				   const struct preemption_limits *limits, struct fault *fault);
void preemption_close(struct preemption *preemption);

/* Stops at most one step, if all CPUs are taken. `can_start` says whether a step that has not begun could use one. */
bool preemption_make_way(struct preemption *preemption, bool can_start, struct fault *fault);

/* No more steps start for now. Returns when this and preemption_make_way() are due again, or UNKNOWN_TIME. */
assay_time preemption_settle(struct preemption *preemption);

/* Adds PREEMPTION_COUNTERS figures for the summary, and a sentence with no line break. */
void preemption_count(const struct preemption *preemption, struct counter *counters);
void preemption_describe(const struct preemption *preemption, struct text *sentence);

#endif
