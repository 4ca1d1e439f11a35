#include "run_queue.h"

#include "feedback.h"
#include "plan.h"

static struct assay_queue empty_like(const struct assay_queue *queue)
{
	return (struct assay_queue){.soon = queue->soon, .context = queue->context};
}

static void replace_queue(struct assay_online *online, const struct assay_queue *queue)
{
	assay_queue_free(&online->waiting);
	online->waiting = *queue;
	online->outdated = 0;
}

static bool drop_outdated(struct assay_online *online)
{
	struct assay_queue current = empty_like(&online->waiting);
	uint32_t last_kept = ASSAY_NO_SLOT;
	bool fits = true;

	while (fits && online->waiting.size > 0) {
		const struct assay_entry entry = assay_queue_pop(&online->waiting);

		/* A key that has changed and changed back has two entries, which come out together. */
		if (entry.id != last_kept && assay_run_queue_is_current(online, entry)) {
			fits = assay_queue_push(&current, entry.key, entry.id);
			last_kept = entry.id;
		}
	}
	replace_queue(online, &current);
	return fits;
}

/* Apart from put(), so that the usual case stays short. */
static __attribute__((noinline)) enum assay_status count_outdated(struct assay_online *online)
{
	online->outdated++;
	if (online->outdated > online->waiting.size / 4 * 3 + 64 && !drop_outdated(online))
		return ASSAY_NO_MEMORY;
	return ASSAY_OK;
}

ASSAY_INLINE enum assay_status put(struct assay_online *online, uint32_t slot)
{
	struct assay_job_record *job = &online->table.records[slot];

	if (!assay_queue_push(&online->waiting, assay_record_rank(job), slot))
		return ASSAY_NO_MEMORY;
	if (online->keeps_deadline && !assay_plan_waiting_work(online, slot))
		return ASSAY_NO_MEMORY;
	if (job->state == ASSAY_JOB_WAITING)
		return count_outdated(online);
	job->state = ASSAY_JOB_WAITING;
	return ASSAY_OK;
}

enum assay_status assay_run_queue_put(struct assay_online *online, uint32_t slot)
{
	return put(online, slot);
}

enum assay_status assay_run_queue_add(struct assay_online *online, uint32_t slot, struct assay_step step)
{
	struct assay_job_record *job = &online->table.records[slot];

	if (online->table.services)
		assay_feedback_retract_service(online, slot);
	job->key = assay_min(step.key, ASSAY_KEY_MAX);
	job->kind = step.kind;
	job->timed = false;
	job->urgent = false;
	if (online->table.services) {
		online->table.services[slot].served = 0;
		online->table.services[slot].first_key = job->key;
		if (online->service_rule)
			assay_plan_service(online, slot);
	}
	return put(online, slot);
}

/* Fills an empty queue and empty lists with the waiting jobs, under the slots that compaction will give them. */
static bool renumber(const struct assay_online *online, struct assay_queue *waiting, struct assay_replan *replan)
{
	const bool learns = online->policy.traits & ASSAY_LEARNS;
	uint32_t new_slot = 0;

	for (uint32_t slot = 0; slot < online->table.count; slot++) {
		const struct assay_job_record *job = &online->table.records[slot];

		if (job->state == ASSAY_JOB_GONE)
			continue;
		if (job->state == ASSAY_JOB_WAITING && !assay_queue_push(waiting, assay_record_rank(job), new_slot))
			return false;
		if (learns && assay_plan_is_open(online, slot) && !assay_replan_add(replan, job->class_id, new_slot))
			return false;
		new_slot++;
	}
	return true;
}

void assay_run_queue_compact(struct assay_online *online)
{
	struct assay_queue waiting = empty_like(&online->waiting);
	struct assay_replan replan = {0};

	if (!renumber(online, &waiting, &replan)) {
		assay_queue_free(&waiting);
		assay_replan_free(&replan);
		return;
	}
	replace_queue(online, &waiting);
	assay_replan_inherit(&replan, &online->replan);
	assay_replan_free(&online->replan);
	online->replan = replan;
	assay_job_table_compact(&online->table);
}
