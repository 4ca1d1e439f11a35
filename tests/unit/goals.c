/* The goals of `auto`: when the last job ends, and which jobs go first because they may fail. */
#include <inttypes.h>
#include <math.h>

#include "core/learning/failure.h"
#include "core/scheduler/work_table.h"
#include "unit.h"

#define S ASSAY_SECOND
#define REQUIRE_OK(call) REQUIRE((call) == ASSAY_OK, "%s failed", #call)
#define SUITE_SIZE 200

static const char *const deadline_goals[] = {"auto:goal=both", "auto:goal=both:preempt=0", "auto:goal=input"};

static struct assay_outcome simulate(const char *policy_text, const struct assay_job *jobs, uint32_t count,
				     uint32_t machines, enum assay_model model)
{
	const struct assay_policy policy = policy_of(policy_text);
	const struct assay_experiment experiment = {
		.policy = &policy, .jobs = jobs, .job_count = count, .model = model};
	struct assay_outcome outcome;

	REQUIRE_OK(assay_simulate(&experiment, machines, &outcome));
	return outcome;
}

static struct assay_job untestable(assay_time u, assay_time p)
{
	return (struct assay_job){.t = 1000000 * S, .u = u, .p = p};
}

static double normal(struct assay_dice *dice)
{
	const double radius = sqrt(-2 * log(assay_roll(dice)));

	return radius * cos(2 * M_PI * assay_roll(dice));
}

/* Lengths with a heavy tail, as in a test suite. Each u is `scale` times the length, and off by up to `error`. */
static void fill_suite(struct assay_job *jobs, uint64_t seed, double scale, double error)
{
	struct assay_dice dice = {seed, 0};

	for (uint32_t i = 0; i < SUITE_SIZE; i++) {
		const double length = exp(1.3 * normal(&dice)) * (double)S;
		const double estimate = length * scale * (1 + error * (2 * assay_roll(&dice) - 1));

		jobs[i] = untestable((assay_time)estimate, (assay_time)length);
	}
}

static double over(assay_clock ours, assay_clock theirs)
{
	return (double)ours / (double)theirs;
}

TEST(both_ends_with_longest_first_and_keeps_most_of_the_mean)
{
	static const double scales[] = {1.25, 40};
	struct assay_job jobs[SUITE_SIZE];
	double latest_by_mean = 0;

	for (uint64_t seed = 0; seed < 36; seed++) {
		const uint32_t machines = 4U << seed % 3;
		const char *goal = deadline_goals[seed / 3 % 2];

		fill_suite(jobs, seed, scales[seed / 6 % 2], 0.1);
		const struct assay_outcome both = simulate(goal, jobs, SUITE_SIZE, machines, ASSAY_MODEL_REVEAL);
		const struct assay_outcome mean = simulate("auto", jobs, SUITE_SIZE, machines, ASSAY_MODEL_REVEAL);
		const struct assay_outcome longest = simulate("lpt", jobs, SUITE_SIZE, machines, ASSAY_MODEL_REVEAL);
		const double end = over(both.makespan, longest.makespan);
		const double sum = over(both.sum_completion, mean.sum_completion);

		REQUIRE(end < 1.06 && sum < 1.45, "seed %" PRIu64 ": end %.3f, mean %.3f", seed, end, sum);
		latest_by_mean = fmax(latest_by_mean, over(mean.makespan, longest.makespan));
	}
	REQUIRE(latest_by_mean > 1.3, "these suites are too easy: %.3f", latest_by_mean);
}

TEST(end_is_longest_first)
{
	struct assay_job jobs[SUITE_SIZE];

	for (uint64_t seed = 0; seed < 10; seed++) {
		fill_suite(jobs, seed, 2, 0.3);
		const assay_clock ours = simulate("auto:goal=end", jobs, SUITE_SIZE, 8, ASSAY_MODEL_REVEAL).makespan;
		const assay_clock longest = simulate("lpt", jobs, SUITE_SIZE, 8, ASSAY_MODEL_REVEAL).makespan;

		REQUIRE(over(ours, longest) < 1.005, "seed %" PRIu64 ": %.4f", seed, over(ours, longest));
	}
}

TEST(on_one_machine_both_is_mean)
{
	const struct assay_policy both = policy_of("auto:goal=both");
	const struct assay_policy mean = policy_of("auto");

	for (uint64_t seed = 0; seed < 200; seed++) {
		const struct instance instance = random_instance(seed, 30, seed % 2 ? WITH_RELEASES : 0);

		REQUIRE(play(&both, &instance, 1, NULL).sum_completion ==
				play(&mean, &instance, 1, NULL).sum_completion,
			"seed %" PRIu64, seed);
	}
}

