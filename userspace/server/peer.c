#include "peer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/steps/executors/process_table.h"
#include "userspace/util/files.h"
#include "userspace/util/process_tree.h"

#define NO_USER ((uid_t)-1)

struct stat_start {
	char state;
	pid_t parent;
};

static struct stat_start read_stat_start(pid_t process)
{
	char path[32];
	char text[128];

	snprintf(path, sizeof path, "/proc/%d/stat", process);
	read_small_file(path, text, sizeof text);
	/* The name, in brackets, may hold anything. The state and the parent follow it. */
	const char *rest = strrchr(text, ')');

	if (!rest || strlen(rest) < 4)
		return (struct stat_start){0};
	return (struct stat_start){rest[2], (pid_t)strtol(rest + 3, NULL, 10)};
}

pid_t peer_parent(pid_t process)
{
	return read_stat_start(process).parent;
}

bool peer_is_suspended(pid_t process)
{
	return read_stat_start(process).state == 'T';
}

static uid_t owner_of(pid_t process)
{
	char path[32];
	struct stat status;

	snprintf(path, sizeof path, "/proc/%d", process);
	return stat(path, &status) == 0 ? status.st_uid : NO_USER;
}

bool peer_belongs_to(pid_t process, uid_t user)
{
	return owner_of(process) == user;
}

struct step_usage peer_usage(pid_t process, pid_t *step)
{
	const assay_time tick = ASSAY_SECOND / (assay_time)sysconf(_SC_CLK_TCK);
	const uid_t user = owner_of(process);
	struct step_usage usage = {.is_stoppable = true};
	struct process_table tree;

	process_table_read_tree(&tree, process, 1);
	*step = tree.count > 1 ? tree.processes[1].id : 0;
	for (const struct process *member = tree.processes; member < tree.processes + tree.count; member++) {
		const uid_t owner = owner_of(member->id);

		usage.cpu_time += member->cpu_ticks * tick;
		usage.own_bytes += process_own_bytes(member->id);
		usage.is_runnable |= member->is_runnable;
		if (user != 0 && owner != user && owner != NO_USER)
			usage.is_stoppable = false;
	}
	process_table_free(&tree);
	return usage;
}
