#include "loans.h"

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

struct loans {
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
#define FOR_EACH_RUNNING_STEP(step, loans) \
	FOR_EACH_LIVE_STEP(step, (loans)->steps) \
		if ((step)->state == STEP_RUNNING)

struct loans *loans_open(struct steps *steps, const struct stopped_memory *memory, uint32_t cpus)
{
	struct loans *loans = malloc(sizeof *loans);

	if (!loans)
		return NULL;
	*loans = (struct loans){.steps = steps,
				.memory = memory,
				.cpus = cpus,
				.watched = calloc(steps->executor->capacity, sizeof *loans->watched),
				.inherited_pipes = inherited_pipes(),
				.next_review = UNKNOWN_TIME};
	if (loans->watched)
		return loans;
	free(loans);
	return NULL;
}

void loans_close(struct loans *loans)
{
	if (loans)
		free(loans->watched);
	free(loans);
}

static struct watched_step *watch_of(const struct loans *loans, const struct live_step *step)
{
	struct watched_step *watched = &loans->watched[step->slot];

	if (watched->serial != step->serial)
		*watched = (struct watched_step){.serial = step->serial};
	return watched;
}

/* Who waits, and for what */

/* The first sample after a step was continued has no earlier CPU time to compare with, so its state alone decides. */
static bool sample_shows_idle(struct loans *loans, struct live_step *step, struct watched_step *watched)
{
	const assay_time now = loans->steps->now;
	const bool is_first = watched->sampled_at <= step->turn_began;

	steps_inspect(loans->steps, step);
	const assay_time used = step->usage.cpu_time - assay_min(watched->cpu_time, step->usage.cpu_time);
	const assay_time period = now - (is_first ? step->turn_began : watched->sampled_at);

	watched->period = assay_min(period, 2 * REVIEW_PERIOD);
	watched->sampled_at = now;
	watched->cpu_time = step->usage.cpu_time;
	if (step->usage.is_runnable)
		return false;
	return is_first || used < period / IDLE_SHARE;
}

static void observe(struct loans *loans, struct live_step *step, struct file_set *awaited)
{
	struct watched_step *watched = watch_of(loans, step);
	const bool is_idle = sample_shows_idle(loans, step, watched);

	watched->knows_files = false;
	watched->idle_time = assay_idle_time_after(watched->idle_time, watched->period, is_idle);
	watched->activity = BUSY;
	if (!is_idle)
		return;
	const struct waits waits = waits_of(step->process, &loans->inherited_pipes);

	watched->awaits_file = waits.files.count > 0;
	const struct assay_idle_step idle = {.awaits_file = watched->awaits_file, .is_open_ended = waits.is_open_ended};

	watched->activity = assay_is_stuck(idle) ? BLOCKED : IDLE;
	file_set_add_all(awaited, &waits.files);
}

/* Returns whether one of the files is open in a step that is stopped, or boosted and not itself blocked. */
static bool find_holders(struct loans *loans, const struct file_set *awaited)
{
	const bool files_are_new = file_set_add_all(&loans->awaited, awaited);
	uint32_t trees_left = TREES_PER_REVIEW;
	bool found = false;

	loans->awaited = *awaited;
	FOR_EACH_RUNNING_STEP(step, loans) {
		struct watched_step *watched = watch_of(loans, step);

		if (files_are_new || awaited->count == 0)
			watched->knows_files = false;
		if (!watched->knows_files)
			watched->heir.uses_awaited_file = false;
		if (step->turn == TURN_OWN || awaited->count == 0)
			continue;
		if (!watched->knows_files && trees_left > 0) {
			watched->heir.uses_awaited_file = tree_uses(step->process, awaited);
			watched->knows_files = true;
			trees_left--;
		}
		if (watched->heir.uses_awaited_file && (step->turn == TURN_STOPPED || watched->activity != BLOCKED))
			found = true;
	}
	return found;
}

static void excuse_blocked_steps(struct loans *loans)
{
	FOR_EACH_RUNNING_STEP(step, loans) {
		const struct watched_step *watched = watch_of(loans, step);

		if (step->turn != TURN_STOPPED && watched->activity == BLOCKED && watched->awaits_file)
			step->excused += watched->period;
	}
}

/* Steps that poll for one lock may preempt each other so often that none of them is idle for long by itself. */
static void update_idle_time(struct loans *loans)
{
	const uint64_t ended_steps = loans->steps->launch_count - loans->steps->running;
	bool is_any_idle = false;

	FOR_EACH_RUNNING_STEP(step, loans)
		if (step->turn == TURN_OWN && watch_of(loans, step)->activity != BUSY)
			is_any_idle = true;
	if (ended_steps != loans->ended_steps)
		loans->idle_time = 0;
	loans->ended_steps = ended_steps;
	loans->idle_time = assay_idle_time_after(loans->idle_time, REVIEW_PERIOD, is_any_idle);
}

static uint32_t count_unused_cpus(const struct loans *loans)
{
	uint32_t unused = loans->cpus - (uint32_t)assay_min(steps_in_turn(loans->steps), loans->cpus);

	FOR_EACH_RUNNING_STEP(step, loans) {
		const struct watched_step *watched = watch_of(loans, step);

		if (step->turn != TURN_OWN || watched->activity == BUSY)
			continue;
		const assay_time idle_time = assay_max(watched->idle_time, loans->idle_time);
		const struct launch *launch = &step->launch;
		const assay_time expected = assay_expected_length(launch->step.kind, &launch->offer, launch->p);

		if (watched->activity == BLOCKED || assay_has_idled_too_long(idle_time, expected))
			unused++;
	}
	return unused;
}

static bool is_spin_boost_due(const struct loans *loans)
{
	FOR_EACH_RUNNING_STEP(step, loans)
		if (step->turn == TURN_OWN &&
		    assay_may_be_spinning(loans->reviews, loans->steps->now - step->turn_began))
			return true;
	return false;
}

/* Who gets the boosts */

/*
 * Two kinds of step keep their boosts without being chosen. A blocked step uses no CPU, and may have to be running when
 * its partner comes. A step that has grown too large cannot be stopped. Returns how many of them use a CPU.
 */
static uint32_t renew_boosts(struct loans *loans, bool is_any_wanted)
{
	uint32_t busy = 0;

	FOR_EACH_RUNNING_STEP(step, loans) {
		struct watched_step *watched = watch_of(loans, step);

		watched->is_chosen = false;
		if (step->turn != TURN_LENT)
			continue;
		const bool is_blocked = is_any_wanted && watched->activity == BLOCKED;

		watched->is_chosen =
			is_blocked || !stopped_memory_allows(loans->memory, loans->steps, step->usage.own_bytes);
		if (watched->is_chosen && watched->activity == BUSY)
			busy++;
	}
	return busy;
}

/* False if no step is left to choose. */
static bool choose_one(struct loans *loans)
{
	const enum assay_clues clues = assay_clues_for(loans->reviews - 1, CLUE_CYCLE);
	struct watched_step *best = NULL;

	FOR_EACH_RUNNING_STEP(step, loans) {
		struct watched_step *watched = watch_of(loans, step);

		if (step->turn == TURN_OWN || watched->is_chosen)
			continue;
		if (!best || assay_heir_precedes(&watched->heir, &best->heir, clues))
			best = watched;
	}
	if (!best)
		return false;
	best->is_chosen = true;
	best->heir.boosted = loans->reviews;
	return true;
}

static void hand_out(struct loans *loans)
{
	FOR_EACH_RUNNING_STEP(step, loans) {
		const bool is_chosen = watch_of(loans, step)->is_chosen;

		if (step->turn == TURN_STOPPED && is_chosen) {
			steps_lend(loans->steps, step);
			loans->count++;
		} else if (step->turn == TURN_LENT && !is_chosen) {
			if (stopped_memory_allows(loans->memory, loans->steps, step->usage.own_bytes))
				steps_stop(loans->steps, step);
		}
	}
}

static void review(struct loans *loans)
{
	struct file_set awaited = {0};

	loans->reviews++;
	FOR_EACH_RUNNING_STEP(step, loans)
		if (step->turn != TURN_STOPPED)
			observe(loans, step, &awaited);
	if (find_holders(loans, &awaited))
		excuse_blocked_steps(loans);
	update_idle_time(loans);
	const uint32_t unused = count_unused_cpus(loans);
	const bool is_spin_boost = is_spin_boost_due(loans);
	const uint32_t taken = renew_boosts(loans, unused > 0 || is_spin_boost);
	uint64_t wanted = assay_max(unused - assay_min(taken, unused), is_spin_boost ? 1 : 0);

	while (wanted > 0 && choose_one(loans))
		wanted--;
	hand_out(loans);
}

assay_time loans_review(struct loans *loans)
{
	const assay_time now = loans->steps->now;

	if (loans->steps->preempted == 0) {
		loans->next_review = UNKNOWN_TIME;
	} else if (loans->next_review == UNKNOWN_TIME) {
		loans->next_review = now + REVIEW_PERIOD;
	} else if (now >= loans->next_review) {
		review(loans);
		loans->next_review = now + REVIEW_PERIOD;
	}
	return loans->next_review;
}

uint64_t loans_count(const struct loans *loans)
{
	return loans->count;
}
