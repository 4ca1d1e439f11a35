#include "peer.h"

#include <stdio.h>
#include <sys/stat.h>

#define NO_USER ((uid_t)-1)
#define OWNER 1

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

struct step_usage peer_usage(pid_t process)
{
	const uid_t user = owner_of(process);
	struct process_table tree;

	process_table_read_tree(&tree, process, OWNER);
	struct step_usage usage = process_table_usage(&tree, OWNER);

	if (tree.count == 0) {
		usage.runnable_threads = 1;
		usage.is_runnable = true;
	}
	for (size_t i = 1; user != 0 && i < tree.count; i++) {
		const uid_t owner = owner_of(tree.processes[i].id);

		if (owner != user && owner != NO_USER)
			usage.is_stoppable = false;
	}
	process_table_free(&tree);
	return usage;
}
