/*
 * The inside of the scheduler, which its source files share. Each may call only those before it. Not installed.
 *
 *	plan.c		what the policy chooses for each job
 *	feedback.c	what a learning policy is told
 *	run_queue.c	the waiting steps
 *	requeue.c	new plans for jobs that wait
 *	dispatch.c	the step that goes next
 *	events.c	arrivals and the ends of steps
 *	preempt.c	service and preemption
 *	scheduler.c	the interface for one fixed batch
 */
#ifndef ASSAY_ONLINE_STATE_H
#define ASSAY_ONLINE_STATE_H

#include "core/containers/queue.h"
#include "core/learning/appraisals.h"
#include "job_table.h"
#include "replan.h"
#include "work_table.h"

struct assay_online {
	struct assay_job_table table;
	struct assay_queue waiting; /* slots by rank; a new key or a cancellation leaves the old entry behind */
	size_t outdated;	    /* such entries */
	uint32_t expected;
	uint32_t machines;
	assay_job_id unplanned; /* the first job that an ASSAY_SEES_BATCH policy has not seen */
	struct assay_policy policy;

	struct assay_learner *learner;
	bool owns_learner;
	struct assay_replan replan;

	/* For an ASSAY_FORECASTS policy. */
	enum assay_model model;
	struct assay_appraisals *appraisals;
	struct assay_population population;
	uint32_t planned_population; /* its size when all jobs were last planned, or the least since */

	bool keeps_deadline;	      /* the policy is ASSAY_ENDS_ON_TIME, and there are several machines */
	struct assay_work_table work; /* filled only then */
	assay_clock now;

	assay_service_rule *service_rule; /* the caller's */
	void *service_context;
};

/* The job's slot if it is in that state, else ASSAY_NO_SLOT. */
ASSAY_INLINE uint32_t assay_slot_in_state(const struct assay_online *online, assay_job_id job,
					  enum assay_job_state state)
{
	const uint32_t slot = assay_job_table_slot(&online->table, job);

	return slot != ASSAY_NO_SLOT && online->table.records[slot].state == state ? slot : ASSAY_NO_SLOT;
}

ASSAY_INLINE bool assay_has_trait(const struct assay_online *online, enum assay_trait trait)
{
	return (online->policy.traits & trait) != 0;
}

/* Whether keys change after a step has begun to wait, in which case the table keeps all of an assay_service. */
ASSAY_INLINE bool assay_follows_service(const struct assay_online *online)
{
	return online->service_rule || assay_has_trait(online, ASSAY_PREEMPTS | ASSAY_FORECASTS);
}

/* Whether a running step makes way for a waiting one. An equal key is not worth a switch. */
ASSAY_INLINE bool assay_makes_way(const struct assay_online *online, uint64_t running_key, uint64_t waiting_key)
{
	if (assay_has_trait(online, ASSAY_FORECASTS))
		return assay_auto_is_clearly_larger(running_key, waiting_key);
	return running_key > waiting_key;
}

/* The key of the job's step before any service. */
ASSAY_INLINE uint64_t assay_unserved_key(const struct assay_online *online, uint32_t slot)
{
	return assay_follows_service(online) ? online->table.services[slot].first_key : online->table.records[slot].key;
}

#endif
