/* The service that steps have had, the keys that follow it, and the choice of a step to stop. */
#include "feedback.h"
#include "plan.h"
#include "requeue.h"
#include "run_queue.h"

enum assay_status assay_online_set_service_rule(struct assay_online *online, assay_service_rule *rule, void *context)
{
	if (online->table.alive > 0 || assay_has_trait(online, ASSAY_PREEMPTS | ASSAY_FORECASTS))
		return ASSAY_BAD_ARGUMENT;
	if (!assay_job_table_need_services(&online->table))
		return ASSAY_NO_MEMORY;
	online->service_rule = rule;
	online->service_context = context;
	return ASSAY_OK;
}

static enum assay_status serve(struct assay_online *online, uint32_t slot, assay_time service)
{
	if (slot == ASSAY_NO_SLOT || service > ASSAY_TIME_MAX)
		return ASSAY_BAD_ARGUMENT;
	if (!assay_job_table_need_services(&online->table))
		return ASSAY_NO_MEMORY;
	assay_time *served = &online->table.services[slot].served;

	*served = assay_min(*served + service, ASSAY_TIME_MAX);
	if (assay_follows_service(online))
		assay_plan_service(online, slot);
	if (assay_has_trait(online, ASSAY_FORECASTS) && service > 0)
		return assay_feedback_service(online, slot);
	return ASSAY_OK;
}

enum assay_status assay_online_consult(struct assay_online *online, assay_job_id job, assay_time service)
{
	const uint32_t waiting = assay_slot_in_state(online, job, ASSAY_JOB_WAITING);

	if (waiting != ASSAY_NO_SLOT && service == 0)
		return assay_requeue_with_new_key(online, waiting);
	return serve(online, assay_slot_in_state(online, job, ASSAY_JOB_RUNNING), service);
}

enum assay_status assay_online_preempt(struct assay_online *online, assay_job_id job, assay_time service)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_RUNNING);
	const enum assay_status status = serve(online, slot, service);

	if (status != ASSAY_OK)
		return status;
	online->table.records[slot].pinned = true;
	return assay_run_queue_put(online, slot);
}

bool assay_online_victim(struct assay_online *online, const assay_job_id *running, size_t count, assay_job_id *victim)
{
	struct assay_step best;
	assay_job_id best_job = 0;
	uint64_t last_rank = 0;
	bool found = false;

	if (!assay_online_peek(online, &best_job, &best))
		return false;
	for (size_t i = 0; i < count; i++) {
		struct assay_step step;

		if (assay_online_state(online, running[i], &step) != ASSAY_JOB_RUNNING ||
		    !assay_makes_way(online, step.key, best.key))
			continue;
		const uint64_t rank = assay_rank(&step);

		if (!found || rank > last_rank || (rank == last_rank && running[i] > *victim)) {
			*victim = running[i];
			last_rank = rank;
			found = true;
		}
	}
	return found;
}

void assay_online_forgo_preemption(struct assay_online *online)
{
	/* As if all jobs were new, so that they are planned again before the next step is handed out. */
	if (assay_policy_set(&online->policy, ASSAY_PREEMPT, 0) == ASSAY_OK)
		online->planned_population = 0;
}

/* NULL unless the job has a step, and service is being counted. */
static const struct assay_service *service_of(const struct assay_online *online, assay_job_id job)
{
	const enum assay_job_state state = assay_online_state(online, job, NULL);

	if (!online->table.services || state == ASSAY_JOB_EXPECTED || state == ASSAY_JOB_GONE)
		return NULL;
	return &online->table.services[assay_job_table_slot(&online->table, job)];
}

assay_time assay_online_served(const struct assay_online *online, assay_job_id job)
{
	const struct assay_service *service = service_of(online, job);

	return service ? service->served : 0;
}

assay_time assay_online_allowance(const struct assay_online *online, assay_job_id job)
{
	const struct assay_service *service = service_of(online, job);

	if (!service || !(online->service_rule || assay_has_trait(online, ASSAY_PREEMPTS)))
		return ASSAY_UNLIMITED;
	return service->allowance;
}

bool assay_online_key_table(const struct assay_online *online, assay_job_id job, struct assay_key_table *table)
{
	if (!service_of(online, job) || !assay_has_trait(online, ASSAY_PREEMPTS))
		return false;
	assay_plan_key_table(online, assay_job_table_slot(&online->table, job), table);
	return true;
}
