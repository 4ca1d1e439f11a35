#include "requeue.h"

#include <stdlib.h>

#include "plan.h"
#include "run_queue.h"
#include "sbs.h"

/* A scheduler's own learner remembers this many classes beyond one for each job that is alive. */
#define SPARE_CLASSES 4096
/* A forecast costs many times what a rule's α and β do. */
#define RULE_BUDGET ((struct assay_replan_budget){64, 8})
#define FORECAST_BUDGET ((struct assay_replan_budget){8, 2})
/* A deadline is only as good as the forecasts of the last few dozen jobs, so those are kept fresh. */
#define DEADLINE_BUDGET ((struct assay_replan_budget){64, 2})

enum assay_status assay_requeue_with_new_key(struct assay_online *online, uint32_t slot)
{
	const uint64_t before = online->table.records[slot].key;

	if (assay_follows_service(online))
		assay_plan_service(online, slot);
	if (online->table.records[slot].key == before)
		return ASSAY_OK;
	return assay_run_queue_put(online, slot);
}

enum assay_status assay_requeue_with_step(struct assay_online *online, uint32_t slot, struct assay_step step)
{
	const uint64_t key = assay_min(step.key, ASSAY_KEY_MAX);

	if (key == assay_unserved_key(online, slot) && step.kind == online->table.records[slot].kind)
		return ASSAY_OK;
	return assay_run_queue_add(online, slot, step);
}

static enum assay_status plan_batch_from(struct assay_online *online, uint32_t first, struct assay_offer *offers,
					 struct assay_step *steps)
{
	const struct assay_job_table *table = &online->table;
	enum assay_status status = ASSAY_OK;
	uint32_t count = 0;

	for (uint32_t slot = first; slot < table->count; slot++)
		if (table->records[slot].undecided)
			offers[count++] = assay_job_table_offer(table, slot);
	if (!assay_sbs_plan(&online->policy.rule, online->machines, offers, count, steps))
		return ASSAY_NO_MEMORY;
	for (uint32_t slot = first; status == ASSAY_OK && slot < table->count; slot++)
		if (table->records[slot].undecided)
			status = assay_requeue_with_step(online, slot, *steps++);
	return status;
}

enum assay_status assay_requeue_batch(struct assay_online *online)
{
	const struct assay_job_table *table = &online->table;
	uint32_t first = table->count;

	while (first > 0 && assay_job_table_id(table, first - 1) >= online->unplanned)
		first--;
	online->unplanned = table->next_id;
	const size_t room = (size_t)(table->count - first) + 1;
	struct assay_offer *offers = calloc(room, sizeof *offers);
	struct assay_step *steps = calloc(room, sizeof *steps);
	enum assay_status status = ASSAY_NO_MEMORY;

	if (offers && steps)
		status = plan_batch_from(online, first, offers, steps);
	free(offers);
	free(steps);
	return status;
}

static enum assay_status plan_waiting_job(struct assay_online *online, uint32_t slot)
{
	if (online->table.records[slot].undecided)
		return assay_requeue_with_step(online, slot, assay_plan_first_step(online, slot));
	return assay_requeue_with_new_key(online, slot);
}

/* The deadline compares the jobs' lengths, so all must come from the same forecasts, whether or not a key has changed.
 */
static bool renew_work(struct assay_online *online, uint32_t slot)
{
	if (online->table.records[slot].state == ASSAY_JOB_WAITING)
		return assay_plan_waiting_work(online, slot);
	assay_plan_running_work(online, slot);
	return true;
}

static enum assay_replan_result plan_again(void *context, uint32_t slot)
{
	struct assay_online *online = context;

	if (!assay_plan_is_open(online, slot))
		return ASSAY_REPLAN_DROP;
	if (online->table.records[slot].state == ASSAY_JOB_WAITING && plan_waiting_job(online, slot) != ASSAY_OK)
		return ASSAY_REPLAN_FAILED;
	if (online->keeps_deadline && !renew_work(online, slot))
		return ASSAY_REPLAN_FAILED;
	return ASSAY_REPLAN_KEEP;
}

/*
 * Among many equal jobs, the least rise of a forecast would send each in turn to the back, at every observation.
 * So here a step keeps its key unless the new one is clearly larger.
 */
static enum assay_status confirm_forecast(struct assay_online *online, uint32_t slot)
{
	const struct assay_job_record *job = &online->table.records[slot];

	if (!job->undecided) {
		const uint64_t key = assay_plan_outlook(online, slot).key;

		return assay_auto_is_clearly_larger(key, job->key) ? assay_requeue_with_new_key(online, slot)
								   : ASSAY_OK;
	}
	struct assay_step step = assay_plan_first_step(online, slot);

	if (step.kind == job->kind && !assay_auto_is_clearly_larger(step.key, job->key))
		return ASSAY_OK;
	step.key = assay_max(step.key, job->key);
	return assay_requeue_with_step(online, slot, step);
}

/* Without memory for a new plan, the old one serves. */
bool assay_requeue_confirm(struct assay_online *online, uint32_t slot)
{
	const struct assay_job_record *job = &online->table.records[slot];
	const struct assay_job_record before = *job;
	enum assay_status status = ASSAY_OK;

	if (assay_has_trait(online, ASSAY_FORECASTS))
		status = confirm_forecast(online, slot);
	else if (job->undecided)
		status = plan_waiting_job(online, slot);
	return status != ASSAY_OK || (job->key == before.key && job->kind == before.kind);
}

enum assay_status assay_requeue_for_population(struct assay_online *online)
{
	const uint32_t size = online->population.size;

	if (size / 2 <= online->planned_population) {
		online->planned_population = (uint32_t)assay_min(online->planned_population, size);
		return ASSAY_OK;
	}
	online->planned_population = size;
	return assay_replan_all(&online->replan, plan_again, online) ? ASSAY_OK : ASSAY_NO_MEMORY;
}

static struct assay_replan_budget budget_of(const struct assay_online *online)
{
	if (online->keeps_deadline)
		return DEADLINE_BUDGET;
	return assay_has_trait(online, ASSAY_FORECASTS) ? FORECAST_BUDGET : RULE_BUDGET;
}

enum assay_status assay_requeue_after_news(struct assay_online *online, uint32_t class_id)
{
	/* A fixed batch has no more classes than jobs, and keeps them all. */
	if (online->owns_learner && online->table.ids)
		assay_learner_trim(online->learner, (size_t)online->table.alive + SPARE_CLASSES);
	if (!assay_replan_observe(&online->replan, class_id, budget_of(online), plan_again, online))
		return ASSAY_NO_MEMORY;
	return ASSAY_OK;
}
