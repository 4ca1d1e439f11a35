/*
 * Begins the steps that may begin. Which job is next, and whether it may overtake another, is the core's choice; this
 * supplies what only the machine can tell: which steps are busy, whether memory allows another, and who waits on a
 * pipe.
 */
#ifndef ASSAY_ADMISSION_H
#define ASSAY_ADMISSION_H

#include "served_jobs.h"
#include "userspace/steps/backends/spare_memory.h"
#include "userspace/steps/preemption/preemption.h"

struct admission {
	struct served_jobs *jobs;
	struct preemption *preemption; /* NULL without --preempt */
	struct spare_memory memory;
	bool has_told_of_memory;
	bool has_overtaken_steps;
	assay_time next_pipe_search;
	assay_time pipe_search_period;
	assay_time pipe_search_rest; /* there is no search before this time */
	uint64_t changes_seen;	     /* arrivals and launches, as of the last search */
};

bool admission_open(struct admission *admission, struct served_jobs *jobs, struct fault *fault);
void admission_close(struct admission *admission);

/* Lowers `wake`, a time on the steps' clock, to when it is due again unless something happens. */
bool admission_dispatch(struct admission *admission, assay_time *wake, struct fault *fault);

#endif
