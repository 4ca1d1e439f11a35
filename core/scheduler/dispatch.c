/* Finds the step that goes next, and hands it out. */
#include "plan.h"
#include "requeue.h"
#include "run_queue.h"

/* Whether the first entry stands. A learning policy plans a step once more just before it begins. */
ASSAY_INLINE bool confirm_first(struct assay_online *online)
{
	const struct assay_entry first = assay_queue_top(&online->waiting);

	if (online->outdated > 0 && !assay_run_queue_is_current(online, first)) {
		assay_queue_pop(&online->waiting);
		online->outdated--;
		return false;
	}
	return !assay_has_trait(online, ASSAY_LEARNS) || assay_requeue_confirm(online, first.id);
}

/* The slot of the best waiting step, or ASSAY_NO_SLOT. */
ASSAY_INLINE uint32_t find_best(struct assay_online *online, assay_job_id *job, struct assay_step *step)
{
	if ((online->policy.traits & ASSAY_SEES_BATCH) && online->expected > 0)
		return ASSAY_NO_SLOT;
	/* Without memory for new plans, the old ones serve. */
	if (assay_has_trait(online, ASSAY_FORECASTS))
		(void)assay_requeue_for_population(online);
	do {
		if (online->waiting.size == 0)
			return ASSAY_NO_SLOT;
	} while (!confirm_first(online));
	const uint32_t slot = assay_queue_top(&online->waiting).id;
	const struct assay_job_record *best = &online->table.records[slot];

	*job = assay_job_table_id(&online->table, slot);
	*step = (struct assay_step){best->key, (uint32_t)*job, best->kind};
	return slot;
}

bool assay_online_peek(struct assay_online *online, assay_job_id *job, struct assay_step *step)
{
	return find_best(online, job, step) != ASSAY_NO_SLOT;
}

bool assay_online_take(struct assay_online *online, assay_job_id *job, struct assay_step *step)
{
	const uint32_t slot = find_best(online, job, step);

	if (slot == ASSAY_NO_SLOT)
		return false;
	online->table.records[slot].state = ASSAY_JOB_RUNNING;
	online->table.records[slot].undecided = false;
	assay_queue_pop(&online->waiting);
	if (assay_has_trait(online, ASSAY_PREEMPTS))
		online->table.services[slot].allowance = assay_plan_outlook(online, slot).allowance;
	return true;
}
