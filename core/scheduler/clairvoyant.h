/* The rule of `opt`, which knows p. The engines play it, and the analysis builds its bounds on it. Not installed. */
#ifndef ASSAY_CLAIRVOYANT_H
#define ASSAY_CLAIRVOYANT_H

#include "core/base/base.h"

ASSAY_INLINE bool assay_clairvoyant_tests(const struct assay_job *job, enum assay_model model)
{
	return model == ASSAY_MODEL_BOUND && job->t + job->p <= job->u;
}

/* ρ, the least time that the job can take. */
ASSAY_INLINE assay_time assay_clairvoyant_length(const struct assay_job *job, enum assay_model model)
{
	if (assay_clairvoyant_tests(job, model))
		return job->t + job->p;
	return assay_step_length(job, ASSAY_STEP_UNTESTED, model);
}

ASSAY_INLINE struct assay_step assay_clairvoyant_step(const struct assay_job *job, uint32_t position,
						      enum assay_model model)
{
	const uint64_t key = assay_weigh(assay_clairvoyant_length(job, model), job->weight);

	return (struct assay_step){key, position,
				   assay_clairvoyant_tests(job, model) ? ASSAY_STEP_TEST : ASSAY_STEP_UNTESTED};
}

#endif
