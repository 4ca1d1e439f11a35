/* The measures of a run whose jobs arrive over time: slowdown, waiting, utilisation and preemptions. */
#ifndef ASSAY_QUEUEING_H
#define ASSAY_QUEUEING_H

#include "core/engine/engine.h"

#define USUAL_SLOWDOWN_THRESHOLD (10 * ASSAY_SECOND)
#define TAIL_POINTS 41

/* NAN is not known. */
struct queueing {
	double slowdown; /* the mean of max(1, flow time / max(p, threshold)) */
	double wait_p50; /* of the seconds of its flow time in which a job did not run */
	double wait_p99;
	double utilisation; /* from the first release to the last completion */
	double load_met;    /* the busy time, over the machines' time from the first release to the last */
	double preemptions;
	double mean_wait;
	double max_wait;
	double tests_killed;	  /* of wide jobs, as is the next */
	double wasted_share;	  /* the CPU time of those tests, over that of the runs that finished */
	double tail[TAIL_POINTS]; /* the slowdown that tail_share() of the jobs reach */
};

/* From 1 down to 1 in 10,000, in equal ratios. */
double tail_share(size_t point);

/* Whether work came faster than the machines could do it. A load of exactly 1, rounded, does not count. */
static inline bool is_overload(double load)
{
	return load > 1 + 1e-6;
}

/* Adds `part`, times the weight. */
void queueing_add(struct queueing *sum, const struct queueing *part, double weight);

/* Jobs are numbered through all batches. All zero is a closed one. */
struct queueing_tally {
	struct tallied_job *jobs;
	double *waits;
	double *slowdowns;
	uint32_t completed;
	assay_time threshold;
	uint64_t preemptions;
	uint64_t tests_killed;
	double busy;
	double wasted;
	double span;	     /* of the batches that have ended */
	double release_span; /* the same, up to the last release of each */
	assay_clock first_release;
	assay_clock last_release;
	assay_clock last_completion;
};

/* False for lack of memory. It needs closing then too. */
bool tally_open(struct queueing_tally *tally, uint32_t job_count, assay_time threshold);
void tally_close(struct queueing_tally *tally);

/* The job has had a machine to itself for that long, or as much service. */
void tally_service(struct queueing_tally *tally, uint32_t job, double seconds);

/* The same for a turn. A wait between two turns of one step counts as a preemption. */
void tally_turn(struct queueing_tally *tally, uint32_t job, const struct assay_stretch *turn);
void tally_end_of_step(struct queueing_tally *tally, uint32_t job);

/* A step of a wide job. Only the one that completes the job is service; a killed or a lost one is part of its wait. */
void tally_wide_step(struct queueing_tally *tally, uint32_t job, const struct assay_stretch *step, uint32_t width);

void tally_completion(struct queueing_tally *tally, uint32_t job, const struct assay_job *facts, assay_clock end);
void tally_end_of_batch(struct queueing_tally *tally);

/* After the last batch. */
struct queueing tally_result(struct queueing_tally *tally, double machines);

#endif
