/*
 * The load that arrivals offer: the sum of p, over the work that the machines can do from the first release to the
 * last. A capacity counts machines on which a step takes just its duration.
 */
#ifndef ASSAY_LOAD_H
#define ASSAY_LOAD_H

#include "workload.h"

/* "0.8" or "80%". Returns NULL or the cause. */
const char *read_load(const char *text, assay_factor *load);

/* NAN if all jobs arrive together. `widths` may be NULL; else each p counts so many times. */
double offered_load(const struct assay_job *jobs, const uint32_t *widths, uint32_t count, double capacity);

/* Multiplies all gaps between releases by one factor. The first release stays. */
bool workload_set_load(struct workload *workload, assay_factor load, double capacity, struct fault *fault);

#endif
