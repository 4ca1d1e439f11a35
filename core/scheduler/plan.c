#include "plan.h"

struct assay_rule assay_plan_rule(const struct assay_online *online, const struct assay_offer *offer)
{
	struct assay_rule rule = online->policy.rule;

	if (assay_has_trait(online, ASSAY_LEARNS) && !assay_has_trait(online, ASSAY_FORECASTS))
		assay_learner_tune(online->learner, offer, &rule);
	return rule;
}

/* In input order the key is the job's 64-bit id, since its 32-bit position wraps around in a long run. */
static struct assay_step in_input_order(const struct assay_online *online, uint32_t slot, struct assay_step step)
{
	if (online->policy.rule.order == ASSAY_ORDER_INPUT)
		step.key = assay_job_table_id(&online->table, slot) + 1;
	return step;
}

struct assay_auto_view assay_plan_view(const struct assay_online *online, uint32_t slot)
{
	return (struct assay_auto_view){
		.experience = assay_learner_experience(online->learner, online->table.records[slot].class_id),
		.population = &online->population,
		.model = online->table.records[slot].model,
		.machines = online->machines,
		.preempts = assay_has_trait(online, ASSAY_PREEMPTS),
		.order = online->policy.rule.order,
		.needs_margin = online->keeps_deadline,
	};
}

static void count_job(struct assay_online *online, uint32_t slot, assay_time length)
{
	uint8_t *bin = &online->table.records[slot].length_bin;

	assay_population_remove(&online->population, *bin);
	*bin = assay_population_add(&online->population, length);
}

static struct assay_step forecast_first_step(struct assay_online *online, uint32_t slot)
{
	const struct assay_auto_view view = assay_plan_view(online, slot);
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	struct assay_appraisal *appraisal = assay_appraisals_of(online->appraisals, &view, &offer);

	/* A job does not delay itself. */
	assay_population_remove(&online->population, online->table.records[slot].length_bin);
	const struct assay_auto_choice choice = assay_auto_choose(&view, appraisal);

	online->table.records[slot].length_bin = assay_population_add(&online->population, choice.outlook.length);
	return in_input_order(online, slot, (struct assay_step){choice.outlook.key, offer.position, choice.kind});
}

static struct assay_step forecast_step(struct assay_online *online, uint32_t slot, enum assay_step_kind kind,
				       assay_time p)
{
	const struct assay_auto_view view = assay_plan_view(online, slot);
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	struct assay_step_forecast forecast;

	assay_auto_foresee(&view, &offer, kind, p, &forecast);
	const struct assay_outlook outlook = assay_auto_outlook(&view, &forecast, 0);

	count_job(online, slot, outlook.length);
	return in_input_order(online, slot, (struct assay_step){outlook.key, offer.position, kind});
}

struct assay_step assay_plan_first_step(struct assay_online *online, uint32_t slot)
{
	if (assay_has_trait(online, ASSAY_FORECASTS))
		return forecast_first_step(online, slot);
	const struct assay_custom_rule *custom = &online->policy.custom;
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	struct assay_step step = {0, offer.position, ASSAY_STEP_UNTESTED};

	if (!custom->first) {
		const struct assay_rule rule = assay_plan_rule(online, &offer);

		return in_input_order(online, slot, assay_first_step(&rule, &offer));
	}
	if (custom->first(custom->context, &offer, &step.key))
		step.kind = ASSAY_STEP_TEST;
	return step;
}

struct assay_step assay_plan_untested_run(struct assay_online *online, uint32_t slot)
{
	if (assay_has_trait(online, ASSAY_FORECASTS))
		return forecast_step(online, slot, ASSAY_STEP_UNTESTED, 0);
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	const uint64_t key = assay_first_key(&online->policy.rule, &offer, false);

	return in_input_order(online, slot, (struct assay_step){key, offer.position, ASSAY_STEP_UNTESTED});
}

struct assay_step assay_plan_test(struct assay_online *online, uint32_t slot)
{
	if (assay_has_trait(online, ASSAY_FORECASTS))
		return forecast_step(online, slot, ASSAY_STEP_TEST, 0);
	const struct assay_step chosen = assay_plan_first_step(online, slot);

	if (chosen.kind == ASSAY_STEP_TEST)
		return chosen;
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	const struct assay_rule rule = assay_plan_rule(online, &offer);
	const uint64_t key = assay_first_key(&rule, &offer, true);

	return in_input_order(online, slot, (struct assay_step){key, offer.position, ASSAY_STEP_TEST});
}

struct assay_step assay_plan_run(struct assay_online *online, uint32_t slot, assay_time p)
{
	if (assay_has_trait(online, ASSAY_FORECASTS))
		return forecast_step(online, slot, ASSAY_STEP_RUN, p);
	const struct assay_custom_rule *custom = &online->policy.custom;
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	struct assay_step step = assay_run_step(&online->policy.rule, &offer, p);

	if (custom->after_test)
		step.key = custom->after_test(custom->context, &offer, p);
	return step;
}

