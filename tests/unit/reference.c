/* Values that were computed elsewhere, in exact rationals, or by hand. */
#include "core/analysis/adversary.h"
#include "unit.h"
#include "userspace/workload/generate.h"

#define S ASSAY_SECOND

static const struct instance five = {
	{{.t = S, .u = 10 * S, .p = 2 * S},
	 {.t = 4 * S, .u = 3 * S, .p = S},
	 {.t = 2 * S, .u = 9 * S, .p = 9 * S},
	 {.t = 3 * S, .u = 4 * S, .p = 0},
	 {.t = S / 2, .u = 6 * S, .p = 5 * S}},
	5,
};

TEST(five_jobs)
{
	static const char *const values[][3] = {
		{"opt", "56", "23.5"},
		{"sort", "65.5", "25.5"},
		{"sqrt2-sort", "68.5", "26.5"},
		{"pcp", "64.5", "26.5"},
		{"golden-rr", "95.5", "26.5"},
		{"makespan", "73.5", "26.5"},
		{"fair", "122", "32"},
		{"fair-test", "100.5", "27.5"},
		{"fifo", "103", "32"},
		{"fifo-test", "79.5", "27.5"},
		{"spt", "77", "32"},
	};

	for (size_t i = 0; i < ASSAY_COUNT(values); i++) {
		const struct assay_policy policy = policy_of(values[i][0]);
		const struct assay_outcome outcome = play(&policy, &five, 1, NULL);

		REQUIRE_TEXT(SECONDS(outcome.sum_completion), values[i][1]);
		REQUIRE_TEXT(SECONDS(outcome.makespan), values[i][2]);
	}
}

TEST(hard_families)
{
	static const char *const values[][4] = {
		{"sort", "hard-sort", "1499500", "500500"},
		{"sort:alpha=2:beta=1.5", "hard-sort-low-beta", "2001000", "1001000"},
		{"sort:beta=2", "hard-sort-high-beta", "5500000.5", "2503000.5"},
		{"golden-rr", "hard-golden-rr", "1618000", "500500"},
		{"sqrt2-sort", "hard-sqrt2-sort", "1707857.15", "707857.15"},
		{"pcp", "hard-pcp", "1809859.05", "809859.05"},
		{"force-test", "hard-force-test", "1000000", "500500"},
	};

	for (size_t i = 0; i < ASSAY_COUNT(values); i++) {
		const struct assay_policy policy = policy_of(values[i][0]);
		struct recipe recipe = DEFAULT_RECIPE;
		struct workload workload;
		struct assay_outcome outcome;
		struct assay_bound optimum;
		struct fault fault;

		recipe.kind = values[i][1];
		REQUIRE(generate(&recipe, &workload, &fault), "%s", fault.text);
		CU_ASSERT_EQUAL(assay_simulate(&(struct assay_experiment){.policy = &policy,
									  .jobs = workload.jobs,
									  .job_count = workload.count},
					       1, &outcome),
				ASSAY_OK);
		CU_ASSERT_EQUAL(assay_lower_bound(workload.jobs, workload.count, ASSAY_MODEL_BOUND, 1, &optimum),
				ASSAY_OK);
		workload_free(&workload);
		REQUIRE_TEXT(SECONDS(outcome.sum_completion), values[i][2]);
		REQUIRE_TEXT(SECONDS(optimum.sum_completion), values[i][3]);
	}
}

static const char *order_of(const char *name, const struct instance *instance, uint32_t machines)
{
	static char order[256];
	const struct assay_policy policy = policy_of(name);
	struct trace trace;
	size_t length = 0;

	play(&policy, instance, machines, &trace);
	for (uint32_t i = 0; i < trace.count; i++)
		length += (size_t)sprintf(order + length, "%s%c%u", i ? " " : "",
					  assay_step_name(trace.stretches[i].kind)[0], trace.stretches[i].job);
	return order;
}

TEST(ties_go_to_a_run_and_then_to_input_order)
{
	const struct instance ties = {
		{{.t = S, .u = 5 * S, .p = S}, {.t = S, .u = 5 * S, .p = S}, {.t = 2 * S, .u = S}}, 3};

	REQUIRE_TEXT(order_of("sort", &ties, 1), "u2 t0 r0 t1 r1");
}

TEST(the_threshold_is_compared_exactly)
{
	const struct instance at = {{{.t = S, .u = 1100000000}, {.t = S, .u = 1099999999}, {.t = 0, .u = 0}}, 3};

	REQUIRE_TEXT(order_of("sort:alpha=1.1", &at, 1), "t2 r2 t0 r0 u1");
}

