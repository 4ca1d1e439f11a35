/*
 * The scheduler for one batch of known size: events go in, steps come out, each in O(log n) amortized.
 * It has no clock, and it hears of a job's p only when that job's test has ended.
 * For jobs without end, cancellation and preemption, use online.h, on which this is built.
 *
 *	assay_scheduler_arrive(s, &offer);
 *	while (assay_scheduler_take(s, &step)) {
 *		... carry the step out ...
 *		if (step.kind == ASSAY_STEP_TEST)
 *			assay_scheduler_reveal(s, step.job, p);
 *		else
 *			assay_scheduler_finish(s, step.job);
 *	}
 *
 * Take a step whenever a machine is free; under an ASSAY_SHARES policy take them all.
 * An event that does not fit its job's state returns ASSAY_BAD_ARGUMENT and changes nothing.
 */
#ifndef ASSAY_SCHEDULER_H
#define ASSAY_SCHEDULER_H

#include "core/learning/learner.h"
#include "policy.h"

struct assay_online;
struct assay_scheduler;

struct assay_scheduler_config {
	const struct assay_policy *policy;
	uint32_t job_count;	 /* positions run from first_position, for this many */
	uint32_t first_position; /* not 0 for a later batch of a workload */
	uint32_t machines;
	struct assay_learner *learner; /* for an ASSAY_LEARNS policy; NULL starts from nothing */
	/* Optional: told of jobs whose step will be taken soon, so that their data can be prefetched. */
	void (*soon)(const void *context, uint32_t job);
	const void *context;
};

/* NULL for lack of memory, or if the policy is NULL. The policy is copied. */
ASSAY_API struct assay_scheduler *assay_scheduler_new(const struct assay_scheduler_config *config);
ASSAY_API void assay_scheduler_free(struct assay_scheduler *scheduler);

/* The scheduler underneath, for the calls of online.h. A job's id there is its position. */
ASSAY_API struct assay_online *assay_scheduler_online(struct assay_scheduler *scheduler);

/* A job has arrived, and the policy decides on its first step. */
ASSAY_API enum assay_status assay_scheduler_arrive(struct assay_scheduler *scheduler, const struct assay_offer *job);

/* A job has arrived that has no test. */
ASSAY_API enum assay_status assay_scheduler_arrive_untested(struct assay_scheduler *scheduler,
							    const struct assay_offer *job);

/* A job has arrived whose test ended earlier, as when a run is resumed. */
ASSAY_API enum assay_status assay_scheduler_arrive_tested(struct assay_scheduler *scheduler,
							  const struct assay_offer *job, assay_time p);

/* A job has arrived whose first step the caller has chosen. The optimum is played this way. */
ASSAY_API enum assay_status assay_scheduler_arrive_planned(struct assay_scheduler *scheduler,
							   const struct assay_offer *job,
							   const struct assay_step *step);

/* The job will not arrive, as when an earlier run has finished it. */
ASSAY_API enum assay_status assay_scheduler_omit(struct assay_scheduler *scheduler, uint32_t job);

/*
 * Shows or hands out the best waiting step. False if none waits.
 * Under ASSAY_SEES_BATCH, none does until all jobs have arrived.
 */
ASSAY_API bool assay_scheduler_peek(struct assay_scheduler *scheduler, struct assay_step *step);
ASSAY_API bool assay_scheduler_take(struct assay_scheduler *scheduler, struct assay_step *step);

/* The job's test has ended and shown p. */
ASSAY_API enum assay_status assay_scheduler_reveal(struct assay_scheduler *scheduler, uint32_t job, assay_time p);

/* The job's test has ended and shown nothing, so the job will run untested. */
ASSAY_API enum assay_status assay_scheduler_test_failed(struct assay_scheduler *scheduler, uint32_t job);

/* The job's run or untested run has ended. */
ASSAY_API enum assay_status assay_scheduler_finish(struct assay_scheduler *scheduler, uint32_t job);

/* The same for an untested run that was seen to take p, which ASSAY_MODEL_REVEAL allows. */
ASSAY_API enum assay_status assay_scheduler_finish_showing(struct assay_scheduler *scheduler, uint32_t job,
							   assay_time p);

/* The rule behind the job's first step as things stand, for a host that evaluates rule.h itself. */
ASSAY_API struct assay_rule assay_scheduler_rule(const struct assay_scheduler *scheduler,
						 const struct assay_offer *job);

/* The job's step was lost and waits again with its key. A test that had ended stays known. */
ASSAY_API enum assay_status assay_scheduler_lose(struct assay_scheduler *scheduler, uint32_t job);

/* A hint that an event for this job will come soon. It changes only the speed. */
ASSAY_API void assay_scheduler_prefetch(const struct assay_scheduler *scheduler, uint32_t job);

#endif
