#include "inheritance.h"

#include <stdlib.h>

#include "core/containers/grow.h"
#include "userspace/steps/backends/waits.h"
#include "userspace/util/number.h"

#define REVIEW_PERIOD (100 * MILLISECOND)
#define TURN (30 * MILLISECOND)
/* The share that is inherited counts in quarters. A job that is only late may well be waiting for nobody. */
#define QUARTERS_MAX 3
#define QUARTERS_IF_LATE 2
/* A job is idle if it wanted a CPU for less than one part in so many of the time, and starved if it had one so little.
 */
#define IDLE_SHARE 3
#define STARVED_SHARE 20
/* Reading a process tree is slow, and the runner has other things to do. */
#define TREES_PER_REVIEW 256
#define NO_PLACE UINT64_MAX

/* A waiting job's signs of being the one that is waited for. */
enum clue {
	WAS_PREEMPTED = 1,
	USES_FILE = 2,
};

struct watched_step {
	uint32_t job;
	pid_t process;
	uint64_t place; /* its own, as of the last review */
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
	uint32_t clues;
	uint32_t turns;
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
	uint32_t stuck_count;
	uint64_t best_stuck_place;
	struct file_set awaited;
	bool suspects_all; /* else only the jobs that use an awaited file */
	uint32_t quarters;

	bool is_in_turn;
	assay_time next_change;
	uint64_t turn_count;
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

static assay_time expected_length(const struct launch *launch)
{
	if (launch->step.kind == ASSAY_STEP_TEST)
		return launch->offer.t;
	return launch->step.kind == ASSAY_STEP_RUN ? launch->p : launch->offer.u;
}

void inheritance_add(struct inheritance *inheritance, const struct launch *launch, pid_t process)
{
	/* Without memory the step merely has no part in inheritance. */
	if (!ASSAY_GROW(inheritance->steps, inheritance->step_capacity, inheritance->step_count + 1))
		return;
	inheritance->steps[inheritance->step_count++] =
		(struct watched_step){.job = launch->step.job,
				      .process = process,
				      .place = inheritance->loader->jobs[launch->step.job].place,
				      .expected_length = expected_length(launch)};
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

/* What all the stuck jobs of one review have in common. */
struct findings {
	struct file_set awaited;
	bool has_open_ended_wait;
	bool has_nameless_wait;
	bool has_late_job;
};

static void review_idle_step(struct inheritance *inheritance, struct watched_step *step, struct findings *findings)
{
	if (!step->knows_waits && may_read_tree(inheritance)) {
		step->waits = waits_of(step->process, &inheritance->inherited_pipes);
		step->knows_waits = true;
	}
	const struct waits *waits = &step->waits;
	const bool is_late = step->idle_time + step->cpu_time > step->expected_length;

	if (!is_late && !waits->is_open_ended && waits->files.count == 0)
		return;
	inheritance->stuck_count++;
	inheritance->best_stuck_place = assay_min(inheritance->best_stuck_place, step->place);
	file_set_add_all(&findings->awaited, &waits->files);
	findings->has_open_ended_wait |= waits->is_open_ended;
	findings->has_nameless_wait |= waits->is_open_ended && waits->files.count == 0;
	findings->has_late_job |= is_late;
}

static void review_step(struct inheritance *inheritance, struct watched_step *step, assay_time period,
			struct findings *findings)
{
	const volatile struct assay_scx_job *job = &inheritance->loader->jobs[step->job];
	const assay_time used = job->cpu_time - step->cpu_time;
	const uint64_t ticks_waited = job->waited - step->waited;
	const assay_time wanted = used + loader_time_of_ticks(inheritance->loader, ticks_waited);
	const bool had_run = step->had_run;

	step->place = job->own_place;
	step->had_run = job->first_run != 0;
	step->cpu_time += used;
	step->waited += ticks_waited;
	if (used > 0)
		step->knows_waits = step->knows_files = false;
	if (!job->active)
		return;
	if (job->queued > 0 && !step->is_candidate && used < period / STARVED_SHARE) {
		step->is_candidate = true;
		step->clues = job->preempted ? WAS_PREEMPTED : 0;
	}
	if (job->queued == 0 && had_run && wanted < period / IDLE_SHARE) {
		step->idle_time += period - wanted;
		review_idle_step(inheritance, step, findings);
	}
}

/* Returns whether any candidate uses an awaited file. A step that has never run holds only copies of the runner's. */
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
			step->clues &= ~(uint32_t)USES_FILE;
			step->clues |= tree_uses(step->process, &inheritance->awaited) ? USES_FILE : 0;
		}
		found |= (step->clues & USES_FILE) != 0;
	}
	return found;
}

/* The share falls as it rose, since a job that is fed through a pipe is stuck and free by turns. */
static void wind_down(struct inheritance *inheritance)
{
	if (inheritance->quarters > 0)
		inheritance->quarters--;
	if (inheritance->quarters > 0)
		return;
	inheritance->awaited = (struct file_set){0};
	FOR_EACH_STEP(step, inheritance) {
		step->is_candidate = false;
		step->knows_files = false;
		step->turns = 0;
	}
}

