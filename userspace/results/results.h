/* Writes the folder that --out names: summary.json, jobs.csv, steps.csv and the files for evalys. */
#ifndef ASSAY_RESULTS_H
#define ASSAY_RESULTS_H

#include "evalys.h"
#include "summary.h"
#include "userspace/io/policy_text.h"
#include "userspace/util/files.h"

/* All zero is a closed one. */
struct recorder {
	const char *folder;
	const struct summary *summary;
	struct output steps;
	struct output jobs;
	struct evalys_writer evalys;
	const char *label;
	const struct assay_job *batch_jobs;
	uint32_t first;
	uint32_t batch;
	struct text cpus; /* that the step being written has held, as in "0-3 8" */
};

/* Fails if one of the three files would overwrite an input. Opening checks that too. */
bool results_check_folder(const char *folder, struct fault *fault);

/* The summary gives the workload and the columns now, and the scores at the commit. */
bool recorder_open(struct recorder *recorder, const char *folder, const struct summary *summary, struct fault *fault);

/* The steps that follow are this policy's, until its end. */
bool recorder_begin_policy(struct recorder *recorder, const char *label, struct fault *fault);
bool recorder_end_policy(struct recorder *recorder, struct fault *fault);

/* Within that, they are of `jobs`, which stand at `first` in the workload. */
void recorder_begin_batch(struct recorder *recorder, const struct assay_job *jobs, uint32_t first, uint32_t batch);

/* With widths: the next step has held these CPUs too. They count until recorder_clear_cpus(). */
void recorder_add_cpus(struct recorder *recorder, uint32_t first, uint32_t count);
void recorder_clear_cpus(struct recorder *recorder);

/* A step or one of its turns. In a real run a job may fail or take several attempts. */
void recorder_write_step(struct recorder *recorder, const struct assay_stretch *stretch, bool succeeded);

/* The last step of a job. `service` is how long it ran, without the time that it was stopped or lost to sharing. */
void recorder_write_completion(struct recorder *recorder, const struct assay_stretch *last, assay_clock service,
			       bool succeeded);

bool recorder_commit(struct recorder *recorder, struct fault *fault);

/* Harmless after a commit. The three files of earlier results stay as they were. */
void recorder_discard(struct recorder *recorder);

/* Plays a replay's experiment, and writes its steps as simulated.csv, in the columns of steps.csv. */
bool results_write_simulated(const char *folder, const struct summary *summary, struct assay_experiment experiment,
			     struct fault *fault);

#endif
