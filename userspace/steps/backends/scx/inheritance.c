#include "inheritance.h"

#include <stdlib.h>

#include "core/containers/grow.h"
#include "core/scheduler/inheritance.h"
#include "userspace/steps/backends/waits.h"
#include "userspace/util/number.h"

#define REVIEW_PERIOD (100 * MILLISECOND)
#define BOOST_LENGTH (30 * MILLISECOND)
/* Of so many boosts, one ignores all clues. */
#define CLUE_CYCLE 8
/* A job is idle if it wanted a CPU for less than a third of the time. */
#define IDLE_SHARE 3
/* A job is starved, and so a candidate for boosts, if it had a CPU for less than a twentieth of the time. */
#define STARVED_SHARE 20
/* Reading a process tree is slow, and the runner has other things to do. */
#define TREES_PER_REVIEW 256

struct watched_step {
	uint32_t job;
	pid_t process;
	assay_time expected_length;

	/* As of the last review. */
	bool had_run;
	assay_time cpu_time;
	uint64_t waited;
	assay_time idle_time;
	bool knows_waits;
	struct waits waits;

	/* While a job is stuck. */
	bool is_candidate;
	bool knows_files;
	bool inherits;
	struct assay_heir heir; /* its vtime is the step's own, as of the last review */
};

struct inheritance {
	const struct loader *loader;
	uint32_t cpus;
	struct file_set inherited_pipes;
	struct watched_step *steps;
	size_t step_capacity;
	uint32_t step_count;
	assay_time last_review;
	uint32_t trees_left;

	/* What the last review found. */
	struct assay_stuck_steps stuck;
	struct file_set awaited;
	struct assay_boost_share share;

	bool is_boosting;
	assay_time next_change;
	uint64_t boost_count;
};

#define FOR_EACH_STEP(step, inheritance) \
	for (struct watched_step * (step) = (inheritance)->steps; \
	     (step) && (step) < (inheritance)->steps + (inheritance)->step_count; (step)++)

struct inheritance *inheritance_open(const struct loader *loader, uint32_t cpus)
{
	struct inheritance *inheritance = calloc(1, sizeof *inheritance);

	if (!inheritance)
		return NULL;
	inheritance->loader = loader;
	inheritance->cpus = cpus;
	inheritance->inherited_pipes = inherited_pipes();
	return inheritance;
}

void inheritance_close(struct inheritance *inheritance)
{
	if (inheritance)
		free(inheritance->steps);
	free(inheritance);
}

void inheritance_add(struct inheritance *inheritance, const struct launch *launch, pid_t process)
{
	/* Without memory the step merely has no part in inheritance. */
	if (!ASSAY_GROW(inheritance->steps, inheritance->step_capacity, inheritance->step_count + 1))
		return;
	inheritance->steps[inheritance->step_count++] = (struct watched_step){
		.job = launch->step.job,
		.process = process,
		.heir.vtime = inheritance->loader->jobs[launch->step.job].vtime,
		.expected_length = assay_expected_length(launch->step.kind, &launch->offer, launch->p)};
}

void inheritance_remove(struct inheritance *inheritance, uint32_t job)
{
	FOR_EACH_STEP(step, inheritance) {
		if (step->job != job)
			continue;
		*step = inheritance->steps[--inheritance->step_count];
		return;
	}
}

static bool may_read_tree(struct inheritance *inheritance)
{
	if (inheritance->trees_left == 0)
		return false;
	inheritance->trees_left--;
	return true;
}

static void review_idle_step(struct inheritance *inheritance, struct watched_step *step, struct file_set *awaited)
{
	if (!step->knows_waits && may_read_tree(inheritance)) {
		step->waits = waits_of(step->process, &inheritance->inherited_pipes);
		step->knows_waits = true;
	}
	const struct assay_idle_step idle = {.awaits_file = step->waits.files.count > 0,
					     .is_open_ended = step->waits.is_open_ended,
					     .is_late = step->idle_time + step->cpu_time > step->expected_length};

	if (!assay_is_stuck(idle))
		return;
	assay_add_stuck_step(&inheritance->stuck, idle, step->heir.vtime);
	file_set_add_all(awaited, &step->waits.files);
}

static void review_step(struct inheritance *inheritance, struct watched_step *step, assay_time period,
			struct file_set *awaited)
{
	const volatile struct assay_scx_job *job = &inheritance->loader->jobs[step->job];
	const assay_time used = job->cpu_time - step->cpu_time;
	const uint64_t ticks_waited = job->waited - step->waited;
	const assay_time wanted = used + loader_time_of_ticks(inheritance->loader, ticks_waited);
	const bool had_run = step->had_run;

