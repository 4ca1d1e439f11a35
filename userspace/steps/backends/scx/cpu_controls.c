#include "cpu_controls.h"

#include <fts.h>
#include <inttypes.h>
#include <string.h>

#include "userspace/util/files.h"

/* Version 1 does not say so for a group's descendants, so there every group counts. */
static bool holds_processes(const struct cgroup *group)
{
	char events[64];

	read_small_file(PATH_IN(group->folder.text, "cgroup.events"), events, sizeof events);
	return !strstr(events, "populated 0");
}

static bool has_limit(const struct cgroup *group)
{
	uint64_t quota = 0;

	return cgroup_read_number(group, group->is_v2 ? "cpu.max" : "cpu.cfs_quota_us", 0, &quota);
}

void cpu_controls_find(const struct cgroup *group, struct cpu_controls *controls)
{
	struct path top = group->folder;
	struct cgroup each = *group;

	*controls = (struct cpu_controls){0};
	top.text[group->mount_length] = '\0';
	FTS *walk = fts_open((char *[]){top.text, NULL}, FTS_PHYSICAL | FTS_NOCHDIR | FTS_NOSTAT | FTS_XDEV, NULL);

	if (!walk)
		return;
	for (const FTSENT *entry; (entry = fts_read(walk));) {
		if (entry->fts_info != FTS_D)
			continue;
		snprintf(each.folder.text, sizeof each.folder.text, "%s", entry->fts_path);
		if (!has_limit(&each) || !holds_processes(&each))
			continue;
		if (controls->limited_count == 0)
			controls->first_limited = each.folder;
		controls->limited_count++;
	}
	fts_close(walk);
}

bool cpu_controls_allow_lifting(const struct cpu_controls *controls, struct fault *fault)
{
	if (controls->limited_count == 0)
		return true;
	return FAIL(
		fault, EXIT_ENVIRONMENT,
		"on this kernel the policy cannot enforce cpu.max, and would lift the limit of %.1000s (cgroups with a "
		"limit: %" PRIu32 "); use --backend user, or --lift-cpu-limits to go on",
		controls->first_limited.text, controls->limited_count);
}
