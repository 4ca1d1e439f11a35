#include "boosts.h"

#include <stdlib.h>

#include "core/scheduler/inheritance.h"
#include "userspace/steps/backends/waits.h"

/* This is also the length of a boost. It cannot be much shorter, since /proc counts CPU time in steps of 10 ms. */
#define REVIEW_PERIOD (50 * MILLISECOND)
/* A step is idle if it used a CPU for less than half of the time. */
#define IDLE_SHARE 2
/* Of so many reviews, one ignores all clues. */
#define CLUE_CYCLE 4
/* Reading the open files of a process tree is slow, and the runner has other things to do. */
#define TREES_PER_REVIEW 32

enum activity {
	BUSY,
	IDLE,
	BLOCKED, /* on something that another job could hold */
};

struct watched_step {
	uint64_t serial; /* of the step that this is about */
	assay_time sampled_at;
	assay_time cpu_time;
	assay_time period; /* the time that the last sample covers */
	assay_time idle_time;
	enum activity activity;
	bool awaits_file;
	bool knows_files;
	bool is_chosen;
	struct assay_heir heir; /* `boosted` is the number of the last review that chose it */
};

struct boosts {
	struct steps *steps;
	const struct stopped_memory *memory;
	uint32_t cpus;
	struct watched_step *watched; /* by slot */
	struct file_set inherited_pipes;
	struct file_set awaited;
	assay_time next_review; /* UNKNOWN_TIME while no step is stopped */
	assay_time idle_time;	/* for which some scheduled step has been idle, since a step last ended */
	uint64_t ended_steps;
	uint64_t reviews;
	uint64_t count;
};

/* A step that was told to end is neither helped nor stopped again. */
#define FOR_EACH_RUNNING_STEP(step, boosts) \
	FOR_EACH_LIVE_STEP(step, (boosts)->steps) \
		if ((step)->state == STEP_RUNNING)

struct boosts *boosts_open(struct steps *steps, const struct stopped_memory *memory, uint32_t cpus)
{
	struct boosts *boosts = malloc(sizeof *boosts);

	if (!boosts)
		return NULL;
	*boosts = (struct boosts){.steps = steps,
				  .memory = memory,
				  .cpus = cpus,
				  .watched = calloc(steps->executor->capacity, sizeof *boosts->watched),
				  .inherited_pipes = inherited_pipes(),
				  .next_review = UNKNOWN_TIME};
	if (boosts->watched)
		return boosts;
	free(boosts);
	return NULL;
}

void boosts_close(struct boosts *boosts)
{
	if (boosts)
		free(boosts->watched);
	free(boosts);
}

static struct watched_step *watch_of(const struct boosts *boosts, const struct live_step *step)
{
	struct watched_step *watched = &boosts->watched[step->slot];

	if (watched->serial != step->serial)
		*watched = (struct watched_step){.serial = step->serial};
	return watched;
}

/* Who waits, and for what */

/* The first sample after a step was continued has no earlier CPU time to compare with, so its state alone decides. */
static bool sample_shows_idle(struct boosts *boosts, struct live_step *step, struct watched_step *watched)
{
	const assay_time now = boosts->steps->now;
	const bool is_first = watched->sampled_at <= step->mode_since;

	steps_inspect(boosts->steps, step);
	const assay_time used = step->usage.cpu_time - assay_min(watched->cpu_time, step->usage.cpu_time);
	const assay_time period = now - (is_first ? step->mode_since : watched->sampled_at);

	watched->period = assay_min(period, 2 * REVIEW_PERIOD);
	watched->sampled_at = now;
	watched->cpu_time = step->usage.cpu_time;
	if (step->usage.is_runnable)
		return false;
	return is_first || used < period / IDLE_SHARE;
}

static void observe(struct boosts *boosts, struct live_step *step, struct file_set *awaited)
{
	struct watched_step *watched = watch_of(boosts, step);
	const bool is_idle = sample_shows_idle(boosts, step, watched);

	watched->knows_files = false;
	watched->idle_time = assay_idle_time_after(watched->idle_time, watched->period, is_idle);
	watched->activity = BUSY;
	if (!is_idle)
		return;
	const struct waits waits = waits_of(step->process, &boosts->inherited_pipes);

	watched->awaits_file = waits.files.count > 0;
	const struct assay_idle_step idle = {.awaits_file = watched->awaits_file, .is_open_ended = waits.is_open_ended};

	watched->activity = assay_is_stuck(idle) ? BLOCKED : IDLE;
	file_set_add_all(awaited, &waits.files);
}

/* Returns whether one of the files is open in a step that is stopped, or boosted and not itself blocked. */
static bool find_holders(struct boosts *boosts, const struct file_set *awaited)
{
	const bool files_are_new = file_set_add_all(&boosts->awaited, awaited);
	uint32_t trees_left = TREES_PER_REVIEW;
	bool found = false;

	boosts->awaited = *awaited;
	FOR_EACH_RUNNING_STEP(step, boosts) {
		struct watched_step *watched = watch_of(boosts, step);

		if (files_are_new || awaited->count == 0)
			watched->knows_files = false;
		if (!watched->knows_files)
			watched->heir.uses_awaited_file = false;
		if (step->mode == MODE_SCHEDULED || awaited->count == 0)
			continue;
		if (!watched->knows_files && trees_left > 0) {
			watched->heir.uses_awaited_file = tree_uses(step->process, awaited);
			watched->knows_files = true;
			trees_left--;
		}
		if (watched->heir.uses_awaited_file && (step->mode == MODE_STOPPED || watched->activity != BLOCKED))
			found = true;
	}
	return found;
}

