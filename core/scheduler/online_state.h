/*
 * The inside of the scheduler, which its source files share. Not installed.
 *
 *	events.c	arrivals and the ends of steps
 *	plan.c		what the policy chooses for each job
 *	feedback.c	what a learning policy is told, and the plans that it then makes again
 *	run_queue.c	the waiting steps
 *	preempt.c	service and preemption
 *	scheduler.c	the interface for one fixed batch
 */
#ifndef ASSAY_ONLINE_STATE_H
#define ASSAY_ONLINE_STATE_H

#include "core/containers/queue.h"
#include "core/learning/appraisals.h"
#include "job_table.h"
#include "replan.h"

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

/* The policy's rule, with the α and β that it would now give this job. */
struct assay_rule assay_plan_rule(const struct assay_online *online, const struct assay_offer *offer);

/* What an ASSAY_FORECASTS policy looks at, for this job. */
struct assay_auto_view assay_plan_view(const struct assay_online *online, uint32_t slot);

/* The policy's keys. */
struct assay_step assay_plan_first_step(struct assay_online *online, uint32_t slot);
struct assay_step assay_plan_untested_run(struct assay_online *online, uint32_t slot);
struct assay_step assay_plan_test(struct assay_online *online, uint32_t slot);
struct assay_step assay_plan_run(struct assay_online *online, uint32_t slot, assay_time p);

/* The key of the job's step after the service that it has had, where assay_follows_service(). */
struct assay_outlook assay_plan_outlook(const struct assay_online *online, uint32_t slot);
void assay_plan_key_table(const struct assay_online *online, uint32_t slot, struct assay_key_table *table);

/* Gives the job the key and the allowance for the service that it has had, without moving it in the queue. */
void assay_plan_service(struct assay_online *online, uint32_t slot);

/* The same for a waiting job, which it does move. */
enum assay_status assay_plan_renew_key(struct assay_online *online, uint32_t slot);

/* Plans the waiting job that is about to be handed out once more. False if it no longer has that place. */
bool assay_plan_confirm(struct assay_online *online, uint32_t slot);

/* Whether a learning policy may yet plan the job again. */
bool assay_plan_is_open(const struct assay_online *online, uint32_t slot);

/* Lets a waiting job that has not begun wait with this step instead. */
enum assay_status assay_plan_change(struct assay_online *online, uint32_t slot, struct assay_step step);

/* Lets an ASSAY_SEES_BATCH policy plan the jobs that have arrived since it last did. */
enum assay_status assay_plan_batch(struct assay_online *online);

/* Lets an ASSAY_FORECASTS policy plan all jobs again if their number has doubled, as tests then weigh differently. */
enum assay_status assay_plan_for_population(struct assay_online *online);

/* Tells an ASSAY_LEARNS policy of a job's p, and lets it plan waiting jobs again. */
enum assay_status assay_plan_learn(struct assay_online *online, uint32_t slot, assay_time p);

/* Tells an ASSAY_FORECASTS policy how long the job's step took, and lets it plan again if that was news. */
enum assay_status assay_plan_learn_length(struct assay_online *online, uint32_t slot, assay_time length);

/* Tells such a policy that the job's step outlasts the service that it has had. The second call takes that back. */
enum assay_status assay_plan_learn_service(struct assay_online *online, uint32_t slot);
void assay_plan_forget_service(struct assay_online *online, uint32_t slot);

/* Makes the job wait with a step that has had no service. */
enum assay_status assay_run_queue_add(struct assay_online *online, uint32_t slot, struct assay_step step);

/* Makes the job wait with the key in its record. If it was waiting, the old entry becomes outdated. */
enum assay_status assay_run_queue_put(struct assay_online *online, uint32_t slot);

/* Reclaims the slots of jobs that are gone. Without memory for that, nothing changes. */
void assay_run_queue_compact(struct assay_online *online);

#endif
