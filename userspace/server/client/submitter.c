#include "submitter.h"

#include <unistd.h>

#include "on_demand.h"
#include "userspace/util/number.h"
#include "wait_notice.h"

#define RESTART_PATIENCE (5 * ASSAY_SECOND)
/* A server that holds the lock without a socket is starting or ending, or about to put back a socket that was removed.
 */
#define SOCKET_PATIENCE (4 * ASSAY_SECOND)
#define NOTICE_DELAY (3 * ASSAY_SECOND)
#define SHORTEST_PAUSE MILLISECOND
#define LONGEST_PAUSE (ASSAY_SECOND / 2)
/* A server that dies each time is not started for ever. */
#define MOST_STARTS 3

struct attempts {
	assay_time give_up_at; /* unless a server has answered by then */
	assay_time explain_at; /* UNKNOWN_TIME for never */
	assay_time socket_due; /* while a server has the lock and no socket; else UNKNOWN_TIME */
	assay_time pause;
	uint32_t starts;
	bool is_accepted;
};

static void begin_attempts(const struct submitter *submitter, struct attempts *attempts)
{
	attempts->give_up_at = time_now() + (submitter->awaits_restart ? RESTART_PATIENCE : ANSWER_PATIENCE);
	attempts->is_accepted = false;
}

static bool is_interrupted(struct submitter *submitter)
{
	struct client_signal taken;

	while (!submitter->signal && client_signals_take(submitter->signals, &taken))
		if (client_signals_act_alone(taken.number))
			submitter->signal = taken.number;
	return submitter->signal != 0;
}

/* As link_receive(), but only a signal that ends the client cuts it short. */
static enum hearing listen_until(struct submitter *submitter, struct attempts *attempts, struct message *message,
				 assay_time deadline, struct fault *fault)
{
	for (;;) {
		/* If the client was suspended beyond the deadline, it looks once more. */
		const bool is_last_look = time_now() >= deadline;
		const enum hearing hearing =
			link_receive(&submitter->link, message, assay_min(deadline, attempts->explain_at),
				     submitter->signals, fault);

		if (hearing != HEARD_NOTHING || is_interrupted(submitter) || is_last_look)
			return hearing;
		if (time_now() >= attempts->explain_at) {
			explain_wait(&submitter->address, submitter->submission.text, submitter->say);
			submitter->has_explained_wait = true;
			attempts->explain_at = UNKNOWN_TIME;
		}
	}
}

static void pause_between(struct submitter *submitter, struct attempts *attempts)
{
	struct message none;
	struct fault ignored;

	listen_until(submitter, attempts, &none, time_now() + attempts->pause, &ignored);
	attempts->pause = assay_min(2 * attempts->pause, LONGEST_PAUSE);
}

static enum calling start_and_call(struct submitter *submitter, struct attempts *attempts, struct fault *fault)
{
	if (attempts->starts == MOST_STARTS)
		return CALL_FAILED;
	const enum listening listening = start_server_on_demand(&submitter->address, 0, fault);

	if (listening == LISTENING) {
		attempts->starts++;
		return link_open(&submitter->link, &submitter->address, fault);
	}
	if (listening == LISTEN_FAILED)
		return CALL_FAILED;
	attempts->socket_due = assay_min(attempts->socket_due, time_now() + SOCKET_PATIENCE);
	fault_set(fault, EXIT_ENVIRONMENT, "a server runs without its socket %s; restart it",
		  submitter->address.sun_path);
	return time_now() < attempts->socket_due ? CALL_BUSY : CALL_FAILED;
}

static enum calling call_server(struct submitter *submitter, struct attempts *attempts, struct fault *fault)
{
	if (!find_socket(&submitter->address, SOCKET_TO_SUBMIT, fault))
		return CALL_FAILED;
	const enum calling calling = link_open(&submitter->link, &submitter->address, fault);

	if (calling == CALL_NO_SERVER && !submitter->awaits_restart)
		return start_and_call(submitter, attempts, fault);
	attempts->socket_due = UNKNOWN_TIME;
	if (calling != CALL_CONNECTED || submitter->has_tried_replacing ||
	    !is_worth_replacing(submitter->link.server.pid))
		return calling;
	submitter->has_tried_replacing = true;
	link_close(&submitter->link);
	start_server_on_demand(&submitter->address, submitter->link.server.pid, fault);
	return CALL_BUSY;
}

