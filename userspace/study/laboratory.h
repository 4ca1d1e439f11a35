/* Simulates cells, keeping what one cell shares with the next. */
#ifndef ASSAY_LABORATORY_H
#define ASSAY_LABORATORY_H

#include "store.h"
#include "userspace/sim/simulation.h"

/* Set `design`, and leave the rest zero. */
struct laboratory {
	const struct design *design;
	struct cell loaded;
	bool has_workload;
	bool has_machines;
	bool has_simulation;
	struct workload workload;
	struct path platform;
	struct machines machines;
	struct simulation simulation;
};

/* Loads what the cell needs, which shows any bad input. The workload's notes are then in `workload`. */
bool laboratory_prepare(struct laboratory *laboratory, const struct cell *cell, struct fault *fault);

/* For a misfit or a failure, the fault says why. */
struct cell_result laboratory_play(struct laboratory *laboratory, const struct cell *cell, struct fault *fault);

void laboratory_clear(struct laboratory *laboratory);

#endif
