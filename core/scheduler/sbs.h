/*
 * SBS of Albers and Eckl, for the makespan on m machines. Not installed.
 * Its three groups are three keys; within a group the jobs go in input order.
 */
#ifndef ASSAY_SBS_H
#define ASSAY_SBS_H

#include "core/base/base.h"

/* T(m), which divides the small ratios u/t from the big ones. */
double assay_sbs_threshold(uint32_t machines);

/* Fills `steps` with each job's first step. The rule's α decides for the jobs that get a machine each. */
bool assay_sbs_plan(const struct assay_rule *rule, uint32_t machines, const struct assay_offer *jobs, uint32_t count,
		    struct assay_step *steps);

#endif
