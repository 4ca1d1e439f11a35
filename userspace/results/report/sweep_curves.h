/* A study's measures over one of its axes. */
#ifndef ASSAY_SWEEP_CURVES_H
#define ASSAY_SWEEP_CURVES_H

#include "sweep.h"

/* For a numeric axis. `break_even` is a test time to mark, or NAN. */
bool add_sweep_curves(struct page *page, const struct sweep *sweep, enum sweep_axis along,
		      const struct setting *setting, double break_even, struct fault *fault);

#endif