static void review(struct inheritance *inheritance, assay_time now)
{
	struct findings findings = {0};

	inheritance->stuck_count = 0;
	inheritance->best_stuck_place = NO_PLACE;
	inheritance->trees_left = TREES_PER_REVIEW;
	FOR_EACH_STEP(step, inheritance)
		review_step(inheritance, step, now - inheritance->last_review, &findings);
	inheritance->last_review = now;
	if (inheritance->stuck_count == 0) {
		wind_down(inheritance);
		return;
	}
	const bool files_are_new = file_set_add_all(&inheritance->awaited, &findings.awaited);

	inheritance->awaited = findings.awaited;
	const bool has_users = findings.awaited.count > 0 && find_users(inheritance, files_are_new);
	const bool is_certain = has_users || findings.has_open_ended_wait;

	inheritance->suspects_all =
		findings.has_late_job || findings.has_nameless_wait || (findings.has_open_ended_wait && !has_users);
	inheritance->quarters =
		(uint32_t)assay_min(inheritance->quarters + 1, is_certain ? QUARTERS_MAX : QUARTERS_IF_LATE);
}

/* Of the waiting jobs with all these clues, the one with the fewest turns; then the last, which would wait longest. */
static struct watched_step *next_with(struct inheritance *inheritance, uint32_t clues)
{
	struct watched_step *next = NULL;

	if (!(clues & USES_FILE) && !inheritance->suspects_all)
		return NULL;
	FOR_EACH_STEP(step, inheritance) {
		if (!step->is_candidate || step->inherits || (step->clues & clues) != clues ||
		    step->place <= inheritance->best_stuck_place || inheritance->loader->jobs[step->job].queued == 0)
			continue;
		if (!next || step->turns < next->turns || (step->turns == next->turns && step->place > next->place))
			next = step;
	}
	return next;
}

/* Clues can mislead, so of every eight turns one ignores preemption and one ignores them all. */
static struct watched_step *choose_heir(struct inheritance *inheritance)
{
	static const uint32_t orders[][4] = {
		{USES_FILE | WAS_PREEMPTED, USES_FILE, WAS_PREEMPTED, 0},
		{USES_FILE, 0, 0, 0},
		{0, USES_FILE, 0, 0},
	};
	const uint64_t turn = inheritance->turn_count % 8;
	const uint32_t *order = orders[turn == 3 ? 1 : turn == 7 ? 2 : 0];
	struct watched_step *heir = NULL;

	for (uint32_t i = 0; i < 4 && !heir; i++)
		heir = next_with(inheritance, order[i]);
	return heir;
}

static void move(const struct inheritance *inheritance, const struct watched_step *step, uint64_t place)
{
	inheritance->loader->jobs[step->job].inherits = step->inherits;
	inheritance->loader->jobs[step->job].place = place;
	inheritance->loader->state->scan_wanted = true;
}

/* An heir stands just behind the stuck job, which so takes the CPU back as soon as it wakes. */
static void begin_turn(struct inheritance *inheritance, assay_time now)
{
	for (uint64_t left = assay_min(inheritance->stuck_count, inheritance->cpus); left > 0; left--) {
		struct watched_step *heir = choose_heir(inheritance);

		if (!heir)
			break;
		heir->inherits = true;
		heir->turns++;
		inheritance->turn_count++;
		inheritance->is_in_turn = true;
		move(inheritance, heir, inheritance->best_stuck_place + 1);
	}
	inheritance->next_change = now + (inheritance->is_in_turn ? TURN : REVIEW_PERIOD);
}

static void end_turn(struct inheritance *inheritance, assay_time now)
{
	const uint32_t quarters = (uint32_t)assay_max(inheritance->quarters, 1);

	FOR_EACH_STEP(step, inheritance) {
		if (!step->inherits)
			continue;
		step->inherits = false;
		move(inheritance, step, inheritance->loader->jobs[step->job].own_place);
	}
	inheritance->is_in_turn = false;
	inheritance->next_change = now + TURN * (4 - quarters) / quarters;
}

void inheritance_watch(struct inheritance *inheritance, assay_time now)
{
	if (now >= inheritance->last_review + REVIEW_PERIOD)
		review(inheritance, now);
	if (now < inheritance->next_change)
		return;
	if (inheritance->is_in_turn)
		end_turn(inheritance, now);
	else if (inheritance->stuck_count > 0)
		begin_turn(inheritance, now);
}

assay_time inheritance_next_wake(const struct inheritance *inheritance)
{
	if (inheritance->is_in_turn || inheritance->stuck_count > 0)
		return assay_min(inheritance->next_change, inheritance->last_review + REVIEW_PERIOD);
	return UNKNOWN_TIME;
}

uint64_t inheritance_turns(const struct inheritance *inheritance)
{
	return inheritance->turn_count;
}
