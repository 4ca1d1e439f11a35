/* Where the server's socket is, and how one server at a time comes to own it: by a lock on a file beside it. */
#ifndef ASSAY_LISTENER_H
#define ASSAY_LISTENER_H

#include <sys/types.h>
#include <sys/un.h>

#include "userspace/util/fault.h"

enum socket_use {
	SOCKET_TO_ASK, /* the only one for which a missing folder is not made */
	SOCKET_TO_SUBMIT,
	SOCKET_TO_SERVE,
};

/* $ASSAY_SOCKET, or else a path in a folder that is this user's alone. */
bool find_socket(struct sockaddr_un *address, enum socket_use use, struct fault *fault);

struct listener {
	struct sockaddr_un address;
	int socket;
	int lock;
	ino_t inode;
	bool is_on_demand; /* a client has opened it, and handed it over */
};

enum listening {
	LISTENING,
	LISTEN_TAKEN, /* by a server that runs, starts or ends */
	LISTEN_FAILED,
};

/* A private socket admits only this user and root. Another admits all who can reach its folder. */
enum listening listener_open(struct listener *listener, const struct sockaddr_un *address, bool is_private,
			     struct fault *fault);

/* The same although another server has the socket. That one keeps its clients, and leaves the new files alone. */
enum listening listener_displace(struct listener *listener, const struct sockaddr_un *address, bool is_private,
				 struct fault *fault);

/* False once the socket's file has been removed or replaced. */
bool listener_is_reachable(const struct listener *listener);

/* In a process that will next execute a server. It closes all other descriptors above the standard ones. */
bool listener_hand_over(const struct listener *listener);

/* False unless this process was started that way. */
bool listener_inherit(struct listener *listener);

/* Whether that process was, which makes it a server on demand. */
bool listener_was_inherited_by(pid_t process);

/* The second also removes the files. */
void listener_close(struct listener *listener);
void listener_remove(struct listener *listener);

#endif
