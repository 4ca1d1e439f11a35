/*
 * Finds the processes that a step may be waiting for through pipes, also by way of other programs. In
 * `assay exec a | cat | assay exec b`, the first job fills its pipe and can go on only when the second reads. In
 * `paste <(assay exec a) <(assay exec b)` it can go on only when the second writes.
 *
 * A step is given by its supervisor: the process that started it, and holds the descriptors that it has inherited.
 * A supervisor may also hold a named pipe with O_PATH, to show that its step is going to open that one.
 */
#ifndef ASSAY_PIPE_GRAPH_H
#define ASSAY_PIPE_GRAPH_H

#include "descriptors.h"
#include "userspace/util/int_map.h"

struct pipe_end {
	pid_t process;
	int number;
	struct shared_file file;
	bool reads; /* both are false under O_PATH */
	bool writes;
};

struct pipe_ends {
	struct pipe_end *all;
	size_t count;
	size_t capacity;
};

/* The ends that one user's processes hold. It is read when it is first needed. Set `user`, and leave the rest zero. */
struct pipe_graph {
	uid_t user;
	bool is_read;
	struct pipe_ends ends; /* sorted by pipe */
};

/*
 * For a step that is idle: if it is blocked on an inherited pipe, adds to `partners` the ids of all processes that are
 * connected to that pipe's other end. Nothing shows whether a step waits for a pipe that is held with O_PATH, so the
 * caller says whether to assume it. Returns false if this process may not look at the supervisor.
 */
bool pipe_graph_find_partners(struct pipe_graph *graph, pid_t supervisor, bool follows_names, struct int_map *partners);

void pipe_graph_free(struct pipe_graph *graph);

#endif