static assay_clock start_of(const struct trace *trace, uint32_t job)
{
	for (uint32_t i = 0; i < trace->count; i++)
		if (trace->stretches[i].job == job)
			return trace->stretches[i].start;
	return ASSAY_NEVER;
}

/* Sixty seconds of short jobs, and one job of twenty: on two machines it must start by second 20, and need not before.
 */
TEST(a_long_job_starts_when_it_must_and_not_before)
{
	struct instance instance = {.count = 61};

	for (uint32_t i = 0; i < 60; i++)
		instance.jobs[i] = untestable(S, S);
	instance.jobs[60] = untestable(20 * S, 20 * S);
	for (size_t i = 0; i < ASSAY_COUNT(deadline_goals); i++) {
		const struct assay_policy policy = policy_of(deadline_goals[i]);
		struct trace trace = {.count = 0};

		REQUIRE_TEXT(SECONDS(play(&policy, &instance, 2, &trace).makespan), "40");
		REQUIRE(start_of(&trace, 60) >= 15 * (assay_clock)S, "at %s", SECONDS(start_of(&trace, 60)));
	}
}

TEST(input_keeps_the_order_of_all_but_the_long_job)
{
	const struct assay_policy policy = policy_of("auto:goal=input");
	struct instance instance = {.count = 41};
	struct trace trace = {.count = 0};

	for (uint32_t i = 0; i < 40; i++)
		instance.jobs[i] = untestable((2 - i % 2) * S, (2 - i % 2) * S);
	instance.jobs[40] = untestable(60 * S, 60 * S);
	REQUIRE_TEXT(SECONDS(play(&policy, &instance, 2, &trace).makespan), "60");
	for (uint32_t job = 1; job < 40; job++)
		REQUIRE(start_of(&trace, job) > start_of(&trace, job - 1), "job %u", job);
}

/* All have the same u, so only a test can find the one job that is long. */
TEST(a_long_job_that_a_test_finds_starts_in_time)
{
	static const char *const goals[] = {"auto:goal=both:preempt=0", "auto:goal=both", "auto:goal=end"};
	struct assay_job jobs[120];

	for (uint32_t i = 0; i < ASSAY_COUNT(jobs); i++)
		jobs[i] = (struct assay_job){.t = S / 100, .u = 100 * S, .p = (1 + i % 3) * S};
	jobs[30].p = 70 * S;
	for (size_t i = 0; i < ASSAY_COUNT(goals); i++) {
		const assay_clock end = simulate(goals[i], jobs, ASSAY_COUNT(jobs), 4, ASSAY_MODEL_BOUND).makespan;

		REQUIRE(end < 85 * (assay_clock)S, "%s ends at %s", goals[i], SECONDS(end));
	}
	const assay_clock by_mean = simulate("auto", jobs, ASSAY_COUNT(jobs), 4, ASSAY_MODEL_BOUND).makespan;

	REQUIRE(by_mean > 120 * (assay_clock)S, "mean ends at %s", SECONDS(by_mean));
}

TEST(a_long_job_that_arrives_late_starts_in_time)
{
	struct assay_job jobs[101];

	for (uint32_t i = 0; i < 100; i++)
		jobs[i] = untestable(S, S);
	jobs[100] = untestable(60 * S, 60 * S);
	jobs[100].release = 20 * S;
	for (size_t i = 0; i < ASSAY_COUNT(deadline_goals); i++)
		REQUIRE_TEXT(SECONDS(simulate(deadline_goals[i], jobs, 101, 2, ASSAY_MODEL_REVEAL).makespan), "80");
}

TEST(more_machines_than_a_layout_holds_end_on_time)
{
	enum {
		MACHINES = 600,
		JOBS = 6000
	};
	static struct assay_job jobs[JOBS];

	for (uint32_t i = 0; i < JOBS; i++)
		jobs[i] = i < JOBS - 100 ? untestable(S, S) : untestable(12 * S, 12 * S);
	REQUIRE_TEXT(SECONDS(simulate("auto:goal=both", jobs, JOBS, MACHINES, ASSAY_MODEL_BOUND).makespan), "12");
}

/* Two long jobs are due at once on two machines, and yet the short one that has just failed gets one of them. */
TEST(a_job_that_has_just_failed_keeps_a_machine)
{
	const struct assay_policy policy = policy_of("auto:goal=both");
	struct instance instance = {{untestable(50 * S, 50 * S), untestable(50 * S, 50 * S), untestable(S / 10, S / 10),
				     untestable(5 * S, 5 * S)},
				    4};
	struct trace trace = {.count = 0};

	instance.jobs[3].weight = assay_policy_weight(&policy, 0, assay_failure_chance_after(0, true));
	play(&policy, &instance, 2, &trace);
	REQUIRE_TEXT(SECONDS(start_of(&trace, 3)), "0");
}

