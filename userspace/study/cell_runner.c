#include "cell_runner.h"

#include <math.h>

#include "userspace/workload/load.h"
#include "userspace/workload/resample.h"

void cell_runner_clear(struct cell_runner *runner)
{
	simulation_close(&runner->simulation);
	machines_close(&runner->machines);
	workload_free(&runner->log);
	workload_free(&runner->workload);
	*runner = (struct cell_runner){.design = runner->design};
}

static bool is_resampled(const struct design *design, size_t workload)
{
	return design->resamples && design->workloads[workload].file;
}

static bool read_or_generate(const struct design *design, const struct cell *cell, struct workload *workload,
			     struct fault *fault)
{
	struct study_workload wanted = design->workloads[cell->workload];
	const char *test_time = names_at(&design->test_times, (uint32_t)cell->test_time);

	if (*test_time)
		read_test_time(test_time, &wanted.options.test_time);
	wanted.recipe.seed = design->seeds[cell->seed];
	wanted.recipe.test_time = wanted.options.test_time;
	wanted.options.reference_speed = design->reference_speed;
	workload_free(workload);
	const bool is_loaded =
		wanted.file ? workload_read(design_path(design, wanted.file).text, &wanted.options, workload, fault)
			    : generate(&wanted.recipe, workload, fault);

	/* It is settled here, so that all samples of a log get one machine. */
	if (is_loaded && workload->widths && design->platforms[0].cpus == 0 && !design->platforms[0].file)
		workload->own_cpus = (uint32_t)assay_min(workload_usual_cpus(workload), ASSAY_WIDE_CPUS_MAX);
	return is_loaded;
}

bool size_up_workload(const struct design *design, size_t workload, struct workload_size *size, struct fault *fault)
{
	struct workload loaded = {0};
	const bool is_loaded = read_or_generate(design, &(struct cell){.workload = workload}, &loaded, fault);

	*size = (struct workload_size){loaded.count, loaded.own_cpus, 0};
	if (is_loaded && is_resampled(design, workload))
		size->resampling_period = resampling_period(&loaded);
	workload_free(&loaded);
	return is_loaded;
}

static bool draw_sample(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	const bool has_log = runner->has_workload && runner->loaded.workload == cell->workload;

	if (!has_log && !read_or_generate(design, cell, &runner->log, fault))
		return false;
	workload_free(&runner->workload);
	if (!workload_resample(&runner->log, design->seeds[cell->seed], &runner->workload, fault))
		return FAIL_WITHIN(fault, "%s", EXCERPT(design->workloads[cell->workload].name));
	return true;
}

/* Releases that were scaled are not scaled again, since the rounding would depend on the order of the cells. */
static bool can_keep_workload(const struct cell_runner *runner, const struct cell *cell)
{
	const struct cell *loaded = &runner->loaded;

	if (!runner->has_workload || loaded->workload != cell->workload ||
	    is_drawn_by_seed(runner->design, cell->workload))
		return false;
	return !runner->is_fitted || (loaded->load == cell->load && loaded->platform == cell->platform);
}

static bool load_workload(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	struct relative_time test_time;

	if (!can_keep_workload(runner, cell)) {
		runner->is_fitted = false;
		if (is_resampled(design, cell->workload))
			runner->has_workload = draw_sample(runner, cell, fault);
		else
			runner->has_workload = read_or_generate(design, cell, &runner->workload, fault);
	}
	const char *text = names_at(&design->test_times, (uint32_t)cell->test_time);

	if (runner->has_workload && *text && !read_test_time(text, &test_time))
		workload_set_test_time(&runner->workload, test_time);
	return runner->has_workload;
}

const struct text *cell_runner_notes(const struct cell_runner *runner)
{
	return is_resampled(runner->design, runner->loaded.workload) ? &runner->log.notes : &runner->workload.notes;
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
					     .cpus = platform->cpus > 0 || platform->file ? platform->cpus
											  : runner->workload.own_cpus,
					     .has_wide_jobs = runner->design->has_widths,
					     .platform = platform->file ? runner->platform.text : NULL,
					     .reference_speed = runner->design->reference_speed,
					     .has_traffic = runner->workload.traffic != NULL};
	runner->has_machines = machines_open(&runner->machines, fault);
	return runner->has_machines;
}

static bool fit_to_machines(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	assay_factor load = 0;
	const bool has_load = !read_load(names_at(&design->loads, (uint32_t)cell->load), &load);

	if (runner->is_fitted || !(has_load || design->has_widths))
		return true;
	runner->is_fitted = !design->has_widths || workload_drop_wider(&runner->workload, runner->machines.cpus, fault);
	if (runner->is_fitted && has_load)
		runner->is_fitted = workload_set_load(&runner->workload, load, runner->machines.capacity, fault);
	if (runner->is_fitted)
		return true;
	runner->has_workload = false;
	return FAIL_WITHIN(fault, "%s", EXCERPT(design->workloads[cell->workload].name));
}

static bool open_simulation(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	if (!load_workload(runner, cell, fault))
		return false;
	if (!open_machines(runner, cell, fault))
		return false;
	if (!fit_to_machines(runner, cell, fault))
		return false;
	return simulation_open(&runner->simulation, fault);
}

bool cell_runner_prepare(struct cell_runner *runner, const struct cell *cell, struct fault *fault)
{
	const struct design *design = runner->design;
	const struct cell *loaded = &runner->loaded;

	if (runner->has_simulation && loaded->workload == cell->workload && loaded->platform == cell->platform &&
	    loaded->load == cell->load && loaded->test_time == cell->test_time &&
	    (loaded->seed == cell->seed || !is_drawn_by_seed(design, cell->workload)))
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

	if (workload->has_releases || runner->machines.wants_energy)
		result->measure_count = workload->widths ? CELL_MEASURE_COUNT : CELL_MEASURES_WITHOUT_WIDTHS;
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
	measures[CELL_MEAN_WAIT] = score->queueing.mean_wait;
	measures[CELL_MAX_WAIT] = score->queueing.max_wait;
	measures[CELL_TESTS_KILLED] = score->queueing.tests_killed;
	measures[CELL_WASTED_SHARE] = score->queueing.wasted_share;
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
