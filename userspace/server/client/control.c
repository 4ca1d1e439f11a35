#include "control.h"

#include <inttypes.h>

#include "core/containers/grow.h"
#include "link.h"
#include "userspace/server/listener.h"
#include "userspace/server/server_options.h"
#include "userspace/util/number.h"

static bool call(struct link *link, struct fault *fault)
{
	struct sockaddr_un address;

	if (!find_socket(&address, SOCKET_TO_ASK, fault))
		return false;
	return link_open(link, &address, fault) == CALL_CONNECTED;
}

static bool receive(struct link *link, struct message *message, assay_time patience, struct fault *fault)
{
	const enum hearing hearing = link_receive(link, message, time_now() + patience, -1, fault);

	if (hearing == HEARD_NOTHING)
		return FAIL(fault, EXIT_ENVIRONMENT, "the server does not answer");
	if (hearing != HEARD)
		return false;
	if (message->kind == MESSAGE_REFUSED && message->refused.reason == REFUSED_FULL)
		return FAIL(fault, EXIT_ENVIRONMENT, "the server has too many clients; try again");
	return true;
}

/* `from` becomes the start of the next page. */
static bool read_page(struct link *link, struct queue_listing *listing, uint64_t *from, assay_time patience,
		      struct fault *fault)
{
	struct message message;

	link_send(link, &(struct message){.kind = MESSAGE_LIST, .list = {*from}});
	while (receive(link, &message, patience, fault)) {
		if (message.kind == MESSAGE_DONE) {
			*from = message.done.next;
			return true;
		}
		if (message.kind == MESSAGE_SUMMARY) {
			listing->summary = message;
			continue;
		}
		if (message.kind != MESSAGE_ROW || listing->count == SERVER_SLOTS)
			return FAIL(fault, EXIT_ENVIRONMENT, "the server's answer makes no sense");
		if (!ASSAY_GROW(listing->rows, listing->capacity, listing->count + 1))
			return FAIL_MEMORY(fault);
		listing->rows[listing->count++] = message;
	}
	return false;
}

bool control_list_at(const struct sockaddr_un *address, assay_time patience, struct queue_listing *listing,
		     struct fault *fault)
{
	struct link link;
	uint64_t from = 0;
	bool fine = false;

	*listing = (struct queue_listing){0};
	if (link_open(&link, address, fault) != CALL_CONNECTED)
		return false;
	do
		fine = read_page(&link, listing, &from, patience, fault);
	while (fine && from != 0);
	link_close(&link);
	return fine;
}

bool control_list(struct queue_listing *listing, struct fault *fault)
{
	struct sockaddr_un address;

	*listing = (struct queue_listing){0};
	return find_socket(&address, SOCKET_TO_ASK, fault) &&
	       control_list_at(&address, ANSWER_PATIENCE, listing, fault);
}

static bool order(const struct message *request, struct message *answer, struct fault *fault)
{
	struct link link;

	if (!call(&link, fault))
		return false;
	link_send(&link, request);
	const bool fine = receive(&link, answer, ANSWER_PATIENCE, fault);

	link_close(&link);
	return fine;
}

bool control_cancel(uint64_t id, struct fault *fault)
{
	struct message answer;

	if (!order(&(struct message){.kind = MESSAGE_CANCEL, .cancel = {id}}, &answer, fault))
		return false;
	if (answer.kind == MESSAGE_DONE)
		return true;
	if (answer.kind == MESSAGE_REFUSED && answer.refused.reason == REFUSED_NOT_ALLOWED)
		return FAIL(fault, EXIT_FAILED, "job %" PRIu64 " is another user's", id);
	return FAIL(fault, EXIT_FAILED, "there is no job %" PRIu64 "; it may have ended", id);
}

bool control_drain(struct fault *fault)
{
	struct message answer;

	if (!order(&(struct message){.kind = MESSAGE_DRAIN}, &answer, fault))
		return false;
	if (answer.kind != MESSAGE_DONE)
		return FAIL(fault, EXIT_FAILED, "only root and the server's own user may drain it");
	return true;
}
