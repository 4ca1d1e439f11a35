/*
 * What tests gain. Each policy that tests is compared with its counterpart, the policy of the study that schedules in
 * the same way and never tests. Both play the same seeds, so the interval is that of the paired differences.
 */
#ifndef ASSAY_GAINS_H
#define ASSAY_GAINS_H

#include "store.h"

#define NO_COUNTERPART SIZE_MAX

/* For each of the study's policies, the number of its counterpart; to be freed. NULL for lack of memory. */
size_t *find_counterparts(const struct design *design);

struct gain {
	const char *measure; /* its column in results.csv */
	double share;	     /* of the counterpart's mean that the tests save; NAN if a cell has no result */
	double margin;	     /* half its 95% interval; NAN with one seed */
};

/* `cell` has the first seed. */
struct gain gain_over(const struct design *design, const struct store *store, struct cell cell, size_t counterpart);

#endif
