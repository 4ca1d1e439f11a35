/*
 * The open-ended scheduler: events go in and steps come out, each in O(log n) amortized.
 * It takes any number of jobs over time, in memory proportional to those that have not ended.
 * It reads no clock, and it hears of a job's p only from a test or from the job's end.
 *
 *	assay_online_submit(online, &offer, &job);
 *	while (assay_online_take(online, &job, &step)) {
 *		... carry the step out ...
 *		if (step.kind == ASSAY_STEP_TEST)
 *			assay_online_reveal(online, job, p);
 *		else
 *			assay_online_finish(online, job);
 *	}
 *
 * Take a step whenever a machine is free; under an ASSAY_SHARES policy take them all.
 * An event that does not fit its job's state returns ASSAY_BAD_ARGUMENT and changes nothing.
 * After ASSAY_NO_MEMORY, free the scheduler.
 */
#ifndef ASSAY_ONLINE_H
#define ASSAY_ONLINE_H

#include "core/learning/learner.h"
#include "core/rules/key_table.h"
#include "policy.h"

struct assay_online;

/*
 * Jobs are numbered from 0 in the order in which they are announced, and no number is used twice.
 * The number breaks ties and seeds random choices. Its low 32 bits are the `position` of the job's
 * offer and the `job` of its steps; the scheduler sets both and ignores what the caller put there.
 */
typedef uint64_t assay_job_id;

enum assay_job_state {
	ASSAY_JOB_EXPECTED, /* announced, and yet to arrive */
	ASSAY_JOB_WAITING,
	ASSAY_JOB_RUNNING, /* one of its steps was taken */
	ASSAY_JOB_GONE,	   /* finished, cancelled or never announced */
};

/* What the host knows of a job as it arrives. The scheduler draws the conclusions. */
enum assay_past {
	ASSAY_PAST_NONE,	 /* nothing has happened to it, so the policy decides */
	ASSAY_PAST_NO_TEST,	 /* it has no test */
	ASSAY_PAST_TEST_FAILED,	 /* its test ended earlier and showed nothing */
	ASSAY_PAST_RAN_UNTESTED, /* an untested run was tried earlier */
	ASSAY_PAST_TESTED,	 /* its test ended earlier and showed p */
};

/*
 * NULL for lack of memory, or if the policy is NULL. The policy is copied. An ASSAY_LEARNS policy uses `learner`, which
 * stays the caller's. With NULL it starts from nothing, and forgets classes that it has not seen for long.
 */
ASSAY_API struct assay_online *assay_online_new(const struct assay_policy *policy, uint32_t machines,
						struct assay_learner *learner);
ASSAY_API void assay_online_free(struct assay_online *online);

/* What an untested job takes, which an ASSAY_FORECASTS policy must know. Set it before the first job arrives. */
ASSAY_API enum assay_status assay_online_set_model(struct assay_online *online, enum assay_model model);

/*
 * The time, from any origin, which an ASSAY_ENDS_ON_TIME policy needs to tell how far the running steps have come.
 * Set it before asking for steps. It never moves backwards.
 */
ASSAY_API void assay_online_set_time(struct assay_online *online, assay_clock now);

/* Arrivals */

/* Announces a job and lets it arrive with ASSAY_PAST_NONE. */
ASSAY_API enum assay_status assay_online_submit(struct assay_online *online, const struct assay_offer *offer,
						assay_job_id *job);

/*
 * Announces `count` jobs, numbered from `*first`, that may then arrive in any order.
 * An ASSAY_SEES_BATCH policy hands out no step while a job is expected.
 */
ASSAY_API enum assay_status assay_online_expect(struct assay_online *online, uint32_t count, assay_job_id *first);

/* Leaves the next `count` numbers unused, as for jobs that an earlier run has finished. */
ASSAY_API enum assay_status assay_online_skip(struct assay_online *online, uint64_t count);

/* An expected job has arrived. Only ASSAY_PAST_TESTED reads `p`. */
ASSAY_API enum assay_status assay_online_arrive(struct assay_online *online, assay_job_id job,
						const struct assay_offer *offer, enum assay_past past, assay_time p);

/* The same with a first step that the caller has chosen. An ASSAY_CLAIRVOYANT policy is played this way. */
ASSAY_API enum assay_status assay_online_arrive_planned(struct assay_online *online, assay_job_id job,
							const struct assay_offer *offer, const struct assay_step *step);

/* Steps */

/* Shows or hands out the best waiting step. False if there is none. */
ASSAY_API bool assay_online_peek(struct assay_online *online, assay_job_id *job, struct assay_step *step);
ASSAY_API bool assay_online_take(struct assay_online *online, assay_job_id *job, struct assay_step *step);

/*
 * The job's running step has succeeded, and took this long in all. Where t, u and p are only estimates, say so just
 * before reporting the end, and an ASSAY_FORECASTS policy learns how far to trust them.
 */
