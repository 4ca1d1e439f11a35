/* Stand-ins for jobs, for `assay replay`: processes that use a given amount of CPU time. */
#ifndef ASSAY_BURN_H
#define ASSAY_BURN_H

#include "core/base/base.h"

struct burn_plan {
	const struct assay_job *truth;
	const struct assay_job *told; /* its p is what a probe prints */
	enum assay_model model;
	assay_factor blocked; /* the share of a step's length that it sleeps */
	assay_time cycle;     /* it sleeps once in at most this time */
};

/* In the step's own process. */
void burn_step(const void *plan, const struct assay_step *step);

#endif
