#include "run_state.h"

#include "core/containers/grow.h"

bool step_finishes_job(const struct step_record *step)
{
	return step->kind != ASSAY_STEP_TEST && (step->verdict == VERDICT_OK || step->verdict == VERDICT_FAILED);
}

bool run_state_open(struct run_state *state, uint32_t job_count, struct fault *fault)
{
	*state = (struct run_state){.jobs = calloc((size_t)job_count + 1, sizeof *state->jobs),
				    .job_count = job_count,
				    .job_capacity = job_count};
	if (!state->jobs || !ASSAY_GROW(state->steps, state->step_capacity, 1))
		return FAIL_MEMORY(fault);
	for (uint32_t job = 0; job < job_count; job++)
		run_state_reopen(state, job);
	return true;
}

void run_state_close(struct run_state *state)
{
	free(state->jobs);
	free(state->steps);
	*state = (struct run_state){0};
}

bool run_state_is_finished(const struct run_state *state, uint32_t job)
{
	return state->jobs[job].stage == STAGE_SUCCEEDED || state->jobs[job].stage == STAGE_FAILED;
}

void run_state_reopen(struct run_state *state, uint32_t job)
{
	state->finished -= run_state_is_finished(state, job);
	state->failed -= state->jobs[job].stage == STAGE_FAILED;
	state->jobs[job] = (struct job_status){.probe_age = UNKNOWN_TIME, .shown = UNKNOWN_TIME};
}

bool run_state_add_job(struct run_state *state, struct fault *fault)
{
	if (!ASSAY_GROW_ZEROED(state->jobs, state->job_capacity, (size_t)state->job_count + 1))
		return FAIL_MEMORY(fault);
	run_state_reopen(state, state->job_count);
	state->job_count++;
	return true;
}

bool run_state_add(struct run_state *state, const struct step_record *step, struct fault *fault)
{
	struct job_status *job = &state->jobs[step->job];

	if (run_state_is_finished(state, step->job))
		run_state_reopen(state, step->job);
	if (step->verdict == VERDICT_BEGUN) {
		if (step->kind == ASSAY_STEP_RUN)
			job->stage = STAGE_RUNNING_AFTER_PROBE;
		return true;
	}
	if (!ASSAY_GROW(state->steps, state->step_capacity, state->step_count + 1))
		return FAIL_MEMORY(fault);
	job->last_step = state->step_count;
	state->steps[state->step_count++] = *step;
	state->latest = assay_max(state->latest, step->end);
	if (step->kind == ASSAY_STEP_TEST && step->verdict == VERDICT_OK) {
		job->stage = STAGE_PROBED;
		job->probe_age = step->age;
		job->shown = step->shown;
	} else if (step->kind == ASSAY_STEP_TEST) {
		job->stage = STAGE_PROBE_FAILED;
		job->probe_age = UNKNOWN_TIME;
		job->shown = UNKNOWN_TIME;
	} else if (step->verdict == VERDICT_RETRY) {
		job->retries++;
	} else {
		job->stage = step->verdict == VERDICT_OK ? STAGE_SUCCEEDED : STAGE_FAILED;
		state->finished++;
		state->failed += job->stage == STAGE_FAILED;
	}
	return true;
}

const struct step_record *run_state_final_step(const struct run_state *state, uint32_t job)
{
	return run_state_is_finished(state, job) ? &state->steps[state->jobs[job].last_step] : NULL;
}
