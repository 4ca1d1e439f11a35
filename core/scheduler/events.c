/* The life of a job in the scheduler: its announcement, its arrival and the ends of its steps. */
#include <stdlib.h>

#include "feedback.h"
#include "plan.h"
#include "requeue.h"
#include "run_queue.h"

static bool prepare(struct assay_online *online)
{
	if (assay_follows_service(online) && !assay_job_table_need_services(&online->table))
		return false;
	if (!assay_has_trait(online, ASSAY_LEARNS))
		return true;
	if (!online->learner) {
		online->learner = assay_learner_new();
		online->owns_learner = true;
	}
	if (!online->learner)
		return false;
	if (!assay_has_trait(online, ASSAY_FORECASTS))
		return true;
	online->keeps_deadline = assay_has_trait(online, ASSAY_ENDS_ON_TIME) && online->machines > 1;
	online->appraisals = assay_appraisals_new();
	return online->appraisals && assay_learner_experience(online->learner, 0).overall;
}

struct assay_online *assay_online_new(const struct assay_policy *policy, uint32_t machines,
				      struct assay_learner *learner)
{
	struct assay_online *online = policy ? calloc(1, sizeof *online) : NULL;

	if (!online)
		return NULL;
	online->policy = *policy;
	online->machines = machines;
	online->learner = learner;
	if (prepare(online))
		return online;
	assay_online_free(online);
	return NULL;
}

enum assay_status assay_online_set_model(struct assay_online *online, enum assay_model model)
{
	if (online->table.alive > online->expected || (model != ASSAY_MODEL_BOUND && model != ASSAY_MODEL_REVEAL))
		return ASSAY_BAD_ARGUMENT;
	online->model = model;
	return ASSAY_OK;
}

void assay_online_set_time(struct assay_online *online, assay_clock now)
{
	if (now > online->now)
		online->now = now;
}

void assay_online_free(struct assay_online *online)
{
	if (!online)
		return;
	assay_job_table_free(&online->table);
	assay_queue_free(&online->waiting);
	assay_replan_free(&online->replan);
	assay_work_table_free(&online->work);
	assay_appraisals_free(online->appraisals);
	if (online->owns_learner)
		assay_learner_free(online->learner);
	free(online);
}

/* In input order the id is the key, so ids end where keys do. */
static bool has_ids_for(const struct assay_online *online, uint64_t count)
{
	return count <= ASSAY_KEY_MAX - online->table.next_id;
}

enum assay_status assay_online_expect(struct assay_online *online, uint32_t count, assay_job_id *first)
{
	if (!has_ids_for(online, count))
		return ASSAY_BAD_ARGUMENT;
	*first = online->table.next_id;
	if (!assay_job_table_append(&online->table, count))
		return ASSAY_NO_MEMORY;
	online->expected += count;
	return ASSAY_OK;
}

enum assay_status assay_online_skip(struct assay_online *online, uint64_t count)
{
	if (!has_ids_for(online, count))
		return ASSAY_BAD_ARGUMENT;
	online->table.next_id += count;
	return ASSAY_OK;
}

static bool is_in_range(const struct assay_offer *offer)
{
	return offer->t <= ASSAY_TIME_MAX && offer->u <= ASSAY_TIME_MAX && offer->weight <= ASSAY_WEIGHT_MAX;
}

ASSAY_INLINE enum assay_status record_offer(struct assay_job_table *table, uint32_t slot,
					    const struct assay_offer *offer)
{
	if (slot == ASSAY_NO_SLOT || !is_in_range(offer))
		return ASSAY_BAD_ARGUMENT;
	if (offer->weight != 0 && !assay_job_table_need_weights(table))
		return ASSAY_NO_MEMORY;
	if (table->weights)
		table->weights[slot] = offer->weight;
	if (table->services)
		table->services[slot] = (struct assay_service){0};
	table->records[slot] = (struct assay_job_record){.t = offer->t, .u = offer->u, .class_id = offer->class_id};
	return ASSAY_OK;
}

static enum assay_status expect_one_less(struct assay_online *online)
{
	online->expected--;
	if (online->expected == 0 && (online->policy.traits & ASSAY_SEES_BATCH))
		return assay_requeue_batch(online);
	return ASSAY_OK;
}

static enum assay_status queue_first_step(struct assay_online *online, uint32_t slot)
{
	online->table.records[slot].undecided = true;
	return assay_run_queue_add(online, slot, assay_plan_first_step(online, slot));
}

static enum assay_status queue_untested_run(struct assay_online *online, uint32_t slot)
{
	online->table.records[slot].pinned = true;
	return assay_run_queue_add(online, slot, assay_plan_untested_run(online, slot));
}

