/* A client's connection to the server. */
#ifndef ASSAY_LINK_H
#define ASSAY_LINK_H

#include <sys/socket.h>
#include <sys/un.h>

#include "userspace/server/protocol.h"
#include "userspace/util/fault.h"

/* A server that takes longer to answer a request counts as lost. */
#define ANSWER_PATIENCE (30 * ASSAY_SECOND)

struct link {
	int socket;	     /* -1 while it is closed */
	struct ucred server; /* its `pid` is 0 if it is in another PID namespace */
	struct inbox inbox;
};

enum calling {
	CALL_CONNECTED,
	CALL_NO_SERVER,
	CALL_BUSY, /* too many others are calling */
	CALL_FAILED,
};

enum hearing {
	HEARD,
	HEARD_NOTHING,
	HEARD_END,	/* the server is gone */
	HEARD_NONSENSE, /* or another version */
};

/* All but the first result come with a fault. */
enum calling link_open(struct link *link, const struct sockaddr_un *address, struct fault *fault);
void link_close(struct link *link);

/*
 * Whether the server belongs to this user, to root, or to a user whom the list or $ASSAY_TRUST names. Those have names
 * or ids with commas between them. The list may be NULL.
 */
bool link_is_trusted(const struct link *link, const char *trusted_users);

/* A failure shows at the next receiving, after whatever the server has said last. */
void link_send(struct link *link, const struct message *message);

/*
 * Waits for a message until the deadline, a reading of time_now(), or until `other` is readable, which may be -1.
 * The last two results close the link, and come with a fault. A link that is closed hears nothing.
 */
enum hearing link_receive(struct link *link, struct message *message, assay_time deadline, int other,
			  struct fault *fault);

#endif
