#include "leftovers.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* For a filter that has all of its input, and so will end by itself. */
#define FINISHING_PATIENCE (2 * ASSAY_SECOND)
/* For a process that may turn out to be such a filter: it has only just been forked, or its input is still open. */
#define UNCLEAR_PATIENCE (250 * MILLISECOND)

static assay_time patience_for(const struct process *process)
{
	char path[32];
	struct stat status;

	snprintf(path, sizeof path, "/proc/%d/fd/0", process->id);
	if (stat(path, &status) != 0 || !S_ISFIFO(status.st_mode))
		return process->runnable_threads > 0 ? UNCLEAR_PATIENCE : 0;
	struct pollfd input = {.fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
	const bool has_no_writer = poll(&input, 1, 0) == 1 && (input.revents & POLLHUP);

	close_file(&input.fd);
	return has_no_writer ? FINISHING_PATIENCE : UNCLEAR_PATIENCE;
}

struct leftovers leftovers_of(const struct process_table *table, uint64_t owner)
{
	struct leftovers leftovers = {0};

	for (const struct process *process = table->processes; process < table->processes + table->count; process++) {
		if (process->owner != owner || process->is_zombie)
			continue;
		leftovers.exist = true;
		leftovers.patience = assay_max(leftovers.patience, patience_for(process));
	}
	return leftovers;
}
