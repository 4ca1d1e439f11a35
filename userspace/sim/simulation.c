#include "simulation.h"

#include <math.h>
#include <stdlib.h>

#include "userspace/workload/load.h"

struct batch {
	const struct assay_job *jobs;
	uint32_t first;
	uint32_t count;
};

static struct batch batch_at(const struct simulation *simulation, uint32_t index)
{
	const struct workload *workload = simulation->workload;
	const uint32_t size = simulation->batch ? simulation->batch : workload->count;
	const uint32_t first = index * size;

	return (struct batch){(simulation->shifted ? simulation->shifted : workload->jobs) + first, first,
			      (uint32_t)assay_min(size, workload->count - first)};
}

static bool shift_releases(struct simulation *simulation)
{
	struct assay_job *shifted = calloc(simulation->workload->count, sizeof *shifted);

	for (uint32_t index = 0; shifted && index < simulation->batch_count; index++) {
		const struct batch batch = batch_at(simulation, index);
		assay_time origin = ASSAY_TIME_MAX;

		for (uint32_t i = 0; i < batch.count; i++)
			origin = assay_min(origin, batch.jobs[i].release);
		for (uint32_t i = 0; i < batch.count; i++) {
			shifted[batch.first + i] = batch.jobs[i];
			shifted[batch.first + i].release -= origin;
		}
	}
	simulation->shifted = shifted;
	return shifted != NULL;
}

static bool find_bounds(struct simulation *simulation, struct fault *fault)
{
	for (uint32_t index = 0; index < simulation->batch_count; index++) {
		const struct batch batch = batch_at(simulation, index);

		if (!machines_bound(simulation->machines, batch.jobs, batch.count, simulation->model,
				    &simulation->bounds[index], fault))
			return false;
	}
	return true;
}

/* On one machine without releases, `opt` has the least weighted sum (Smith's rule). */
static bool find_weighted_optima(struct simulation *simulation, struct fault *fault)
{
	simulation->weighted_optima = calloc(simulation->batch_count, sizeof *simulation->weighted_optima);
	if (!simulation->weighted_optima)
		return FAIL_MEMORY(fault);
	for (uint32_t index = 0; index < simulation->batch_count; index++) {
		const struct batch batch = batch_at(simulation, index);
		const struct assay_experiment experiment = {.policy = assay_policy_find("opt"),
							    .model = simulation->model,
							    .jobs = batch.jobs,
							    .job_count = batch.count};
		struct assay_outcome outcome;

		if (!core_ok(assay_simulate(&experiment, 1, &outcome), fault))
			return false;
		simulation->weighted_optima[index] = outcome.weighted_sum / simulation->machines->pace;
	}
	return true;
}

bool simulation_open(struct simulation *simulation, struct fault *fault)
{
	const struct workload *workload = simulation->workload;
	const struct machines *machines = simulation->machines;

	simulation->batch_count = simulation->batch ? (workload->count - 1) / simulation->batch + 1 : 1;
	simulation->bounds = calloc(simulation->batch_count, sizeof *simulation->bounds);
	if (!simulation->bounds)
		return FAIL_MEMORY(fault);
	if (simulation->batch && workload->has_releases && !shift_releases(simulation))
		return FAIL_MEMORY(fault);
	if (machines_have_bound(machines) && !find_bounds(simulation, fault))
		return false;
	if (workload->has_weights && !workload->has_releases && machines->cpus == 1 && !machines->uneven)
		return find_weighted_optima(simulation, fault);
	return true;
}

void simulation_close(struct simulation *simulation)
{
	free(simulation->shifted);
	free(simulation->bounds);
	free(simulation->weighted_optima);
	simulation->weighted_optima = NULL;
	simulation->shifted = NULL;
	simulation->bounds = NULL;
}

const char *simulation_misfit(const struct simulation *simulation, const struct assay_policy *policy)
{
	const char *reason = NULL;

	if (simulation->workload->widths)
		return assay_policy_takes_widths(policy) ? NULL : "it cannot handle widths";
	if ((policy->traits & ASSAY_SHARES) && simulation->machines->has_traffic)
		return "it shares CPUs, and these steps use the network";
	for (uint32_t index = 0; !reason && index < simulation->batch_count; index++) {
		const struct batch batch = batch_at(simulation, index);

		reason = assay_policy_misfit(policy, batch.jobs, batch.count);
	}
	return reason;
}

static void add_outcome(struct assay_outcome *total, const struct assay_outcome *part)
{
	total->sum_completion += part->sum_completion;
	total->sum_flow += part->sum_flow;
	total->makespan = part->makespan > total->makespan ? part->makespan : total->makespan;
	total->weighted_sum += part->weighted_sum;
	total->tested += part->tested;
	total->lost += part->lost;
}