static void excuse_blocked_steps(struct boosts *boosts)
{
	FOR_EACH_RUNNING_STEP(step, boosts) {
		const struct watched_step *watched = watch_of(boosts, step);

		if (step->mode != MODE_STOPPED && watched->activity == BLOCKED && watched->awaits_file)
			step->excused += watched->period;
	}
}

/* Steps that poll for one lock may preempt each other so often that none of them is idle for long by itself. */
static void update_idle_time(struct boosts *boosts)
{
	const uint64_t ended_steps = boosts->steps->launch_count - boosts->steps->running;
	bool is_any_idle = false;

	FOR_EACH_RUNNING_STEP(step, boosts)
		if (step->mode == MODE_SCHEDULED && watch_of(boosts, step)->activity != BUSY)
			is_any_idle = true;
	if (ended_steps != boosts->ended_steps)
		boosts->idle_time = 0;
	boosts->ended_steps = ended_steps;
	boosts->idle_time = assay_idle_time_after(boosts->idle_time, REVIEW_PERIOD, is_any_idle);
}

static uint32_t count_unused_cpus(const struct boosts *boosts)
{
	uint32_t unused = boosts->cpus - (uint32_t)assay_min(steps_scheduled(boosts->steps), boosts->cpus);

	FOR_EACH_RUNNING_STEP(step, boosts) {
		const struct watched_step *watched = watch_of(boosts, step);

		if (step->mode != MODE_SCHEDULED || watched->activity == BUSY)
			continue;
		const assay_time idle_time = assay_max(watched->idle_time, boosts->idle_time);
		const struct launch *launch = &step->launch;
		const assay_time expected = assay_expected_length(launch->step.kind, &launch->offer, launch->p);

		if (watched->activity == BLOCKED || assay_has_idled_too_long(idle_time, expected))
			unused++;
	}
	return unused;
}

static bool is_spin_boost_due(const struct boosts *boosts)
{
	FOR_EACH_RUNNING_STEP(step, boosts)
		if (step->mode == MODE_SCHEDULED &&
		    assay_may_be_spinning(boosts->reviews, boosts->steps->now - step->mode_since))
			return true;
	return false;
}

/* Who gets the boosts */

/*
 * Two kinds of step keep their boosts without being chosen. A blocked step uses no CPU, and may have to be running when
 * its partner comes. A step that has grown too large cannot be stopped. Returns how many of them use a CPU.
 */
static uint32_t renew_boosts(struct boosts *boosts, bool is_any_wanted)
{
	uint32_t busy = 0;

	FOR_EACH_RUNNING_STEP(step, boosts) {
		struct watched_step *watched = watch_of(boosts, step);

		watched->is_chosen = false;
		if (step->mode != MODE_BOOSTED)
			continue;
		const bool is_blocked = is_any_wanted && watched->activity == BLOCKED;

		watched->is_chosen =
			is_blocked || !stopped_memory_allows(boosts->memory, boosts->steps, step->usage.own_bytes);
		if (watched->is_chosen && watched->activity == BUSY)
			busy++;
	}
	return busy;
}

/* False if no step is left to choose. */
static bool choose_one(struct boosts *boosts)
{
	const enum assay_clues clues = assay_clues_for(boosts->reviews - 1, CLUE_CYCLE);
	struct watched_step *best = NULL;

	FOR_EACH_RUNNING_STEP(step, boosts) {
		struct watched_step *watched = watch_of(boosts, step);

		if (step->mode == MODE_SCHEDULED || watched->is_chosen)
			continue;
		if (!best || assay_heir_precedes(&watched->heir, &best->heir, clues))
			best = watched;
	}
	if (!best)
		return false;
	best->is_chosen = true;
	best->heir.boosted = boosts->reviews;
	return true;
}

static void hand_out(struct boosts *boosts)
{
	FOR_EACH_RUNNING_STEP(step, boosts) {
		const bool is_chosen = watch_of(boosts, step)->is_chosen;

		if (step->mode == MODE_STOPPED && is_chosen) {
			steps_boost(boosts->steps, step);
			boosts->count++;
		} else if (step->mode == MODE_BOOSTED && !is_chosen) {
			if (stopped_memory_allows(boosts->memory, boosts->steps, step->usage.own_bytes))
				steps_stop(boosts->steps, step);
		}
	}
}

static void review(struct boosts *boosts)
{
	struct file_set awaited = {0};

	boosts->reviews++;
	FOR_EACH_RUNNING_STEP(step, boosts)
		if (step->mode != MODE_STOPPED)
			observe(boosts, step, &awaited);
	if (find_holders(boosts, &awaited))
		excuse_blocked_steps(boosts);
	update_idle_time(boosts);
	const uint32_t unused = count_unused_cpus(boosts);
	const bool is_spin_boost = is_spin_boost_due(boosts);
	const uint32_t taken = renew_boosts(boosts, unused > 0 || is_spin_boost);
	uint64_t wanted = assay_max(unused - assay_min(taken, unused), is_spin_boost ? 1 : 0);

	while (wanted > 0 && choose_one(boosts))
		wanted--;
	hand_out(boosts);
}

assay_time boosts_review(struct boosts *boosts)
{
	const assay_time now = boosts->steps->now;

	if (boosts->steps->preempted == 0) {
		boosts->next_review = UNKNOWN_TIME;
	} else if (boosts->next_review == UNKNOWN_TIME) {
		boosts->next_review = now + REVIEW_PERIOD;
	} else if (now >= boosts->next_review) {
		review(boosts);
		boosts->next_review = now + REVIEW_PERIOD;
	}
	return boosts->next_review;
}

uint64_t boosts_count(const struct boosts *boosts)
{
	return boosts->count;
}
