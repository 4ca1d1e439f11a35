/*
 * Estimates t and u for real jobs. The first of these that knows is taken: the job's row, its own past, an option,
 * the past of jobs like it, and a guess. It also tells how likely each job is to fail.
 */
#ifndef ASSAY_ESTIMATES_H
#define ASSAY_ESTIMATES_H

#include "history_index.h"

struct estimate_options {
	bool has_t;
	bool has_u;
	struct cost t;
	assay_factor t_share; /* of u; it replaces `t` unless it is 0 */
	struct cost u;
	/*
	 * For the short form, where u need only rank the jobs. A guess goes unannounced, a job's past counts even if
	 * its input has another size now, and a failure is better than no past at all.
	 */
	bool only_ranks;
};

struct estimate {
	uint64_t size; /* of the input file, or UNKNOWN_TIME */
	assay_factor failure_chance;
	bool is_known; /* it has run before */
	bool t_is_guess;
	bool u_is_guess;
};

struct estimator {
	/* Set these, then open. */
	struct job_list *list;
	const struct history *history;
	struct estimate_options options;

	struct estimate *estimates; /* per job */
	size_t capacity;
	uint32_t known_jobs;
	struct class_trends *trends; /* per class */
};

/* Fills in the list's t and u, and adds to its notes what was assumed. Close it after a failure too. */
bool estimator_open(struct estimator *estimator, struct fault *fault);
void estimator_close(struct estimator *estimator);

/* The same for a job that was added to the list later. */
bool estimator_add(struct estimator *estimator, uint32_t job, uint64_t size, struct fault *fault);

/* UNKNOWN_TIME unless it is a regular file. */
uint64_t size_of_input(const char *path);

#endif
