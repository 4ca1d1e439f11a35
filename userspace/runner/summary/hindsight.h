/* What a complete run would have come to in another order, or with no probes. The exact engine plays its lengths. */
#ifndef ASSAY_HINDSIGHT_H
#define ASSAY_HINDSIGHT_H

#include "userspace/results/order_cost.h"
#include "userspace/runner/jobs/jobs.h"
#include "userspace/runner/state/run_state.h"

/* Starting processes varies by this much, so a smaller difference may be chance. */
#define LEAST_DIFFERENCE ((assay_clock)50 * MILLISECOND)

/* It stays zero where the difference could be chance. */
bool hindsight_order_cost(struct order_cost *cost, const struct run_state *state, const struct workload *workload,
			  uint32_t cpus, struct fault *fault);

/* The same work in the order in which it ran, and in the order of the input. */
struct order_effect {
	struct assay_outcome as_run;
	struct assay_outcome as_given;
};

bool hindsight_order_effect(struct order_effect *effect, const struct run_state *state, const struct workload *workload,
			    uint32_t cpus, struct fault *fault);

/* The same work under `auto` with that goal, which gets the run's estimates and no better ones. */
bool hindsight_with_goal(struct assay_outcome *outcome, enum assay_goal goal, const struct run_state *state,
			 const struct workload *workload, uint32_t cpus, struct fault *fault);

/* The sum of completion times if all jobs had run untested, by increasing u. */
bool hindsight_without_probes(assay_clock *sum_completion, const struct run_state *state, const struct job_list *list,
			      enum assay_model model, uint32_t cpus, struct fault *fault);

/* Whether a probe may have shortened the job's run, or could only inform. */
bool probe_may_save_work(const struct job_list *list, uint32_t job);

#endif
