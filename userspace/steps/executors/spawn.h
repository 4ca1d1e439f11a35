/* Makes the local executor's processes. A step leads a process group of its own, unless it is attached. */
#ifndef ASSAY_SPAWN_H
#define ASSAY_SPAWN_H

#include <sys/resource.h>

#include "executor.h"

struct spawner {
	char **environment; /* this process's, followed by one step's own variables */
	size_t environment_capacity;
	size_t inherited;
	int nothing;		  /* /dev/null */
	int gate[2];		  /* a pipe: steps that start together wait until it is closed */
	struct rlimit file_limit; /* as it was, for the steps */
	uint64_t most_files;	  /* the runner's own limit, raised as far as it may be */
	bool ignores_children;	  /* SIGCHLD was ignored at the start */
	char *stack;
};

struct spawn {
	const struct step_program *program;
	enum start start;
	char *tag;  /* one more variable */
	int output; /* this and the next are -1 for a stream that an attached step inherits */
	int errors;
	volatile pid_t *group; /* gets the process's id before it does anything */
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
};

/* It needs closing after a failure too. */
bool spawner_open(struct spawner *spawner, struct fault *fault);
void spawner_close(struct spawner *spawner);

/* Gives this process back the limit on open files and the action for SIGCHLD that it had before the opening. */
void spawner_undo_changes(const struct spawner *spawner);

/* Makes exactly one process, and returns it; or -1 with errno set. */
pid_t spawn_step(struct spawner *spawner, const struct spawn *spawn);

/* Lets the steps that start together go. */
void spawner_open_gate(struct spawner *spawner);

/*
 * Starts a process that reads both pipes to their ends and drops what it reads. It outlives the runner, so that what a
 * job has left in the background does not die of SIGPIPE.
 */
void spawn_discarder(const struct spawner *spawner, int output, int errors);

#endif
