#include "slurm.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "commands.h"
#include "messages.h"
#include "userspace/util/files.h"

#define TICK (100 * MILLISECOND)
/* A node that is told to kill a step has so long to answer. Then srun gets TERM, and after as long again KILL. */
#define NODE_PATIENCE (4 * ASSAY_SECOND)
/*
 * Slurm sends steps to a dead node until it notices, by default after five minutes. So a start is tried for longer than
 * that, with growing pauses. While no step has begun at all, the options are the likelier cause.
 */
#define START_TRIES 18
#define START_TRIES_AT_FIRST 3
#define START_PAUSE_MAX (30 * ASSAY_SECOND)
/* Of srun's messages and squeue's answer, no more is kept. */
#define KEPT_MAX 4096

enum remote_state {
	REMOTE_FREE,
	REMOTE_QUEUED, /* srun runs, and the agent has not answered */
	REMOTE_RUNNING,
	REMOTE_FINISHED, /* the agent has reported the end, and srun is giving the CPUs back */
	REMOTE_ASKING,	 /* srun has ended without that, and squeue runs */
	REMOTE_PAUSING,	 /* before the next try to start */
};

struct remote_step {
	enum remote_state state;
	struct slurm_executor *slurm;
	uint32_t slot;
	int socket;	    /* to srun's standard input, or -1 */
	struct text orders; /* all messages for the agent; a new try sends them again */
	size_t sent;
	struct message_reader reader;
	struct text node;	/* empty until the step has begun */
	struct text complaints; /* srun's standard error */
	struct text answer;	/* squeue's standard output */
	uint32_t tries;
	assay_time next_try;
	bool has_warned;
	bool was_told_to_end;
	assay_time killed_at; /* UNKNOWN_TIME until then */
	assay_time length;
	int status;
};

struct slurm_executor {
	struct executor executor;
	struct executor *local; /* runs srun and squeue, in the step's own slot */
	struct event_loop *loop;
	struct executor_events events;
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
	const struct allocation *allocation;
	struct slurm_command srun;
	struct slurm_command squeue;
	struct path folder;
	struct event_watch timer;
	struct remote_step *steps;
	uint32_t used; /* no step lies beyond */
	uint32_t live;
	bool has_begun_any;
};

/* Talking to the agent */

/* What does not fit now goes at a later tick. If srun has gone, its end is on the way. */
static void send_orders(struct remote_step *step)
{
	if (step->socket < 0 || step->sent == step->orders.length)
		return;
	const ssize_t size = send(step->socket, step->orders.data + step->sent, step->orders.length - step->sent,
				  MSG_DONTWAIT | MSG_NOSIGNAL);

	if (size > 0)
		step->sent += (size_t)size;
}

static void put_program(struct text *orders, const struct step_program *program, const char *folder)
{
	message_put_string(orders, MESSAGE_FOLDER, folder);
	message_put_string(orders, MESSAGE_COMMAND, program->command);
	if (program->shell)
		message_put_string(orders, MESSAGE_SHELL, program->shell);
	if (program->words)
		message_put(orders, MESSAGE_WORDS, program->words->data, program->words->length);
	message_put(orders, MESSAGE_VARIABLES, program->variables->data, program->variables->length);
	message_put_string(orders, MESSAGE_START, "");
}

static bool take_message(void *context, enum message_kind kind, const struct text *body, struct fault *fault)
{
	struct remote_step *step = context;
	const struct executor_events *events = &step->slurm->events;
	uint64_t status = 0;

	switch (kind) {
	case MESSAGE_REFUSED:
		return FAIL(fault, EXIT_ENVIRONMENT, "%s", text_string(body));
	case MESSAGE_BEGAN:
		if (step->state != REMOTE_QUEUED)
			return FAIL(fault, EXIT_USAGE, "a step has started twice; --srun must leave it one task");
		step->state = REMOTE_RUNNING;
		step->slurm->has_begun_any = true;
		text_put(&step->node, text_string(body));
		events->began(events->context, step->slot);
		return true;
	case MESSAGE_OUTPUT:
		return events->output(events->context, step->slot, STREAM_OUTPUT, body->data, body->length, fault);
	case MESSAGE_ERRORS:
		return events->output(events->context, step->slot, STREAM_ERRORS, body->data, body->length, fault);
	case MESSAGE_LENGTH:
		if (read_whole(text_string(body), &step->length))
			break;
		return true;
	case MESSAGE_STATUS:
		if (read_whole(text_string(body), &status))
			break;
		step->status = (int)status;
		step->state = REMOTE_FINISHED;
		events->finished(events->context, step->slot, step->length);
		return true;
	default:
		break;
	}
	return FAIL(fault, EXIT_ENVIRONMENT, "cannot understand a node; does it have another version of Assay?");
}

