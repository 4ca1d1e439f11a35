#include "stopped_memory.h"

#include "userspace/steps/backends/memory_room.h"

/* The steps that run may grow, and so will each stopped one when it goes on. */
#define DEFAULT_SHARE 4

void stopped_memory_open(struct stopped_memory *memory, uint64_t limit)
{
	memory->limit = limit;
	memory->has_group = cgroup_find("memory", &memory->group);
}

bool stopped_memory_allows(const struct stopped_memory *memory, const struct steps *steps, uint64_t bytes)
{
	uint64_t held = bytes;

	FOR_EACH_LIVE_STEP(step, steps)
		if (step->mode == MODE_STOPPED)
			held += step->usage.own_bytes;
	if (memory->limit != STOPPED_MEMORY_DEFAULT)
		return held <= memory->limit;
	const struct memory_room room = memory_room_now(memory->has_group ? &memory->group : NULL);

	return held <= (room.bytes + held) / DEFAULT_SHARE;
}
