/* Steps that use the network. Each message has an actor of its own at the server's end. */
#include <inttypes.h>
#include <simgrid/actor.h>
#include <simgrid/comm.h>
#include <simgrid/host.h>
#include <simgrid/mailbox.h>
#include <stdio.h>

#include "workers.h"

#define QUERY_BYTES 100
/* A broken route fails at once, so without a pause the clock would never reach its repair. */
#define RETRY_SECONDS 1.0

static bool exchange(struct worker *worker, bool sending)
{
	void *payload = NULL;
	sg_comm_t message = NULL;

	if (sending)
		message = sg_mailbox_put_async(worker->mailbox, worker, (long)worker->message_bytes);
	else
		message = sg_mailbox_get_async(worker->mailbox, &payload);
	return sg_comm_wait(message) == SG_OK;
}

static void server_actor(int argc, char **argv)
{
	struct worker *worker = assay_worker_enter(argc, argv);

	if (worker)
		exchange(worker, !worker->sending);
}

static bool pass_message(struct worker *worker, bool sending, uint64_t bytes)
{
	sg_host_t server = worker->dispatcher->config.server;
	char name[64];

	if (!sg_host_is_on(server))
		return false;
	/* After a failure, half a message may be left in the old mailbox. */
	snprintf(name, sizeof name, "assay-%ld-%" PRIu64, (long)sg_actor_self_get_pid(), worker->route_failures);
	worker->mailbox = sg_mailbox_by_name(name);
	worker->message_bytes = bytes;
	worker->sending = sending;
	sg_actor_unref(assay_worker_spawn("assay-server", server, server_actor, worker, true));
	return exchange(worker, sending);
}

/* A test asks the server and gets the bytes back. A run sends them there. */
static bool pass_messages(struct worker *worker, uint64_t bytes)
{
	if (worker->stretch.kind != ASSAY_STEP_TEST)
		return pass_message(worker, true, bytes);
	if (!pass_message(worker, true, QUERY_BYTES))
		return false;
	return pass_message(worker, false, bytes);
}

bool assay_transfer(struct worker *worker, uint64_t bytes)
{
	if (pass_messages(worker, bytes))
		return true;
	worker->route_failures++;
	sg_actor_sleep_for(RETRY_SECONDS / assay_seconds(worker->dispatcher->config.tick));
	return false;
}
