/*
 * Usage: first_failure CPUS <LINES
 * Replays a history of CI cycles through the runner's own estimates, history and scheduler, with no processes.
 * A line is "CYCLE NAME SECONDS FAILED", sorted by cycle and then by name. For each order it prints the mean time to
 * the first failure, over the cycles that have one. The rivals get the same estimates of the lengths.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/containers/grow.h"
#include "userspace/runner/job_queue.h"
#include "userspace/runner/jobs/remember.h"

enum {
	TESTS_MAX = 10000,
	CPUS_MAX = 64,
};

enum order {
	BY_NAME,
	SHORTEST_FIRST,
	FAILED_THEN_LONGEST,
	FAILED_THEN_SHORTEST,
	GOAL_FAILURE,
	GOAL_BOTH,
	ORDER_COUNT,
};

static const char *const order_names[ORDER_COUNT] = {"names",		"shortest", "ctest",
						     "failed-shortest", "failure",  "both"};

struct test {
	uint64_t key;
	assay_time length;
	bool fails;
};

static struct {
	uint32_t cpus;
	struct history history;
	struct int_map failed_last_time; /* by key */
	double sums[ORDER_COUNT];
	uint32_t failing_cycles;
} replay;

static struct {
	struct job_list list;
	struct estimator estimator;
	struct test tests[TESTS_MAX];
} cycle;

static struct fault fault;

static void require(bool fine)
{
	if (fine)
		return;
	fprintf(stderr, "first_failure: %s\n", fault.text);
	exit(1);
}

static struct step_record run_of(uint32_t job, assay_time start)
{
	const struct test *test = &cycle.tests[job];

	return (struct step_record){.job = job,
				    .kind = ASSAY_STEP_UNTESTED,
				    .verdict = test->fails ? VERDICT_FAILED : VERDICT_OK,
				    .start = start,
				    .end = start + test->length,
				    .age = test->length};
}

static struct step_record *first_to_end(struct step_record *running, uint32_t count)
{
	struct step_record *first = running;

	for (struct step_record *step = running; step < running + count; step++)
		if (step->end < first->end)
			first = step;
	return first;
}

/* Returns the time of the first failure. */
static assay_time play(const struct assay_policy *policy, const struct workload *workload)
{
	struct assay_learner *learner = assay_learner_new();
	struct run_state state;
	struct job_queue queue = {.workload = workload,
				  .list = &cycle.list,
				  .estimator = &cycle.estimator,
				  .state = &state,
				  .model = ASSAY_MODEL_REVEAL};
	struct step_record running[CPUS_MAX] = {0};
	uint32_t count = 0;
	assay_time now = 0;

	require(learner && teach_from_history(learner, &cycle.list, &replay.history, &fault));
	require(run_state_open(&state, workload->count, &fault));
	require(job_queue_open(&queue, policy, replay.cpus, learner, &fault));
	while (state.failed == 0) {
		require(job_queue_release(&queue, now, &fault));
		for (struct assay_step step; count < replay.cpus && job_queue_take(&queue, &step);)
			running[count++] = run_of(step.job, now);
		struct step_record *ended = first_to_end(running, count);

		now = ended->end;
		require(job_queue_step_ended(&queue, ended, &fault));
		require(run_state_add(&state, ended, &fault));
		*ended = running[--count];
	}
	job_queue_close(&queue);
	run_state_close(&state);
	assay_learner_free(learner);
	return now;
}

static assay_time play_goal(enum assay_goal goal)
{
	struct assay_policy policy = *assay_policy_find("auto");

	require(core_ok(assay_policy_set(&policy, ASSAY_PREEMPT, 0), &fault));
	require(core_ok(assay_policy_set(&policy, ASSAY_GOAL, goal), &fault));
	return play(&policy, &cycle.list.workload);
}

/* A rival's rank for the job, which `spt` gets in place of u. */
static assay_time rank_of(enum order order, uint32_t job)
{
	const assay_time half = ASSAY_TIME_MAX / 2;
	const assay_time u = cycle.list.workload.jobs[job].u;
	const bool has_failed = int_map_get(&replay.failed_last_time, cycle.tests[job].key) == 1;

	if (order == BY_NAME)
		return job;
	if (order == SHORTEST_FIRST)
		return u;
	return (has_failed ? 0 : half) + (order == FAILED_THEN_LONGEST ? half - u : u);
}

