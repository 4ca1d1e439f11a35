/*
 * The state of a simulation with wide jobs: which CPUs each job holds, and the order in which the events of one instant
 * reach the scheduler. The releases, the score and the status stay in sim_state.h. Not installed.
 *
 * An engine notes the runs that have ended, lets the scheduler decide, and then carries out the changes.
 */
#ifndef ASSAY_WIDE_STATE_H
#define ASSAY_WIDE_STATE_H

#include "core/scheduler/backfill.h"
#include "cpu_set.h"
#include "sim_state.h"

struct assay_wide_job {
	assay_clock start;
	uint64_t run; /* the number of its present run among all runs, from 1; 0 while it has none */
	struct assay_cpu_set cpus;
	uint32_t width;
	bool was_tested;
};

/* A run that has begun, or that was killed or lost. */
struct assay_wide_change {
	uint64_t run;
	uint32_t job;
	bool begins;
};

struct assay_wide_changes {
	struct assay_wide_change *items;
	size_t count;
	size_t capacity;
};

struct assay_wide {
	struct assay_sim *sim;
	assay_cpu_observer *observe_cpus; /* may be set after opening */
	struct assay_backfill *backfill;
	struct assay_wide_job *jobs;
	size_t capacity;
	uint32_t cpus;
	bool numbers_cpus; /* else nobody asks which CPUs a job holds, and the sets stay empty */
	struct assay_cpu_set free;
	uint64_t runs;
	uint32_t running;
	uint64_t losses_in_a_row; /* while no job has completed */
	assay_clock now;
	struct assay_wide_changes ended;
	struct assay_wide_changes changes; /* in order; the engine empties the list */
};

/* It opens `sim` too. Do not move either in memory. After a failure, too, close this and then `sim`. */
enum assay_status assay_wide_open(struct assay_wide *wide, struct assay_sim *sim,
				  const struct assay_experiment *experiment, const uint32_t *widths, uint32_t cpus);
void assay_wide_close(struct assay_wide *wide);

/* As assay_sim_add_job(). */
enum assay_status assay_wide_add_job(struct assay_wide *wide, const struct assay_job *job, uint32_t width);

/* The job's present run has done all its work. The scheduler hears of it at the next decision. */
void assay_wide_note_end(struct assay_wide *wide, uint32_t job);

/* The job's present run is lost, and the job waits again. */
void assay_wide_lose(struct assay_wide *wide, uint32_t job, assay_clock now);

/* These CPUs fail, and the runs on them are lost; or they work again. Both need `numbers_cpus`. */
void assay_wide_fail(struct assay_wide *wide, struct assay_cpu_range cpus, assay_clock now);
void assay_wide_repair(struct assay_wide *wide, struct assay_cpu_range cpus);

/* Tells the scheduler of the noted ends and of the arrivals up to now, and adds what it decides to the changes. */
void assay_wide_decide(struct assay_wide *wide, assay_clock now);

/* When to decide next, unless a run ends before; or ASSAY_NEVER. */
assay_clock assay_wide_next_decision(const struct assay_wide *wide);

#endif
