#include "cell_runner.h"

#include <math.h>

#include "userspace/workload/load.h"

void cell_runner_clear(struct cell_runner *runner)
{
	simulation_close(&runner->simulation);
	machines_close(&runner->machines);
	workload_free(&runner->workload);
	*runner = (struct cell_runner){.design = runner->design};
}

/* Releases that were scaled are not scaled again, since the rounding would depend on the order of the cells. */
static bool has_same_releases(const struct cell_runner *runner, const struct cell *cell)
{
	const struct cell *loaded = &runner->loaded;

	if (loaded->workload != cell->workload)
		return false;
	return !runner->is_scaled || (loaded->load == cell->load && loaded->platform == cell->platform);
}

static bool load_workload(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	struct study_workload wanted = design->workloads[cell->workload];
	const char *test_time = names_at(&design->test_times, (uint32_t)cell->test_time);

	if (*test_time)
		read_test_time(test_time, &wanted.options.test_time);
	if (runner->has_workload && wanted.file && has_same_releases(runner, cell)) {
		if (*test_time)
			workload_set_test_time(&runner->workload, wanted.options.test_time);
		return true;
	}
	wanted.recipe.seed = design->seeds[cell->seed];
	wanted.recipe.test_time = wanted.options.test_time;
	wanted.options.reference_speed = design->reference_speed;
	workload_free(&runner->workload);
	runner->is_scaled = false;
	if (wanted.file)
		runner->has_workload =
			workload_read(design_path(design, wanted.file).text, &wanted.options, &runner->workload, fault);
	else
		runner->has_workload = generate(&wanted.recipe, &runner->workload, fault);
	return runner->has_workload;
}

static bool open_machines(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct study_platform *platform = &runner->design->platforms[cell->platform];

	if (runner->has_machines && runner->loaded.platform == cell->platform &&
	    runner->loaded.workload == cell->workload)
		return true;
	machines_close(&runner->machines);
	runner->platform = design_path(runner->design, platform->file ? platform->file : "");
	runner->machines = (struct machines){.engine = runner->design->engine,
					     .cpus = platform->cpus,
					     .platform = platform->file ? runner->platform.text : NULL,
					     .reference_speed = runner->design->reference_speed,
					     .has_traffic = runner->workload.traffic != NULL};
	runner->has_machines = machines_open(&runner->machines, fault);
	return runner->has_machines;
}

static bool scale_releases(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	assay_factor load = 0;

	if (runner->is_scaled || read_load(names_at(&design->loads, (uint32_t)cell->load), &load))
		return true;
	runner->is_scaled = workload_set_load(&runner->workload, load, runner->machines.capacity, fault);
	if (!runner->is_scaled)
		return FAIL_WITHIN(fault, "%s", EXCERPT(design->workloads[cell->workload].name));
	return true;
}

static bool open_simulation(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	if (!load_workload(runner, cell, fault))
		return false;
	if (!open_machines(runner, cell, fault))
		return false;
	if (!scale_releases(runner, cell, fault))
		return false;
	return simulation_open(&runner->simulation, fault);
}

bool cell_runner_prepare(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	const struct cell *loaded = &runner->loaded;

	if (runner->has_simulation && loaded->workload == cell->workload && loaded->platform == cell->platform &&
	    loaded->load == cell->load && loaded->test_time == cell->test_time &&
	    (loaded->seed == cell->seed || design->workloads[cell->workload].file))
		return true;
	simulation_close(&runner->simulation);
	runner->simulation = (struct simulation){.workload = &runner->workload,
						 .machines = &runner->machines,
						 .model = design->model,
						 .batch = design->batch,
						 .slowdown_threshold = design->slowdown_threshold};
	runner->has_simulation = open_simulation(runner, cell, fault);
	runner->has_machines = runner->has_simulation;
	runner->loaded = *cell;
	return runner->has_simulation;
}

static void take_measures(struct cell_result *result, const struct cell_runner *runner, const struct score *score)
{
	const struct workload *workload = &runner->workload;
	double *measures = result->measures;

	result->measure_count = workload->has_releases || runner->machines.wants_energy ? CELL_MEASURE_COUNT : 0;
	for (size_t i = 0; i < CELL_MEASURE_COUNT; i++)
		measures[i] = NAN;
	if (runner->machines.wants_energy)
		measures[CELL_JOULES] = score->joules;
	if (!workload->has_releases)
		return;
	measures[CELL_OFFERED_LOAD] =
		offered_load(workload->jobs, workload->widths, workload->count, runner->machines.capacity);
	measures[CELL_MEAN_FLOW] = assay_seconds(score->sum_flow) / workload->count;
	measures[CELL_FLOW_RATIO] = score->flow_ratio;
	measures[CELL_SLOWDOWN] = score->queueing.slowdown;
	measures[CELL_WAIT_P50] = score->queueing.wait_p50;
	measures[CELL_WAIT_P99] = score->queueing.wait_p99;
	measures[CELL_UTILISATION] = score->queueing.utilisation;
	measures[CELL_PREEMPTIONS] = score->queueing.preemptions;
	measures[CELL_LOAD_MET] = score->queueing.load_met;
	if (runner->machines.wants_energy)
		measures[CELL_JOULES_SINCE_RELEASE] = score->joules_since_release;
}

struct cell_result cell_runner_play(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct labelled_policy *policy = &runner->design->policies.items[cell->policy];
	struct score score;

	if (!cell_runner_prepare(runner, cell, fault))
		return (struct cell_result){.state = CELL_FAILED};
	const char *reason = simulation_misfit(&runner->simulation, &policy->policy);

	if (reason) {
		fault_set(fault, EXIT_OK, "%s", reason);
		return (struct cell_result){.state = CELL_MISFIT};
	}
	runner->simulation.seed = runner->design->seeds[cell->seed];
	if (!simulation_play(&runner->simulation, policy, NULL, &score, fault))
		return (struct cell_result){.state = CELL_FAILED};
	struct cell_result result = {.state = CELL_DONE,
				     .sum_completion = score.sum_completion,
				     .ratio = score.ratio,
				     .makespan = assay_seconds(score.makespan),
				     .sum_flow = assay_seconds(score.sum_flow),
				     .tested = score.tested,
				     .guarantee = score.guarantee};

	take_measures(&result, runner, &score);
	return result;
}
