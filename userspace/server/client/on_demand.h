/* Starts a user's own server, which ends when it is idle. Of many clients that try at once, one does. */
#ifndef ASSAY_ON_DEMAND_H
#define ASSAY_ON_DEMAND_H

#include "userspace/server/listener.h"

/*
 * After LISTENING the socket takes connections at once, though the server may not yet run. `predecessor` is a server on
 * demand to take over from, or 0.
 */
enum listening start_server_on_demand(const struct sockaddr_un *address, pid_t predecessor, struct fault *fault);

/* Whether that is a server on demand which a client with a higher nice level than this one has started. */
bool is_worth_replacing(pid_t server);

/*
 * Takes the socket of a server on demand, and ends that server. Its running commands go on, and its waiting clients
 * come to the new socket. LISTEN_TAKEN, with the fault unchanged, if it is no such server or another caller was first.
 */
enum listening take_over_from_demand(struct listener *listener, const struct sockaddr_un *address, pid_t server,
				     bool is_private, struct fault *fault);

#endif