TEST(a_failure_fades_with_each_pass)
{
	const struct assay_policy both = policy_of("auto:goal=both");
	const struct assay_policy failure = policy_of("auto:goal=failure");
	const struct assay_policy mean = policy_of("auto");
	assay_factor chance = assay_failure_chance_after(0, true);
	uint32_t passes = 0;

	REQUIRE(assay_policy_weight(&failure, 0, chance) / ASSAY_WEIGHT_ONE == 41, "0.41 over 0.01");
	REQUIRE(assay_policy_weight(&both, 0, chance) > 1000 * ASSAY_WEIGHT_ONE, "it must go first");
	REQUIRE(assay_policy_weight(&mean, 7, chance) == 7, "mean takes no notice");
	for (; assay_policy_weight(&both, 0, chance) > 2 * ASSAY_WEIGHT_ONE; passes++)
		chance = assay_failure_chance_after(chance, false);
	REQUIRE(passes == 4, "%u passes", passes);
	for (; chance > 0; passes++)
		chance = assay_failure_chance_after(chance, false);
	REQUIRE(passes == 17, "%u passes", passes);
	REQUIRE(assay_policy_weight(&both, 0, 0) == 0, "a job that never failed keeps its weight");
	REQUIRE(assay_failure_chance_if_new(0, 10) == 0, "on a first run no job stands out");
}

TEST(a_goal_can_be_set_and_read_and_has_no_guarantee)
{
	const struct assay_setting setting = {.model = ASSAY_MODEL_BOUND, .machines = 1};
	struct assay_policy policy = policy_of("auto");
	struct assay_policy other = policy_of("pcp");

	for (enum assay_goal goal = ASSAY_GOAL_BOTH; assay_goal_name(goal); goal++) {
		REQUIRE_OK(assay_policy_set(&policy, ASSAY_GOAL, goal));
		REQUIRE(assay_policy_goal(&policy) == goal, "%s", assay_goal_name(goal));
		REQUIRE(assay_policy_guarantee(&policy, &setting) == 0, "%s", assay_goal_name(goal));
	}
	REQUIRE_OK(assay_policy_set(&policy, ASSAY_GOAL, ASSAY_GOAL_MEAN));
	REQUIRE(assay_policy_guarantee(&policy, &setting) == 24, "mean is the row itself");
	REQUIRE(assay_policy_set(&other, ASSAY_GOAL, ASSAY_GOAL_END) == ASSAY_BAD_ARGUMENT, "pcp has no goal");
}

static void require_longest(const struct assay_work_table *table, const assay_time *waiting)
{
	const struct assay_work_entry *longest[MOST_JOBS];
	const size_t listed = assay_work_table_longest(table, longest, MOST_JOBS);
	assay_clock sum = 0;
	size_t count = 0;

	for (uint32_t job = 0; job < MOST_JOBS; job++) {
		sum += waiting[job];
		count += waiting[job] > 0;
	}
	REQUIRE(listed == count && table->waiting_work == sum, "%zu of %zu are listed", listed, count);
	for (size_t i = 0; i < listed; i++) {
		REQUIRE(longest[i]->work.expected == waiting[longest[i]->job], "entry %zu", i);
		REQUIRE(i == 0 || longest[i - 1]->work.expected >= longest[i]->work.expected, "entry %zu", i);
	}
}

TEST(the_work_table_lists_the_waiting_jobs_longest_first)
{
	struct assay_work_table table = {0};
	struct assay_dice dice = {1, 0};
	assay_time waiting[MOST_JOBS] = {0};

	for (uint32_t event = 0; event < 5000; event++) {
		const uint32_t job = assay_pick(&dice, MOST_JOBS);
		const uint32_t action = assay_pick(&dice, 4);
		const struct assay_work work = {.expected = 1 + assay_pick(&dice, 30)};

		if (action == 0)
			assay_work_table_remove(&table, job);
		else if (action == 1 && waiting[job] > 0)
			assay_work_table_start(&table, job, event, 0);
		else if (action > 1)
			REQUIRE(assay_work_table_wait(&table, job, event, work), "no memory");
		waiting[job] = action > 1 ? work.expected : 0;
		require_longest(&table, waiting);
	}
	assay_work_table_free(&table);
}
