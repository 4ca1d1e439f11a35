/* Finds the step that goes next, and hands it out. */
#include "deadline.h"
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

/* Moves a long job to the front if the deadline asks for that. Without memory, the order stays. */
static void keep_deadline(struct assay_online *online)
{
	const uint32_t first = assay_queue_top(&online->waiting).id;
	const assay_job_id preferred = assay_job_table_id(&online->table, first);

	if (online->table.records[first].key == 0)
		return;
	const assay_job_id chosen = assay_deadline_choose(&online->work, online->machines, online->now, preferred);

	if (chosen == preferred)
		return;
	const uint32_t slot = assay_job_table_slot(&online->table, chosen);
	struct assay_job_record *job = &online->table.records[slot];
	const struct assay_job_record before = *job;

	job->urgent = true;
	job->undecided = false;
	job->key = 0;
	if (assay_run_queue_put(online, slot) != ASSAY_OK)
		*job = before;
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
	if (online->keeps_deadline)
		keep_deadline(online);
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

static void begin_for_goal(struct assay_online *online, uint32_t slot)
{
	struct assay_job_record *job = &online->table.records[slot];

	if (online->keeps_deadline)
		assay_work_table_start(&online->work, assay_job_table_id(&online->table, slot), online->now,
				       online->table.services[slot].served);
	/* Only the mean and the first failure gain from stopping a step. */
	if (online->policy.rule.order != ASSAY_ORDER_SORT) {
		job->urgent = true;
		job->key = 0;
	}
}

bool assay_online_take(struct assay_online *online, assay_job_id *job, struct assay_step *step)
{
	const uint32_t slot = find_best(online, job, step);

	if (slot == ASSAY_NO_SLOT)
		return false;
	online->table.records[slot].state = ASSAY_JOB_RUNNING;
	online->table.records[slot].undecided = false;
	assay_queue_pop(&online->waiting);
	if (assay_has_trait(online, ASSAY_FORECASTS))
		begin_for_goal(online, slot);
	if (assay_has_trait(online, ASSAY_PREEMPTS))
		online->table.services[slot].allowance = assay_plan_outlook(online, slot).allowance;
	return true;
}
