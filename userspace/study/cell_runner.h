/* Simulates a study's cells one after another. It keeps the workload and the platform for as long as cells share them.
 */
#ifndef ASSAY_CELL_RUNNER_H
#define ASSAY_CELL_RUNNER_H

#include "store.h"
#include "userspace/sim/simulation.h"

/* Set `design`, and leave the rest zero. */
struct cell_runner {
	const struct design *design;
	struct cell loaded;
	bool has_workload;
	bool is_fitted; /* to the load and the machines of that cell */
	bool has_machines;
	bool has_simulation;
	struct workload log; /* the file that `workload` is a sample of */
	struct workload workload;
	struct path platform;
	struct machines machines;
	struct simulation simulation;
};

/* Loads what the cell needs, which shows any bad input. */
bool cell_runner_prepare(struct cell_runner *runner, const struct cell *cell, struct fault *fault);

/* What was assumed about the prepared cell's workload, a line each. */
const struct text *cell_runner_notes(const struct cell_runner *runner);

/* A workload as it is read or generated, before any seed, load or platform has changed it. */
struct workload_size {
	uint32_t jobs;
	uint32_t own_cpus;	      /* with widths */
	assay_time resampling_period; /* 0 unless it is resampled */
};

bool size_up_workload(const struct design *design, size_t workload, struct workload_size *size, struct fault *fault);

/* For a misfit or a failure, the fault says why. */
struct cell_result cell_runner_play(struct cell_runner *runner, const struct cell *cell, struct fault *fault);

void cell_runner_clear(struct cell_runner *runner);

#endif
