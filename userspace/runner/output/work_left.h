/* Estimates how much work a run has left, for the progress bar. Jobs not yet seen are taken to be like those seen. */
#ifndef ASSAY_WORK_LEFT_H
#define ASSAY_WORK_LEFT_H

#include "userspace/runner/state/run_state.h"
#include "userspace/steps/steps.h"
#include "userspace/workload/workload.h"

/* All in seconds. A job is seen once its probe or its untested run has ended. */
struct work_left {
	double unseen_bounds; /* the sum of u */
	double seen_bounds;
	double seen_lengths; /* what the seen jobs turned out to need */
	double probed_left;  /* the sum of p over the runs that have not ended */
	double predicted;    /* the sum of p over the runs that have ended */
	double measured;     /* what those runs took */
};

struct work_left work_left_at_start(const struct workload *workload, const struct run_state *state);

void work_left_add_job(struct work_left *work, const struct assay_job *job);

/* Call it before the step is added to the state. */
void work_left_subtract(struct work_left *work, const struct workload *workload, const struct run_state *state,
			const struct step_record *step);

/* How long the run will go on. It falls while steps run within their estimates, and grows while they outlast them. */
double work_left_seconds(const struct work_left *work, const struct run_state *state, const struct steps *steps,
			 uint32_t cpus);

#endif
