#include "spare_memory.h"

#include "memory_room.h"
#include "userspace/util/number.h"

#define LOOK_PERIOD (20 * MILLISECOND)
/* Until a class has been watched for NEW_CLASS_TIME, its steps are assumed to need at least NEW_CLASS_BYTES. */
#define NEW_CLASS_TIME ASSAY_SECOND
#define NEW_CLASS_BYTES (UINT64_C(128) << 20)
/* A peak that no step has reached for so long is forgotten. */
#define PEAK_LIFE (60 * ASSAY_SECOND)

void spare_memory_open(struct spare_memory *memory)
{
	memory->has_group = cgroup_find("memory", &memory->group);
}

void spare_memory_note(struct spare_memory *memory, const struct live_step *step, assay_time now)
{
	const uint32_t class_id = step->launch.offer.class_id;
	struct class_size *size = &memory->classes[class_id % SIZED_CLASSES];

	if (size->class_id != class_id || size->first_seen == 0)
		*size = (struct class_size){.class_id = class_id, .first_seen = now};
	if (step->usage.own_bytes >= size->peak || now > size->peaked_at + PEAK_LIFE) {
		size->peak = step->usage.own_bytes;
		size->peaked_at = now;
	}
}

static uint64_t expected_bytes(const struct spare_memory *memory, uint32_t class_id, assay_time now)
{
	const struct class_size *size = &memory->classes[class_id % SIZED_CLASSES];

	if (size->class_id != class_id || size->first_seen == 0)
		return NEW_CLASS_BYTES;
	return assay_max(size->peak, now < size->first_seen + NEW_CLASS_TIME ? NEW_CLASS_BYTES : 0);
}

bool spare_memory_allows(struct spare_memory *memory, const struct steps *steps, uint32_t class_id)
{
	assay_clock wanted = expected_bytes(memory, class_id, steps->now);

	if (steps->now >= memory->next_look) {
		memory->room = memory_room_now(memory->has_group ? &memory->group : NULL).bytes;
		memory->next_look = steps->now + LOOK_PERIOD;
	}
	FOR_EACH_LIVE_STEP(step, steps) {
		const uint64_t expected = expected_bytes(memory, step->launch.offer.class_id, steps->now);

		wanted += expected - assay_min(step->usage.own_bytes, expected);
	}
	return wanted <= memory->room;
}
