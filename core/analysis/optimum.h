/* The clairvoyant optimum, and lower bounds where it is out of reach. */
#ifndef ASSAY_OPTIMUM_H
#define ASSAY_OPTIMUM_H

#include "core/base/base.h"

/* No schedule has a smaller sum or makespan. On one machine without releases, one has exactly these. */
struct assay_bound {
	assay_clock sum_completion;
	assay_clock sum_flow;
	assay_clock makespan;
};

/* ρ, the least time that the job can take. */
ASSAY_API assay_time assay_optimal_length(const struct assay_job *job, enum assay_model model);

/* The optimum's first step for the job, with ρ over the weight as its key. */
ASSAY_API struct assay_step assay_optimal_step(const struct assay_job *job, uint32_t position, enum assay_model model);

/* On identical machines. It holds for preemptive schedules too. */
ASSAY_API enum assay_status assay_lower_bound(const struct assay_job *jobs, uint32_t count, enum assay_model model,
					      uint32_t machines, struct assay_bound *bound);

/* On machines that together never exceed `total_speed`, none being faster than `top_speed`. */
ASSAY_API enum assay_status assay_lower_bound_uneven(const struct assay_job *jobs, uint32_t count,
						     enum assay_model model, double total_speed, double top_speed,
						     struct assay_bound *bound);

#define ASSAY_EXACT_MAKESPAN_JOBS 12

/* The least makespan without preemption or releases, by search. For at most that many jobs. */
ASSAY_API enum assay_status assay_optimal_makespan(const struct assay_job *jobs, uint32_t count, enum assay_model model,
						   uint32_t machines, assay_clock *makespan);

#endif
