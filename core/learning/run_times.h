/*
 * How long a cluster's jobs have run, by user and request, and what follows for a job that waits. Not installed.
 *
 * Lengths are counted in bins that double from 10 s on. A job's distribution rests on the user's latest jobs with the
 * same request, then on the user's other jobs, and then on all jobs.
 */
#ifndef ASSAY_RUN_TIMES_H
#define ASSAY_RUN_TIMES_H

#include "core/containers/map.h"

#define ASSAY_RUN_TIME_BINS 22

struct assay_run_time_histogram {
	float weights[ASSAY_RUN_TIME_BINS];
	float total;
};

/* All zero is empty. */
struct assay_run_times {
	struct assay_map users;
	struct assay_map requests;
	struct assay_run_time_histogram all;
};

/* A job's entries. They stay valid until the whole is freed. */
struct assay_run_time_class {
	struct assay_run_time_histogram *user;
	struct assay_run_time_histogram *request;
	assay_time u;
};

/* What `auto` expects of a job of one CPU. A key is the CPU time that it takes to lower the sum of slowdowns by one. */
struct assay_run_time_outlook {
	double run_key;
	double test_key;
	assay_time test_length; /* 0 if no test is worth its cost */
};

void assay_run_times_free(struct assay_run_times *times);

/* False for lack of memory. */
bool assay_run_times_find(struct assay_run_times *times, uint32_t user, assay_time u,
			  struct assay_run_time_class *class);

/* A job has ended after that time, or has outlasted a test of that length. */
void assay_run_times_add_length(struct assay_run_times *times, const struct assay_run_time_class *class,
				assay_time length);
void assay_run_times_add_outlasted(struct assay_run_times *times, const struct assay_run_time_class *class,
				   assay_time length);

/* For a job that is known to take more than `outlasted`, and that needs that share of the cluster's CPUs. */
struct assay_run_time_outlook assay_run_times_outlook(const struct assay_run_times *times,
						      const struct assay_run_time_class *class, assay_time outlasted,
						      double share);

#endif
