/* The jobs that were still running when a run was stopped. The oldest are named, since those are the ones that hung. */
#ifndef ASSAY_STOPPED_JOBS_H
#define ASSAY_STOPPED_JOBS_H

#include "userspace/runner/state/run_state.h"
#include "userspace/workload/workload.h"

#define STOPPED_JOBS_NAMED 20

/* All zero is empty. */
struct stopped_jobs {
	struct step_record oldest[STOPPED_JOBS_NAMED]; /* by decreasing age */
	uint32_t count;				       /* of all, named or not */
};

void stopped_jobs_add(struct stopped_jobs *stopped, const struct step_record *step);

/* Adds a line for each job that is named, and one that counts the others. */
void stopped_jobs_describe(struct text *lines, const struct stopped_jobs *stopped, const struct workload *workload);

#endif
