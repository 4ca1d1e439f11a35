#include "tally.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static double median_accuracy(const struct ledger *ledger, const struct workload *workload, enum assay_step_kind kind,
			      double *values)
{
	size_t count = 0;

	for (const struct step_record *step = ledger->steps; step < ledger->steps + ledger->step_count; step++) {
		const assay_time expected[STEP_KINDS] = {workload->jobs[step->job].t, ledger->jobs[step->job].shown,
							 workload->jobs[step->job].u};

		if (step->kind == kind && step->verdict == VERDICT_OK && expected[kind] != 0 &&
		    expected[kind] != UNKNOWN_TIME)
			values[count++] = (double)step->age / (double)expected[kind];
	}
	return quantile_of(values, count, 0.5);
}

bool tally_ledger(struct tally *tally, const struct ledger *ledger, const struct workload *workload,
		  const struct estimate *estimates, struct fault *fault)
{
	double *values = calloc(ledger->step_count + 1, sizeof *values);

	if (!values)
		return FAIL_MEMORY(fault);
	*tally = (struct tally){0};
	tally->probe_over_t = median_accuracy(ledger, workload, ASSAY_STEP_TEST, values);
	tally->run_over_p = median_accuracy(ledger, workload, ASSAY_STEP_RUN, values);
	tally->untested_over_u = median_accuracy(ledger, workload, ASSAY_STEP_UNTESTED, values);
	free(values);
	for (const struct step_record *step = ledger->steps; step < ledger->steps + ledger->step_count; step++) {
		const struct assay_job *job = &workload->jobs[step->job];
		const bool has_bound = !estimates || !estimates[step->job].u_is_guess;

		tally->work_time += step->age;
		if (step->kind == ASSAY_STEP_TEST) {
			tally->probes++;
			tally->probe_time += step->age;
			tally->failed_probes += step->verdict != VERDICT_OK;
			tally->probes_above_u += has_bound && step->shown > job->u;
		} else if (step == ledger_final_step(ledger, step->job)) {
			assay_outcome_complete(&tally->outcome, job, step->end);
			tally->outcome.tested += step->kind == ASSAY_STEP_RUN;
			tally->overruns += has_bound && step->age > job->u;
		}
	}
	return true;
}

void tally_describe(struct text *lines, const struct tally *tally, const struct ledger *ledger)
{
	const struct {
		const char *step;
		double ratio;
		const char *estimate;
	} accuracies[] = {{"probe", tally->probe_over_t, "its t"},
			  {"run", tally->run_over_p, "what its probe said"},
			  {"untested run", tally->untested_over_u, "its u"}};

	text_printf(lines,
		    "%" PRIu32 " of %" PRIu32 " jobs finished in %s, and %" PRIu32
		    " of them failed; mean completion time %s\n",
		    ledger->finished, ledger->job_count, ROUGHLY(ledger->latest), ledger->failed,
		    ROUGHLY(tally->outcome.sum_completion / assay_max(ledger->finished, 1)));
	if (tally->probes > 0)
		text_printf(lines,
			    "probing cost %s, %.1f%% of all work, in %" PRIu32 " probes; %" PRIu32
			    " failed, and %" PRIu32 " revealed more than u\n",
			    ROUGHLY(tally->probe_time), 100 * ratio_of(tally->probe_time, tally->work_time),
			    tally->probes, tally->failed_probes, tally->probes_above_u);
	text_put(lines, "estimates: ");
	for (size_t i = 0; i < sizeof accuracies / sizeof accuracies[0]; i++)
		if (!isnan(accuracies[i].ratio))
			text_printf(lines, "the median %s took %.3g times %s; ", accuracies[i].step,
				    accuracies[i].ratio, accuracies[i].estimate);
	text_printf(lines, "%" PRIu32 " jobs overran u\n", tally->overruns);
}

bool write_ledger(const char *folder, const struct summary *summary, const struct ledger *ledger, struct fault *fault)
{
	struct recorder recorder;
	bool fine = recorder_open(&recorder, folder, summary, fault);

	recorder_begin(&recorder, summary->scores[0].label, summary->workload->jobs, 0, 0);
	for (const struct step_record *step = ledger->steps; fine && step < ledger->steps + ledger->step_count;
	     step++) {
		const struct assay_stretch stretch = {step->start,    step->end,  step->job,
						      step->resource, step->kind, false};

		recorder_write_step(&recorder, &stretch);
		if (step == ledger_final_step(ledger, step->job))
			recorder_write_job(&recorder, &stretch, step->verdict == VERDICT_OK);
	}
	fine = fine && recorder_commit(&recorder, fault);
	recorder_discard(&recorder);
	return fine;
}

void measure_workload(struct assay_job *jobs, const char **unknown, const struct ledger *ledger, enum assay_model model)
{
	static const char *const letters[] = {"", "t", "u", "t u", "p", "t p", "u p", "t u p"};

	for (uint32_t i = 0; i < ledger->job_count; i++) {
		const struct standing *standing = &ledger->jobs[i];
		const struct step_record *last =
			standing->stage == STAGE_SUCCEEDED ? ledger_final_step(ledger, i) : NULL;
		const bool knows_u = last && last->kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_BOUND;
		const bool knows_p = last && !knows_u;
		struct assay_job *job = &jobs[i];

		job->t = standing->probe_age == UNKNOWN_TIME ? job->t : standing->probe_age;
		job->u = knows_u ? last->age : job->u;
		job->p = knows_p ? last->age : assay_min(standing->shown, job->u);
		job->u = assay_max(job->u, job->p);
		unknown[i] = letters[(standing->probe_age == UNKNOWN_TIME) | !knows_u << 1 | !knows_p << 2];
	}
}
