/*
 * An executor starts, signals and awaits steps, wherever they run. It knows nothing of policies or time
 * limits, and nothing of how many steps should exist, which is a backend's question.
 *
 * No call may wait. An executor puts its descriptors into the event loop, and reports output and ends from there,
 * never from within one of its own calls. A step is known by its slot, which the caller chooses and may use again after
 * `ended`.
 */
#ifndef ASSAY_EXECUTOR_H
#define ASSAY_EXECUTOR_H

#include "process_table.h"
#include "userspace/steps/backends/backend.h"
#include "userspace/steps/event_loop.h"

enum stream {
	STREAM_OUTPUT,
	STREAM_ERRORS,
	STREAM_COUNT
};

/* What a step does. */
struct step_program {
	const char *command;	      /* for sh, unless there is a `function` */
	char *const *arguments;	      /* for the attached executor, in place of all the rest; ends with NULL */
	const char *shell;	      /* in place of /bin/sh; may be NULL */
	const struct text *words;     /* the command as a program's arguments, each with its NUL; may be NULL */
	const struct text *variables; /* "NAME=value", each with its NUL */
	const int *input;	      /* the local executor's descriptor for standard input; NULL for nothing to read */
	/* Called in a copy of this process that lacks its other threads, so it must not allocate or use stdio. */
	void (*function)(const void *context, const struct assay_step *step);
	const void *context;
	struct assay_step step;
};

enum start_result {
	STARTED,
	START_LATER, /* there is no room for another step now; the fault says why */
	START_FAILED,
};

/* Each goes to all of a step's processes. */
enum step_signal {
	STEP_SIGNAL_NONE,
	STEP_SIGNAL_TERMINATE, /* from now on the step has not ended until all its processes have */
	STEP_SIGNAL_KILL,
	STEP_SIGNAL_PAUSE,
	STEP_SIGNAL_CONTINUE,
};

enum step_fate {
	FATE_ENDED,
	FATE_LOST,	/* as with its node; nothing tells how far it came */
	FATE_ABANDONED, /* since the executor has met a fault that stops the run */
};

struct step_exit {
	int status;	     /* as from wait() */
	uint64_t peak_bytes; /* of its largest process; 0 if that is not known */
	enum step_fate fate;
	const char *how_lost; /* completes "it was lost ..." */
	bool has_cut_output; /* a process that it left behind still holds its output, and what that prints is dropped */
};

struct executor_events {
	bool (*output)(void *context, uint32_t slot, enum stream stream, const char *data, size_t size,
		       struct fault *fault);
	/* The step was stopped for using the terminal, and will wait for ever. */
	void (*wants_terminal)(void *context, uint32_t slot);
	/* It comes after all of the step's output. */
	bool (*ended)(void *context, uint32_t slot, const struct step_exit *exit, struct fault *fault);
	void *context;

	/* Only from a remote executor: the step's command has begun, and it has ended after running for so long. */
	void (*began)(void *context, uint32_t slot);
	void (*finished)(void *context, uint32_t slot, assay_time length);

	/* Only from the attached executor: the step's first process has stopped, and not at the executor's order. */
	void (*suspended)(void *context, uint32_t slot, int signal);
};

struct executor {
	uint32_t capacity;     /* slots run from 0 to below this */
	uint64_t caller_files; /* how many descriptors that leaves to the caller */
	bool is_remote;	       /* a step may wait before its command begins, and may be lost */

	/* `process` is for the backend: the step's first process on this machine. */
	enum start_result (*start)(struct executor *executor, uint32_t slot, const struct step_program *program,
				   enum start start, pid_t *process, struct fault *fault);
	/* No more steps start for now, so those with START_TOGETHER go. Called at least every BACKEND_PERIOD. May be
	 * NULL. */
	void (*settle)(struct executor *executor);
	void (*signal)(struct executor *executor, uint32_t slot, enum step_signal signal);
	/* Signals what is left of all steps, also of those that have ended. Returns whether anything is. */
	bool (*signal_rest)(struct executor *executor, enum step_signal signal);
	void (*close)(struct executor *executor);

	/* For preemption; all NULL if steps cannot be stopped. No process may stay stopped once its step has ended, or
	 * once the runner has. */

	/* Returns whether the step is at rest. Until it is, call it again every few milliseconds, or resume the step.
	 */
	bool (*stop)(struct executor *executor, uint32_t slot);
	void (*resume)(struct executor *executor, uint32_t slot);
	struct step_usage (*inspect)(struct executor *executor, uint32_t slot);
};

struct executor_options {
	struct event_loop *loop;
	struct executor_events events;
	uint32_t most_steps;
	uint32_t files_per_step;			     /* descriptors that the caller needs for each step */
	const char *temporary_folder;			     /* to remove if the runner is killed; may be NULL */
	bool steps_clean_up;				     /* if the runner is killed, they get TERM and not KILL */
	const void *settings;				     /* of the executor's own kind */
	void (*say)(const char *format, ...) PRINTF_LIKE(1); /* gets warnings, a line at a time */
};

/* Returns NULL on a fault. */
typedef struct executor *executor_opener(const struct executor_options *options, struct fault *fault);

/* Runs each step as a child process. Open it before any thread or backend, which its guard should not inherit. */
executor_opener local_executor_open;

/*
 * The local executor for one step that stands in for this process, as a command does for nice(1). The step keeps the
 * process group, the environment and the descriptors; only a test has its input and output replaced. The settings
 * point to the id of a child of the caller's that is no part of the step, or to 0.
 */
executor_opener attached_executor_open;

#endif
