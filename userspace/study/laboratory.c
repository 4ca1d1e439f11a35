#include "laboratory.h"

void laboratory_clear(struct laboratory *laboratory)
{
	simulation_close(&laboratory->simulation);
	machines_close(&laboratory->machines);
	workload_free(&laboratory->workload);
	*laboratory = (struct laboratory){.design = laboratory->design};
}

static bool load_workload(struct laboratory *laboratory, const struct cell *cell, struct fault *fault)
{
	const struct design *design = laboratory->design;
	struct study_workload wanted = design->workloads[cell->workload];
	const char *test_time = names_at(&design->test_times, (uint32_t)cell->test_time);

	if (*test_time)
		read_test_time(test_time, &wanted.options.test_time);
	if (laboratory->has_workload && wanted.file && laboratory->loaded.workload == cell->workload) {
		if (*test_time)
			workload_set_test_time(&laboratory->workload, wanted.options.test_time);
		return true;
	}
	wanted.recipe.seed = design->seeds[cell->seed];
	wanted.recipe.test_time = wanted.options.test_time;
	workload_free(&laboratory->workload);
	laboratory->has_workload = wanted.file ? workload_read(design_path(design, wanted.file).text, &wanted.options,
							       &laboratory->workload, fault)
					       : generate(&wanted.recipe, &laboratory->workload, fault);
	return laboratory->has_workload;
}

static bool open_machines(struct laboratory *laboratory, const struct cell *cell, struct fault *fault)
{
	const struct study_platform *platform = &laboratory->design->platforms[cell->platform];

	if (laboratory->has_machines && laboratory->loaded.platform == cell->platform &&
	    laboratory->loaded.workload == cell->workload)
		return true;
	machines_close(&laboratory->machines);
	laboratory->platform = design_path(laboratory->design, platform->file ? platform->file : "");
	laboratory->machines = (struct machines){.engine = laboratory->design->engine,
						 .cpus = platform->cpus,
						 .platform = platform->file ? laboratory->platform.text : NULL,
						 .has_traffic = laboratory->workload.traffic != NULL};
	laboratory->has_machines = machines_open(&laboratory->machines, fault);
	return laboratory->has_machines;
}

bool laboratory_prepare(struct laboratory *laboratory, const struct cell *cell, struct fault *fault)
{
	const struct design *design = laboratory->design;
	const struct cell *loaded = &laboratory->loaded;

	if (laboratory->has_simulation && loaded->workload == cell->workload && loaded->platform == cell->platform &&
	    loaded->test_time == cell->test_time &&
	    (loaded->seed == cell->seed || design->workloads[cell->workload].file))
		return true;
	simulation_close(&laboratory->simulation);
	laboratory->simulation = (struct simulation){.workload = &laboratory->workload,
						     .machines = &laboratory->machines,
						     .model = design->model,
						     .batch = design->batch};
	laboratory->has_simulation = load_workload(laboratory, cell, fault) && open_machines(laboratory, cell, fault) &&
				     simulation_open(&laboratory->simulation, fault);
	laboratory->has_machines = laboratory->has_simulation;
	laboratory->loaded = *cell;
	return laboratory->has_simulation;
}

struct cell_result laboratory_play(struct laboratory *laboratory, const struct cell *cell, struct fault *fault)
{
	const struct labelled_policy *policy = &laboratory->design->policies.items[cell->policy];
	struct score score;

	if (!laboratory_prepare(laboratory, cell, fault))
		return (struct cell_result){.state = CELL_FAILED};
	const char *reason = simulation_misfit(&laboratory->simulation, &policy->policy);

	if (reason) {
		fault_set(fault, EXIT_OK, "%s", reason);
		return (struct cell_result){.state = CELL_MISFIT};
	}
	laboratory->simulation.seed = laboratory->design->seeds[cell->seed];
	if (!simulation_play(&laboratory->simulation, policy, NULL, &score, fault))
		return (struct cell_result){.state = CELL_FAILED};
	return (struct cell_result){CELL_DONE,
				    score.sum_completion,
				    score.ratio,
				    assay_seconds(score.makespan),
				    assay_seconds(score.sum_flow),
				    score.tested,
				    score.guarantee};
}
