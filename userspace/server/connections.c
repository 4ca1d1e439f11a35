#include "connections.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "server_options.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* For the loop, the lock, a backend, and files of /proc. */
#define OWN_FILES 48
#define LEAST_CAPACITY 16
#define ACCEPTS_PER_TURN 32
#define PATIENCE_WITHOUT_JOB (10 * ASSAY_SECOND)

void connection_drop(struct connection *connection)
{
	connection->is_dropped = true;
	shutdown(connection->watch.file, SHUT_RDWR);
}

void connection_send_bytes(struct connection *connection, const void *bytes, size_t size)
{
	const ssize_t sent = send(connection->watch.file, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);

	/* A client that has closed its end may have said last how its step ended. */
	if (sent < 0 && errno == EPIPE)
		return;
	if (sent != (ssize_t)size)
		connection_drop(connection);
}

void connection_send(struct connection *connection, const struct message *message)
{
	uint8_t bytes[MESSAGE_MAX];
	const size_t size = message_encode(message, bytes);

	connection_send_bytes(connection, bytes, size);
}

void connection_refuse(struct connection *connection, enum refusal reason)
{
	connection_send(connection, &(struct message){.kind = MESSAGE_REFUSED, .refused = {reason}});
	connection_drop(connection);
}

static uint32_t count_of(const struct connections *all, uid_t user)
{
	const uint32_t count = int_map_get(&all->counts, user);

	return count == INT_MAP_NONE ? 0 : count;
}

static void free_connection(struct connection *connection)
{
	struct connections *all = connection->all;
	const uint32_t others = count_of(all, connection->user) - 1;

	if (others == 0)
		int_map_remove(&all->counts, connection->user);
	else
		int_map_put(&all->counts, connection->user, others);
	all->by_slot[connection->slot] = NULL;
	all->first_free = (uint32_t)assay_min(all->first_free, connection->slot);
	all->count--;
	while (all->used > 0 && !all->by_slot[all->used - 1])
		all->used--;
	event_loop_forget(all->loop, &connection->watch);
	close_file(&connection->watch.file);
	free(connection);
}

/* One read in each turn of the loop, so that a client that floods gets no more than the others. */
static bool on_readable(void *context, struct fault *fault)
{
	struct connection *connection = context;
	const struct connections *all = connection->all;
	enum parsing parsing = PARSED;
	struct message message;

	if (!connection->is_dropped && !inbox_fill(&connection->inbox, connection->watch.file))
		connection->is_dropped = true;
	while (!connection->is_dropped && (parsing = inbox_take(&connection->inbox, &message)) == PARSED)
		if (!all->received(all->context, connection, &message, fault))
			return false;
	if (parsing == PARSE_OTHER_VERSION)
		connection_refuse(connection, REFUSED_VERSION);
	if (!connection->is_dropped && parsing != PARSE_MALFORMED)
		return true;
	const bool fine = all->closed(all->context, connection, fault);

	free_connection(connection);
	return fine;
}

static bool add_connection(struct connections *all, int file, const struct ucred *peer)
{
	if (all->count == all->capacity || count_of(all, peer->uid) >= all->capacity / 2)
		return false;
	struct connection *connection = malloc(sizeof *connection);

	if (!connection)
		return false;
	while (all->by_slot[all->first_free])
		all->first_free++;
	*connection = (struct connection){.all = all,
					  .watch = {file, on_readable, connection},
					  .slot = all->first_free,
					  .user = peer->uid,
					  .process = peer->pid,
					  .deadline = time_now() + PATIENCE_WITHOUT_JOB};
	if (!event_loop_watch(all->loop, &connection->watch, EPOLLIN) ||
	    !int_map_put(&all->counts, peer->uid, count_of(all, peer->uid) + 1)) {
		event_loop_forget(all->loop, &connection->watch);
		free(connection);
		return false;
	}
	all->by_slot[connection->slot] = connection;
	all->used = (uint32_t)assay_max(all->used, connection->slot + 1);
	all->count++;
	return true;
}

static void admit(struct connections *all, int file)
{
	struct ucred peer;
	socklen_t size = sizeof peer;

	if (getsockopt(file, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && add_connection(all, file, &peer))
		return;
	connection_refuse(&(struct connection){.watch.file = file}, REFUSED_FULL);
	close_file(&file);
}

static bool on_callers(void *context, struct fault *fault)
{
	struct connections *all = context;

	(void)fault;
	for (uint32_t i = 0; i < ACCEPTS_PER_TURN; i++) {
		const int file = accept4(all->listening.file, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (file >= 0) {
			admit(all, file);
			continue;
		}
		/* Without descriptors or memory, the loop would spin. The next review tries again. */
		if (errno != EAGAIN) {
			event_loop_forget(all->loop, &all->listening);
			all->is_accepting = false;
		}
		break;
	}
	return true;
}

static uint64_t raise_file_limit(void)
{
	struct rlimit limit = {0};

	getrlimit(RLIMIT_NOFILE, &limit);
	const struct rlimit raised = {limit.rlim_max, limit.rlim_max};

	return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? limit.rlim_max : limit.rlim_cur;
}

bool connections_listen(struct connections *all, int listening_socket)
{
	all->listening = (struct event_watch){listening_socket, on_callers, all};
	all->is_accepting = event_loop_watch(all->loop, &all->listening, EPOLLIN);
	return all->is_accepting;
}

void connections_stop_listening(struct connections *all)
{
	event_loop_forget(all->loop, &all->listening);
	all->listening.file = -1;
}

bool connections_open(struct connections *all, int listening_socket, struct fault *fault)
{
	const uint64_t files = raise_file_limit();

	if (files < OWN_FILES + LEAST_CAPACITY)
		return FAIL(fault, EXIT_ENVIRONMENT, "a server needs %d open files or more; see ulimit -n",
			    OWN_FILES + LEAST_CAPACITY);
	all->capacity = (uint32_t)assay_min(files - OWN_FILES, SERVER_SLOTS);
	all->by_slot = calloc(all->capacity, sizeof(struct connection *));
	if (!all->by_slot)
		return FAIL_MEMORY(fault);
	if (!connections_listen(all, listening_socket))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch the socket");
	return true;
}

void connections_close(struct connections *all)
{
	for (uint32_t slot = 0; slot < all->used; slot++)
		if (all->by_slot[slot])
			free_connection(all->by_slot[slot]);
	free(all->by_slot);
	all->by_slot = NULL;
	int_map_free(&all->counts);
}

void connections_review(struct connections *all, assay_time now)
{
	if (!all->is_accepting)
		all->is_accepting = event_loop_watch(all->loop, &all->listening, EPOLLIN);
	for (uint32_t slot = 0; slot < all->used; slot++)
		if (all->by_slot[slot] && now >= all->by_slot[slot]->deadline)
			connection_drop(all->by_slot[slot]);
}
