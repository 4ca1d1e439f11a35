/* One fixed batch on top of the open-ended scheduler: all jobs are announced at once, and known by position. */
#include "scheduler.h"

#include <stdlib.h>

#include "plan.h"

struct assay_scheduler {
	struct assay_online *online;
	struct assay_scheduler_config config;
};

/* Positions may wrap around, and ids do not. */
static assay_job_id id_of(const struct assay_scheduler *scheduler, uint32_t position)
{
	const uint32_t first = scheduler->config.first_position;

	return (assay_job_id)first + (position - first);
}

static void prefetch_slot(const void *context, uint32_t slot)
{
	const struct assay_scheduler *scheduler = context;
	const struct assay_job_record *job = &scheduler->online->table.records[slot];

	__builtin_prefetch(&job->t);
	__builtin_prefetch(&job->class_id);
	if (scheduler->config.soon)
		scheduler->config.soon(scheduler->config.context, scheduler->config.first_position + slot);
}

void assay_scheduler_prefetch(const struct assay_scheduler *scheduler, uint32_t job)
{
	const uint32_t slot = job - scheduler->config.first_position;

	/* A table that has grown since has its jobs in other slots. */
	if (!scheduler->online->table.ids)
		prefetch_slot(scheduler, slot);
}

struct assay_scheduler *assay_scheduler_new(const struct assay_scheduler_config *config)
{
	struct assay_scheduler *scheduler = calloc(1, sizeof *scheduler);

	if (!scheduler)
		return NULL;
	struct assay_online *online = assay_online_new(config->policy, config->machines, config->learner);

	*scheduler = (struct assay_scheduler){online, *config};
	if (!online || !assay_job_table_fix(&online->table, config->first_position, config->job_count)) {
		assay_scheduler_free(scheduler);
		return NULL;
	}
	online->expected = config->job_count;
	online->waiting = (struct assay_queue){.soon = prefetch_slot, .context = scheduler};
	return scheduler;
}

void assay_scheduler_free(struct assay_scheduler *scheduler)
{
	if (!scheduler)
		return;
	assay_online_free(scheduler->online);
	free(scheduler);
}

struct assay_online *assay_scheduler_online(struct assay_scheduler *scheduler)
{
	return scheduler->online;
}

enum assay_status assay_scheduler_arrive(struct assay_scheduler *scheduler, const struct assay_offer *job)
{
	return assay_online_arrive(scheduler->online, id_of(scheduler, job->position), job, ASSAY_PAST_NONE, 0);
}

enum assay_status assay_scheduler_arrive_untested(struct assay_scheduler *scheduler, const struct assay_offer *job)
{
	return assay_online_arrive(scheduler->online, id_of(scheduler, job->position), job, ASSAY_PAST_NO_TEST, 0);
}

enum assay_status assay_scheduler_arrive_tested(struct assay_scheduler *scheduler, const struct assay_offer *job,
						assay_time p)
{
	return assay_online_arrive(scheduler->online, id_of(scheduler, job->position), job, ASSAY_PAST_TESTED, p);
}

enum assay_status assay_scheduler_arrive_planned(struct assay_scheduler *scheduler, const struct assay_offer *job,
						 const struct assay_step *step)
{
	if (step->job != job->position)
		return ASSAY_BAD_ARGUMENT;
	return assay_online_arrive_planned(scheduler->online, id_of(scheduler, job->position), job, step);
}

enum assay_status assay_scheduler_omit(struct assay_scheduler *scheduler, uint32_t job)
{
	const assay_job_id id = id_of(scheduler, job);

	if (assay_online_state(scheduler->online, id, NULL) != ASSAY_JOB_EXPECTED)
		return ASSAY_BAD_ARGUMENT;
	return assay_online_cancel(scheduler->online, id);
}

bool assay_scheduler_peek(struct assay_scheduler *scheduler, struct assay_step *step)
{
	assay_job_id id;

	return assay_online_peek(scheduler->online, &id, step);
}

bool assay_scheduler_take(struct assay_scheduler *scheduler, struct assay_step *step)
{
	assay_job_id id;

	return assay_online_take(scheduler->online, &id, step);
}

enum assay_status assay_scheduler_reveal(struct assay_scheduler *scheduler, uint32_t job, assay_time p)
{
	return assay_online_reveal(scheduler->online, id_of(scheduler, job), p);
}

enum assay_status assay_scheduler_test_failed(struct assay_scheduler *scheduler, uint32_t job)
{
	return assay_online_test_failed(scheduler->online, id_of(scheduler, job));
}

enum assay_status assay_scheduler_finish(struct assay_scheduler *scheduler, uint32_t job)
{
	return assay_online_finish(scheduler->online, id_of(scheduler, job));
}

enum assay_status assay_scheduler_finish_showing(struct assay_scheduler *scheduler, uint32_t job, assay_time p)
{
	return assay_online_finish_showing(scheduler->online, id_of(scheduler, job), p);
}

enum assay_status assay_scheduler_lose(struct assay_scheduler *scheduler, uint32_t job)
{
	return assay_online_lose(scheduler->online, id_of(scheduler, job));
}

struct assay_rule assay_scheduler_rule(const struct assay_scheduler *scheduler, const struct assay_offer *job)
{
	return assay_plan_rule(scheduler->online, job);
}
