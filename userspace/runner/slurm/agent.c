#include "agent.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "messages.h"
#include "userspace/steps/executors/executor.h"
#include "userspace/steps/signals.h"
#include "userspace/util/files.h"

#define SCRATCH_PREFIX "ASSAY_SCRATCH="
/* Slurm signals a step's processes one by one, so the job may die of that this long before the agent hears of it. */
#define SIGNAL_LAG (100 * MILLISECOND)

enum agent_state {
	AGENT_READING,
	AGENT_RUNNING,
	AGENT_STEP_ENDED,
	AGENT_GAVE_UP, /* the node cannot run the step, or the runner is gone */
};

struct agent {
	enum agent_state state;
	struct event_loop loop;
	struct event_watch input;
	struct message_reader reader;
	struct executor *local;
	struct text folder;
	struct text command;
	struct text shell;
	struct text words;
	struct text variables;
	struct text report; /* messages that are yet to be sent */
	bool was_told_to_end;
	assay_time began;     /* moved on by each pause */
	assay_time paused_at; /* UNKNOWN_TIME unless it is paused */
	assay_time length;
	int status;
};

static bool send_report(struct agent *agent, struct fault *fault)
{
	if (agent->report.failed)
		return FAIL_MEMORY(fault);
	if (!write_all(STDOUT_FILENO, agent->report.data, agent->report.length))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot report to the runner");
	text_cut(&agent->report, 0);
	return true;
}

/* Starting the step */

static const char *node_name(void)
{
	const char *name = getenv("SLURMD_NODENAME");

	return name ? name : "unknown";
}

/* NULL if the step has none. */
static const char *scratch_folder(const struct text *variables)
{
	for (size_t at = 0; at < variables->length; at += strlen(variables->data + at) + 1)
		if (starts_with(variables->data + at, SCRATCH_PREFIX))
			return variables->data + at + strlen(SCRATCH_PREFIX);
	return NULL;
}

/* Left to itself, Slurm would run the job in /tmp if the node lacks the working folder. */
static bool enter_folders(const struct agent *agent, struct fault *why)
{
	const char *folder = text_string(&agent->folder);
	const char *scratch = scratch_folder(&agent->variables);

	if (chdir(folder) != 0)
		return FAIL(why, EXIT_ENVIRONMENT,
			    "node %s cannot use the working folder %s (%s); start from one that the nodes share",
			    node_name(), folder, strerror(errno));
	if (scratch && access(scratch, W_OK) != 0)
		return FAIL(
			why, EXIT_ENVIRONMENT,
			"node %s cannot use the scratch folder %s (%s); put --out or TMPDIR in a folder that the nodes share",
			node_name(), scratch, strerror(errno));
	return true;
}

static bool start_step(struct agent *agent, struct fault *fault)
{
	const struct step_program program = {.command = text_string(&agent->command),
					     .shell = agent->shell.length > 0 ? agent->shell.data : NULL,
					     .words = agent->words.length > 0 ? &agent->words : NULL,
					     .variables = &agent->variables};
	struct fault why;
	pid_t process = 0;

	if (!enter_folders(agent, &why)) {
		agent->state = AGENT_GAVE_UP;
		message_put(&agent->report, MESSAGE_REFUSED, why.text, strnlen(why.text, MESSAGE_OUTPUT_MAX));
		return send_report(agent, fault);
	}
	agent->began = time_now();
	if (agent->local->start(agent->local, 0, &program, START_AT_ONCE, &process, fault) != STARTED)
		return false;
	agent->state = AGENT_RUNNING;
	message_put_string(&agent->report, MESSAGE_BEGAN, node_name());
	return send_report(agent, fault);
}

/* The runner's messages */

static void end_pause(struct agent *agent)
{
	if (agent->paused_at != UNKNOWN_TIME)
		agent->began += time_now() - agent->paused_at;
	agent->paused_at = UNKNOWN_TIME;
}

static void signal_step(struct agent *agent, enum step_signal signal)
{
	if (agent->state != AGENT_RUNNING)
		return;
	end_pause(agent);
	if (signal == STEP_SIGNAL_PAUSE)
		agent->paused_at = time_now();
	if (signal == STEP_SIGNAL_TERMINATE || signal == STEP_SIGNAL_KILL)
		agent->was_told_to_end = true;
	agent->local->signal(agent->local, 0, signal);
}

/* NULL if the message is no part of the step's program. */
static struct text *part_for(struct agent *agent, enum message_kind kind)
{
	switch (kind) {
	case MESSAGE_FOLDER:
		return &agent->folder;
	case MESSAGE_COMMAND:
		return &agent->command;
	case MESSAGE_SHELL:
		return &agent->shell;
	case MESSAGE_WORDS:
		return &agent->words;
	case MESSAGE_VARIABLES:
		return &agent->variables;
	default:
		return NULL;
	}
}