static enum assay_status queue_run(struct assay_online *online, uint32_t slot, assay_time p)
{
	if (assay_follows_service(online))
		online->table.services[slot].p = p;
	return assay_run_queue_add(online, slot, assay_plan_run(online, slot, p));
}

static bool can_arrive_with(const struct assay_online *online, enum assay_past past, assay_time p)
{
	if (past == ASSAY_PAST_NONE)
		return !(online->policy.traits & ASSAY_CLAIRVOYANT);
	if (past == ASSAY_PAST_TESTED)
		return p <= ASSAY_TIME_MAX;
	return past == ASSAY_PAST_NO_TEST || past == ASSAY_PAST_TEST_FAILED || past == ASSAY_PAST_RAN_UNTESTED;
}

enum assay_status assay_online_arrive(struct assay_online *online, assay_job_id job, const struct assay_offer *offer,
				      enum assay_past past, assay_time p)
{
	if (!can_arrive_with(online, past, p))
		return ASSAY_BAD_ARGUMENT;
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_EXPECTED);
	enum assay_status status = record_offer(&online->table, slot, offer);

	if (status != ASSAY_OK)
		return status;
	online->table.records[slot].model = online->model;
	if (past == ASSAY_PAST_NONE)
		status = queue_first_step(online, slot);
	else if (past == ASSAY_PAST_TESTED)
		status = queue_run(online, slot, p);
	else
		status = queue_untested_run(online, slot);
	if (status != ASSAY_OK)
		return status;
	if (assay_has_trait(online, ASSAY_LEARNS) && assay_plan_is_open(online, slot) &&
	    !assay_replan_add(&online->replan, offer->class_id, slot))
		return ASSAY_NO_MEMORY;
	return expect_one_less(online);
}

enum assay_status assay_online_arrive_planned(struct assay_online *online, assay_job_id job,
					      const struct assay_offer *offer, const struct assay_step *step)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_EXPECTED);
	enum assay_status status = record_offer(&online->table, slot, offer);

	if (status != ASSAY_OK)
		return status;
	online->table.records[slot].model = online->model;
	online->table.records[slot].pinned = true;
	status = assay_run_queue_add(online, slot, *step);
	if (status != ASSAY_OK)
		return status;
	return expect_one_less(online);
}

enum assay_status assay_online_submit(struct assay_online *online, const struct assay_offer *offer, assay_job_id *job)
{
	/* Checked first, so that a refused job is not left expected. */
	if (!is_in_range(offer) || !can_arrive_with(online, ASSAY_PAST_NONE, 0))
		return ASSAY_BAD_ARGUMENT;
	const enum assay_status status = assay_online_expect(online, 1, job);

	if (status != ASSAY_OK)
		return status;
	return assay_online_arrive(online, *job, offer, ASSAY_PAST_NONE, 0);
}

/* The job's slot if it is running a test (or, with `test` false, any other step), else ASSAY_NO_SLOT. */
ASSAY_INLINE uint32_t running_slot(const struct assay_online *online, assay_job_id job, bool test)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_RUNNING);

	if (slot == ASSAY_NO_SLOT || (online->table.records[slot].kind == ASSAY_STEP_TEST) != test)
		return ASSAY_NO_SLOT;
	return slot;
}

enum assay_status assay_online_took(struct assay_online *online, assay_job_id job, assay_time length)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_RUNNING);

	if (slot == ASSAY_NO_SLOT || length > ASSAY_TIME_MAX || online->table.records[slot].timed)
		return ASSAY_BAD_ARGUMENT;
	if (!assay_has_trait(online, ASSAY_FORECASTS))
		return ASSAY_OK;
	bool is_news = false;
	const enum assay_status status = assay_feedback_length(online, slot, length, &is_news);

	if (status != ASSAY_OK || !is_news)
		return status;
	return assay_requeue_after_news(online, online->table.records[slot].class_id);
}

/* A job that was tested again has shown its p before, and counts only once. */
static enum assay_status learn_p(struct assay_online *online, uint32_t slot, assay_time p)
{
	if (online->table.records[slot].retested)
		return ASSAY_OK;
	const enum assay_status status = assay_feedback_p(online, slot, p);

	if (status != ASSAY_OK)
		return status;
	return assay_requeue_after_news(online, online->table.records[slot].class_id);
}

enum assay_status assay_online_reveal(struct assay_online *online, assay_job_id job, assay_time p)
{
	const uint32_t slot = running_slot(online, job, true);

	if (slot == ASSAY_NO_SLOT || p > ASSAY_TIME_MAX)
		return ASSAY_BAD_ARGUMENT;
	const enum assay_status status = queue_run(online, slot, p);

	if (status != ASSAY_OK || !(online->policy.traits & ASSAY_LEARNS))
		return status;
	return learn_p(online, slot, p);
}

