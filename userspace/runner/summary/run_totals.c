#include "run_totals.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* More would push the jobs' own messages off the screen. */
#define FAILURES_LISTED 20U

static double median_accuracy(const struct run_state *state, const struct workload *workload, enum assay_step_kind kind,
			      double *values)
{
	size_t count = 0;

	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++) {
		const assay_time expected[STEP_KINDS] = {workload->jobs[step->job].t, state->jobs[step->job].shown,
							 workload->jobs[step->job].u};

		if (step->kind == kind && step->verdict == VERDICT_OK && expected[kind] != 0 &&
		    expected[kind] != UNKNOWN_TIME)
			values[count++] = (double)step->age / (double)expected[kind];
	}
	return quantile_of(values, count, 0.5);
}

bool run_totals_add_up(struct run_totals *totals, const struct run_state *state, const struct workload *workload,
		       const struct estimate *estimates, struct fault *fault)
{
	double *values = calloc(state->step_count + 1, sizeof *values);

	if (!values)
		return FAIL_MEMORY(fault);
	*totals = (struct run_totals){0};
	totals->probe_over_t = median_accuracy(state, workload, ASSAY_STEP_TEST, values);
	totals->run_over_p = median_accuracy(state, workload, ASSAY_STEP_RUN, values);
	totals->untested_over_u = median_accuracy(state, workload, ASSAY_STEP_UNTESTED, values);
	free(values);
	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++) {
		const struct assay_job *job = &workload->jobs[step->job];
		const bool has_bound = !estimates || !estimates[step->job].u_is_guess;

		totals->work_time += step->age;
		if (step->kind == ASSAY_STEP_TEST) {
			totals->probes++;
			totals->probe_time += step->age;
			totals->failed_probes += step->verdict != VERDICT_OK;
			totals->probes_above_u += has_bound && step->shown > job->u;
		} else if (step == run_state_final_step(state, step->job)) {
			assay_outcome_complete(&totals->outcome, job, step->end);
			totals->outcome.tested += step->kind == ASSAY_STEP_RUN;
			totals->overruns += has_bound && step->age > job->u;
		}
	}
	return true;
}

void run_totals_describe(struct text *lines, const struct run_totals *totals, const struct run_state *state)
{
	text_printf(lines,
		    "%" PRIu32 " of %" PRIu32 " jobs finished in %s, and %" PRIu32
		    " of them failed; mean completion time %s\n",
		    state->finished, state->job_count, ROUGHLY(state->latest), state->failed,
		    ROUGHLY(totals->outcome.sum_completion / assay_max(state->finished, 1)));
	if (totals->probes > 0)
		text_printf(lines,
			    "probing cost %s, %.1f%% of all work, in %" PRIu32 " probes; %" PRIu32
			    " failed, and %" PRIu32 " revealed more than u\n",
			    ROUGHLY(totals->probe_time), 100 * ratio_of(totals->probe_time, totals->work_time),
			    totals->probes, totals->failed_probes, totals->probes_above_u);
}

void run_totals_list_failures(struct text *lines, const struct run_state *state, const struct workload *workload)
{
	uint32_t listed = 0;

	for (uint32_t job = 0; job < state->job_count && listed < FAILURES_LISTED; job++) {
		struct digits spare;

		if (state->jobs[job].stage != STAGE_FAILED)
			continue;
		text_put(lines, "failed: ");
		text_put_printable(lines, workload_id(workload, job, &spare));
		text_put(lines, "\n");
		listed++;
	}
	if (listed < state->failed)
		text_printf(lines, "and %" PRIu32 " more; --joblog records them all\n", state->failed - listed);
}

void run_totals_describe_estimates(struct text *lines, const struct run_totals *totals)
{
	const struct {
		const char *step;
		double ratio;
		const char *estimate;
	} accuracies[] = {{"probe", totals->probe_over_t, "its t"},
			  {"run", totals->run_over_p, "what its probe said"},
			  {"untested run", totals->untested_over_u, "its u"}};

	text_put(lines, "estimates: ");
	for (size_t i = 0; i < sizeof accuracies / sizeof accuracies[0]; i++)
		if (!isnan(accuracies[i].ratio))
			text_printf(lines, "the median %s took %.3g times %s; ", accuracies[i].step,
				    accuracies[i].ratio, accuracies[i].estimate);
	text_printf(lines, "%" PRIu32 " jobs overran u\n", totals->overruns);
}

bool measure_queueing(struct queueing *queueing, const struct run_state *state, const struct assay_job *lengths,
		      uint32_t cpus, struct fault *fault)
{
	struct queueing_tally tally;

	if (!tally_open(&tally, state->job_count, USUAL_SLOWDOWN_THRESHOLD)) {
		tally_close(&tally);
		return FAIL_MEMORY(fault);
	}
	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++) {
		tally_service(&tally, step->job, assay_seconds(step->age));
		if (step == run_state_final_step(state, step->job))
			tally_completion(&tally, step->job, &lengths[step->job], step->end);
	}
	tally_end_of_batch(&tally);
	*queueing = tally_result(&tally, cpus);
	/* The records have each step once. */
	queueing->preemptions = NAN;
	tally_close(&tally);
	return true;
}

static bool record_run(struct recorder *recorder, const struct run_state *state, struct fault *fault)
{
	if (!recorder_begin_policy(recorder, recorder->summary->scores[0].label, fault))
		return false;
	recorder_begin_batch(recorder, recorder->summary->workload->jobs, 0, 0);
	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++) {
		const struct assay_stretch stretch = {step->start,    step->end,  step->job,
						      step->resource, step->kind, false};

		recorder_write_step(recorder, &stretch, step->verdict == VERDICT_OK);
		if (step == run_state_final_step(state, step->job))
			recorder_write_completion(recorder, &stretch, step->age, step->verdict == VERDICT_OK);
	}
	if (!recorder_end_policy(recorder, fault))
		return false;
	return recorder_commit(recorder, fault);
}

bool write_run_results(const char *folder, const struct summary *summary, const struct run_state *state,
		       struct fault *fault)
{
	struct recorder recorder;
	bool fine = recorder_open(&recorder, folder, summary, fault);

	if (fine)
		fine = record_run(&recorder, state, fault);
	recorder_discard(&recorder);
	return fine;
}

void measure_workload(struct assay_job *jobs, const char **unknown, const struct run_state *state,
		      enum assay_model model)
{
	/* Indexed by three bits, which say that t, u and p are not known. */
	static const char *const letters[] = {"", "t", "u", "t u", "p", "t p", "u p", "t u p"};

	for (uint32_t i = 0; i < state->job_count; i++) {
		const struct job_status *status = &state->jobs[i];
		const struct step_record *last =
			status->stage == STAGE_SUCCEEDED ? run_state_final_step(state, i) : NULL;
		const bool knows_u = last && last->kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_BOUND;
		const bool knows_p = last && !knows_u;
		struct assay_job *job = &jobs[i];

		job->t = status->probe_age == UNKNOWN_TIME ? job->t : status->probe_age;
		job->u = knows_u ? last->age : job->u;
		job->p = knows_p ? last->age : assay_min(status->shown, job->u);
		job->u = assay_max(job->u, job->p);
		unknown[i] = letters[(status->probe_age == UNKNOWN_TIME) | !knows_u << 1 | !knows_p << 2];
	}
}