static assay_time play_rival(enum order order)
{
	static struct assay_job ranked[TESTS_MAX];
	const struct workload workload = {.jobs = ranked, .count = cycle.list.workload.count};

	for (uint32_t job = 0; job < workload.count; job++)
		ranked[job] = (struct assay_job){.u = rank_of(order, job)};
	return play(assay_policy_find("spt"), &workload);
}

static void measure_cycle(void)
{
	for (enum order order = BY_NAME; order < GOAL_FAILURE; order++)
		replay.sums[order] += assay_seconds(play_rival(order));
	replay.sums[GOAL_FAILURE] += assay_seconds(play_goal(ASSAY_GOAL_FAILURE));
	replay.sums[GOAL_BOTH] += assay_seconds(play_goal(ASSAY_GOAL_BOTH));
	replay.failing_cycles++;
}

/* In CI every test of a cycle runs, so all orders learn the same from it. */
static void remember_cycle(void)
{
	struct history news = {0};
	struct run_state state;

	require(run_state_open(&state, cycle.list.workload.count, &fault));
	for (uint32_t job = 0; job < state.job_count; job++) {
		const struct step_record step = run_of(job, 0);

		require(run_state_add(&state, &step, &fault));
		require(int_map_put(&replay.failed_last_time, cycle.tests[job].key, cycle.tests[job].fails));
	}
	require(remember_run(&news, &cycle.estimator, &state, ASSAY_MODEL_REVEAL, &fault));
	for (size_t i = 0; i < news.count; i++)
		require(history_add(&replay.history, news.entries[i], &fault));
	history_free(&news);
	run_state_close(&state);
}

static void end_cycle(void)
{
	bool has_failure = false;

	cycle.estimator =
		(struct estimator){.list = &cycle.list, .history = &replay.history, .options.only_ranks = true};
	require(estimator_open(&cycle.estimator, &fault));
	for (uint32_t job = 0; job < cycle.list.workload.count; job++)
		has_failure |= cycle.tests[job].fails;
	if (has_failure)
		measure_cycle();
	remember_cycle();
	estimator_close(&cycle.estimator);
	jobs_free(&cycle.list);
	cycle.list = (struct job_list){0};
}

static void add_test(const char *name, assay_time length, bool fails)
{
	const struct job_commands commands = {.run = "test", .is_short_form = true};
	const uint32_t job = cycle.list.workload.count;

	if (job == 0)
		require(jobs_from_templates(&commands, 1, &cycle.list, &fault));
	require(job < TESTS_MAX || FAIL(&fault, EXIT_USAGE, "a cycle has too many tests"));
	require(jobs_add(&cycle.list, &name, &fault));
	cycle.tests[job] = (struct test){fingerprint(name, 0), length, fails};
}

int main(int argc, char **argv)
{
	char fields[4][64];
	char current[64] = "";
	uint64_t cpus = 0;

	if (argc != 2 || read_whole(argv[1], &cpus) || cpus == 0 || cpus > CPUS_MAX)
		require(FAIL(&fault, EXIT_USAGE, "give a number of CPUs from 1 to %d", CPUS_MAX));
	replay.cpus = (uint32_t)cpus;
	while (scanf("%63s %63s %63s %63s", fields[0], fields[1], fields[2], fields[3]) == 4) {
		assay_time length = 0;

		if (read_duration(fields[2], &length))
			require(FAIL(&fault, EXIT_USAGE, "'%s' is no duration", fields[2]));
		if (*current && strcmp(fields[0], current) != 0)
			end_cycle();
		memcpy(current, fields[0], sizeof current);
		add_test(fields[1], length, strcmp(fields[3], "0") != 0);
	}
	end_cycle();
	for (enum order order = BY_NAME; order < ORDER_COUNT; order++)
		printf("%s %g\n", order_names[order], replay.sums[order] / fmax(replay.failing_cycles, 1));
	return 0;
}