/* False if it has given up, or was interrupted. */
static bool submit(struct submitter *submitter, struct attempts *attempts, struct fault *fault)
{
	while (!submitter->signal) {
		const enum calling calling = call_server(submitter, attempts, fault);

		if (calling == CALL_CONNECTED && !link_is_trusted(&submitter->link, submitter->trusted_users))
			return FAIL(
				fault, EXIT_ENVIRONMENT,
				"the server at %s belongs to user %u, who could see and cancel your commands (--trust or $ASSAY_TRUST accepts it)",
				submitter->address.sun_path, submitter->link.server.uid);
		if (calling == CALL_CONNECTED) {
			link_send(&submitter->link, &submitter->submission);
			return true;
		}
		if (calling == CALL_FAILED || time_now() >= attempts->give_up_at)
			return false;
		pause_between(submitter, attempts);
	}
	return false;
}

/* Returns whether the wait is over. */
static bool take_refusal(struct submitter *submitter, struct attempts *attempts, enum refusal reason,
			 enum wait_result *result, struct fault *fault)
{
	link_close(&submitter->link);
	if (reason == REFUSED_FULL) {
		pause_between(submitter, attempts);
		begin_attempts(submitter, attempts);
		return false;
	}
	fault_set(fault, EXIT_ENVIRONMENT, "the server is draining, so the command was not run");
	*result = reason == REFUSED_RUN_ANYWAY ? WAIT_RUN_ANYWAY : WAIT_REFUSED;
	return true;
}

/* Likewise. Orders about a step that has ended meanwhile are passed over. */
static bool take_message(struct submitter *submitter, struct attempts *attempts, const struct message *message,
			 enum wait_result *result, struct fault *fault)
{
	switch (message->kind) {
	case MESSAGE_ACCEPTED:
		attempts->is_accepted = true;
		submitter->awaits_restart = !message->accepted.is_on_demand;
		return false;
	case MESSAGE_BEGIN:
		submitter->step = (enum assay_step_kind)message->begin.step;
		*result = WAIT_BEGIN;
		return true;
	case MESSAGE_CANCELLED:
		*result = WAIT_CANCELLED;
		return true;
	case MESSAGE_REFUSED:
		return take_refusal(submitter, attempts, (enum refusal)message->refused.reason, result, fault);
	default:
		return false;
	}
}

/* Returns whether to try again. */
static bool take_loss(struct submitter *submitter, struct attempts *attempts)
{
	if (attempts->is_accepted)
		begin_attempts(submitter, attempts);
	else if (time_now() >= attempts->give_up_at)
		return false;
	pause_between(submitter, attempts);
	return true;
}

enum wait_result submitter_wait(struct submitter *submitter, struct fault *fault)
{
	struct attempts attempts = {.explain_at = UNKNOWN_TIME, .socket_due = UNKNOWN_TIME, .pause = SHORTEST_PAUSE};
	enum wait_result result = WAIT_NO_SERVER;
	bool is_over = false;

	if (!submitter->has_explained_wait && isatty(STDERR_FILENO))
		attempts.explain_at = time_now() + NOTICE_DELAY;
	begin_attempts(submitter, &attempts);
	attempts.is_accepted = submitter->link.socket >= 0;
	while (!is_over && (submitter->link.socket >= 0 || submit(submitter, &attempts, fault))) {
		const assay_time deadline = attempts.is_accepted ? UNKNOWN_TIME : time_now() + ANSWER_PATIENCE;
		struct message message;
		const enum hearing hearing = listen_until(submitter, &attempts, &message, deadline, fault);

		if (hearing == HEARD_NOTHING)
			fault_set(fault, EXIT_ENVIRONMENT, "the server does not answer");
		if (hearing == HEARD)
			is_over = take_message(submitter, &attempts, &message, &result, fault);
		else
			is_over = hearing != HEARD_END || !take_loss(submitter, &attempts);
	}
	if (submitter->signal)
		result = WAIT_INTERRUPTED;
	if (result != WAIT_BEGIN)
		link_close(&submitter->link);
	return result;
}
