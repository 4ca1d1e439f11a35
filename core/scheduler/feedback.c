#include "feedback.h"

#include "plan.h"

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

enum assay_status assay_feedback_p(struct assay_online *online, uint32_t slot, assay_time p)
{
	const struct assay_job_record *job = &online->table.records[slot];

	if (!assay_has_trait(online, ASSAY_FORECASTS))
		return assay_learner_observe_share(online->learner, job->class_id, job->u, p);
	if (job->kind == ASSAY_STEP_RUN)
		return learn_from_test(online, slot, p);
	return assay_learner_observe(online->learner, job->class_id, job->u, p);
}

static enum assay_quantity quantity_of(const struct assay_online *online, uint32_t slot)
{
	return assay_auto_quantity(online->table.records[slot].kind, online->table.records[slot].model);
}

static assay_time stated_length(const struct assay_online *online, uint32_t slot)
{
	const struct assay_job_record *job = &online->table.records[slot];

	if (job->kind == ASSAY_STEP_RUN)
		return online->table.services[slot].p;
	return job->kind == ASSAY_STEP_TEST ? job->t : job->u;
}

enum assay_status assay_feedback_length(struct assay_online *online, uint32_t slot, assay_time length, bool *is_news)
{
	struct assay_job_record *job = &online->table.records[slot];
	const assay_time stated = stated_length(online, slot);
	enum assay_status status = ASSAY_OK;

	*is_news = false;
	job->timed = true;
	assay_feedback_retract_service(online, slot);
	/* Such a run shows p, which the policy learns when the job is reported as finished. */
	if (quantity_of(online, slot) == ASSAY_OF_P)
		return ASSAY_OK;
	if (job->kind == ASSAY_STEP_RUN && job->doubted)
		status = assay_learner_observe(online->learner, job->class_id, job->u, length);
	if (status == ASSAY_OK)
		status = assay_learner_observe_step(online->learner, job->class_id, job->kind, stated, length);
	/* After a test, the p that it shows is reported next, and that leads to new plans anyway. */
	*is_news = job->kind != ASSAY_STEP_TEST && length != stated;
	return status;
}

enum assay_status assay_feedback_service(struct assay_online *online, uint32_t slot)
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

void assay_feedback_retract_service(struct assay_online *online, uint32_t slot)
{
	if (!assay_has_trait(online, ASSAY_FORECASTS) || online->table.services[slot].served == 0)
		return;
	const struct assay_experience experience =
		assay_learner_open_class(online->learner, online->table.records[slot].class_id);

	if (experience.own)
		assay_experience_end_step(&experience, quantity_of(online, slot),
					  (uint32_t)assay_job_table_id(&online->table, slot));
}
