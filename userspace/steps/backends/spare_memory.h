/*
 * Says whether memory allows a step to begin although there are as many steps as CPUs already. Unlike memory_gate.h it
 * is for unrelated commands, so it goes by their classes, and one large step does not keep out small ones.
 *
 * A step takes its memory some time after it begins. So each live step, and the new one, is assumed to grow as large
 * as the largest that its class has lately had.
 */
#ifndef ASSAY_SPARE_MEMORY_H
#define ASSAY_SPARE_MEMORY_H

#include "userspace/steps/steps.h"
#include "userspace/util/cgroup.h"

#define SIZED_CLASSES 1024

struct class_size {
	uint32_t class_id;
	uint64_t peak;
	assay_time peaked_at;
	assay_time first_seen;
};

struct spare_memory {
	struct cgroup group;
	bool has_group;
	uint64_t room;
	assay_time next_look;
	struct class_size classes[SIZED_CLASSES]; /* by hash; a class displaces another that has the same */
};

void spare_memory_open(struct spare_memory *memory);

/* Call it whenever the step has been inspected. */
void spare_memory_note(struct spare_memory *memory, const struct live_step *step, assay_time now);

bool spare_memory_allows(struct spare_memory *memory, const struct steps *steps, uint32_t class_id);

#endif
