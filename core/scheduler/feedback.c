/* What a learning policy is told, and the plans that it then makes again. */
#include "online_state.h"

/* A scheduler's own learner remembers this many classes beyond one for each job that is alive. */
#define SPARE_CLASSES 4096
/* A forecast costs many times what a rule's α and β do. */
#define RULE_BUDGET ((struct assay_replan_budget){64, 8})
#define FORECAST_BUDGET ((struct assay_replan_budget){8, 2})

bool assay_plan_is_open(const struct assay_online *online, uint32_t slot)
{
	const struct assay_job_record *job = &online->table.records[slot];

	if (assay_has_trait(online, ASSAY_FORECASTS))
		return job->state == ASSAY_JOB_WAITING || job->state == ASSAY_JOB_RUNNING;
	return job->undecided;
}

static enum assay_status plan_waiting_job(struct assay_online *online, uint32_t slot)
{
	if (online->table.records[slot].undecided)
		return assay_plan_change(online, slot, assay_plan_first_step(online, slot));
	return assay_plan_renew_key(online, slot);
}

static enum assay_replan_result plan_again(void *context, uint32_t slot)
{
	struct assay_online *online = context;

	if (!assay_plan_is_open(online, slot))
		return ASSAY_REPLAN_DROP;
	if (online->table.records[slot].state == ASSAY_JOB_WAITING && plan_waiting_job(online, slot) != ASSAY_OK)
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

		return assay_auto_is_clearly_larger(key, job->key) ? assay_plan_renew_key(online, slot) : ASSAY_OK;
	}
	struct assay_step step = assay_plan_first_step(online, slot);

	if (step.kind == job->kind && !assay_auto_is_clearly_larger(step.key, job->key))
		return ASSAY_OK;
	step.key = assay_max(step.key, job->key);
	return assay_plan_change(online, slot, step);
}

/* Without memory for a new plan, the old one serves. */
bool assay_plan_confirm(struct assay_online *online, uint32_t slot)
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

enum assay_status assay_plan_for_population(struct assay_online *online)
{
	const uint32_t size = online->population.size;

	if (size / 2 <= online->planned_population) {
		online->planned_population = (uint32_t)assay_min(online->planned_population, size);
		return ASSAY_OK;
	}
	online->planned_population = size;
	return assay_replan_all(&online->replan, plan_again, online) ? ASSAY_OK : ASSAY_NO_MEMORY;
}

static enum assay_status plan_after_news(struct assay_online *online, uint32_t class_id)
{
	const struct assay_replan_budget budget =
		assay_has_trait(online, ASSAY_FORECASTS) ? FORECAST_BUDGET : RULE_BUDGET;

	/* A fixed batch has no more classes than jobs, and keeps them all. */
	if (online->owns_learner && online->table.ids)
		assay_learner_trim(online->learner, (size_t)online->table.alive + SPARE_CLASSES);
	if (!assay_replan_observe(&online->replan, class_id, budget, plan_again, online))
		return ASSAY_NO_MEMORY;
	return ASSAY_OK;
}

static enum assay_status learn_from_test(struct assay_online *online, uint32_t slot, assay_time p)
{
	struct assay_job_record *job = &online->table.records[slot];
	const struct assay_experience experience = assay_learner_open_class(online->learner, job->class_id);

	if (!experience.own)
		return ASSAY_NO_MEMORY;
	if (!assay_experience_is_exact(&experience) && !assay_experience_add(&experience, ASSAY_OF_SHOWN, job->u, p))
		return ASSAY_NO_MEMORY;
	const struct assay_auto_view view = assay_plan_view(online, slot);

	job->doubted = !assay_auto_believes(&view);
	return job->doubted ? ASSAY_OK : assay_learner_observe(online->learner, job->class_id, job->u, p);
}

enum assay_status assay_plan_learn(struct assay_online *online, uint32_t slot, assay_time p)
{
	const struct assay_job_record *job = &online->table.records[slot];
	enum assay_status status = ASSAY_OK;

	if (job->retested)
		return ASSAY_OK;
	if (!assay_has_trait(online, ASSAY_FORECASTS))
		status = assay_learner_observe_share(online->learner, job->class_id, job->u, p);
	else if (job->kind == ASSAY_STEP_RUN)
		status = learn_from_test(online, slot, p);
	else
		status = assay_learner_observe(online->learner, job->class_id, job->u, p);
	if (status != ASSAY_OK)
		return status;
	return plan_after_news(online, job->class_id);
}

static enum assay_quantity quantity_of(const struct assay_online *online, uint32_t slot)
{
	return assay_auto_quantity(online->table.records[slot].kind, online->model);
}

static assay_time stated_length(const struct assay_online *online, uint32_t slot)
{
	const struct assay_job_record *job = &online->table.records[slot];

	if (job->kind == ASSAY_STEP_RUN)
		return online->table.services[slot].p;
	return job->kind == ASSAY_STEP_TEST ? job->t : job->u;
}

enum assay_status assay_plan_learn_length(struct assay_online *online, uint32_t slot, assay_time length)
{
	struct assay_job_record *job = &online->table.records[slot];
	const assay_time stated = stated_length(online, slot);
	enum assay_status status = ASSAY_OK;

	job->timed = true;
	assay_plan_forget_service(online, slot);
	/* Such a run shows p, which the policy learns when the job is reported as finished. */
	if (quantity_of(online, slot) == ASSAY_OF_P)
		return ASSAY_OK;
	if (job->kind == ASSAY_STEP_RUN && job->doubted)
		status = assay_learner_observe(online->learner, job->class_id, job->u, length);
	if (status == ASSAY_OK)
		status = assay_learner_observe_step(online->learner, job->class_id, job->kind, stated, length);
	/* The end of a test is news anyway. */
	if (status != ASSAY_OK || job->kind == ASSAY_STEP_TEST || length == stated)
		return status;
	return plan_after_news(online, job->class_id);
}

enum assay_status assay_plan_learn_service(struct assay_online *online, uint32_t slot)
{
	const struct assay_experience experience =
		assay_learner_open_class(online->learner, online->table.records[slot].class_id);
	const uint32_t position = (uint32_t)assay_job_table_id(&online->table, slot);

	if (!experience.own ||
	    !assay_experience_add_service(&experience, quantity_of(online, slot), position, stated_length(online, slot),
					  online->table.services[slot].served))
		return ASSAY_NO_MEMORY;
	return ASSAY_OK;
}

void assay_plan_forget_service(struct assay_online *online, uint32_t slot)
{
	if (!assay_has_trait(online, ASSAY_FORECASTS) || online->table.services[slot].served == 0)
		return;
	const struct assay_experience experience =
		assay_learner_open_class(online->learner, online->table.records[slot].class_id);

	if (experience.own)
		assay_experience_end_step(&experience, quantity_of(online, slot),
					  (uint32_t)assay_job_table_id(&online->table, slot));
}
