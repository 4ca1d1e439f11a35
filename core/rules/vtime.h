/*
 * A step's rank as one number, for a kernel queue that is ordered by "virtual time". The smaller vtime goes first.
 * Freestanding: the kernel policy compiles this very file. Not installed.
 */
#ifndef ASSAY_VTIME_H
#define ASSAY_VTIME_H

#include "rule.h"

#define ASSAY_VTIME_KEY_DIGITS 35
#define ASSAY_VTIME_POSITION_BITS 21

/*
 * The kernel compares vtimes by their signed difference, so they have to fit in 63 bits. Keys above 68 s are therefore
 * rounded to 35 binary digits. The low bits hold the job's position, so that ties go in input order.
 */
ASSAY_INLINE uint64_t assay_vtime(const struct assay_step *step)
{
	const struct assay_step rounded = {assay_log_scale(step->key, ASSAY_VTIME_KEY_DIGITS), step->job, step->kind};
	const uint32_t position = step->job & ((UINT32_C(1) << ASSAY_VTIME_POSITION_BITS) - 1);

	return assay_rank(&rounded) << ASSAY_VTIME_POSITION_BITS | position;
}

/* Steps that have waited too long go before all others, in the order in which they became overdue. */
ASSAY_INLINE uint64_t assay_overdue_vtime(uint32_t overdue_before)
{
	const struct assay_step first = {.key = 0, .job = overdue_before, .kind = ASSAY_STEP_RUN};

	return assay_vtime(&first);
}

/* A boosted step stands just behind the blocked one, which therefore takes the CPU back as soon as it wakes. */
ASSAY_INLINE uint64_t assay_inherited_vtime(uint64_t of_blocked_step)
{
	return of_blocked_step + 1;
}

/* Whether the keys behind two vtimes are within about an eighth of each other, which is not worth a reordering. */
ASSAY_INLINE bool assay_vtimes_are_close(uint64_t a, uint64_t b)
{
	const uint64_t largest_exact = UINT64_C(1) << (ASSAY_VTIME_KEY_DIGITS + 1 + ASSAY_VTIME_POSITION_BITS);
	const uint64_t smaller = assay_min(a, b);
	const uint64_t distance = assay_max(a, b) - smaller;

	return distance <= assay_min(smaller, largest_exact) / 8;
}

/* Whether a step at `vtime` ranks behind `step` by enough that `step` should overtake it. */
ASSAY_INLINE bool assay_is_well_behind(uint64_t vtime, const struct assay_step *step)
{
	const uint64_t other = assay_vtime(step);

	return vtime > other && !assay_vtimes_are_close(vtime, other);
}

#endif