static struct assay_outlook ask_service_rule(const struct assay_online *online, uint32_t slot, assay_time served)
{
	const struct assay_service *service = &online->table.services[slot];
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);
	const enum assay_step_kind kind = online->table.records[slot].kind;
	const struct assay_progress progress = {
		.job = assay_job_table_id(&online->table, slot),
		.offer = offer,
		.step = {service->first_key, offer.position, kind},
		.p = kind == ASSAY_STEP_RUN ? service->p : 0,
		.served = served,
	};
	struct assay_outlook outlook = {.allowance = ASSAY_UNLIMITED};

	outlook.key = online->service_rule(online->service_context, &progress, &outlook.allowance);
	outlook.key = assay_min(outlook.key, ASSAY_KEY_MAX);
	/* With no allowance at all, a host would consult the rule for ever and serve nobody. */
	outlook.allowance = assay_max(outlook.allowance, 1);
	return outlook;
}

/* Only an ASSAY_FORECASTS policy needs the forecast. */
static void foresee(const struct assay_online *online, uint32_t slot, struct assay_step_forecast *forecast)
{
	if (!assay_has_trait(online, ASSAY_FORECASTS))
		return;
	const struct assay_auto_view view = assay_plan_view(online, slot);
	const struct assay_offer offer = assay_job_table_offer(&online->table, slot);

	assay_auto_foresee(&view, &offer, online->table.records[slot].kind, online->table.services[slot].p, forecast);
}

static struct assay_outlook forecast_outlook(const struct assay_online *online, uint32_t slot,
					     const struct assay_step_forecast *forecast, assay_time served)
{
	const struct assay_auto_view view = assay_plan_view(online, slot);
	struct assay_outlook outlook = assay_auto_outlook(&view, forecast, served);

	if (online->table.records[slot].urgent) {
		outlook.key = 0;
		outlook.allowance = ASSAY_TIME_MAX;
		return outlook;
	}
	outlook.key = in_input_order(online, slot, (struct assay_step){.key = outlook.key}).key;
	return outlook;
}

static struct assay_outlook outlook_of(const struct assay_online *online, uint32_t slot,
				       const struct assay_step_forecast *forecast, assay_time served)
{
	if (online->service_rule)
		return ask_service_rule(online, slot, served);
	if (assay_has_trait(online, ASSAY_FORECASTS))
		return forecast_outlook(online, slot, forecast, served);
	/* `srpt`: the first key is the job's work, and what has been done comes off it. */
	const uint64_t work = online->table.services[slot].first_key;
	const uint64_t done = assay_weigh(served, assay_job_table_offer(&online->table, slot).weight);
	const uint64_t left = work - assay_min(done, work);

	return (struct assay_outlook){.key = left, .allowance = ASSAY_UNLIMITED, .length = left};
}

struct assay_outlook assay_plan_outlook(const struct assay_online *online, uint32_t slot)
{
	struct assay_step_forecast forecast;

	foresee(online, slot, &forecast);
	return outlook_of(online, slot, &forecast, online->table.services[slot].served);
}

void assay_plan_key_table(const struct assay_online *online, uint32_t slot, struct assay_key_table *table)
{
	assay_time served = online->table.services[slot].served;
	struct assay_step_forecast forecast;

	foresee(online, slot, &forecast);
	for (struct assay_key_row *row = table->rows; row < table->rows + ASSAY_KEY_ROWS; row++) {
		const struct assay_outlook outlook = outlook_of(online, slot, &forecast, served);
		/* A key falls within its allowance, and shorter rows follow that. */
		const assay_time longest = assay_max(outlook.length / 2, served / 4) + 1;

		served = assay_add(served, assay_min(outlook.allowance, longest));
		*row = (struct assay_key_row){.until = served, .key = outlook.key};
	}
}

void assay_plan_service(struct assay_online *online, uint32_t slot)
{
	const struct assay_outlook outlook = assay_plan_outlook(online, slot);

	online->table.records[slot].key = outlook.key;
	online->table.services[slot].allowance = outlook.allowance;
	if (assay_has_trait(online, ASSAY_FORECASTS))
		count_job(online, slot, outlook.length);
}

static struct assay_work work_after(const struct assay_online *online, uint32_t slot, assay_time served)
{
	struct assay_step_forecast forecast;

	foresee(online, slot, &forecast);
	const struct assay_outlook outlook = outlook_of(online, slot, &forecast, served);

	return (struct assay_work){outlook.length, outlook.margin, assay_job_table_offer(&online->table, slot).weight};
}

bool assay_plan_waiting_work(struct assay_online *online, uint32_t slot)
{
	const struct assay_work work = work_after(online, slot, online->table.services[slot].served);

	return assay_work_table_wait(&online->work, assay_job_table_id(&online->table, slot), online->now, work);
}

void assay_plan_running_work(struct assay_online *online, uint32_t slot)
{
	const assay_job_id job = assay_job_table_id(&online->table, slot);
	const assay_time served = assay_work_table_served(&online->work, job, online->now);

	assay_work_table_revise(&online->work, job, online->now, work_after(online, slot, served));
}

bool assay_plan_is_open(const struct assay_online *online, uint32_t slot)
{
	const struct assay_job_record *job = &online->table.records[slot];

	if (assay_has_trait(online, ASSAY_FORECASTS))
		return job->state == ASSAY_JOB_WAITING || job->state == ASSAY_JOB_RUNNING;
	return job->undecided;
}
