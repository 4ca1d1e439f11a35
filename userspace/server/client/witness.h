/*
 * A client and its command are in one process group. A signal to the client alone must be passed on, and one to the
 * group must not, since the command has it already. The kernel does not tell which it was. So a third process in the
 * group, the witness, blocks all signals, and the client asks it whether it has received the same one.
 */
#ifndef ASSAY_WITNESS_H
#define ASSAY_WITNESS_H

#include "client_signals.h"

struct witness {
	pid_t process; /* 0 if there is none */
	int socket;
	/* The last signal that went to the group. */
	struct client_signal last;
	assay_time last_time;
};

/* All signals must be blocked. If it cannot be started, no signal counts as the group's. */
void witness_open(struct witness *witness);
void witness_close(struct witness *witness);

/* Whether a signal that this process has taken went to the whole group. It may wait 50 ms to find out. */
bool witness_saw(struct witness *witness, const struct client_signal *signal);

/*
 * Stops this process by that signal, because the command has stopped. It returns when either is continued: a shell
 * continues both, but someone who stopped only the command will continue only that.
 */
void witness_stop_with(const struct witness *witness, pid_t command, int number);

#endif
