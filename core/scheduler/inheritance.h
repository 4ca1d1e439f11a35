/*
 * Priority inheritance among jobs. A good job may block on a lock or a pipe that a worse job holds, and the worse job
 * would get no CPU until every job between the two had finished. So while a job is stuck, waiting jobs get boosts:
 * short runs ahead of their rank. A host reports what it sees of its steps, and carries the boosts out. This decides
 * when a step counts as stuck, how much of the time goes to boosts, and which step gets the next one. Not installed.
 */
#ifndef ASSAY_INHERITANCE_H
#define ASSAY_INHERITANCE_H

#include "core/rules/rule.h"

/* ---- Which step gets the next boost ---- */

/* A waiting step, with the clues that it might hold what a stuck step waits for. */
struct assay_heir {
	bool uses_awaited_file;
	bool was_preempted; /* it stopped at a point not of its choosing, so it may be inside a critical section */
	uint64_t boosted;   /* grows with each boost that it gets: their count, or the time of the last */
	uint64_t vtime;
};

/* The clues that count in one choice. */
enum assay_clues {
	ASSAY_ALL_CLUES,
	ASSAY_FILE_CLUE,
	ASSAY_NO_CLUES,
};

/*
 * Clues can mislead: the holder of a file may itself wait for a step that has not opened it. So in each cycle of
 * choices, one ignores preemption and the last ignores every clue. `choice` counts from 0, and `cycle` is at least 4.
 */
enum assay_clues assay_clues_for(uint64_t choice, uint32_t cycle);

/* The better clues go first, then the step that was boosted least, then the worst one, which would wait longest. */
bool assay_heir_precedes(const struct assay_heir *one, const struct assay_heir *other, enum assay_clues clues);

/* ---- When a step counts as stuck ---- */

/* The step's t, p or u, by its kind. */
assay_time assay_expected_length(enum assay_step_kind kind, const struct assay_offer *offer, assay_time p);

/* What a host has found out about a step that does not want a CPU. */
struct assay_idle_step {
	bool awaits_file;   /* a locked file, a shared pipe, or the memory that a futex is in */
	bool is_open_ended; /* a job that has no such file open could end the wait too */
	bool is_late;	    /* it has outlasted its expected length, as one that polls for a lock file would */
};

bool assay_is_stuck(struct assay_idle_step step);

/* ---- For a host that stops steps, where a stuck step leaves its CPU unused ---- */

/* A step that polls is busy now and then, so a busy period takes back only a quarter of its length. */
assay_time assay_idle_time_after(assay_time idle_time, assay_time period, bool was_idle);

/* Whether a step has been idle for its expected length, taken as at least 0.25 s and at most 2 s. */
bool assay_has_idled_too_long(assay_time idle_time, assay_time expected_length);

/* A step that spins on a lock looks like one that works. So beside a long run, every tenth review grants a boost. */
bool assay_may_be_spinning(uint64_t review, assay_time run_length);

/* ---- For a host that orders runnable steps, where a boost takes the CPU from another job ---- */

/* The stuck steps of one review. All zero is none. */
struct assay_stuck_steps {
	uint32_t count;
	uint64_t best_vtime;
	bool has_open_ended_wait;
	bool has_nameless_wait; /* open-ended, and with no file to go by */
	bool has_late_step;
};

void assay_add_stuck_step(struct assay_stuck_steps *stuck, struct assay_idle_step step, uint64_t vtime);

/* All zero grants no boosts. */
struct assay_boost_share {
	uint32_t quarters; /* of the time */
	bool suspects_all; /* else only steps that use an awaited file are boosted */
};

/*
 * After each review the share grows by a quarter, up to three quarters. It stops at a half if the stuck steps are only
 * late, since they may well be waiting for nobody. When none is stuck it falls just as slowly, because a job that is
 * fed through a pipe is stuck and free in alternation.
 */
void assay_update_boost_share(struct assay_boost_share *share, const struct assay_stuck_steps *stuck,
			      bool is_awaited_file_used);

bool assay_may_inherit(const struct assay_heir *heir, const struct assay_stuck_steps *stuck,
		       const struct assay_boost_share *share);

/* The pause after a boost of that length, such that boosts take their share of the time. */
assay_time assay_pause_after_boost(const struct assay_boost_share *share, assay_time length);

#endif