TEST(equal_test_policies_keep_their_phases)
{
	const struct instance equal = {{{.t = S, .u = 9 * S, .p = 5 * S},
					{.t = S, .u = 9 * S, .p = 2 * S},
					{.t = S, .u = 1900000000},
					{.t = S, .u = 9 * S, .p = 3 * S},
					{.t = S, .u = S}},
				       5};

	REQUIRE_TEXT(order_of("threshold", &equal, 1), "u4 u2 t0 t1 r1 t3 r3 r0");
	REQUIRE_TEXT(order_of("force-test", &equal, 1), "u4 u2 t0 t1 t3 r1 r3 r0");
	CU_ASSERT_PTR_NOT_NULL(assay_policy_misfit(assay_policy_find("threshold"), five.jobs, five.count));
}

/* T(2) = 1.9044. Jobs 1 and 3 get a machine each, and only job 3 has u/t above φ. */
TEST(sbs_places_its_three_groups)
{
	const struct instance mixed = {{{.t = S, .u = S},
					{.t = 10 * S, .u = 11 * S},
					{.t = S, .u = 2 * S, .p = S},
					{.t = 4 * S, .u = 7 * S, .p = S},
					{.t = 2 * S, .u = 3700000000}},
				       5};

	REQUIRE_TEXT(order_of("sbs", &mixed, 2), "t3 r3 t2 r2 u0 u1 u4");
	CU_ASSERT_DOUBLE_EQUAL(assay_policy_find("sbs")->ratio_on(UINT32_MAX), 3.1016, 1e-4);
}

TEST(weights_divide_the_keys_and_void_the_guarantee)
{
	const struct instance weighted = {
		{{.t = 9 * S, .u = 2 * S}, {.t = 9 * S, .u = 6 * S, .weight = 4 * ASSAY_WEIGHT_ONE}}, 2};
	const struct assay_policy pcp = policy_of("pcp");

	REQUIRE_TEXT(order_of("pcp", &weighted, 1), "u1 u0");
	CU_ASSERT_DOUBLE_EQUAL(play(&pcp, &weighted, 1, NULL).weighted_sum, 4 * 6 + 8, 1e-9);
	CU_ASSERT_EQUAL(assay_policy_guarantee(&pcp, &(struct assay_setting){.machines = 1, .weights = true}), 0);
}

TEST(guarantees_apply_only_where_proven)
{
	const struct assay_policy sort = policy_of("sort:alpha=2:beta=1.5");
	const struct assay_policy pcp = policy_of("pcp");
	const struct assay_policy tuned = policy_of("pcp:beta=2");
	const struct assay_policy sliced = policy_of("golden-rr:quantum=1ms");

	CU_ASSERT_DOUBLE_EQUAL(assay_policy_guarantee(&sort, &(struct assay_setting){.machines = 1}), 2 + 10.0 / 3,
			       1e-12);
	CU_ASSERT_DOUBLE_EQUAL(assay_policy_guarantee(&pcp, &(struct assay_setting){.machines = 2}), 2.546405, 1e-9);
	CU_ASSERT_EQUAL(assay_policy_guarantee(&sort, &(struct assay_setting){.machines = 2}), 0);
	CU_ASSERT_EQUAL(assay_policy_guarantee(&tuned, &(struct assay_setting){.machines = 1}), 0);
	CU_ASSERT_EQUAL(assay_policy_guarantee(&sliced, &(struct assay_setting){.machines = 1}), 0);
	CU_ASSERT_EQUAL(assay_policy_guarantee(&pcp, &(struct assay_setting){.machines = 1, .releases = true}), 0);
	CU_ASSERT_EQUAL(assay_policy_guarantee(&pcp, &(struct assay_setting){.machines = 1, .uneven = true}), 0);
	CU_ASSERT_EQUAL(
		assay_policy_guarantee(&pcp, &(struct assay_setting){.machines = 1, .model = ASSAY_MODEL_REVEAL}), 0);
}

static uint64_t longest_first(void *context, const struct assay_offer *job, assay_time p)
{
	(void)context;
	return job->u - p;
}

static bool always_test(void *context, const struct assay_offer *job, uint64_t *key)
{
	(void)context;
	*key = job->t;
	return true;
}

TEST(a_policy_says_whether_it_may_test)
{
	struct assay_policy own = policy_of("spt");

	CU_ASSERT(assay_policy_may_test(assay_policy_find("pcp")));
	CU_ASSERT(assay_policy_may_test(assay_policy_find("auto")));
	CU_ASSERT_FALSE(assay_policy_may_test(NULL));
	CU_ASSERT_FALSE(assay_policy_may_test(&own));
	own.custom.first = always_test;
	CU_ASSERT(assay_policy_may_test(&own));
}

