/* assay_policy_find() gives NULL for an unknown name, and a caller may pass that on unchecked. */
#include "core/analysis/adversary.h"
#include "core/scheduler/online.h"
#include "unit.h"

TEST(engines_and_adversaries_refuse_an_unknown_policy)
{
	const struct assay_policy *unknown = assay_policy_find("unknown");
	struct assay_job jobs[2] = {{.t = 1, .u = 2, .p = 1}, {.t = 1, .u = 2, .p = 1}};
	const struct assay_experiment experiment = {.policy = unknown, .jobs = jobs, .job_count = 2};
	const struct assay_search search = {.policy = unknown, .machines = 1, .most_jobs = 2, .plays = 10};
	struct assay_outcome outcome;
	struct assay_finding finding;
	double ratio = 0;

	CU_ASSERT_EQUAL(assay_simulate(&experiment, 1, &outcome), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_simulate_turns(&experiment, 1, NULL, &outcome), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_adaptive_adversary(unknown, jobs, 2, &ratio), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_oblivious_adversary(unknown, 1, jobs, 2, &ratio), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_search_worst(&search, jobs, &finding), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_search_worst_in(&search, ASSAY_MODEL_REVEAL, jobs, &finding), ASSAY_BAD_ARGUMENT);
}

TEST(schedulers_and_the_policy_table_refuse_an_unknown_policy)
{
	const struct assay_policy *unknown = assay_policy_find("unknown");
	const struct assay_setting setting = {.machines = 1};
	const struct assay_job job = {.t = 1, .u = 2, .p = 1};

	CU_ASSERT_PTR_NULL(assay_online_new(unknown, 1, NULL));
	CU_ASSERT_PTR_NULL(assay_scheduler_new(&(struct assay_scheduler_config){.job_count = 1, .machines = 1}));
	CU_ASSERT_EQUAL(assay_policy_set(NULL, ASSAY_ALPHA, ASSAY_ONE), ASSAY_BAD_ARGUMENT);
	CU_ASSERT(assay_policy_guarantee(unknown, &setting) == 0);
	CU_ASSERT(assay_policy_best_guarantee(unknown, &setting) == 0);
	CU_ASSERT_FALSE(assay_policy_is_expected(unknown));
	CU_ASSERT_PTR_NOT_NULL(assay_policy_misfit(unknown, &job, 1));
}