static bool take_message(void *context, enum message_kind kind, const struct text *body, struct fault *fault)
{
	struct agent *agent = context;
	struct text *part = part_for(agent, kind);
	uint64_t signal = 0;

	if (part) {
		text_add(part, text_string(body), body->length);
		if (part->failed)
			return FAIL_MEMORY(fault);
		return true;
	}
	if (kind == MESSAGE_START && agent->state == AGENT_READING)
		return start_step(agent, fault);
	if (kind != MESSAGE_SIGNAL || read_whole(text_string(body), &signal) || signal > STEP_SIGNAL_CONTINUE)
		return FAIL(fault, EXIT_USAGE, "cannot understand the runner; is this the same version of Assay?");
	signal_step(agent, (enum step_signal)signal);
	return true;
}

static bool on_input(void *context, struct fault *fault)
{
	struct agent *agent = context;
	char piece[1 << 14];
	const ssize_t size = read(agent->input.file, piece, sizeof piece);

	if (size > 0)
		return message_reader_add(&agent->reader, piece, (size_t)size, fault);
	event_loop_forget(&agent->loop, &agent->input);
	return FAIL(fault, EXIT_ENVIRONMENT, "the runner is gone");
}

/* The local executor's events */

static bool on_output(void *context, uint32_t slot, enum stream stream, const char *data, size_t size,
		      struct fault *fault)
{
	const enum message_kind kind = stream == STREAM_OUTPUT ? MESSAGE_OUTPUT : MESSAGE_ERRORS;
	struct agent *agent = context;

	(void)slot;
	for (size_t at = 0; at < size; at += MESSAGE_OUTPUT_MAX)
		message_put(&agent->report, kind, data + at, assay_min(size - at, MESSAGE_OUTPUT_MAX));
	return send_report(agent, fault);
}

static void on_terminal_wanted(void *context, uint32_t slot)
{
	(void)slot;
	signal_step(context, STEP_SIGNAL_KILL);
}

static bool on_end(void *context, uint32_t slot, const struct step_exit *exit, struct fault *fault)
{
	struct agent *agent = context;

	(void)slot;
	(void)fault;
	end_pause(agent);
	agent->length = time_now() - agent->began;
	agent->status = exit->status;
	agent->state = AGENT_STEP_ENDED;
	return true;
}

/* The loop */

static bool await_end(struct agent *agent, struct fault *fault)
{
	while (agent->state == AGENT_READING || agent->state == AGENT_RUNNING) {
		if (signals_stop() && agent->state == AGENT_READING)
			return true;
		if (signals_stop() && !agent->was_told_to_end)
			signal_step(agent, STEP_SIGNAL_TERMINATE);
		if (!event_loop_turn(&agent->loop, BACKEND_PERIOD, fault))
			return false;
	}
	return true;
}

static bool report_end(struct agent *agent, struct fault *fault)
{
	if (agent->state != AGENT_STEP_ENDED)
		return true;
	if (agent->status != 0 && !agent->was_told_to_end)
		usleep(SIGNAL_LAG / 1000);
	signals_poll();
	if (signals_stop())
		return true;
	message_put_number(&agent->report, MESSAGE_LENGTH, agent->length);
	message_put_number(&agent->report, MESSAGE_STATUS, (uint64_t)agent->status);
	return send_report(agent, fault);
}

/* The step's CPUs go back to Slurm, so nothing of it may stay, even where Slurm does not track its processes. */
static void kill_rest(struct agent *agent)
{
	struct fault ignored;

	signal_step(agent, STEP_SIGNAL_KILL);
	while (agent->local->signal_rest(agent->local, STEP_SIGNAL_KILL))
		event_loop_turn(&agent->loop, BACKEND_PERIOD, &ignored);
}

static bool serve(struct agent *agent, struct fault *fault)
{
	const struct executor_options options = {
		.loop = &agent->loop,
		.events = {.output = on_output,
			   .wants_terminal = on_terminal_wanted,
			   .ended = on_end,
			   .context = agent},
		.most_steps = 1,
	};

	if (!event_loop_watch(&agent->loop, &agent->input, EPOLLIN))
		return FAIL(fault, EXIT_USAGE, AGENT_COMMAND " is only for 'assay run --on slurm' to start");
	if (!signals_open(&agent->loop, fault))
		return false;
	agent->local = local_executor_open(&options, fault);
	if (!agent->local)
		return false;
	bool fine = await_end(agent, fault);

	if (fine)
		fine = report_end(agent, fault);
	kill_rest(agent);
	agent->local->close(agent->local);
	return fine;
}

bool slurm_agent_run(struct fault *fault)
{
	struct agent agent = {.input = {STDIN_FILENO, on_input, &agent},
			      .reader = {.take = take_message, .context = &agent},
			      .paused_at = UNKNOWN_TIME};

	if (!event_loop_open(&agent.loop, fault))
		return false;
	const bool fine = serve(&agent, fault);

	event_loop_close(&agent.loop);
	message_reader_clear(&agent.reader);
	text_free(&agent.folder);
	text_free(&agent.command);
	text_free(&agent.shell);
	text_free(&agent.words);
	text_free(&agent.variables);
	text_free(&agent.report);
	return fine;
}
