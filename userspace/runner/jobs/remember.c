#include "remember.h"

#include <stdlib.h>

#include "core/learning/failure.h"
#include "userspace/history/outcomes.h"

/* Where the two lengths are equal, the latest run was untested, and says nothing of the probe. */
static enum assay_status teach_probe_error(struct assay_learner *learner, uint32_t class_id,
					   const struct history_entry *entry)
{
	const assay_time run = entry->run != UNKNOWN_TIME ? entry->run : entry->untested;

	if (entry->probe == UNKNOWN_TIME || entry->shown == UNKNOWN_TIME || run == UNKNOWN_TIME || run == entry->shown)
		return ASSAY_OK;
	return assay_learner_observe_step(learner, class_id, ASSAY_STEP_RUN, entry->shown, run);
}

/* The job has since been stopped after a longer time, so its old length would mislead the learner. */
static bool is_outgrown(const struct history *history, const struct history_entry *entry)
{
	struct job_outcome outcome;

	history_find_outcome(history, entry->key, &outcome);
	return outcome.least_length > entry->shown;
}

bool teach_from_history(struct assay_learner *learner, const struct job_list *list, const struct history *history,
			struct fault *fault)
{
	struct history_index index;
	bool fine = true;

	if (!history_index_open(&index, list, history))
		fine = FAIL_MEMORY(fault);
	for (size_t i = 0; fine && i < history->count; i++) {
		const struct history_entry *entry = &history->entries[i];
		/* Today's u may be better founded than the one of that day. */
		const assay_time u = index.job_of[i] != NO_NAME ? list->workload.jobs[index.job_of[i]].u : entry->u;

		if (index.class_of[i] == NO_NAME || is_outgrown(history, entry))
			continue;
		if (entry->shown != UNKNOWN_TIME && u != UNKNOWN_TIME)
			fine = core_ok(assay_learner_observe(learner, index.class_of[i], u, entry->shown), fault);
		if (fine)
			fine = core_ok(teach_probe_error(learner, index.class_of[i], entry), fault);
	}
	history_index_free(&index);
	return fine;
}

static void add_measurement(struct history_entry *entry, const struct step_record *step, enum assay_model model)
{
	if (assay_shows_p(step->kind, model))
		entry->shown = step->kind == ASSAY_STEP_TEST ? step->shown : step->age;
	if (step->kind == ASSAY_STEP_TEST)
		entry->probe = step->age;
	else if (step->kind == ASSAY_STEP_UNTESTED || model == ASSAY_MODEL_REVEAL)
		entry->untested = step->age;
	else
		entry->run = step->age;
}

/* A test that fails still shows about how long it takes, but a mistake that fails at once must not spoil a past. */
static bool is_worth_keeping(const struct estimator *estimator, const struct step_record *step)
{
	if (step->verdict == VERDICT_OK)
		return true;
	if (!estimator->options.only_ranks || !step_finishes_job(step))
		return false;
	const struct history_entry *own = history_entry_of(estimator->list, step->job, estimator->history);

	return !own || history_entry_length(own) == UNKNOWN_TIME || history_entry_length(own) < step->age;
}

static struct job_outcome outcome_after(struct job_outcome outcome, const struct run_state *state, uint32_t job)
{
	const struct job_status *status = &state->jobs[job];
	const struct step_record *last = run_state_final_step(state, job);

	outcome.least_length = assay_max(outcome.least_length, status->stopped_after);
	/* A verdict from before a resume has been counted already. */
	if (!last || status->last_step < state->resumed_steps)
		return outcome;
	outcome.failure_chance = assay_failure_chance_after(outcome.failure_chance, last->verdict == VERDICT_FAILED);
	if (last->verdict == VERDICT_OK)
		outcome.least_length = 0;
	return outcome;
}

static bool remember_outcome(struct history *news, const struct estimator *estimator, const struct run_state *state,
			     uint32_t job, uint64_t key, struct fault *fault)
{
	struct job_outcome before;

	history_find_outcome(estimator->history, key, &before);
	const struct job_outcome after = outcome_after(before, state, job);

	if (after.failure_chance == before.failure_chance && after.least_length == before.least_length)
		return true;
	return history_add_outcome(news, key, after, fault);
}

/* The entries are in the order of the list. In the order of their ends, the newest would be the longest jobs. */
bool remember_run(struct history *news, const struct estimator *estimator, const struct run_state *state,
		  enum assay_model model, struct fault *fault)
{
	const struct job_list *list = estimator->list;
	const struct estimate *estimates = estimator->estimates;
	struct history_entry *entries = calloc((size_t)list->workload.count + 1, sizeof *entries);
	bool fine = true;

	if (!entries)
		return FAIL_MEMORY(fault);
	for (uint32_t job = 0; job < list->workload.count; job++) {
		const struct assay_job *known = &list->workload.jobs[job];

		entries[job] = history_blank_entry(history_key_of(list, job), history_group_of(list, known->class_id),
						   estimates[job].size);
		if (!estimates[job].u_is_guess)
			entries[job].u = known->u;
	}
	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++)
		if (is_worth_keeping(estimator, step))
			add_measurement(&entries[step->job], step, model);
	for (const struct history_entry *entry = entries; fine && entry < entries + list->workload.count; entry++)
		if (entry->probe != UNKNOWN_TIME || entry->untested != UNKNOWN_TIME || entry->run != UNKNOWN_TIME)
			fine = history_add(news, *entry, fault);
	for (uint32_t job = 0; fine && job < state->job_count; job++)
		fine = remember_outcome(news, estimator, state, job, entries[job].key, fault);
	free(entries);
	return fine;
}
