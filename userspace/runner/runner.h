/*
 * Carries out the scheduler's decisions with real processes, for `assay run` and `assay replay`. One event loop
 * launches steps and hears of their ends. It never waits for a reader or a slow disk, so the times are the jobs' own.
 */
#ifndef ASSAY_RUNNER_H
#define ASSAY_RUNNER_H

#include "output/stopped_jobs.h"
#include "run_plan.h"

struct run_report {
	bool started; /* so the state is worth writing out, whatever happened then */
	bool backend_lost;
	bool has_bad_input;	/* among the late names; that has been said, and the jobs before it went on */
	bool held_back;		/* a step had to wait although the policy would have started it */
	size_t outputs_dropped; /* steps whose output could not be written */
	struct stopped_jobs stopped;
	struct counter counters[BACKEND_COUNTERS_MAX];
	size_t counter_count;
	char backend_note[512]; /* a sentence for the closing summary, or empty */
};

/*
 * Jobs that fail are in the state, and are no fault. Nor is a signal to stop. Signals stay blocked afterwards, until
 * signals_close(). A process can have one run at a time.
 */
bool run_jobs(const struct run_plan *plan, struct run_state *state, struct run_report *report, struct fault *fault);

#endif
