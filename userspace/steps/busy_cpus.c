#include "busy_cpus.h"

#include "userspace/util/number.h"

/* Longer than a thread waits for its turn beside a few others. */
#define LEAST_PARALLEL_TIME (20 * MILLISECOND)

void busy_cpus_add_sample(struct busy_cpus *cpus, uint32_t runnable_threads, assay_time now)
{
	const uint32_t in_both = (uint32_t)assay_min(runnable_threads, cpus->last_threads);

	if (in_both <= 1)
		cpus->parallel_since = now;
	cpus->confirmed = now - cpus->parallel_since >= LEAST_PARALLEL_TIME ? in_both : 0;
	cpus->last_threads = runnable_threads;
}

uint32_t busy_cpus_count(const struct busy_cpus *cpus)
{
	return (uint32_t)assay_max(cpus->confirmed, 1);
}
