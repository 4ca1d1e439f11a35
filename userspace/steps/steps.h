/*
 * The steps that are running: their output, their time limits, and the run's clock. It joins a backend, which admits
 * and accounts for them, to an executor, which carries them out. It knows no policy.
 *
 * The runner uses it with the local or the Slurm executor. The server uses it with an executor that gives orders to
 * its clients, and each client uses it again, with the attached executor, to carry those orders out.
 */
#ifndef ASSAY_STEPS_H
#define ASSAY_STEPS_H

#include "busy_cpus.h"
#include "core/containers/queue.h"
#include "executors/executor.h"
#include "idleness.h"
#include "output_buffer.h"
#include "probe_output.h"

/* In all but the first three, the step has been told to end, or is lost. */
enum step_state {
	STEP_FREE,
	STEP_RUNNING,
	STEP_ASIDE, /* it runs, but needs no CPU for now, and so holds no slot */
	STEP_TIMED_OUT,
	STEP_WANTED_TERMINAL,
	STEP_CANCELLED, /* by itself, or since the whole run stops */
	STEP_LOST,
};

/* Under a remote executor a step exists for longer than its command, and ages only while that runs. */
enum step_phase {
	PHASE_COMMAND,
	PHASE_BEFORE_COMMAND,
	PHASE_AFTER_COMMAND,
};

/* Without preemption a step is always scheduled. In the other two modes, its scheduler and backend count it as waiting.
 */
enum step_mode {
	MODE_SCHEDULED,
	MODE_STOPPED,
	MODE_BOOSTED, /* it runs all the same, since another step may be waiting for it */
};

struct live_step {
	enum step_state state;
	uint32_t slot;
	uint64_t serial; /* from 1; tells it from earlier steps in its slot */
	pid_t process;
	struct launch launch;
	struct output_buffer buffers[STREAM_COUNT];
	struct probe_output probe_output;
	bool has_lost_output;
	bool has_cut_output; /* as in `struct step_exit` */
	bool is_held;	     /* until the steps that start together go */
	assay_time launched;
	assay_time limit;      /* on its age; UNKNOWN_TIME for none */
	assay_time kill_at;    /* once it has been told to end */
	assay_time age_before; /* in earlier modes, or under a backend that was lost */

	enum step_phase phase;
	assay_time length;    /* after its command */
	const char *how_lost; /* in STEP_LOST */

	enum step_mode mode;
	assay_time mode_since;
	assay_time excused;	 /* time in this mode that does not count as age, as a wait for a stopped step */
	assay_time spared_until; /* it could not be stopped, and is not tried again before this */
	bool is_stopping;	 /* some of its processes may still run */
	bool is_stop_deferred;	 /* it was idle when it was preempted, and is stopped only once it is busy */
	bool was_preempted;
	uint32_t last_resource;
	struct step_usage usage; /* as of the last steps_inspect() */
	assay_time inspected_at;
	struct idleness idleness; /* this and the next are as of the last steps_sample() */
	struct busy_cpus busy_cpus;
};

struct steps {
	/* Set these, then open. */
	struct event_loop *loop;
	const char *folder; /* for output that outgrows memory */
	assay_time grace;   /* between TERM and KILL */
	const void *executor_settings;
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
	/* Gets each step that has ended, with its wait status. It may take the buffers. The step is freed afterwards.
	 */
	bool (*ended)(void *context, struct live_step *step, int status, struct fault *fault);
	/* For the attached executor: the step's first process has stopped, and not by steps_stop(). */
	void (*suspended)(void *context, int signal);
	void *context;
	bool spares_idle_steps; /* steps_stop() then needs steps_sample() */
	bool is_tickless;	/* the backend need not be called every BACKEND_PERIOD */

	struct executor *executor;
	struct backend *backend;
	struct live_step *live; /* by slot */
	struct assay_queue free_slots;
	uint32_t used;	    /* all live steps have slots below this */
	uint32_t running;   /* all that have begun and not ended */
	uint32_t preempted; /* those of them that are stopped or boosted */
	uint32_t aside;	    /* and those in STEP_ASIDE */
	uint64_t launch_count;
	bool has_held_steps;
	assay_time origin; /* of the run's clock */
	assay_time now;
	assay_time next_check; /* of the time limits, and of the steps that are stopping */
};

#define FOR_EACH_LIVE_STEP(step, steps) \
	for (struct live_step * (step) = (steps)->live; (step) < (steps)->live + (steps)->used; (step)++) \
		if ((step)->state != STEP_FREE)

/* Opens the executor. If the runner is killed, that removes the folder if it `is_temporary`. Close after a failure too.
 */
bool steps_open(struct steps *steps, executor_opener *open_executor, uint32_t most_steps, bool is_temporary,
		struct fault *fault);

/* Harmless if it is closed already. */
void steps_close(struct steps *steps);

/* Starts the run's clock at `elapsed`. The backend stays the caller's. */
void steps_begin(struct steps *steps, struct backend *backend, assay_time elapsed);

/* Reads the clock, and shows it to the backend. False if that is lost. */
bool steps_tick(struct steps *steps, struct fault *fault);

/* The index in `live` that the next step will get: the lowest that is free. */
uint32_t steps_next_slot(const struct steps *steps);

/* Whether another step fits, while `other_files` descriptors hold the output of steps that have ended. */
bool steps_have_room(const struct steps *steps, uint32_t other_files);

enum start_result steps_launch(struct steps *steps, const struct launch *launch, const struct step_program *program,
			       assay_time limit, struct fault *fault);

/* Handles what has happened by now, between two launches. */
bool steps_poll(struct steps *steps, struct fault *fault);

/* No more is launched for now. Handles what happens next, or nothing if `until` comes first. */
bool steps_await(struct steps *steps, assay_time until, struct fault *fault);

struct account steps_account(const struct steps *steps, const struct live_step *step);

/* How many steps hold a slot: they are neither preempted nor set aside. */
uint32_t steps_scheduled(const struct steps *steps);

/* The job's step, or NULL. The second finds only one that is stopped or boosted. */
struct live_step *steps_find(const struct steps *steps, uint32_t job);
struct live_step *steps_find_preempted(const struct steps *steps, uint32_t job);

/* These four need an executor that can stop steps. A step does not age while it is stopped. */
void steps_inspect(struct steps *steps, struct live_step *step);
void steps_stop(struct steps *steps, struct live_step *step);
void steps_boost(struct steps *steps, struct live_step *step);
bool steps_resume(struct steps *steps, struct live_step *step, struct fault *fault);

/* Inspects the step if that is due, to tell whether it is idle, and returns whether it did. The second says when. */
bool steps_sample(struct steps *steps, struct live_step *step, const struct sample_periods *periods);
assay_time steps_next_sample(const struct steps *steps, const struct live_step *step,
			     const struct sample_periods *periods);

/* Changes a step between STEP_RUNNING and STEP_ASIDE. One that was preempted goes on. False if the backend is lost. */
bool steps_set_aside(struct steps *steps, struct live_step *step, bool is_aside, struct fault *fault);

/* Ends a step in STEP_RUNNING, by TERM and then by KILL. `ended` gets it as STEP_CANCELLED. */
void steps_cancel(struct steps *steps, struct live_step *step);

/* Another backend takes over the steps that are running. */
bool steps_hand_over(struct steps *steps, struct backend *backend, struct fault *fault);

/* Ends every process, by TERM and then by KILL. `ended` gets the steps as STEP_CANCELLED, and its faults are dropped.
 */
void steps_cancel_all(struct steps *steps);

#endif
