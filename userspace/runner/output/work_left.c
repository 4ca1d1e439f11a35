#include "work_left.h"

#include <math.h>

struct work_left work_left_at_start(const struct workload *workload, const struct run_state *state)
{
	struct work_left work = {0};

	for (uint32_t job = 0; job < workload->count; job++) {
		if (state->jobs[job].stage == STAGE_PROBED)
			work.probed_left += assay_seconds(state->jobs[job].shown);
		else if (!run_state_is_finished(state, job))
			work.unseen_bounds += assay_seconds(workload->jobs[job].u);
	}
	return work;
}

void work_left_add_job(struct work_left *work, const struct assay_job *job)
{
	work->unseen_bounds += assay_seconds(job->u);
}

void work_left_subtract(struct work_left *work, const struct workload *workload, const struct run_state *state,
			const struct step_record *step)
{
	const assay_time earlier_p = state->jobs[step->job].shown;
	const double bound = assay_seconds(workload->jobs[step->job].u);
	const bool is_failed_probe = step->kind == ASSAY_STEP_TEST && step->verdict != VERDICT_OK;

	if (step->verdict == VERDICT_RETRY || is_failed_probe)
		return;
	if (earlier_p == UNKNOWN_TIME) {
		work->unseen_bounds -= bound;
		work->seen_bounds += bound;
		work->seen_lengths += assay_seconds(step->age + step->shown);
	} else {
		work->probed_left -= assay_seconds(earlier_p);
	}
	work->probed_left += assay_seconds(step->shown);
	if (step->kind == ASSAY_STEP_RUN) {
		work->predicted += assay_seconds(earlier_p);
		work->measured += assay_seconds(step->age);
	}
}

double work_left_seconds(const struct work_left *work)
{
	const double length_per_bound = work->seen_bounds > 0 ? work->seen_lengths / work->seen_bounds : 1;
	const double length_per_p = work->predicted > 0 ? work->measured / work->predicted : 1;

	return fmax(work->unseen_bounds * length_per_bound + work->probed_left * length_per_p, 0);
}
