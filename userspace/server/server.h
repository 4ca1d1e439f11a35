/*
 * The standing scheduler. It decides when each client's step may run, and never runs or signals anything itself.
 *
 *	connections	clients and their messages, which are in protocol.h
 *	requests	who may ask for what
 *	admission	which steps begin, and when
 *	served_jobs	the life of a job, between the core's fair_share.h and the live steps of steps.h
 *	users		each user's scheduler, and what it has learned
 *
 * The other side is in client/.
 */
#ifndef ASSAY_SERVER_H
#define ASSAY_SERVER_H

#include "server_options.h"

/* Serves until a signal asks it to stop, it has drained, or it has been idle for long enough. */
bool server_run(const struct server_options *options, struct fault *fault);

#endif
