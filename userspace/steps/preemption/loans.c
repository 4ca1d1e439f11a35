#include "loans.h"

#include <stdlib.h>

#include "userspace/steps/backends/waits.h"

/* A loan lasts this long too. The kernel counts CPU time in steps of 10 ms. */
#define REVIEW_PERIOD (50 * MILLISECOND)
/* A step is idle if it used a CPU for less than one part in so many of the time. */
#define IDLE_SHARE 2
/* A step that polls is busy now and then, so a busy period takes back only a part of an idle one. */
#define BUSY_DISCOUNT 4
/* An idle step gets as long as it was expected to take, within these limits. */
#define IDLE_PATIENCE_LEAST (250 * MILLISECOND)
#define IDLE_PATIENCE_MOST (2 * ASSAY_SECOND)
#define SPIN_PATIENCE (3 * ASSAY_SECOND)
#define REVIEWS_PER_SPIN_LOAN 10
/* The holder of a file may itself wait for a step that has not opened it. */
#define REVIEWS_PER_BLIND_LOAN 4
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
	assay_time period; /* the time that the last sample speaks for */
	assay_time idle_time;
	enum activity activity;
	bool awaits_file;
	bool knows_files;
	bool uses_awaited_file;
	bool is_chosen;
	uint64_t last_loan; /* the number of that review */
};

struct loans {
	struct steps *steps;
	const struct stopped_memory *memory;
	uint32_t cpus;
	struct watched_step *watched; /* by slot */
	struct file_set inherited_pipes;
	struct file_set awaited;
	assay_time next_review; /* UNKNOWN_TIME while no step is stopped */
	assay_time idle_time;	/* in which some step was idle in its own turn, since a step last ended */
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

/* The first sample of a turn has only the step's present state to go by. */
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

static assay_time idle_time_after(assay_time idle_time, assay_time period, bool was_idle)
{
	if (was_idle)
		return assay_min(idle_time + period, IDLE_PATIENCE_MOST);
	return idle_time - assay_min(period / BUSY_DISCOUNT, idle_time);
}

static void observe(struct loans *loans, struct live_step *step, struct file_set *awaited)
{
	struct watched_step *watched = watch_of(loans, step);
	const bool is_idle = sample_shows_idle(loans, step, watched);

	watched->knows_files = false;
	watched->idle_time = idle_time_after(watched->idle_time, watched->period, is_idle);
	watched->activity = BUSY;
	if (!is_idle)
		return;
	const struct waits waits = waits_of(step->process, &loans->inherited_pipes);

	watched->awaits_file = waits.files.count > 0;
	watched->activity = watched->awaits_file || waits.is_open_ended ? BLOCKED : IDLE;
	file_set_add_all(awaited, &waits.files);
}

/* Returns whether a step that could go on, if it were let, has one of the files open. */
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
			watched->uses_awaited_file = false;
		if (step->turn == TURN_OWN || awaited->count == 0)
			continue;
		if (!watched->knows_files && trees_left > 0) {
			watched->uses_awaited_file = tree_uses(step->process, awaited);
			watched->knows_files = true;
			trees_left--;
		}
		if (watched->uses_awaited_file && (step->turn == TURN_STOPPED || watched->activity != BLOCKED))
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

static assay_time idle_patience(const struct launch *launch)
{
	const assay_time expected[] = {[ASSAY_STEP_TEST] = launch->offer.t,
				       [ASSAY_STEP_RUN] = launch->p,
				       [ASSAY_STEP_UNTESTED] = launch->offer.u};

	return assay_min(assay_max(expected[launch->step.kind], IDLE_PATIENCE_LEAST), IDLE_PATIENCE_MOST);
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
	loans->idle_time = idle_time_after(loans->idle_time, REVIEW_PERIOD, is_any_idle);
}

static uint32_t count_unused_cpus(const struct loans *loans)
{
	uint32_t unused = loans->cpus - (uint32_t)assay_min(steps_in_turn(loans->steps), loans->cpus);

	FOR_EACH_RUNNING_STEP(step, loans) {
		const struct watched_step *watched = watch_of(loans, step);

		if (step->turn != TURN_OWN || watched->activity == BUSY)
			continue;
		const assay_time idle_time = assay_max(watched->idle_time, loans->idle_time);

		if (watched->activity == BLOCKED || idle_time >= idle_patience(&step->launch))
			unused++;
	}
	return unused;
}

static bool is_spin_loan_due(const struct loans *loans)
{
	if (loans->reviews % REVIEWS_PER_SPIN_LOAN != 0)
		return false;
	FOR_EACH_RUNNING_STEP(step, loans)
		if (step->turn == TURN_OWN && loans->steps->now - step->turn_began >= SPIN_PATIENCE)
			return true;
	return false;
}

/* Who gets the loans */

/*
 * Some loans go on whatever is chosen: that of a blocked step, which uses no CPU and may need to be there when its
 * partner comes, and that of a step which has grown too large to be stopped. Returns how many of these use a CPU.
 */
static uint32_t renew_loans(struct loans *loans, bool is_any_wanted)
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

static bool is_better_choice(const struct loans *loans, const struct watched_step *one,
			     const struct watched_step *other)
{
	const bool is_blind = loans->reviews % REVIEWS_PER_BLIND_LOAN == 0;

	if (!is_blind && one->uses_awaited_file != other->uses_awaited_file)
		return one->uses_awaited_file;
	return one->last_loan < other->last_loan;
}

/* False if no step is left to choose. */
static bool choose_one(struct loans *loans)
{
	struct watched_step *best = NULL;

	FOR_EACH_RUNNING_STEP(step, loans) {
		struct watched_step *watched = watch_of(loans, step);

		if (step->turn == TURN_OWN || watched->is_chosen)
			continue;
		if (!best || is_better_choice(loans, watched, best))
			best = watched;
	}
	if (!best)
		return false;
	best->is_chosen = true;
	best->last_loan = loans->reviews;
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
	const bool is_spin_loan = is_spin_loan_due(loans);
	const uint32_t taken = renew_loans(loans, unused > 0 || is_spin_loan);
	uint64_t wanted = assay_max(unused - assay_min(taken, unused), is_spin_loan ? 1 : 0);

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
