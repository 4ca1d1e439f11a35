/* Which numbered CPUs are free, for handing them to wide jobs, the lowest numbers first. Not installed. */
#ifndef ASSAY_CPU_SET_H
#define ASSAY_CPU_SET_H

#include "core/base/base.h"

struct assay_cpu_range {
	uint32_t first;
	uint32_t count;
};

/* All zero is empty. The ranges are in order, and none touches the next. */
struct assay_cpu_set {
	struct assay_cpu_range *ranges;
	size_t count;
	size_t capacity;
};

void assay_cpu_set_free(struct assay_cpu_set *set);

/* These fail only for lack of memory. The set has none of the CPUs that are added, and all of those that are removed.
 */
bool assay_cpu_set_add(struct assay_cpu_set *set, struct assay_cpu_range range);
bool assay_cpu_set_remove(struct assay_cpu_set *set, struct assay_cpu_range range);

/* Moves the lowest `count` CPUs, which it must have, into an empty set. */
bool assay_cpu_set_take(struct assay_cpu_set *set, uint32_t count, struct assay_cpu_set *taken);

/* Moves all CPUs of `taken` back, and frees it. */
bool assay_cpu_set_give_back(struct assay_cpu_set *set, struct assay_cpu_set *taken);

bool assay_cpu_set_overlaps(const struct assay_cpu_set *set, struct assay_cpu_range range);

#endif
