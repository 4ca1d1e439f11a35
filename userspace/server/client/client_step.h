/*
 * One step, as a child of the client. It inherits everything, the process group included, so the terminal treats it as
 * it would without Assay. steps.h supervises it, and this adds the two sources of orders: the server, and the signals
 * that the client gets. If the server is lost, the step goes on.
 */
#ifndef ASSAY_CLIENT_STEP_H
#define ASSAY_CLIENT_STEP_H

#include "link.h"
#include "userspace/steps/probe_output.h"

struct client_step {
	/* Set these. */
	char *const *words;
	bool is_probe;	  /* then it has nothing to read, and its output is kept */
	assay_time limit; /* or UNKNOWN_TIME */
	struct link *link;
	int signals; /* from client_signals_open() */
	void (*say)(const char *format, ...) PRINTF_LIKE(1);

	int status; /* as from wait() */
	int signal; /* the last that was meant to end it, or 0 */
	bool is_cancelled;
	bool has_timed_out;
	struct probe_output output;
};

/* Returns when the step has ended. It fails only if no process can be made. */
bool client_step_run(struct client_step *step, struct fault *fault);

#endif
