/* The limit on the memory that stopped steps hold together. */
#ifndef ASSAY_STOPPED_MEMORY_H
#define ASSAY_STOPPED_MEMORY_H

#include "userspace/steps/steps.h"
#include "userspace/util/cgroup.h"

/* As a limit: a quarter of what would be free without the stopped steps. */
#define STOPPED_MEMORY_DEFAULT UINT64_MAX

struct stopped_memory {
	uint64_t limit;
	struct cgroup group;
	bool has_group;
};

void stopped_memory_open(struct stopped_memory *memory, uint64_t limit);

/* Whether one more step may be stopped, which holds `bytes`. */
bool stopped_memory_allows(const struct stopped_memory *memory, const struct steps *steps, uint64_t bytes);

#endif