static bool on_output(void *context, uint32_t slot, enum stream stream, const char *data, size_t size,
		      struct fault *fault)
{
	struct slurm_executor *slurm = context;
	struct remote_step *step = &slurm->steps[slot];
	struct text *kept = stream == STREAM_OUTPUT ? &step->answer : &step->complaints;

	if (stream == STREAM_OUTPUT && step->state != REMOTE_ASKING)
		return message_reader_add(&step->reader, data, size, fault);
	text_add(kept, data, assay_min(size, KEPT_MAX - kept->length));
	return true;
}

/* Starts of steps */

static enum start_result start_command(struct remote_step *step, const struct slurm_command *command, const int *input,
				       pid_t *process, struct fault *fault)
{
	static const struct text no_variables;
	struct executor *local = step->slurm->local;
	const struct step_program program = {
		.command = command->line.data, .words = &command->words, .variables = &no_variables, .input = input};

	return local->start(local, step->slot, &program, START_AT_ONCE, process, fault);
}

static enum start_result start_srun(struct remote_step *step, pid_t *process, struct fault *fault)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
		fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot start another srun");
		return START_LATER;
	}
	const enum start_result result = start_command(step, &step->slurm->srun, &ends[1], process, fault);

	close(ends[1]);
	step->state = REMOTE_QUEUED;
	step->socket = ends[0];
	step->sent = 0;
	step->tries++;
	message_reader_clear(&step->reader);
	text_cut(&step->complaints, 0);
	text_cut(&step->answer, 0);
	send_orders(step);
	return result;
}

static void free_step(struct remote_step *step)
{
	close_file(&step->socket);
	message_reader_clear(&step->reader);
	text_free(&step->orders);
	text_free(&step->node);
	text_free(&step->complaints);
	text_free(&step->answer);
	step->state = REMOTE_FREE;
	step->slurm->live--;
}

static enum start_result start_step(struct executor *executor, uint32_t slot, const struct step_program *program,
				    enum start start, pid_t *process, struct fault *fault)
{
	struct slurm_executor *slurm = (struct slurm_executor *)executor;
	struct remote_step *step = &slurm->steps[slot];
	enum start_result result = START_FAILED;

	(void)start;
	*step = (struct remote_step){.slurm = slurm,
				     .slot = slot,
				     .socket = -1,
				     .reader = {.take = take_message, .context = step},
				     .killed_at = UNKNOWN_TIME};
	slurm->used = (uint32_t)assay_max(slurm->used, slot + 1);
	slurm->live++;
	put_program(&step->orders, program, slurm->folder.text);
	if (step->orders.failed)
		(void)FAIL_MEMORY(fault);
	else
		result = start_srun(step, process, fault);
	if (result != STARTED)
		free_step(step);
	return result;
}

/* Ends of steps */

static bool report_end(struct remote_step *step, const struct step_exit *exit, struct fault *fault)
{
	const struct executor_events *events = &step->slurm->events;

	free_step(step);
	return events->ended(events->context, step->slot, exit, fault);
}

/* For a fault that stops the run. The step has not failed, and a resume runs it again. Returns false. */
static bool abandon(struct remote_step *step)
{
	struct fault later;

	report_end(step, &(struct step_exit){.status = SIGKILL, .fate = FATE_ABANDONED}, &later);
	return false;
}

static bool report_killed(struct remote_step *step, struct fault *fault)
{
	return report_end(step, &(struct step_exit){.status = SIGKILL}, fault);
}

