#include "client_step.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "userspace/steps/steps.h"
#include "userspace/util/number.h"
#include "userspace/util/process_tree.h"
#include "witness.h"

#define GRACE (5 * ASSAY_SECOND)
/* Seven nice levels give the step that overtakes about five times the CPU share of the other. */
#define LEVELS_PER_OVERTAKING 7
#define NICEST 19

struct client_host {
	struct client_step *step;
	struct event_loop loop;
	struct event_watch server;
	struct event_watch signals;
	struct steps steps;
	struct live_step *live;
	struct witness witness;
	int nice_level;	       /* that the step was last given */
	assay_time next_check; /* of a probe's wait for a CPU */
};

/* The step is free as soon as it has ended, which may be earlier in the same turn of the loop. */
static bool is_running(const struct client_host *host)
{
	return host->live->state == STEP_RUNNING;
}

static bool set_stopped(struct client_host *host, bool is_stopped, struct fault *fault)
{
	if (!is_running(host) || !steps_tick(&host->steps, fault))
		return true;
	if (is_stopped)
		steps_stop(&host->steps, host->live);
	else if (host->live->mode != MODE_SCHEDULED)
		return steps_resume(&host->steps, host->live, fault);
	return true;
}

/* Orders from the server */

struct renicing {
	const struct client_host *host;
	int level;
};

/* A thread that has chosen a higher level for itself keeps it. Only root can go back, and others stay where they are.
 */
static void renice_thread(void *context, pid_t process, pid_t thread)
{
	const struct renicing *renicing = context;
	const int before = getpriority(PRIO_PROCESS, (id_t)thread);

	if (process == getpid() || process == renicing->host->witness.process)
		return;
	if (renicing->level > renicing->host->nice_level ? before < renicing->level
							 : before == renicing->host->nice_level)
		setpriority(PRIO_PROCESS, (id_t)thread, renicing->level);
}

static void yield(struct client_host *host, uint64_t times_overtaken)
{
	const int level =
		getpriority(PRIO_PROCESS, 0) + LEVELS_PER_OVERTAKING * (int)assay_min(times_overtaken, NICEST);
	struct renicing renicing = {host, level < NICEST ? level : NICEST};

	process_tree_visit(getpid(), renice_thread, &renicing);
	host->nice_level = renicing.level;
}

static bool obey(struct client_host *host, const struct message *message, struct fault *fault)
{
	if (message->kind == MESSAGE_CANCELLED)
		host->step->is_cancelled = true;
	if (!is_running(host))
		return true;
	if (message->kind == MESSAGE_YIELD)
		yield(host, message->yield.times_overtaken);
	else if (message->kind != MESSAGE_CANCELLED)
		return set_stopped(host, message->kind == MESSAGE_STOP, fault);
	else if (steps_tick(&host->steps, fault))
		steps_cancel(&host->steps, host->live);
	return true;
}

static bool on_server(void *context, struct fault *fault)
{
	struct client_host *host = context;
	struct message message;
	struct fault ignored;
	enum hearing hearing;

	while ((hearing = link_receive(host->step->link, &message, 0, -1, &ignored)) == HEARD)
		if (!obey(host, &message, fault))
			return false;
	if (hearing == HEARD_NOTHING)
		return true;
	yield(host, 0);
	return set_stopped(host, false, fault);
}

/* Signals */

