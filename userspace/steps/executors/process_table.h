/* A snapshot of this machine's processes, from /proc, for finding those that have left a step's process group. */
#ifndef ASSAY_PROCESS_TABLE_H
#define ASSAY_PROCESS_TABLE_H

#include <sys/types.h>

#include "userspace/util/int_map.h"
#include "userspace/util/text.h"

struct process {
	pid_t id;
	pid_t parent;
	pid_t group;
	uint64_t start_time;	   /* tells it from a later process with the same id */
	int stop_signal;	   /* 0 unless it is stopped, and its parent has not asked why */
	uint64_t cpu_ticks;	   /* its own, and those of the children that it has waited for */
	uint32_t runnable_threads; /* they have a CPU or wait for one; of a whole machine, only main threads are read */
	bool is_zombie;
	/* False if it is stopped or dead, and also in an uninterruptible sleep, after which a stop takes effect at
	 * once. */
	bool is_awake;
	uint64_t owner; /* for the caller; it starts as 0 */
};

/* All zero is empty. */
struct process_table {
	struct process *processes;
	size_t count;
	size_t capacity;
	struct int_map indices; /* by id */
};

/* It stays empty if /proc is missing, or belongs to another PID namespace. */
void process_table_read(struct process_table *table);
/* The same for one process and its descendants, which all get `owner`. */
void process_table_read_tree(struct process_table *table, pid_t root, uint64_t owner);
void process_table_free(struct process_table *table);

/* NULL if there is no such process. */
struct process *process_table_find(const struct process_table *table, pid_t id);

/* Gives each process that has no owner that of its nearest ancestor that has one. */
void process_table_inherit_owners(struct process_table *table);

/* Of all a step's processes together. */
struct step_usage {
	assay_time cpu_time;
	uint64_t own_bytes;
	uint32_t runnable_threads;
	pid_t busy_process; /* the youngest that has a runnable thread, or 0 */
	bool is_runnable;   /* `runnable_threads` is above 0 */
	bool is_stoppable;  /* none of them belongs to another user; the executor sets this */
};

struct step_usage process_table_usage(const struct process_table *table, uint64_t owner);

/* Adds the value that a variable had when the process started. `prefix` is "NAME=". */
bool process_variable(pid_t id, const char *prefix, struct text *value);

/* How many children this process has, zombies included; SIZE_MAX if the kernel does not tell. */
size_t count_own_children(void);

/* The letter of its state, such as 'R' or 'T', and its parent. Both are 0 if it is gone. */
char process_state(pid_t id);
pid_t process_parent(pid_t id);

bool has_controlling_terminal(void);

#endif
