/*
 * Finds or starts a server, submits a job, and waits until a step of it may begin. If the server is lost, the job is
 * submitted again with what has happened to it. Only the client knows what has run, so nothing runs twice.
 */
#ifndef ASSAY_SUBMITTER_H
#define ASSAY_SUBMITTER_H

#include "client_signals.h"
#include "link.h"

struct submitter {
	/* Set these. The submission's past changes as the job goes on. */
	struct message submission;
	int signals; /* from client_signals_open() */
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
	const char *trusted_users; /* as for link_is_trusted() */
	struct link link;

	struct sockaddr_un address;
	bool has_explained_wait;
	bool has_tried_replacing;
	bool awaits_restart; /* its server was started by someone, who may start it again */
	enum assay_step_kind step;
	int signal;
};

enum wait_result {
	WAIT_BEGIN,	 /* for `step` */
	WAIT_RUN_ANYWAY, /* the server cannot schedule the job, which is to run at once */
	WAIT_NO_SERVER,	 /* the fault says why */
	WAIT_REFUSED,	 /* likewise */
	WAIT_CANCELLED,
	WAIT_INTERRUPTED, /* by `signal` */
};

enum wait_result submitter_wait(struct submitter *submitter, struct fault *fault);

#endif
