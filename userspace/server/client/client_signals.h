/* A client blocks all signals and reads them from a descriptor, so that it can pass each one on to its command. */
#ifndef ASSAY_CLIENT_SIGNALS_H
#define ASSAY_CLIENT_SIGNALS_H

#include <signal.h>

#include "userspace/util/fault.h"

struct client_signal {
	int number;
	pid_t sender;
	bool has_value; /* it came from sigqueue() */
	union sigval value;
};

/* Returns the descriptor, or -1. It does not deliver SIGCHLD, which is the executor's. */
int client_signals_open(struct fault *fault);

/* False if none has come. */
bool client_signals_take(int file, struct client_signal *taken);

/* Whether the signal would end, or stop, a program that was started as this one was and has set no handler. */
bool is_ending_signal(int number);
bool is_stopping_signal(int number);

/* Stops this process by that signal, and returns when it is continued. */
void stop_by_signal(int number);

/* For a signal that comes while no step runs: stops this process if it asks for that. Returns whether to end. */
bool client_signals_act_alone(int number);

#endif
