/* How many CPUs a live step counts for. */
#include "userspace/steps/busy_cpus.h"

#include "unit.h"

static uint32_t count_after(struct busy_cpus *cpus, uint32_t runnable_threads, assay_time milliseconds)
{
	busy_cpus_add_sample(cpus, runnable_threads, milliseconds * MILLISECOND);
	return busy_cpus_count(cpus);
}

TEST(processes_that_overlap_for_a_moment_count_for_one_cpu)
{
	struct busy_cpus cpus = {0};

	CU_ASSERT_EQUAL(count_after(&cpus, 3, 3), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 2, 6), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 2, 12), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 1, 24), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 2, 124), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 0, 224), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 2, 324), 1);
}

TEST(threads_that_stay_runnable_count_until_one_sample_misses_them)
{
	struct busy_cpus cpus = {0};

	CU_ASSERT_EQUAL(count_after(&cpus, 4, 3), 1);
	CU_ASSERT_EQUAL(count_after(&cpus, 4, 24), 4);
	CU_ASSERT_EQUAL(count_after(&cpus, 8, 48), 4);
	CU_ASSERT_EQUAL(count_after(&cpus, 8, 96), 8);
	CU_ASSERT_EQUAL(count_after(&cpus, 2, 196), 2);
	CU_ASSERT_EQUAL(count_after(&cpus, 1, 296), 1);
}
