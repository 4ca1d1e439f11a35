/* What /proc tells the server about a client's process. */
#ifndef ASSAY_PEER_H
#define ASSAY_PEER_H

#include <sys/types.h>

#include "userspace/steps/executors/executor.h"

/* 0 if it has none, or is gone. */
pid_t peer_parent(pid_t process);

bool peer_is_suspended(pid_t process);

/* A client can die and leave its connection to a child. Its id may then be given to another user's process. */
bool peer_belongs_to(pid_t process, uid_t user);

/* Of the client and all its descendants. `step` gets its oldest child, or 0. */
struct step_usage peer_usage(pid_t process, pid_t *step);

#endif