TEST(a_changed_copy_of_a_policy_has_no_guarantee)
{
	for (size_t row = 0; assay_policy_at(row); row++) {
		struct assay_policy copies[14];

		for (size_t i = 0; i < ASSAY_COUNT(copies); i++)
			copies[i] = *assay_policy_at(row);
		copies[0].rule.decision = (copies[0].rule.decision + 1) % (ASSAY_TEST_CHANCE_PCP + 1);
		copies[1].rule.order = (copies[1].rule.order + 1) % (ASSAY_ORDER_SHUFFLED + 1);
		copies[2].rule.alpha = ASSAY_ONE / 2;
		copies[3].rule.beta = ASSAY_ONE / 2;
		copies[4].rule.beta = ASSAY_FACTOR_MAX + 1;
		copies[5].custom.after_test = longest_first;
		copies[6].slicing.start_cost++;
		copies[7].slicing.granularity++;
		copies[8].traits ^= ASSAY_SHARES;
		copies[9].traits ^= ASSAY_LEARNS;
		copies[10].traits ^= ASSAY_EQUAL_TESTS;
		copies[11].traits ^= ASSAY_SEES_BATCH;
		copies[12].traits ^= ASSAY_FOR_MAKESPAN;
		copies[13].traits ^= ASSAY_RANDOMIZED;
		for (size_t i = 0; i < 2 * ASSAY_COUNT(copies); i++) {
			const struct assay_setting setting = {.machines = 1 + i % 2};

			REQUIRE(assay_policy_guarantee(&copies[i / 2], &setting) == 0 &&
					assay_policy_best_guarantee(&copies[i / 2], &setting) == 0,
				"%s, change %zu", copies[0].name, i / 2);
		}
	}
}

TEST(the_best_guarantee_stands_beside_that_of_the_source)
{
	const struct assay_setting one = {.machines = 1};
	const struct assay_policy tuned = policy_of("sort:beta=2");
	struct assay_policy seeded = policy_of("rand-sort");

	CU_ASSERT(assay_policy_guarantee(assay_policy_find("sort"), &one) == 4);
	CU_ASSERT(assay_policy_best_guarantee(assay_policy_find("sort"), &one) == 3);
	CU_ASSERT(assay_policy_guarantee(assay_policy_find("learned"), &one) == 11);
	CU_ASSERT(assay_policy_best_guarantee(assay_policy_find("learned"), &one) == 8);
	CU_ASSERT(assay_policy_best_guarantee(&tuned, &one) == 5);
	CU_ASSERT(assay_policy_guarantee(assay_policy_find("pcp"), &(struct assay_setting){0}) == 0);
	seeded.rule.seed = 7;
	seeded.ratio = 1;
	CU_ASSERT(assay_policy_best_guarantee(&seeded, &one) == 3.3794);
	CU_ASSERT(assay_policy_is_expected(&seeded) && !assay_policy_is_expected(&tuned));
}

TEST(cfs_charges_each_step_its_start)
{
	const struct assay_policy policy = policy_of("cfs-test:switch=0:start=0.5");

	REQUIRE_TEXT(SECONDS(play(&policy, &five, 1, NULL).makespan), "32.5");
}

TEST(a_step_that_cfs_must_start_waits_for_a_turn_of_its_own)
{
	const struct assay_policy started = policy_of("cfs-test:granularity=10:switch=0:start=0.5");
	const struct assay_policy seamless = policy_of("cfs-test:granularity=10:switch=0");
	const struct assay_job job = {.t = ASSAY_SECOND, .u = 9 * ASSAY_SECOND, .p = ASSAY_SECOND};
	const struct instance two = {.count = 2, .jobs = {job, job}};

	REQUIRE_TEXT(SECONDS(play(&started, &two, 1, NULL).sum_completion), "10.5"); /* test, test, 4.5, 6 */
	REQUIRE_TEXT(SECONDS(play(&started, &two, 2, NULL).sum_completion), "6");
	REQUIRE_TEXT(SECONDS(play(&seamless, &two, 1, NULL).sum_completion), "6"); /* test, 2, test, 4 */
}

TEST(clocks_pass_64_bits)
{
	struct instance huge = {.count = 40};

	for (uint32_t i = 0; i < huge.count; i++)
		huge.jobs[i] = (struct assay_job){.t = ASSAY_TIME_MAX, .u = ASSAY_TIME_MAX, .p = ASSAY_TIME_MAX};
	const struct assay_policy policies[] = {policy_of("fifo-test"), policy_of("fair-test"),
						policy_of("cfs-test:switch=0")};

	CU_ASSERT(play(&policies[0], &huge, 1, NULL).sum_completion == (assay_clock)ASSAY_TIME_MAX * 40 * 41);
	CU_ASSERT(play(&policies[1], &huge, 1, NULL).sum_completion == (assay_clock)ASSAY_TIME_MAX * 40 * 80);
	CU_ASSERT(play(&policies[2], &huge, 1, NULL).makespan == (assay_clock)ASSAY_TIME_MAX * 80);
}

TEST(best_reply_to_the_adaptive_adversary)
{
	struct assay_job jobs[160];
	double ratio = 0;

	CU_ASSERT_EQUAL(assay_best_reply(jobs, 40, &ratio), ASSAY_OK);
	REQUIRE(fabs(ratio - 1.83287) < 1e-5, "%.6f", ratio);
	CU_ASSERT_EQUAL(assay_best_reply(jobs, 160, &ratio), ASSAY_OK);
	REQUIRE(fabs(ratio - 1.84958) < 1e-5, "%.6f", ratio);
}
