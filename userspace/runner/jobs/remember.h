/* What passes between a run and the history beside the estimates: lessons for the learner, and the run's own news. */
#ifndef ASSAY_REMEMBER_H
#define ASSAY_REMEMBER_H

#include "core/learning/learner.h"
#include "estimates.h"
#include "userspace/runner/state/run_state.h"

/* Tells the learner what the history has seen of the list's classes. */
bool teach_from_history(struct assay_learner *learner, const struct job_list *list, const struct history *history,
			struct fault *fault);

/* Adds what the run has measured, and how its jobs have ended. */
bool remember_run(struct history *news, const struct estimator *estimator, const struct run_state *state,
		  enum assay_model model, struct fault *fault);

#endif