	step->heir.vtime = job->own_vtime;
	step->had_run = job->first_run != 0;
	step->cpu_time += used;
	step->waited += ticks_waited;
	if (used > 0)
		step->knows_waits = step->knows_files = false;
	if (!job->active)
		return;
	if (job->queued > 0 && !step->is_candidate && used < period / STARVED_SHARE) {
		step->is_candidate = true;
		step->heir.was_preempted = job->preempted;
		step->heir.uses_awaited_file = false;
	}
	if (job->queued == 0 && had_run && wanted < period / IDLE_SHARE) {
		step->idle_time += period - wanted;
		review_idle_step(inheritance, step, awaited);
	}
}

/*
 * Returns whether any candidate uses an awaited file. Steps that have never run are left out, because all that they
 * have open are copies of the runner's own descriptors.
 */
static bool find_users(struct inheritance *inheritance, bool files_are_new)
{
	bool found = false;

	FOR_EACH_STEP(step, inheritance) {
		if (files_are_new)
			step->knows_files = false;
		if (!step->is_candidate || !inheritance->loader->jobs[step->job].first_run)
			continue;
		if (!step->knows_files && may_read_tree(inheritance)) {
			step->knows_files = true;
			step->heir.uses_awaited_file = tree_uses(step->process, &inheritance->awaited);
		}
		found |= step->heir.uses_awaited_file;
	}
	return found;
}

static void forget_candidates(struct inheritance *inheritance)
{
	inheritance->awaited = (struct file_set){0};
	FOR_EACH_STEP(step, inheritance) {
		step->is_candidate = false;
		step->knows_files = false;
		step->heir.boosted = 0;
	}
}

static void review(struct inheritance *inheritance, assay_time now)
{
	struct file_set awaited = {0};
	bool is_file_used = false;

	inheritance->stuck = (struct assay_stuck_steps){0};
	inheritance->trees_left = TREES_PER_REVIEW;
	FOR_EACH_STEP(step, inheritance)
		review_step(inheritance, step, now - inheritance->last_review, &awaited);
	inheritance->last_review = now;
	if (inheritance->stuck.count > 0) {
		const bool files_are_new = file_set_add_all(&inheritance->awaited, &awaited);

		inheritance->awaited = awaited;
		is_file_used = awaited.count > 0 && find_users(inheritance, files_are_new);
	}
	assay_update_boost_share(&inheritance->share, &inheritance->stuck, is_file_used);
	if (inheritance->share.quarters == 0)
		forget_candidates(inheritance);
}

/* NULL if no waiting step may inherit. */
static struct watched_step *choose_heir(struct inheritance *inheritance)
{
	const enum assay_clues clues = assay_clues_for(inheritance->boost_count, CLUE_CYCLE);
	struct watched_step *best = NULL;

	FOR_EACH_STEP(step, inheritance) {
		if (!step->is_candidate || step->inherits || inheritance->loader->jobs[step->job].queued == 0)
			continue;
		if (!assay_may_inherit(&step->heir, &inheritance->stuck, &inheritance->share))
			continue;
		if (!best || assay_heir_precedes(&step->heir, &best->heir, clues))
			best = step;
	}
	return best;
}

static void move(const struct inheritance *inheritance, const struct watched_step *step, uint64_t vtime)
{
	inheritance->loader->jobs[step->job].inherits = step->inherits;
	inheritance->loader->jobs[step->job].vtime = vtime;
	inheritance->loader->state->scan_wanted = true;
}

static void begin_boosts(struct inheritance *inheritance, assay_time now)
{
	for (uint64_t left = assay_min(inheritance->stuck.count, inheritance->cpus); left > 0; left--) {
		struct watched_step *step = choose_heir(inheritance);

		if (!step)
			break;
		step->inherits = true;
		step->heir.boosted++;
		inheritance->boost_count++;
		inheritance->is_boosting = true;
		move(inheritance, step, assay_inherited_vtime(inheritance->stuck.best_vtime));
	}
	inheritance->next_change = now + (inheritance->is_boosting ? BOOST_LENGTH : REVIEW_PERIOD);
}

static void end_boosts(struct inheritance *inheritance, assay_time now)
{
	FOR_EACH_STEP(step, inheritance) {
		if (!step->inherits)
			continue;
		step->inherits = false;
		move(inheritance, step, inheritance->loader->jobs[step->job].own_vtime);
	}
	inheritance->is_boosting = false;
	inheritance->next_change = now + assay_pause_after_boost(&inheritance->share, BOOST_LENGTH);
}

void inheritance_watch(struct inheritance *inheritance, assay_time now)
{
	if (now >= inheritance->last_review + REVIEW_PERIOD)
		review(inheritance, now);
	if (now < inheritance->next_change)
		return;
	if (inheritance->is_boosting)
		end_boosts(inheritance, now);
	else if (inheritance->stuck.count > 0)
		begin_boosts(inheritance, now);
}

assay_time inheritance_next_wake(const struct inheritance *inheritance)
{
	if (inheritance->is_boosting || inheritance->stuck.count > 0)
		return assay_min(inheritance->next_change, inheritance->last_review + REVIEW_PERIOD);
	return UNKNOWN_TIME;
}

uint64_t inheritance_boost_count(const struct inheritance *inheritance)
{
	return inheritance->boost_count;
}
