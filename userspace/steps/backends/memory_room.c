#include "memory_room.h"

#include <stdlib.h>
#include <string.h>

#include "userspace/util/files.h"

#define MARGIN_SHARE 16
#define MARGIN_MAX (UINT64_C(1) << 30)
/* cgroup v1 writes "no limit" as a number above this. */
#define LIMIT_MAX (UINT64_C(1) << 60)

/* The number after `label`, or 0. */
static uint64_t number_after(const char *text, const char *label)
{
	const char *found = strstr(text, label);

	return found ? strtoull(found + strlen(label), NULL, 10) : 0;
}

static uint64_t less_margin(uint64_t available, uint64_t total)
{
	return available - assay_min(assay_min(total / MARGIN_SHARE, MARGIN_MAX), available);
}

static uint64_t room_in_machine(void)
{
	char text[256];

	if (!read_small_file("/proc/meminfo", text, sizeof text) || !strstr(text, "MemAvailable:"))
		return ASSAY_TIME_MAX;
	return less_margin(number_after(text, "MemAvailable:") << 10, number_after(text, "MemTotal:") << 10);
}

static uint64_t limit_of(const struct cgroup *group)
{
	uint64_t hard = LIMIT_MAX;
	uint64_t soft = LIMIT_MAX;

	cgroup_read_number(group, group->is_v2 ? "memory.max" : "memory.limit_in_bytes", 0, &hard);
	if (group->is_v2)
		cgroup_read_number(group, "memory.high", 0, &soft);
	return assay_min(hard, soft);
}

/* Cached files count as used, but give way. */
static uint64_t used_in(const struct cgroup *group)
{
	char text[4096];
	uint64_t used = 0;

	cgroup_read_number(group, group->is_v2 ? "memory.current" : "memory.usage_in_bytes", 0, &used);
	read_small_file(PATH_IN(group->folder.text, "memory.stat"), text, sizeof text);
	const uint64_t cached = number_after(text, group->is_v2 ? "\nactive_file" : "\ntotal_active_file") +
				number_after(text, group->is_v2 ? "\ninactive_file" : "\ntotal_inactive_file");

	return used - assay_min(cached, used);
}

static assay_time stalled_time(void)
{
	char text[256];

	read_small_file("/proc/pressure/memory", text, sizeof text);
	return number_after(text, "total=") * 1000;
}

struct memory_room memory_room_now(const struct cgroup *group)
{
	struct memory_room room = {room_in_machine(), stalled_time()};

	if (!group)
		return room;
	struct cgroup level = *group;

	do {
		const uint64_t limit = limit_of(&level);

		if (limit < LIMIT_MAX)
			room.bytes =
				assay_min(room.bytes, less_margin(limit - assay_min(used_in(&level), limit), limit));
	} while (cgroup_to_parent(&level));
	return room;
}
