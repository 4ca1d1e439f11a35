/* The line of a run's summary that says what its order did, against the order of the input. */
#ifndef ASSAY_ORDER_REMARK_H
#define ASSAY_ORDER_REMARK_H

#include "userspace/runner/run_plan.h"

/* Adds the line. It adds nothing for a run that is not complete, or in which the order could not matter. */
void order_remark_describe(struct text *lines, const struct run_plan *plan, const struct run_state *state);

#endif
