/* What /proc tells the server about a client's process. */
#ifndef ASSAY_PEER_H
#define ASSAY_PEER_H

#include "userspace/steps/executors/process_table.h"

/* A client can die and leave its connection to a child. Its id may then be given to another user's process. */
bool peer_belongs_to(pid_t process, uid_t user);

/* Of the client and all its descendants. A client that /proc does not show is taken to keep one CPU busy. */
struct step_usage peer_usage(pid_t process);

#endif
