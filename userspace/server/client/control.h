/* Asks a running server for its queue, and gives it orders. None of this starts a server. */
#ifndef ASSAY_CONTROL_H
#define ASSAY_CONTROL_H

#include <sys/un.h>

#include "userspace/server/protocol.h"
#include "userspace/util/fault.h"

struct queue_listing {
	struct message summary;
	struct message *rows;
	size_t count;
	size_t capacity;
};

/* Free `rows` afterwards, after a failure too. */
bool control_list(struct queue_listing *listing, struct fault *fault);
bool control_list_at(const struct sockaddr_un *address, assay_time patience, struct queue_listing *listing,
		     struct fault *fault);

bool control_cancel(uint64_t id, struct fault *fault);
bool control_drain(struct fault *fault);

#endif
