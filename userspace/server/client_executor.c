#include "client_executor.h"

#include <stdlib.h>

#include "connections.h"
#include "peer.h"

struct client_step {
	struct connection *connection;
	bool is_stopped;
};

struct client_executor {
	struct executor executor;
	struct executor_events events;
	struct client_step steps[];
};

static struct client_step *step_in(struct executor *executor, uint32_t slot)
{
	return &((struct client_executor *)executor)->steps[slot];
}

static enum start_result start_step(struct executor *executor, uint32_t slot, const struct step_program *program,
				    enum start start, pid_t *process, struct fault *fault)
{
	struct connection *connection = (struct connection *)program->context;

	(void)start;
	(void)fault;
	*step_in(executor, slot) = (struct client_step){.connection = connection};
	*process = connection->process;
	connection_send(connection, &(struct message){.kind = MESSAGE_BEGIN, .begin = {program->step.kind}});
	return STARTED;
}

/* The client sends TERM and later KILL by itself, so one that has not ended by the time of KILL is given up. */
static void signal_step(struct executor *executor, uint32_t slot, enum step_signal signal)
{
	struct connection *connection = step_in(executor, slot)->connection;

	if (signal == STEP_SIGNAL_TERMINATE)
		connection_send(connection, &(struct message){.kind = MESSAGE_CANCELLED});
	else if (signal == STEP_SIGNAL_KILL)
		connection_drop(connection);
}

static void set_stopped(struct client_step *step, bool is_stopped)
{
	if (step->is_stopped != is_stopped)
		connection_send(step->connection,
				&(struct message){.kind = is_stopped ? MESSAGE_STOP : MESSAGE_CONTINUE});
	step->is_stopped = is_stopped;
}

/* Once is enough, since the client goes on stopping its processes until all are at rest. */
static bool stop_step(struct executor *executor, uint32_t slot)
{
	set_stopped(step_in(executor, slot), true);
	return true;
}

static void resume_step(struct executor *executor, uint32_t slot)
{
	set_stopped(step_in(executor, slot), false);
}

static struct step_usage inspect_step(struct executor *executor, uint32_t slot)
{
	return peer_usage(step_in(executor, slot)->connection->process);
}

static void close_executor(struct executor *executor)
{
	free(executor);
}

bool client_executor_end(struct executor *executor, uint32_t slot, struct fault *fault)
{
	const struct executor_events *events = &((struct client_executor *)executor)->events;

	return events->ended(events->context, slot, &(struct step_exit){.fate = FATE_ENDED}, fault);
}

struct executor *client_executor_open(const struct executor_options *options, struct fault *fault)
{
	struct client_executor *self = calloc(1, sizeof *self + options->most_steps * sizeof self->steps[0]);

	if (!self) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	self->events = options->events;
	self->executor = (struct executor){.capacity = options->most_steps,
					   .start = start_step,
					   .signal = signal_step,
					   .close = close_executor,
					   .stop = stop_step,
					   .resume = resume_step,
					   .inspect = inspect_step};
	return &self->executor;
}