static bool report_lost(struct remote_step *step, struct fault *fault)
{
	struct step_exit exit = {.status = SIGKILL, .fate = FATE_LOST};
	char how[512];

	snprintf(how, sizeof how, "on node %s (%s)", EXCERPT(text_string(&step->node)),
		 complaint_among(text_string(&step->complaints)).text);
	exit.how_lost = how;
	return report_end(step, &exit, fault);
}

static bool plan_next_try(struct remote_step *step, struct fault *fault)
{
	const struct slurm_executor *slurm = step->slurm;
	const char *complaints = text_string(&step->complaints);
	const struct srun_complaint complaint = complaint_among(complaints);

	if (says_agent_is_missing(complaints)) {
		fault_set(fault, EXIT_ENVIRONMENT, "a node cannot run Assay (%s); install it where the nodes see it",
			  complaint.text);
		return abandon(step);
	}
	if (step->tries >= (slurm->has_begun_any ? START_TRIES : START_TRIES_AT_FIRST)) {
		fault_set(fault, EXIT_ENVIRONMENT, "srun cannot start a step: %s", complaint.text);
		return abandon(step);
	}
	if (slurm->has_begun_any && !step->has_warned) {
		slurm->say("srun cannot start a step (%s); trying again", complaint.text);
		step->has_warned = true;
	}
	step->state = REMOTE_PAUSING;
	step->next_try = time_now() + assay_min(ASSAY_SECOND << (step->tries - 1), START_PAUSE_MAX);
	return true;
}

static bool take_answer(struct remote_step *step, struct fault *fault)
{
	if (says_allocation_ended(text_string(&step->answer))) {
		fault_set(fault, EXIT_ENVIRONMENT, "Slurm's allocation %" PRIu64 " has ended (%s)",
			  step->slurm->allocation->id, complaint_among(text_string(&step->complaints)).text);
		return abandon(step);
	}
	if (step->node.length > 0)
		return report_lost(step, fault);
	return plan_next_try(step, fault);
}

static bool on_command_end(void *context, uint32_t slot, const struct step_exit *exit, struct fault *fault)
{
	struct slurm_executor *slurm = context;
	struct remote_step *step = &slurm->steps[slot];
	pid_t process = 0;

	(void)exit;
	close_file(&step->socket);
	if (step->state == REMOTE_FINISHED)
		return report_end(step, &(struct step_exit){.status = step->status}, fault);
	if (step->was_told_to_end)
		return report_killed(step, fault);
	if (step->state == REMOTE_ASKING)
		return take_answer(step, fault);
	step->state = REMOTE_ASKING;
	if (start_command(step, &slurm->squeue, NULL, &process, fault) != STARTED)
		return abandon(step);
	return true;
}

/* Signals and the timer */

static void signal_step(struct executor *executor, uint32_t slot, enum step_signal signal)
{
	struct slurm_executor *slurm = (struct slurm_executor *)executor;
	struct remote_step *step = &slurm->steps[slot];
	const bool ends_it = signal == STEP_SIGNAL_TERMINATE || signal == STEP_SIGNAL_KILL;

	if (signal == STEP_SIGNAL_KILL && step->killed_at == UNKNOWN_TIME)
		step->killed_at = time_now();
	step->was_told_to_end |= ends_it;
	message_put_number(&step->orders, MESSAGE_SIGNAL, signal);
	send_orders(step);
	/* On TERM srun withdraws its step. KILL would give it no time for that. */
	if (ends_it && (step->state == REMOTE_QUEUED || step->state == REMOTE_ASKING))
		slurm->local->signal(slurm->local, slot, STEP_SIGNAL_TERMINATE);
}

/* While there are steps, what runs on this machine is their sruns, which must live to carry the signals. */
static bool signal_rest(struct executor *executor, enum step_signal signal)
{
	struct slurm_executor *slurm = (struct slurm_executor *)executor;

	if (slurm->live > 0)
		return true;
	return slurm->local->signal_rest(slurm->local, signal);
}

static void on_terminal_wanted(void *context, uint32_t slot)
{
	struct slurm_executor *slurm = context;

	slurm->events.wants_terminal(slurm->events.context, slot);
}

static bool try_again_if_due(struct remote_step *step, struct fault *fault)
{
	pid_t process = 0;

	if (step->was_told_to_end)
		return report_killed(step, fault);
	if (time_now() >= step->next_try && start_srun(step, &process, fault) != STARTED)
		return abandon(step);
	return true;
}

