/* The totals of a real run, and the results that are written from its steps. */
#ifndef ASSAY_RUN_TOTALS_H
#define ASSAY_RUN_TOTALS_H

#include "userspace/results/results.h"
#include "userspace/runner/jobs/estimates.h"
#include "userspace/runner/state/run_state.h"

struct run_totals {
	struct assay_outcome outcome; /* of the jobs that have finished */
	uint32_t probes;
	uint32_t failed_probes;
	uint32_t probes_above_u;
	uint32_t overruns;
	assay_clock probe_time;
	assay_clock work_time;
	/* Medians, or NAN. */
	double probe_over_t;
	double run_over_p;
	double untested_over_u;
};

/* `estimates` may be NULL; else a u that was a guess is not held against a job. */
bool run_totals_add_up(struct run_totals *totals, const struct run_state *state, const struct workload *workload,
		       const struct estimate *estimates, struct fault *fault);

/* A few lines for people. */
void run_totals_describe(struct text *lines, const struct run_totals *totals, const struct run_state *state);
void run_totals_list_failures(struct text *lines, const struct run_state *state, const struct workload *workload);
void run_totals_describe_estimates(struct text *lines, const struct run_totals *totals);

/* For a run with releases. `lengths` gives each job's release and p. */
bool measure_queueing(struct queueing *queueing, const struct run_state *state, const struct assay_job *lengths,
		      uint32_t cpus, struct fault *fault);

/* The files of --out. The summary has one score. */
bool write_run_results(const char *folder, const struct summary *summary, const struct run_state *state,
		       struct fault *fault);

/* Puts what was measured in place of the estimates, and tells per job which of t, u and p still are estimates. */
void measure_workload(struct assay_job *jobs, const char **unknown, const struct run_state *state,
		      enum assay_model model);

#endif
