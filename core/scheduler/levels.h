/*
 * Ranks steps into a few priority levels by their length, for a host that has only so many, such
 * as nice values. The bounds u of the jobs are spread evenly over the levels. Not installed.
 */
#ifndef ASSAY_LEVELS_H
#define ASSAY_LEVELS_H

#include "core/base/base.h"

struct assay_levels;

/* NULL for lack of memory. There must be at least one level. It reads only each job's u. */
struct assay_levels *assay_levels_new(const struct assay_job *jobs, uint32_t job_count, uint32_t level_count);
void assay_levels_free(struct assay_levels *levels);

/* From 0, the most urgent. A run is ranked by the `p` that its test showed, any other step by u. */
uint32_t assay_levels_of(const struct assay_levels *levels, const struct assay_offer *job, enum assay_step_kind kind,
			 assay_time p);

#endif
