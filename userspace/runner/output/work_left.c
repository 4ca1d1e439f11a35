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

static double length_per_bound(const struct work_left *work)
{
	return work->seen_bounds > 0 ? work->seen_lengths / work->seen_bounds : 1;
}

static double length_per_p(const struct work_left *work)
{
	return work->predicted > 0 ? work->measured / work->predicted : 1;
}

/*
 * Takes a live step out of `waiting`, and returns the seconds that it has left. A step that has outlasted its estimate
 * is expected to need as long again as it is overdue. It also counts as seen, which raises the estimates of the rest.
 */
static double take_live_step(struct work_left *waiting, const struct work_left *work, const struct live_step *step,
			     double age)
{
	const bool is_probed = step->launch.step.kind == ASSAY_STEP_RUN;
	const double stated = assay_seconds(is_probed ? step->launch.p : step->launch.offer.u);
	const double expected = stated * (is_probed ? length_per_p(work) : length_per_bound(work));

	if (is_probed)
		waiting->probed_left -= stated;
	else
		waiting->unseen_bounds -= stated;
	if (age <= expected)
		return expected - age;
	if (is_probed) {
		waiting->predicted += stated;
		waiting->measured += age;
	} else {
		waiting->seen_bounds += stated;
		waiting->seen_lengths += age;
	}
	return age - expected;
}

double work_left_seconds(const struct work_left *work, const struct run_state *state, const struct steps *steps,
			 uint32_t cpus)
{
	const uint64_t busy_cpus = assay_min(cpus, state->job_count - state->finished);
	struct work_left waiting = *work;
	double longest = 0;
	double sum = 0;

	FOR_EACH_LIVE_STEP(step, steps) {
		const double left = take_live_step(&waiting, work, step, assay_seconds(steps_account(steps, step).age));

		longest = fmax(longest, left);
		sum += left;
	}
	sum += waiting.unseen_bounds * length_per_bound(&waiting);
	sum += waiting.probed_left * length_per_p(&waiting);
	return fmax(sum / (double)assay_max(busy_cpus, 1), longest);
}
