/*
 * Feeds the core's scheduler during a real run. It lets each unfinished job arrive at its release time, with what an
 * earlier run has found out about it, and reports how each step ended. All choices are the scheduler's.
 */
#ifndef ASSAY_JOB_QUEUE_H
#define ASSAY_JOB_QUEUE_H

#include "core/containers/queue.h"
#include "core/scheduler/online.h"
#include "jobs/estimates.h"
#include "state/run_state.h"
#include "userspace/util/int_map.h"

/* A job's id in the scheduler is its index in the workload. */
struct job_queue {
	/* Set these, then open. */
	const struct workload *workload;
	const struct job_list *list;	   /* NULL if every job has a probe */
	const struct estimator *estimator; /* NULL if no job has a past */
	const struct run_state *state;
	enum assay_model model;

	const struct assay_policy *policy;
	struct assay_online *scheduler;
	struct assay_queue unreleased;
	struct int_map late_ends; /* by job: steps that ended while they were preempted, unknown to the scheduler */
	enum assay_status late_status; /* of telling it; job_queue_release() reports a failure */
};

/* It needs closing after a failure too. The learner may be NULL. */
bool job_queue_open(struct job_queue *queue, const struct assay_policy *policy, uint32_t cpus,
		    struct assay_learner *learner, struct fault *fault);
void job_queue_close(struct job_queue *queue);

/* The next job of a workload that has grown since the opening. */
bool job_queue_add(struct job_queue *queue, uint32_t job, struct fault *fault);

/* UNKNOWN_TIME when all jobs are released. */
assay_time job_queue_next_release(const struct job_queue *queue);

/* Tells the scheduler the time, and lets the jobs arrive that are due by then. */
bool job_queue_release(struct job_queue *queue, assay_time now, struct fault *fault);

/* Shows or hands out the best waiting step. False if none waits. */
bool job_queue_peek(struct job_queue *queue, struct assay_step *step);
bool job_queue_take(struct job_queue *queue, struct assay_step *step);

/* For a dry run, in place of taking and ending steps: each job's first step, in the order that is now expected. */
bool job_queue_preview(struct job_queue *queue, struct assay_step *step);

/* A step that was taken could not be started, and waits again. */
bool job_queue_put_back(struct job_queue *queue, uint32_t job, struct fault *fault);

/* A run has failed and spoiled what its probe left, so the job waits for its probe again. */
bool job_queue_probe_again(struct job_queue *queue, uint32_t job, struct fault *fault);

/* Tells the scheduler how a step that was taken has ended. Add the step to the state before the next call. */
bool job_queue_step_ended(struct job_queue *queue, const struct step_record *step, struct fault *fault);

#endif
