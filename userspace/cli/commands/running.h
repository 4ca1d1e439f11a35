/* What `run` and `replay` share: the options of the runner, the summary of a real run, and its exit status. */
#ifndef ASSAY_RUNNING_H
#define ASSAY_RUNNING_H

#include "commands.h"
#include "userspace/io/policy_text.h"
#include "userspace/runner/runner.h"
#include "userspace/runner/summary/run_totals.h"

extern const struct option_spec runner_option_specs[];

struct running {
	/* May be set before the options are read. */
	const char *default_policy; /* NULL for pcp */
	enum assay_model default_model;
	enum assay_goal default_goal;
	bool is_quiet;

	struct labelled_policy policy;
	bool in_kernel;
	struct run_plan plan;
	struct run_state state;
	struct run_report report;
	struct run_totals totals;
	struct score score;
	struct counter counters[BACKEND_COUNTERS_MAX + 16];
	struct summary summary;
};

struct progress_line {
	char text[128];
};
struct progress_line progress_text(const struct run_progress *progress);

/* Draws that text with a bar. */
void show_progress(const struct run_progress *progress);

bool read_runner_options(const struct arguments *arguments, struct running *running, struct fault *fault);

/* Part of the above. It replaces the plan's count of CPUs by what -j makes of it. */
bool read_jobs_option(const struct arguments *arguments, struct running *running, struct fault *fault);

/* Checks that the policy fits the workload, and opens the state. Close that after a failure too. */
bool begin_running(struct running *running, const struct workload *workload, struct fault *fault);

/* Fills in the totals, the score and the summary. The ratios are to the bound for `lengths`. */
bool sum_up_running(struct running *running, const struct assay_job *lengths, struct fault *fault);

/* The command's result: that of the run itself, then of the backend, then of the jobs. A signal to stop ends the
 * process here. */
bool end_running(const struct running *running, bool fine, struct fault *fault);

#endif
