#include "hindsight.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct placed_job {
	assay_time start; /* had its work been done in one piece, up to its end */
	uint32_t job;
};

static int by_start(const void *a, const void *b)
{
	const struct placed_job *one = a;
	const struct placed_job *other = b;

	if (one->start != other->start)
		return one->start < other->start ? -1 : 1;
	return (one->job > other->job) - (one->job < other->job);
}

static void measure_work(struct assay_job *jobs, const struct run_state *state, const struct workload *workload)
{
	for (const struct step_record *step = state->steps; step < state->steps + state->step_count; step++)
		jobs[step->job] = job_of_length(jobs[step->job].p + step->age, workload->jobs[step->job].release);
}

/* The run's own order is played too, so that the time between steps counts on neither side. */
static bool play_as_run(const struct assay_job *jobs, const struct run_state *state, uint32_t cpus,
			struct assay_outcome *outcome, struct fault *fault)
{
	struct placed_job *places = calloc(state->job_count, sizeof *places);
	struct assay_job *ordered = calloc(state->job_count, sizeof *ordered);
	bool fine = false;

	if (!places || !ordered) {
		(void)FAIL_MEMORY(fault);
		goto done;
	}
	for (uint32_t job = 0; job < state->job_count; job++) {
		const assay_time end = run_state_final_step(state, job)->end;

		places[job] = (struct placed_job){end - assay_min(end, jobs[job].p), job};
	}
	qsort(places, state->job_count, sizeof *places, by_start);
	for (uint32_t i = 0; i < state->job_count; i++)
		ordered[i] = jobs[places[i].job];
	fine = play_lengths("fifo", ordered, state->job_count, cpus, outcome, fault);
done:
	free(places);
	free(ordered);
	return fine;
}

bool hindsight_order_cost(struct order_cost *cost, const struct run_state *state, const struct workload *workload,
			  uint32_t cpus, struct fault *fault)
{
	*cost = (struct order_cost){0};
	if (cpus < 2 || state->job_count <= cpus)
		return true;
	struct assay_job *jobs = calloc(state->job_count, sizeof *jobs);
	struct assay_outcome outcome = {0};

	if (!jobs)
		return FAIL_MEMORY(fault);
	measure_work(jobs, state, workload);
	bool fine = play_as_run(jobs, state, cpus, &outcome, fault);

	if (fine)
		fine = order_cost_compare(cost, jobs, state->job_count, cpus, fault);
	if (outcome.makespan >= cost->as_given + LEAST_DIFFERENCE)
		cost->ordered = outcome.makespan;
	free(jobs);
	return fine;
}

bool hindsight_order_effect(struct order_effect *effect, const struct run_state *state, const struct workload *workload,
			    uint32_t cpus, struct fault *fault)
{
	struct assay_job *jobs = calloc(state->job_count, sizeof *jobs);

	if (!jobs)
		return FAIL_MEMORY(fault);
	measure_work(jobs, state, workload);
	bool fine = play_as_run(jobs, state, cpus, &effect->as_run, fault);

	if (fine)
		fine = play_lengths("fifo", jobs, state->job_count, cpus, &effect->as_given, fault);
	free(jobs);
	return fine;
}

/* The engine wants no p above its u. One factor for all keeps the proportions, and `auto` learns the scale. */
static void give_estimates(struct assay_job *jobs, const struct workload *workload)
{
	double factor = 1;

	for (uint32_t job = 0; job < workload->count; job++)
		factor = fmax(factor, (double)jobs[job].p / (double)assay_max(workload->jobs[job].u, MILLISECOND));
	for (uint32_t job = 0; job < workload->count; job++) {
		const double u = fmin((double)workload->jobs[job].u * factor, (double)ASSAY_TIME_MAX);

		jobs[job].u = assay_max((assay_time)u, jobs[job].p);
		jobs[job].class_id = workload->jobs[job].class_id;
	}
}

bool hindsight_with_goal(struct assay_outcome *outcome, enum assay_goal goal, const struct run_state *state,
			 const struct workload *workload, uint32_t cpus, struct fault *fault)
{
	struct assay_job *jobs = calloc(state->job_count, sizeof *jobs);
	struct assay_policy policy = *assay_policy_find("auto");
	const struct assay_experiment experiment = {
		.policy = &policy, .jobs = jobs, .job_count = state->job_count, .model = ASSAY_MODEL_REVEAL};

	if (!jobs)
		return FAIL_MEMORY(fault);
	assay_policy_set(&policy, ASSAY_PREEMPT, 0);
	assay_policy_set(&policy, ASSAY_GOAL, goal);
	measure_work(jobs, state, workload);
	give_estimates(jobs, workload);
	const bool fine = core_ok(assay_simulate(&experiment, cpus, outcome), fault);

	free(jobs);
	return fine;
}

bool probe_may_save_work(const struct job_list *list, uint32_t job)
{
	const char *run = jobs_command(list, job, ASSAY_STEP_RUN);

	if (strcmp(run, jobs_command(list, job, ASSAY_STEP_UNTESTED)) != 0)
		return true;
	return strstr(run, "ASSAY_SCRATCH") || strstr(run, "ASSAY_STEP");
}

static assay_time untested_length(const struct run_state *state, const struct job_list *list, uint32_t job,
				  enum assay_model model)
{
	const struct step_record *last = run_state_final_step(state, job);

	if (last->kind == ASSAY_STEP_RUN && model == ASSAY_MODEL_BOUND && probe_may_save_work(list, job))
		return assay_max(last->age, list->workload.jobs[job].u);
	return last->age;
}

bool hindsight_without_probes(assay_clock *sum_completion, const struct run_state *state, const struct job_list *list,
			      enum assay_model model, uint32_t cpus, struct fault *fault)
{
	struct assay_job *jobs = calloc(state->job_count, sizeof *jobs);
	struct assay_outcome outcome = {0};
	assay_time longest = 0;

	if (!jobs)
		return FAIL_MEMORY(fault);
	for (uint32_t job = 0; job < state->job_count; job++) {
		jobs[job] = job_of_length(untested_length(state, list, job, model), list->workload.jobs[job].release);
		longest = assay_max(longest, jobs[job].p);
	}
	/* The engine wants no p above its u. Raising all alike keeps the order that was known beforehand. */
	for (uint32_t job = 0; job < state->job_count; job++)
		jobs[job].u = assay_min(list->workload.jobs[job].u + longest, ASSAY_TIME_MAX);
	const bool fine = play_lengths("spt", jobs, state->job_count, cpus, &outcome, fault);

	*sum_completion = outcome.sum_completion;
	free(jobs);
	return fine;
}
