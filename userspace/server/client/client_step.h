/*
 * One step, as a child of the client. It inherits everything, the process group included, so the terminal treats it as
 * it would without Assay. Meanwhile the client passes signals on, and stops, continues or cancels the step as the
 * server says. If the server is lost, the step goes on.
 */
#ifndef ASSAY_CLIENT_STEP_H
#define ASSAY_CLIENT_STEP_H

#include "client_signals.h"
#include "link.h"
#include "userspace/steps/probe_output.h"

struct client_step {
	/* Set these. */
	char *const *words;
	bool is_probe; /* then it has nothing to read, and its output is kept */
	struct link *link;
	const struct client_signals *signals;
	void (*say)(const char *format, ...) PRINTF_LIKE(1);

	int status; /* as from wait() */
	int signal; /* the last that was meant to end it, or 0 */
	bool is_cancelled;
	struct probe_output output;
};

/* Returns when the step has ended. It fails only if no process can be made. */
bool client_step_run(struct client_step *step, struct fault *fault);

#endif
