/* The state of a real run: every step that has ended, and how far each job has come. */
#ifndef ASSAY_RUN_STATE_H
#define ASSAY_RUN_STATE_H

#include "userspace/util/number.h"

/* The numbers are part of the journal's format. */
enum verdict {
	VERDICT_BEGUN = 0, /* a run has started, which may use up its input and what its probe left */
	VERDICT_OK = 1,
	VERDICT_RETRY = 2,
	VERDICT_FAILED = 3,
};

/* Times count from the start of the run. */
struct step_record {
	uint32_t job;
	enum assay_step_kind kind;
	enum verdict verdict;
	uint32_t resource;
	assay_time start;
	assay_time end;
	assay_time age;	  /* without the time that it waited for other jobs */
	assay_time shown; /* a probe's p */
};

enum stage {
	STAGE_FRESH,
	STAGE_PROBED,
	STAGE_PROBE_FAILED,
	STAGE_RUNNING_AFTER_PROBE,
	STAGE_SUCCEEDED,
	STAGE_FAILED,
};

struct job_status {
	enum stage stage;
	uint32_t retries;	/* in this run */
	uint8_t losses;		/* of its steps, in this run */
	bool needs_probe_files; /* its probe left some, so a retry starts from the probe */
	bool has_dirty_scratch; /* from a try that failed */
	assay_time probe_age;	/* UNKNOWN_TIME until a probe has succeeded, as is `shown` */
	assay_time shown;
	assay_time stopped_after; /* the longest that its run had lasted when a signal, a halt or a timeout ended it */
	size_t last_step;
};

struct run_state {
	struct job_status *jobs;
	uint32_t job_count;
	size_t job_capacity;
	struct step_record *steps;
	size_t step_count;
	size_t step_capacity;
	size_t resumed_steps; /* the first ones, which an earlier run has made */
	uint32_t finished;
	uint32_t failed;
	assay_time latest;
};

/* Whether nothing of the job follows this step. */
bool step_finishes_job(const struct step_record *step);

bool run_state_open(struct run_state *state, uint32_t job_count, struct fault *fault);
void run_state_close(struct run_state *state);
bool run_state_add(struct run_state *state, const struct step_record *step, struct fault *fault);

/* One more job, which is fresh. */
bool run_state_add_job(struct run_state *state, struct fault *fault);

/* Makes the job fresh again. Its steps stay. */
void run_state_reopen(struct run_state *state, uint32_t job);

/* Whether the job has succeeded or failed for good. */
bool run_state_is_finished(const struct run_state *state, uint32_t job);

/* The step that finished the job; NULL if none has. */
const struct step_record *run_state_final_step(const struct run_state *state, uint32_t job);

#endif