/* While the rest of a step ends, its first process may have been reaped, and its id given to another. */
static bool has_first_process(const struct client_host *host)
{
	siginfo_t info;

	return waitid(P_PID, (id_t)host->live->process, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
}

static bool pass_on(struct client_host *host, const struct client_signal *taken, struct fault *fault)
{
	const pid_t command = host->live->process;
	const bool is_preempted = is_running(host) && host->live->mode == MODE_STOPPED;
	const bool is_for_group = witness_saw(&host->witness, taken);
	const pid_t group = getpgid(command);
	bool has_arrived = is_for_group && group == getpgrp();

	if (is_ending_signal(taken->number))
		host->step->signal = taken->number;
	/* A shell's fg has continued the whole group, but the server has not. */
	if (is_preempted && taken->number == SIGCONT)
		return set_stopped(host, true, fault);
	/* A stopped step would not notice the signal. Continuing it discards one that asks it to stop. */
	if (is_preempted && (is_ending_signal(taken->number) || is_stopping_signal(taken->number))) {
		if (!set_stopped(host, false, fault))
			return false;
		has_arrived = has_arrived && !is_stopping_signal(taken->number);
	}
	if (has_arrived || !has_first_process(host))
		return true;
	/* A command such as timeout(1) makes a group of its own. In the client's stead, it would have led this one. */
	if (is_for_group && group == command)
		kill(-group, taken->number);
	else if (taken->has_value)
		sigqueue(command, taken->number, taken->value);
	else
		kill(command, taken->number);
	return true;
}

static bool on_signals(void *context, struct fault *fault)
{
	struct client_host *host = context;
	struct client_signal taken;

	while (client_signals_take(host->signals.file, &taken))
		if (!pass_on(host, &taken, fault))
			return false;
	return true;
}

/* The shell watches only the client, and gives the prompt back when that stops. */
static void on_suspended(void *context, int signal)
{
	struct client_host *host = context;
	struct fault ignored;

	/* The signal that has stopped the command may be waiting here too, and must not be passed on later. */
	on_signals(host, &ignored);
	if (process_state(host->live->process) != 'R' && process_state(host->live->process) != 'S')
		witness_stop_with(&host->witness, host->live->process, signal);
}

/* The step */

static bool on_ended(void *context, struct live_step *live, int status, struct fault *fault)
{
	const struct client_host *host = context;

	(void)fault;
	host->step->status = status;
	host->step->has_timed_out = live->state == STEP_TIMED_OUT;
	host->step->output = live->probe_output;
	return true;
}

/* A probe that waits for a CPU behind better jobs does not hang, so that time does not count towards its limit. */
static void excuse_wait_for_cpu(struct client_host *host)
{
	struct live_step *live = host->live;
	const assay_time cpu_time_before = live->usage.cpu_time;

	if (host->steps.now < host->next_check)
		return;
	host->next_check = host->steps.now + BACKEND_PERIOD;
	if (!is_running(host))
		return;
	steps_inspect(&host->steps, live);
	const assay_time used = live->usage.cpu_time - assay_min(cpu_time_before, live->usage.cpu_time);

	if (live->usage.is_runnable)
		live->excused += BACKEND_PERIOD - assay_min(used, BACKEND_PERIOD);
}

static bool supervise(struct client_host *host, struct fault *fault)
{
	const struct client_step *step = host->step;
	const struct launch launch = {.step.kind = step->is_probe ? ASSAY_STEP_TEST : ASSAY_STEP_RUN};
	const struct step_program program = {.arguments = step->words, .step = launch.step};

	if (!event_loop_watch(&host->loop, &host->signals, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch for signals");
	if (host->server.file >= 0 && !event_loop_watch(&host->loop, &host->server, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch the server");
	witness_open(&host->witness);
	host->live = &host->steps.live[steps_next_slot(&host->steps)];
	if (steps_launch(&host->steps, &launch, &program, step->limit, fault) != STARTED)
		return false;
	/* An order may have come together with the call to begin. */
	bool fine = step->link->inbox.length == 0 || on_server(host, fault);

	while (fine && host->steps.running > 0) {
		fine = steps_await(&host->steps, host->next_check, fault);
		excuse_wait_for_cpu(host);
	}
	return fine;
}

bool client_step_run(struct client_step *step, struct fault *fault)
{
	struct client_host host = {
		.step = step,
		.server = {step->link->socket, on_server, &host},
		.signals = {step->signals, on_signals, &host},
		.steps = {.loop = &host.loop,
			  .grace = GRACE,
			  .executor_settings = &host.witness.process,
			  .say = step->say,
			  .ended = on_ended,
			  .suspended = on_suspended,
			  .context = &host,
			  .is_tickless = true},
		.witness.socket = -1,
		.nice_level = getpriority(PRIO_PROCESS, 0),
		.next_check = step->limit == UNKNOWN_TIME ? UNKNOWN_TIME : BACKEND_PERIOD,
	};
	struct backend *backend = user_backend_open(&(struct backend_options){.cpus = 1}, fault);

	if (!backend)
		return false;
	steps_begin(&host.steps, backend, 0);
	const bool fine = event_loop_open(&host.loop, fault) &&
			  steps_open(&host.steps, attached_executor_open, 1, false, fault) && supervise(&host, fault);

	witness_close(&host.witness);
	steps_close(&host.steps);
	event_loop_close(&host.loop);
	backend->close(backend);
	return fine;
}