/* Who hears of the steps of one policy. */
struct observers {
	const struct simulation *simulation;
	const struct assay_policy *policy;
	struct batch batch;
	struct recorder *recorder;   /* or NULL */
	assay_clock *served;	     /* with a recorder: per job, how long its present step has run */
	struct queueing_tally tally; /* closed without releases */
};

/* A step that shares CPUs counts as running for as long as it would take alone. */
static assay_clock service_of(const struct observers *observers, const struct assay_stretch *step)
{
	const struct simulation *simulation = observers->simulation;
	const assay_time length = assay_step_length(&observers->batch.jobs[step->job], step->kind, simulation->model);
	const assay_time work = length + observers->policy->slicing.start_cost;
	const double pace = simulation->machines->pace;

	return pace == 1 ? work : (assay_clock)round((double)work / pace);
}

static void observe_turn(void *context, const struct assay_stretch *turn)
{
	struct observers *observers = context;
	const uint32_t job = observers->batch.first + turn->job;
	const bool shares = observers->policy->traits & ASSAY_SHARES;

	if (observers->recorder) {
		recorder_write_step(observers->recorder, turn, !turn->lost);
		observers->served[job] += shares ? service_of(observers, turn) : turn->end - turn->start;
	}
	if (!observers->tally.jobs)
		return;
	if (!shares)
		tally_turn(&observers->tally, job, turn);
	else if (!turn->lost)
		tally_service(&observers->tally, job, assay_seconds(service_of(observers, turn)));
}

static void observe_step(void *context, const struct assay_stretch *step)
{
	struct observers *observers = context;
	const uint32_t job = observers->batch.first + step->job;
	const bool completes = step->kind != ASSAY_STEP_TEST && !step->lost;

	if (observers->recorder && completes)
		recorder_write_completion(observers->recorder, step, observers->served[job], true);
	if (observers->recorder)
		observers->served[job] = 0;
	if (!observers->tally.jobs)
		return;
	tally_end_of_step(&observers->tally, job);
	if (completes)
		tally_completion(&observers->tally, job, &observers->batch.jobs[step->job], step->end);
}

static void observe_cpus(void *context, uint32_t first, uint32_t count)
{
	const struct observers *observers = context;

	recorder_add_cpus(observers->recorder, first, count);
}

static void observe_wide_step(void *context, const struct assay_stretch *step)
{
	struct observers *observers = context;
	const uint32_t job = observers->batch.first + step->job;
	const bool completes = step->kind != ASSAY_STEP_TEST && !step->lost;

	tally_wide_step(&observers->tally, job, step, observers->simulation->workload->widths[job]);
	if (completes)
		tally_completion(&observers->tally, job, &observers->batch.jobs[step->job], step->end);
	if (!observers->recorder)
		return;
	recorder_write_step(observers->recorder, step, !step->lost);
	if (completes)
		recorder_write_completion(observers->recorder, step, step->end - step->start, true);
	recorder_clear_cpus(observers->recorder);
}

static bool play_batch(const struct observers *observers, struct assay_experiment *experiment,
		       struct assay_outcome *outcome, struct energy *energy, struct fault *fault)
{
	const struct machines *machines = observers->simulation->machines;
	const struct workload *workload = observers->simulation->workload;
	const uint32_t first = observers->batch.first;

	if (!workload->widths)
		return machines_play(machines, experiment, experiment->observe ? observe_turn : NULL,
				     workload->traffic ? workload->traffic + first : NULL, outcome, energy, fault);
	experiment->observe = observe_wide_step;
	return machines_play_wide(machines, experiment, workload->widths + first,
				  observers->recorder ? observe_cpus : NULL, outcome, energy, fault);
}

static struct queueing queueing_of(struct observers *observers)
{
	const struct machines *machines = observers->simulation->machines;

	if (!(observers->policy->traits & ASSAY_SHARES))
		return tally_result(&observers->tally, machines->cpus);
	struct queueing queueing = tally_result(&observers->tally, machines->capacity / machines->pace);

	queueing.preemptions = NAN;
	return queueing;
}

static bool play_batches(struct observers *observers, struct assay_experiment *experiment, struct score *score,
			 struct fault *fault)
{
	const struct simulation *simulation = observers->simulation;
	struct assay_outcome total = {0};

