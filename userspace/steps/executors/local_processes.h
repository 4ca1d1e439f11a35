/*
 * The inside of the local executor: its state, and the finding, signalling and stopping of a step's processes.
 *
 * A step's processes are those of its process group and their descendants, whatever group or session these have made.
 * The executor becomes the parent of orphans, and tells whose they are by a variable that they have inherited.
 * An attached step has no group of its own. Its processes are all the descendants of this process.
 */
#ifndef ASSAY_LOCAL_PROCESSES_H
#define ASSAY_LOCAL_PROCESSES_H

#include "guard.h"
#include "spawn.h"

#define TAG_PREFIX "ASSAY_STEP_ID="

struct step_pipe {
	struct event_watch watch;
	/*
	 * This copy stays open until the step's leader has ended. Otherwise the end of file would wake the runner a
	 * moment before that, and the runner would take the CPU from a step that has all but finished.
	 */
	int writing_end;
	struct local_executor *local;
	uint32_t slot;
	enum stream stream;
};

struct local_step {
	uint64_t id;		     /* 0 for a free slot; else the slot, below a count of the steps started */
	pid_t leader;		     /* 0 once it is reaped */
	pid_t group;		     /* 0 once it is known to be empty */
	enum step_signal last_order; /* to terminate or to kill, if any */
	uint32_t stop_attempts;	     /* 0 unless it is stopped, or on the way there */
	assay_time leader_ended;
	assay_time patience; /* the most that its leftover processes have been found worth */
	struct step_exit exit;
	struct step_pipe pipes[STREAM_COUNT];
};

struct local_executor {
	struct executor executor;
	struct event_loop *loop;
	struct executor_events events;
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
	bool is_attached;
	const pid_t *helper; /* beside an attached step: a child that is no part of it, or 0 */
	struct guard guard;
	struct spawner spawner;
	struct event_watch children;
	struct event_watch timer; /* for the steps that linger */
	struct local_step *steps;
	uint32_t used; /* no step lies beyond */
	uint32_t started;
	bool runs_commands;		   /* a function leaves no process behind, and uses no terminal */
	struct int_map slots;		   /* by leader, until that is reaped */
	uint32_t lingering;		   /* steps that have outlived their leaders */
	struct int_map inherited_children; /* a shell's `exec` hands its children on; they are left alone */
	struct process_table table;	   /* a process's owner is the id of its step */
	uint64_t table_turn;		   /* 1 + the loop's turn in which it was read; 0 if it is out of date */
	assay_time next_terminal_check;	   /* UNKNOWN_TIME if there is no terminal, or the step may use it */
};

/* NULL if that step has ended. */
struct local_step *local_step_with_id(const struct local_executor *local, uint64_t id);

/* The table is read once in each turn of the loop, for all the steps that are signalled together. */
const struct process_table *local_current_table(struct local_executor *local);

/* Whether this process has children other than the leaders, the guard and those that it has inherited. */
bool local_has_orphans(const struct local_executor *local);

/* Returns whether any process took the signal. */
bool local_signal_processes(struct local_executor *local, struct local_step *step, int number);

/* These are members of `struct executor`. */
void local_signal_step(struct executor *executor, uint32_t slot, enum step_signal signal);
bool local_signal_rest(struct executor *executor, enum step_signal signal);
bool local_stop_step(struct executor *executor, uint32_t slot);
void local_resume_step(struct executor *executor, uint32_t slot);
struct step_usage local_inspect_step(struct executor *executor, uint32_t slot);

#endif
