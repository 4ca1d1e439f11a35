#include "link.h"

#include <errno.h>
#include <poll.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "userspace/util/files.h"
#include "userspace/util/number.h"

static bool is_named_in(const char *list, uid_t user)
{
	while (list && *list) {
		const size_t length = strcspn(list, ",");
		char name[LOGIN_NAME_MAX];
		uint64_t id = UINT64_MAX;

		snprintf(name, sizeof name, "%.*s", (int)length, list);
		const struct passwd *entry = read_whole(name, &id) ? getpwnam(name) : NULL;

		if (entry ? entry->pw_uid == user : id == user)
			return true;
		list += length + (list[length] != '\0');
	}
	return false;
}

bool link_is_trusted(const struct link *link, const char *trusted_users)
{
	const uid_t user = link->server.uid;

	if (user == 0 || user == geteuid())
		return true;
	return is_named_in(trusted_users, user) || is_named_in(getenv("ASSAY_TRUST"), user);
}

static enum calling note_server(struct link *link)
{
	socklen_t size = sizeof link->server;

	link->server = (struct ucred){.uid = (uid_t)-1};
	getsockopt(link->socket, SOL_SOCKET, SO_PEERCRED, &link->server, &size);
	return CALL_CONNECTED;
}

enum calling link_open(struct link *link, const struct sockaddr_un *address, struct fault *fault)
{
	link->inbox.length = 0;
	link->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (link->socket >= 0 && connect(link->socket, (const struct sockaddr *)address, sizeof *address) == 0)
		return note_server(link);
	const int error = errno;

	fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot reach the server at %s", address->sun_path);
	link_close(link);
	if (error != ENOENT && error != ECONNREFUSED)
		return error == EAGAIN ? CALL_BUSY : CALL_FAILED;
	fault_set(fault, EXIT_ENVIRONMENT, "no server listens on %s", address->sun_path);
	return CALL_NO_SERVER;
}

void link_close(struct link *link)
{
	close_file(&link->socket);
	link->inbox.length = 0;
}

void link_send(struct link *link, const struct message *message)
{
	uint8_t bytes[MESSAGE_MAX];
	const size_t size = message_encode(message, bytes);

	if (link->socket >= 0 && send(link->socket, bytes, size, MSG_NOSIGNAL) != (ssize_t)size)
		shutdown(link->socket, SHUT_RDWR);
}

static int milliseconds_until(assay_time deadline)
{
	if (deadline == UNKNOWN_TIME)
		return -1;
	const assay_time left = deadline - assay_min(deadline, time_now());

	return (int)assay_min((left + MILLISECOND - 1) / MILLISECOND, INT_MAX);
}

static enum hearing give_up(struct link *link, enum parsing parsing, struct fault *fault)
{
	if (parsing == PARSE_NEEDS_MORE)
		fault_set(fault, EXIT_ENVIRONMENT, "the server is gone");
	else if (parsing == PARSE_OTHER_VERSION)
		fault_set(fault, EXIT_ENVIRONMENT, "the server has another protocol than version %d; restart it",
			  PROTOCOL_VERSION);
	else
		fault_set(fault, EXIT_ENVIRONMENT, "what listens on the socket is not Assay's server");
	link_close(link);
	return parsing == PARSE_NEEDS_MORE ? HEARD_END : HEARD_NONSENSE;
}

enum hearing link_receive(struct link *link, struct message *message, assay_time deadline, int other,
			  struct fault *fault)
{
	enum parsing parsing;

	while ((parsing = inbox_take(&link->inbox, message)) == PARSE_NEEDS_MORE) {
		struct pollfd files[] = {{.fd = link->socket, .events = POLLIN}, {.fd = other, .events = POLLIN}};

		if (poll(files, 2, milliseconds_until(deadline)) < 0 && errno == EINTR)
			continue;
		if (!files[0].revents || files[1].revents)
			return HEARD_NOTHING;
		if (!inbox_fill(&link->inbox, link->socket))
			break;
	}
	return parsing == PARSED ? HEARD : give_up(link, parsing, fault);
}