static void insist_on_kill(const struct remote_step *step)
{
	struct executor *local = step->slurm->local;
	const assay_time waited = time_now() - step->killed_at;

	if (waited >= NODE_PATIENCE)
		local->signal(local, step->slot, waited < 2 * NODE_PATIENCE ? STEP_SIGNAL_TERMINATE : STEP_SIGNAL_KILL);
}

static bool on_tick(void *context, struct fault *fault)
{
	struct slurm_executor *slurm = context;
	uint64_t ticks = 0;

	if (read(slurm->timer.file, &ticks, sizeof ticks) < 0)
		return true;
	for (struct remote_step *step = slurm->steps; step < slurm->steps + slurm->used; step++) {
		if (step->state == REMOTE_FREE)
			continue;
		send_orders(step);
		if (step->state != REMOTE_PAUSING && step->killed_at != UNKNOWN_TIME)
			insist_on_kill(step);
		if (step->state == REMOTE_PAUSING && !try_again_if_due(step, fault))
			return false;
	}
	return true;
}

static void settle(struct executor *executor)
{
	struct slurm_executor *slurm = (struct slurm_executor *)executor;

	slurm->local->settle(slurm->local);
}

/* Opening and closing */

static void close_executor(struct executor *executor)
{
	struct slurm_executor *slurm = (struct slurm_executor *)executor;

	for (uint32_t slot = 0; slot < slurm->used; slot++)
		if (slurm->steps[slot].state != REMOTE_FREE)
			free_step(&slurm->steps[slot]);
	if (slurm->local)
		slurm->local->close(slurm->local);
	if (slurm->timer.file >= 0)
		event_loop_forget(slurm->loop, &slurm->timer);
	close_file(&slurm->timer.file);
	slurm_command_free(&slurm->srun);
	slurm_command_free(&slurm->squeue);
	free(slurm->steps);
	free(slurm);
}

static bool start_timer(struct slurm_executor *slurm, struct fault *fault)
{
	const struct itimerspec period = {.it_interval.tv_nsec = TICK, .it_value.tv_nsec = TICK};

	slurm->timer.file = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
	if (slurm->timer.file < 0 || timerfd_settime(slurm->timer.file, 0, &period, NULL) != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot make a timer");
	if (!event_loop_watch(slurm->loop, &slurm->timer, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch a timer");
	return true;
}

static bool prepare(struct slurm_executor *slurm, const struct executor_options *options, struct fault *fault)
{
	struct executor_options for_srun = *options;

	if (!getcwd(slurm->folder.text, sizeof slurm->folder.text))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot find the working folder");
	if (!srun_command(&slurm->srun, slurm->allocation, fault))
		return false;
	if (!squeue_command(&slurm->squeue, slurm->allocation, fault))
		return false;
	for_srun.events = (struct executor_events){
		.output = on_output, .wants_terminal = on_terminal_wanted, .ended = on_command_end, .context = slurm};
	for_srun.files_per_step++;
	for_srun.steps_clean_up = true;
	slurm->local = local_executor_open(&for_srun, fault);
	if (!slurm->local)
		return false;
	slurm->executor.capacity = slurm->local->capacity;
	slurm->executor.caller_files = slurm->local->caller_files - slurm->local->capacity;
	slurm->steps = calloc(slurm->executor.capacity, sizeof *slurm->steps);
	if (!slurm->steps)
		return FAIL_MEMORY(fault);
	return start_timer(slurm, fault);
}

struct executor *slurm_executor_open(const struct executor_options *options, struct fault *fault)
{
	struct slurm_executor *slurm = malloc(sizeof *slurm);

	if (!slurm) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	*slurm = (struct slurm_executor){
		.executor = {.is_remote = true,
			     .start = start_step,
			     .settle = settle,
			     .signal = signal_step,
			     .signal_rest = signal_rest,
			     .close = close_executor},
		.loop = options->loop,
		.events = options->events,
		.say = options->say,
		.allocation = options->settings,
		.timer = {-1, on_tick, slurm},
	};
	if (prepare(slurm, options, fault))
		return &slurm->executor;
	close_executor(&slurm->executor);
	return NULL;
}