ASSAY_API enum assay_status assay_online_took(struct assay_online *online, assay_job_id job, assay_time length);

/* The job's test has ended and shown p. */
ASSAY_API enum assay_status assay_online_reveal(struct assay_online *online, assay_job_id job, assay_time p);

/* The job's test has ended and shown nothing, so the job will run untested. */
ASSAY_API enum assay_status assay_online_test_failed(struct assay_online *online, assay_job_id job);

/* The job's run or untested run has ended. */
ASSAY_API enum assay_status assay_online_finish(struct assay_online *online, assay_job_id job);

/* The same for a run that was seen to take p. A policy learns from it if the job was not tested. */
ASSAY_API enum assay_status assay_online_finish_showing(struct assay_online *online, assay_job_id job, assay_time p);

/* The job's step was lost, or is to be tried again. It waits with its first key, and its service is forgotten. */
ASSAY_API enum assay_status assay_online_lose(struct assay_online *online, assay_job_id job);

/* The job's run was lost together with what its test had left, so it waits for the test again. Its p is learned once.
 */
ASSAY_API enum assay_status assay_online_retest(struct assay_online *online, assay_job_id job);

/* Ends a job that is expected, waiting or running. Stopping a running step is up to the caller. */
ASSAY_API enum assay_status assay_online_cancel(struct assay_online *online, assay_job_id job);

/* Preemption */

/* A step and the service that it has had. Only the library makes one, and it may add fields at the end. */
struct assay_progress {
	assay_job_id job;
	struct assay_offer offer;
	struct assay_step step; /* with the key that the policy gave it before any service */
	assay_time p;		/* what the test showed, for an ASSAY_STEP_RUN */
	assay_time served;
};

/* An allowance that never runs out. */
#define ASSAY_UNLIMITED UINT64_MAX

/*
 * The part of a policy that follows service. It returns the step's key. To be consulted again after
 * so much more service, it sets `*allowance`, which starts as ASSAY_UNLIMITED. It must not call the scheduler.
 */
typedef uint64_t assay_service_rule(void *context, const struct assay_progress *progress, assay_time *allowance);

/*
 * The rule is consulted whenever a step begins to wait, and by the next two calls. Set it before
 * the first job is announced. An ASSAY_PREEMPTS policy brings its own, and takes no other.
 * Without one, a step keeps its key whatever service it has had.
 */
ASSAY_API enum assay_status assay_online_set_service_rule(struct assay_online *online, assay_service_rule *rule,
							  void *context);

/*
 * A running step has had `service` more, and gets a new key and allowance. Call it when the allowance
 * is used up, and before assay_online_victim(). With no service it also renews the key of a waiting step.
 */
ASSAY_API enum assay_status assay_online_consult(struct assay_online *online, assay_job_id job, assay_time service);

/* A running step was stopped after `service` more. It waits, and goes on from there when it is taken again. */
ASSAY_API enum assay_status assay_online_preempt(struct assay_online *online, assay_job_id job, assay_time service);

/*
 * Which of these running jobs should make way for the best waiting step: the one that ranks last, if
 * its key is larger than that step's. False if none should. List only those that can be stopped.
 */
ASSAY_API bool assay_online_victim(struct assay_online *online, const assay_job_id *running, size_t count,
				   assay_job_id *victim);

/*
 * The host can no longer preempt, so the policy goes on as with ASSAY_PREEMPT at 0.
 * Nothing changes for a policy without that parameter.
 */
ASSAY_API void assay_online_forgo_preemption(struct assay_online *online);

/* The service that the job's present step has had, and how much more it may have before assay_online_consult(). */
ASSAY_API assay_time assay_online_served(const struct assay_online *online, assay_job_id job);
ASSAY_API assay_time assay_online_allowance(const struct assay_online *online, assay_job_id job);

/* Questions */

/* For a job that waits or runs it also fills in `step`, which may be NULL. */
ASSAY_API enum assay_job_state assay_online_state(const struct assay_online *online, assay_job_id job,
						  struct assay_step *step);

/* How many jobs are expected, waiting or running. */
ASSAY_API size_t assay_online_alive(const struct assay_online *online);

/*
 * A rule from which rule.h makes the same choice for this job as the scheduler did, for a host such as
 * the kernel that evaluates it itself. Ask right after taking the step, before the policy learns more.
 */
ASSAY_API struct assay_rule assay_online_rule(const struct assay_online *online, assay_job_id job);

/*
 * For such a host too: the keys that the job's step will have as it is served, unless the policy learns more.
 * False, for a job without a step or a policy that is not ASSAY_PREEMPTS.
 */
ASSAY_API bool assay_online_key_table(const struct assay_online *online, assay_job_id job,
				      struct assay_key_table *table);

#endif