	for (uint32_t index = 0; index < simulation->batch_count; index++) {
		const struct batch batch = batch_at(simulation, index);
		const struct assay_bound *bound = &simulation->bounds[index];
		struct assay_outcome outcome;
		struct energy energy = {0};

		experiment->jobs = batch.jobs;
		experiment->job_count = batch.count;
		experiment->first_position = batch.first;
		observers->batch = batch;
		if (observers->recorder)
			recorder_begin_batch(observers->recorder, batch.jobs, batch.first, index);
		if (!play_batch(observers, experiment, &outcome, &energy, fault))
			return false;
		tally_end_of_batch(&observers->tally);
		add_outcome(&total, &outcome);
		score->joules += energy.joules;
		score->joules_since_release += energy.joules - energy.before_release;
		score->ratio += ratio_of(outcome.sum_completion, bound->sum_completion);
		score->flow_ratio += ratio_of(outcome.sum_flow, bound->sum_flow);
		score->makespan_ratio += ratio_of(outcome.makespan, bound->makespan);
		if (simulation->weighted_optima)
			score->weighted_ratio +=
				real_ratio_of(outcome.weighted_sum, simulation->weighted_optima[index]);
	}
	const double batches = machines_have_bound(simulation->machines) ? (double)simulation->batch_count : NAN;

	score_take(score, &total);
	score->ratio /= batches;
	score->weighted_ratio /= batches;
	score->flow_ratio /= batches;
	score->makespan_ratio /= batches;
	if (observers->tally.jobs)
		score->queueing = queueing_of(observers);
	return true;
}

static bool play_seed(const struct simulation *simulation, const struct labelled_policy *labelled, uint64_t seed,
		      struct recorder *recorder, struct score *score, struct fault *fault)
{
	const struct workload *workload = simulation->workload;
	struct assay_policy policy = labelled->policy;
	struct observers observers = {.simulation = simulation, .policy = &policy, .recorder = recorder};
	struct assay_experiment experiment = {.policy = &policy,
					      .model = simulation->model,
					      .observe = recorder || workload->has_releases ? observe_step : NULL,
					      .context = &observers};
	bool fits = true;

	policy.rule.seed = seed;
	*score = (struct score){.label = labelled->label};
	if (policy.traits & ASSAY_LEARNS) {
		experiment.learner = assay_learner_new();
		fits = experiment.learner != NULL;
	}
	if (fits && recorder) {
		observers.served = calloc(workload->count, sizeof *observers.served);
		fits = observers.served != NULL;
	}
	if (fits && workload->has_releases)
		fits = tally_open(&observers.tally, workload->count, simulation->slowdown_threshold);
	const bool fine = fits ? play_batches(&observers, &experiment, score, fault) : FAIL_MEMORY(fault);

	free(observers.served);
	tally_close(&observers.tally);
	assay_learner_free(experiment.learner);
	return fine;
}

static struct assay_setting setting_of(const struct simulation *simulation)
{
	return (struct assay_setting){simulation->model, simulation->machines->cpus, simulation->workload->has_releases,
				      simulation->workload->has_weights, simulation->machines->uneven};
}

bool simulation_play(const struct simulation *simulation, const struct labelled_policy *policy,
		     struct recorder *recorder, struct score *score, struct fault *fault)
{
	const uint32_t repeats =
		policy->policy.traits & ASSAY_RANDOMIZED ? (uint32_t)assay_max(simulation->repeat, 1) : 1;
	const struct assay_setting setting = setting_of(simulation);
	struct score_mean mean = {0};

	if (recorder && !recorder_begin_policy(recorder, policy->label, fault))
		return false;
	for (uint32_t i = 0; i < repeats; i++) {
		if (!play_seed(simulation, policy, simulation->seed + i, i == 0 ? recorder : NULL, score, fault))
			return false;
		score_mean_add(&mean, score);
	}
	*score = score_mean_result(&mean);
	score_set_guarantee(score, &policy->policy, &setting);
	return !recorder || recorder_end_policy(recorder, fault);
}

struct summary simulation_summary(const struct simulation *simulation)
{
	const struct machines *machines = simulation->machines;
	struct summary summary = {
		.command = "sim",
		.workload = simulation->workload,
		.engine = machines->engine == ENGINE_EXACT ? "exact" : "simgrid",
		.setting = setting_of(simulation),
		.platform = machines->platform,
		.hosts_are_alike = !machines->uneven,
		.reference_speed = machines->reference_speed,
		.load = offered_load(simulation->workload->jobs, simulation->workload->widths,
				     simulation->workload->count, machines->capacity),
		.slowdown_threshold = simulation->slowdown_threshold,
		.batches = simulation->batch ? simulation->batch_count : 0,
		.seed = simulation->seed,
		.has_bound = machines_have_bound(machines),
		.has_weighted_optimum = simulation->weighted_optima != NULL,
		.has_energy = machines->wants_energy,
	};

	for (uint32_t index = 0; index < simulation->batch_count; index++)
		summary.bound += simulation->bounds[index].sum_completion;
	return summary;
}
