/*
 * How a job's latest runs have ended, beyond what they measured: in failure, or before the job was done.
 *
 * Releases up to 0.2 refuse any line that they do not know, and may share a history with this one. So an outcome is
 * stored as an ordinary entry, under a key and a group that no job has. Those releases keep it and take no notice of
 * it.
 */
#ifndef ASSAY_OUTCOMES_H
#define ASSAY_OUTCOMES_H

#include "history.h"

/* All zero is a job that has ended well for a long time. Such a job needs no entry. */
struct job_outcome {
	assay_factor failure_chance;
	assay_time least_length; /* how long it had run when it was stopped, if it has not succeeded since */
};

/* False, with all zero, if the history has no outcome for the job with that key. */
bool history_find_outcome(const struct history *history, uint64_t key, struct job_outcome *outcome);

bool history_add_outcome(struct history *history, uint64_t key, struct job_outcome outcome, struct fault *fault);

#endif
