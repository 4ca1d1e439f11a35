#include "idleness.h"

#include "userspace/util/number.h"

#define DOUBT_PERIOD MILLISECOND
/* A sample takes about 0.2 ms, so any number of idle steps cost at most 2% of a CPU. */
#define PERIOD_PER_STEP (10 * MILLISECOND)

struct idleness idleness_at_start(assay_time now)
{
	return (struct idleness){.since = now, .sampled_at = now};
}

/* One sample can miss a process that has just been forked, or catch a sleeper as it wakes. So two must agree. */
void idleness_add_sample(struct idleness *idleness, bool is_runnable, assay_time now)
{
	const bool disagrees = is_runnable == idleness->is_idle;

	idleness->sampled_at = now;
	if (disagrees && idleness->is_in_doubt)
		*idleness = (struct idleness){.is_idle = !is_runnable, .since = now, .sampled_at = now};
	else
		idleness->is_in_doubt = disagrees;
}

assay_time idleness_next_sample(const struct idleness *idleness, const struct sample_periods *periods,
				uint32_t live_steps)
{
	const assay_time unchanged_for = idleness->sampled_at - idleness->since;
	assay_time longest = periods->most;

	if (idleness->is_in_doubt)
		return idleness->sampled_at + DOUBT_PERIOD;
	if (idleness->is_idle)
		longest = assay_max(longest, live_steps * PERIOD_PER_STEP);
	return idleness->sampled_at + assay_max(assay_min(unchanged_for, longest), periods->least);
}
