/*
 * Tells a busy step from an idle one, by samples of whether any of its threads is runnable. CPU time would not do: on a
 * crowded machine a busy step gets little, and /proc counts it in steps of 10 ms.
 */
#ifndef ASSAY_IDLENESS_H
#define ASSAY_IDLENESS_H

#include "core/base/base.h"

struct idleness {
	bool is_idle;
	bool is_in_doubt; /* the last sample has disagreed */
	assay_time since;
	assay_time sampled_at;
};

/* A step is sampled again after as long as it has been unchanged, within these limits. */
struct sample_periods {
	assay_time least;
	assay_time most;
};

/* A step counts as busy until it is seen not to be. */
struct idleness idleness_at_start(assay_time now);

void idleness_add_sample(struct idleness *idleness, bool is_runnable, assay_time now);

/* The more steps are live, the rarer the samples of those that have long been idle. */
assay_time idleness_next_sample(const struct idleness *idleness, const struct sample_periods *periods,
				uint32_t live_steps);

#endif
