/*
 * Chooses the waiting jobs that a learning policy plans again after an observation. Not installed.
 *
 * To plan all of them each time would take quadratic time. So a small class is planned again at
 * every observation of it, and a large one after one observation for every few of its jobs.
 * All classes are planned again at the 1st, 8th, 64th, ... observation overall.
 */
#ifndef ASSAY_REPLAN_H
#define ASSAY_REPLAN_H

#include "core/containers/map.h"

enum assay_replan_result {
	ASSAY_REPLAN_KEEP, /* the job's plan may change again */
	ASSAY_REPLAN_DROP, /* its plan is final, or it is gone */
	ASSAY_REPLAN_FAILED,
};

typedef enum assay_replan_result assay_replan_job(void *context, uint32_t job);

struct assay_replan_budget {
	uint32_t small_class;
	uint32_t per_observation; /* jobs of a large class */
};

/* All zero is empty. */
struct assay_replan {
	struct assay_map classes; /* each class's list of jobs */
	uint64_t observations;
};

/* These three fail for lack of memory, or on ASSAY_REPLAN_FAILED. */
bool assay_replan_add(struct assay_replan *replan, uint32_t class_id, uint32_t job);
bool assay_replan_observe(struct assay_replan *replan, uint32_t class_id, struct assay_replan_budget budget,
			  assay_replan_job *plan, void *context);
bool assay_replan_all(const struct assay_replan *replan, assay_replan_job *plan, void *context);

/* Gives `fresh`, which holds the same jobs under new numbers, the counts of observations in `old`. */
void assay_replan_inherit(struct assay_replan *fresh, const struct assay_replan *old);

void assay_replan_free(struct assay_replan *replan);

#endif