enum assay_status assay_online_test_failed(struct assay_online *online, assay_job_id job)
{
	const uint32_t slot = running_slot(online, job, true);

	if (slot == ASSAY_NO_SLOT)
		return ASSAY_BAD_ARGUMENT;
	return queue_untested_run(online, slot);
}

/* Every job may have another slot afterwards. */
ASSAY_INLINE void remove_job(struct assay_online *online, uint32_t slot)
{
	if (online->table.records[slot].length_bin) {
		assay_feedback_retract_service(online, slot);
		assay_population_remove(&online->population, online->table.records[slot].length_bin);
	}
	if (online->keeps_deadline)
		assay_work_table_remove(&online->work, assay_job_table_id(&online->table, slot));
	online->table.records[slot].state = ASSAY_JOB_GONE;
	online->table.alive--;
	if (assay_job_table_is_sparse(&online->table))
		assay_run_queue_compact(online);
}

enum assay_status assay_online_finish(struct assay_online *online, assay_job_id job)
{
	const uint32_t slot = running_slot(online, job, false);

	if (slot == ASSAY_NO_SLOT)
		return ASSAY_BAD_ARGUMENT;
	remove_job(online, slot);
	return ASSAY_OK;
}

enum assay_status assay_online_finish_showing(struct assay_online *online, assay_job_id job, assay_time p)
{
	const uint32_t slot = running_slot(online, job, false);
	enum assay_status status = ASSAY_OK;

	if (slot == ASSAY_NO_SLOT)
		return ASSAY_BAD_ARGUMENT;
	assay_feedback_retract_service(online, slot);
	if ((online->policy.traits & ASSAY_LEARNS) && online->table.records[slot].kind == ASSAY_STEP_UNTESTED)
		status = learn_p(online, slot, p);
	remove_job(online, slot);
	return status;
}

enum assay_status assay_online_lose(struct assay_online *online, assay_job_id job)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_RUNNING);

	if (slot == ASSAY_NO_SLOT)
		return ASSAY_BAD_ARGUMENT;
	struct assay_job_record *lost = &online->table.records[slot];
	const struct assay_step step = {assay_unserved_key(online, slot), (uint32_t)job, lost->kind};

	lost->pinned = true;
	return assay_run_queue_add(online, slot, step);
}

enum assay_status assay_online_retest(struct assay_online *online, assay_job_id job)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_RUNNING);

	if (slot == ASSAY_NO_SLOT || online->table.records[slot].kind != ASSAY_STEP_RUN)
		return ASSAY_BAD_ARGUMENT;
	online->table.records[slot].pinned = true;
	online->table.records[slot].retested = true;
	return assay_run_queue_add(online, slot, assay_plan_test(online, slot));
}

enum assay_status assay_online_cancel(struct assay_online *online, assay_job_id job)
{
	const enum assay_job_state state = assay_online_state(online, job, NULL);

	if (state == ASSAY_JOB_GONE)
		return ASSAY_BAD_ARGUMENT;
	const uint32_t slot = assay_job_table_slot(&online->table, job);

	if (state == ASSAY_JOB_WAITING)
		online->outdated++;
	online->table.records[slot].undecided = false;
	remove_job(online, slot);
	if (state == ASSAY_JOB_EXPECTED)
		return expect_one_less(online);
	return ASSAY_OK;
}

enum assay_job_state assay_online_state(const struct assay_online *online, assay_job_id job, struct assay_step *step)
{
	const uint32_t slot = assay_job_table_slot(&online->table, job);

	if (slot == ASSAY_NO_SLOT)
		return ASSAY_JOB_GONE;
	const struct assay_job_record *record = &online->table.records[slot];

	if (step && (record->state == ASSAY_JOB_WAITING || record->state == ASSAY_JOB_RUNNING))
		*step = (struct assay_step){record->key, (uint32_t)job, record->kind};
	return record->state;
}

size_t assay_online_alive(const struct assay_online *online)
{
	return online->table.alive;
}

struct assay_rule assay_online_rule(const struct assay_online *online, assay_job_id job)
{
	const uint32_t slot = assay_job_table_slot(&online->table, job);

	if (slot == ASSAY_NO_SLOT || online->table.records[slot].state == ASSAY_JOB_EXPECTED)
		return online->policy.rule;
	const struct assay_job_record *record = &online->table.records[slot];
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	struct assay_rule rule = assay_plan_rule(online, &offer);

	/* A choice for a batch, or from a forecast, is not the rule's either. */
	if (record->pinned || assay_has_trait(online, ASSAY_SEES_BATCH | ASSAY_FORECASTS))
		rule.decision = record->kind == ASSAY_STEP_UNTESTED ? ASSAY_TEST_NEVER : ASSAY_TEST_ALWAYS;
	return rule;
}
