/* Says in words whether tests pay, by comparing each policy that tests with its counterpart that never does. */
#ifndef ASSAY_VERDICTS_H
#define ASSAY_VERDICTS_H

#include "sweep.h"

/*
 * Adds a paragraph for each counterpart, over a numeric axis or, with AXIS_COUNT, for one setting. `break_even` becomes
 * the test time at which the first of them stops paying, or NAN.
 */
bool add_verdicts(struct page *page, const struct sweep *sweep, enum sweep_axis along, const struct setting *setting,
		  double *break_even, struct fault *fault);

/* Of the test times. */
const char *cost_unit(const struct sweep *sweep);

#endif
