/*
 * The server's side of the socket: it accepts clients, learns who they are from the kernel, and hands on their
 * messages. It never waits for one. A client that sends nonsense, does not read, or stays without a job is dropped.
 */
#ifndef ASSAY_CONNECTIONS_H
#define ASSAY_CONNECTIONS_H

#include <sys/types.h>

#include "protocol.h"
#include "userspace/steps/event_loop.h"
#include "userspace/util/int_map.h"

struct connection {
	struct connections *all;
	struct event_watch watch;
	uint32_t slot;
	uid_t user;
	pid_t process;
	assay_time deadline; /* it is dropped then; UNKNOWN_TIME for never */
	bool is_dropped;
	struct inbox inbox;
};

struct connections {
	/* Set these, then open. */
	struct event_loop *loop;
	bool (*received)(void *context, struct connection *connection, const struct message *message,
			 struct fault *fault);
	bool (*closed)(void *context, struct connection *connection, struct fault *fault);
	void *context;

	struct event_watch listening;
	bool is_accepting;
	struct connection **by_slot; /* NULL where it is free */
	uint32_t capacity;	     /* one user may have half */
	uint32_t used;		     /* no connection lies beyond */
	uint32_t first_free;	     /* no slot below is free */
	uint32_t count;
	struct int_map counts; /* by user */
};

/* It raises this process's limit on open files. It needs closing after a failure too. */
bool connections_open(struct connections *all, int listening_socket, struct fault *fault);
void connections_close(struct connections *all);

/* For a change of the listening socket. The clients that are connected stay. Stop before closing the old one. */
void connections_stop_listening(struct connections *all);
bool connections_listen(struct connections *all, int listening_socket);

/* Drops those whose deadline has passed. Call it now and then while there are any, or while it is not accepting. */
void connections_review(struct connections *all, assay_time now);

/* A client that cannot take it all at once is dropped. */
void connection_send(struct connection *connection, const struct message *message);
void connection_send_bytes(struct connection *connection, const void *bytes, size_t size);
void connection_refuse(struct connection *connection, enum refusal reason);

/* No more is received from it. `closed` follows from the event loop, never from within this call. */
void connection_drop(struct connection *connection);

#endif
