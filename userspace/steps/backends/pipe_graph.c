#include "pipe_graph.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"
#include "userspace/util/process_tree.h"

/* Reading the ends */

struct end_reader {
	struct pipe_ends *ends;
	pid_t process;
};

/* The permissions of a descriptor's link in /proc tell how it was opened. */
static void add_if_pipe(void *context, const struct descriptor *descriptor)
{
	const struct end_reader *reader = context;
	struct pipe_ends *ends = reader->ends;
	struct stat link;
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/fd/%d", reader->process, descriptor->number);
	if (!descriptor->is_pipe || lstat(path, &link) != 0 || !ASSAY_GROW(ends->all, ends->capacity, ends->count + 1))
		return;
	ends->all[ends->count++] = (struct pipe_end){reader->process, descriptor->number, descriptor->file,
						     (link.st_mode & S_IRUSR) != 0, (link.st_mode & S_IWUSR) != 0};
}

static bool add_ends_of(struct pipe_ends *ends, pid_t process)
{
	return descriptors_visit(process, add_if_pipe, &(struct end_reader){ends, process});
}

static int compare_pipes(const void *one, const void *other)
{
	const struct shared_file *a = &((const struct pipe_end *)one)->file;
	const struct shared_file *b = &((const struct pipe_end *)other)->file;

	if (a->inode != b->inode)
		return a->inode < b->inode ? -1 : 1;
	return (a->device > b->device) - (a->device < b->device);
}

static void read_graph(struct pipe_graph *graph)
{
	DIR *folder = graph->is_read ? NULL : opendir("/proc");

	graph->is_read = true;
	if (!folder)
		return;
	for (const struct dirent *entry; (entry = readdir(folder));) {
		struct stat status;
		uint64_t id = 0;

		if (read_whole(entry->d_name, &id) || fstatat(dirfd(folder), entry->d_name, &status, 0) != 0)
			continue;
		if (status.st_uid == graph->user)
			add_ends_of(&graph->ends, (pid_t)id);
	}
	closedir(folder);
	if (graph->ends.count > 0)
		qsort(graph->ends.all, graph->ends.count, sizeof *graph->ends.all, compare_pipes);
}

void pipe_graph_free(struct pipe_graph *graph)
{
	free(graph->ends.all);
	*graph = (struct pipe_graph){.user = graph->user};
}

/* Whether one of the ends is of the same pipe as `like`, and is open for reading, or else for writing. */
static bool has_end(const struct pipe_ends *ends, const struct pipe_end *like, bool for_reading)
{
	for (const struct pipe_end *end = ends->all; end < ends->all + ends->count; end++)
		if (compare_pipes(end, like) == 0 && (for_reading ? end->reads : end->writes))
			return true;
	return false;
}

/* Whether a step is blocked */

/* The descriptor may have been replaced meanwhile, so nothing is really opened until it is known to be a pipe. */
static bool is_full(const struct pipe_end *end)
{
	struct pollfd output = {.fd = -1, .events = POLLOUT};
	struct stat status;
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/fd/%d", end->process, end->number);
	int handle = open(path, O_PATH | O_CLOEXEC);

	snprintf(path, sizeof path, "/proc/self/fd/%d", handle);
	if (handle >= 0 && fstat(handle, &status) == 0 && S_ISFIFO(status.st_mode))
		output.fd = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
	const bool has_no_room = output.fd >= 0 && poll(&output, 1, 0) == 0;

	close_file(&output.fd);
	close_file(&handle);
	return has_no_room;
}

struct step_survey {
	pid_t supervisor;
	struct int_map *processes;
	struct pipe_ends awaited; /* the ends of the processes that seem to wait for input */
};

/* It goes by the kernel function in which the thread sleeps, since Yama hides the system call from all but parents. */
static void survey_thread(void *context, pid_t process, pid_t thread)
{
	struct step_survey *survey = context;
	char function[64];
	char path[64];

	int_map_put(survey->processes, (uint64_t)process, 0);
	if (process == survey->supervisor)
		return;
	snprintf(path, sizeof path, "/proc/%d/task/%d/wchan", process, thread);
	read_small_file(path, function, sizeof function);
	if (strlen(function) <= 1 || strstr(function, "pipe") || strstr(function, "poll") || strstr(function, "select"))
		add_ends_of(&survey->awaited, process);
}

static bool is_blocked_on(const struct pipe_end *end, const struct pipe_ends *inherited,
			  const struct pipe_ends *awaited, bool follows_names)
{
	/* A pipe of which it has both ends, as make's jobserver, is no part of a pipeline. */
	if (has_end(inherited, end, true) && has_end(inherited, end, false))
		return false;
	if (end->writes)
		return is_full(end);
	return end->reads ? has_end(awaited, end, true) : follows_names;
}

/* The search */

struct search {
	const struct pipe_graph *graph;
	const struct pipe_ends *inherited;
	struct int_map *seen;
	pid_t *found; /* each process once, in the order in which it was reached */
	size_t found_count;
	size_t found_capacity;
};

static bool are_opposite(const struct pipe_end *one, const struct pipe_end *other)
{
	const bool are_both_unopened = !one->reads && !one->writes && !other->reads && !other->writes;

	return are_both_unopened || one->reads != other->reads || one->writes != other->writes;
}

/* All jobs of a build inherit one pipe for their messages, and that does not make them a pipeline. */
static bool is_shared_output(const struct search *search, const struct pipe_end *end)
{
	return end->writes && has_end(search->inherited, end, false);
}

static void cross_pipe(struct search *search, const struct pipe_end *from)
{
	const struct pipe_ends *ends = &search->graph->ends;
	const struct pipe_end *end = NULL;

	if (ends->count > 0)
		end = bsearch(from, ends->all, ends->count, sizeof *ends->all, compare_pipes);
	if (!end)
		return;
	while (end > ends->all && compare_pipes(end - 1, from) == 0)
		end--;
	for (; end < ends->all + ends->count && compare_pipes(end, from) == 0; end++) {
		if (!are_opposite(from, end) || is_shared_output(search, end))
			continue;
		if (int_map_get(search->seen, (uint64_t)end->process) != INT_MAP_NONE)
			continue;
		if (ASSAY_GROW(search->found, search->found_capacity, search->found_count + 1) &&
		    int_map_put(search->seen, (uint64_t)end->process, 0))
			search->found[search->found_count++] = end->process;
	}
}

bool pipe_graph_find_partners(struct pipe_graph *graph, pid_t supervisor, bool follows_names, struct int_map *partners)
{
	struct pipe_ends inherited = {0};
	struct int_map seen = {0};
	struct step_survey survey = {.supervisor = supervisor, .processes = &seen};
	struct search search = {.graph = graph, .inherited = &inherited, .seen = &seen};
	const bool is_visible = add_ends_of(&inherited, supervisor);

	if (inherited.count > 0)
		process_tree_visit(supervisor, survey_thread, &survey);
	for (const struct pipe_end *end = inherited.all; end < inherited.all + inherited.count; end++) {
		if (!is_blocked_on(end, &inherited, &survey.awaited, follows_names))
			continue;
		read_graph(graph);
		cross_pipe(&search, end);
	}
	for (size_t next = 0; next < search.found_count; next++) {
		int_map_put(partners, (uint64_t)search.found[next], 0);
		for (const struct pipe_end *end = graph->ends.all; end < graph->ends.all + graph->ends.count; end++)
			if (end->process == search.found[next] && !is_shared_output(&search, end))
				cross_pipe(&search, end);
	}
	free(search.found);
	free(survey.awaited.all);
	free(inherited.all);
	int_map_free(&seen);
	return is_visible;
}
