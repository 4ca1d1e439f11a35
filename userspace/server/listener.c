#include "listener.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/steps/executors/process_table.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* It holds the id of the process for which the two descriptors are meant. */
#define HEIR_VARIABLE "ASSAY_LISTENER_FOR"
/* The kernel lowers it to net.core.somaxconn. */
#define BACKLOG 8192

enum {
	INHERITED_SOCKET = 3,
	INHERITED_LOCK,
	FIRST_UNUSED,
};

static bool is_own(const char *path, mode_t type)
{
	struct stat status;

	return stat(path, &status) == 0 && status.st_uid == geteuid() && (status.st_mode & S_IFMT) == type;
}

/*
 * Cron sets no XDG_RUNTIME_DIR, and after su the variable may still name the other user's folder. Both must find the
 * server of a login, so they look where systemd puts that folder. It exists only during a login, so a client also looks
 * for a server that began before, in /tmp. That is not $TMPDIR, which a build may set anew for each command.
 */
static struct path own_folder(enum socket_use use)
{
	const char *runtime = getenv("XDG_RUNTIME_DIR");
	struct path temporary;
	char usual[32];

	snprintf(usual, sizeof usual, "/run/user/%u", geteuid());
	snprintf(temporary.text, sizeof temporary.text, "/tmp/assay-%u", geteuid());
	if (runtime && runtime[0] == '/' && strcmp(runtime, usual) != 0 && is_own(runtime, S_IFDIR))
		return path_in(runtime, "assay");
	if (!is_own(usual, S_IFDIR))
		return temporary;
	const struct path folder = path_in(usual, "assay");

	if (use == SOCKET_TO_SERVE || is_own(PATH_IN(folder.text, "socket"), S_IFSOCK))
		return folder;
	return is_own(PATH_IN(temporary.text, "socket"), S_IFSOCK) ? temporary : folder;
}

static bool check_folder(const char *folder, bool makes_it, struct fault *fault)
{
	struct stat status;

	if (makes_it && mkdir(folder, 0700) != 0 && errno != EEXIST)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot make the folder %s", folder);
	if (lstat(folder, &status) != 0)
		return FAIL(fault, EXIT_ENVIRONMENT, "no server listens in %s", folder);
	if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid() || (status.st_mode & (S_IRWXG | S_IRWXO)))
		return FAIL(fault, EXIT_ENVIRONMENT,
			    "%s is not a folder of yours alone; remove it, or set ASSAY_SOCKET", folder);
	return true;
}

static bool set_path(struct sockaddr_un *address, const char *path, struct fault *fault)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	if (strlen(path) >= sizeof address->sun_path)
		return FAIL(fault, EXIT_USAGE,
			    "the socket's path %s is longer than %zu bytes; set a shorter ASSAY_SOCKET", path,
			    sizeof address->sun_path - 1);
	memcpy(address->sun_path, path, strlen(path));
	return true;
}

bool find_socket(struct sockaddr_un *address, enum socket_use use, struct fault *fault)
{
	const char *named = getenv("ASSAY_SOCKET");

	if (named && named[0])
		return set_path(address, named, fault);
	const struct path folder = own_folder(use);

	if (!check_folder(folder.text, use != SOCKET_TO_ASK, fault))
		return false;
	return set_path(address, PATH_IN(folder.text, "socket"), fault);
}

static struct path lock_path(const struct listener *listener)
{
	struct path path;

	snprintf(path.text, sizeof path.text, "%s.lock", listener->address.sun_path);
	return path;
}

/* A server that ends removes the file, and a lock on a removed file keeps nobody out. */
static bool is_lock_in_place(const struct listener *listener)
{
	struct stat held;
	struct stat named;

	if (fstat(listener->lock, &held) != 0 || lstat(lock_path(listener).text, &named) != 0)
		return false;
	return held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

static enum listening take_lock(struct listener *listener)
{
	do {
		close_file(&listener->lock);
		listener->lock = open(lock_path(listener).text, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
		if (listener->lock < 0)
			return LISTEN_FAILED;
		if (flock(listener->lock, LOCK_EX | LOCK_NB) != 0)
			return errno == EWOULDBLOCK ? LISTEN_TAKEN : LISTEN_FAILED;
	} while (!is_lock_in_place(listener));
	return LISTENING;
}

/* A socket that refuses connections was left by a server that was killed. Anything else is not ours to remove. */
static void remove_stale_socket(const struct sockaddr_un *address)
{
	int trial = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat status;

	if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
	    connect(trial, (const struct sockaddr *)address, sizeof *address) != 0 && errno == ECONNREFUSED)
		unlink(address->sun_path);
	close_file(&trial);
}

/* The inode of the socket's name, or 0. It cannot be used again while the socket is open. */
static ino_t inode_at(const struct sockaddr_un *address)
{
	struct stat status;

	return lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

static bool bind_socket(struct listener *listener, bool is_private)
{
	remove_stale_socket(&listener->address);
	listener->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (listener->socket < 0)
		return false;
	const mode_t mask = umask(is_private ? 0177 : 0111);
	const int result =
		bind(listener->socket, (const struct sockaddr *)&listener->address, sizeof listener->address);

	umask(mask);
	listener->inode = result == 0 ? inode_at(&listener->address) : 0;
	return result == 0 && listen(listener->socket, BACKLOG) == 0;
}

enum listening listener_open(struct listener *listener, const struct sockaddr_un *address, bool is_private,
			     struct fault *fault)
{
	*listener = (struct listener){.address = *address, .socket = -1, .lock = -1};
	const enum listening locking = take_lock(listener);

	if (locking == LISTENING && bind_socket(listener, is_private))
		return LISTENING;
	if (locking == LISTEN_TAKEN)
		fault_set(fault, EXIT_ENVIRONMENT, "another server has %s; 'assay status --drain' ends it",
			  address->sun_path);
	else
		fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot listen on %s", address->sun_path);
	if (locking == LISTENING)
		unlink(lock_path(listener).text);
	listener_close(listener);
	return locking == LISTEN_TAKEN ? LISTEN_TAKEN : LISTEN_FAILED;
}

enum listening listener_displace(struct listener *listener, const struct sockaddr_un *address, bool is_private,
				 struct fault *fault)
{
	*listener = (struct listener){.address = *address, .socket = -1, .lock = -1};
	unlink(lock_path(listener).text);
	if (take_lock(listener) == LISTENING) {
		if (inode_at(address) != 0)
			unlink(address->sun_path);
		if (bind_socket(listener, is_private))
			return LISTENING;
	}
	listener_close(listener);
	return listener_open(listener, address, is_private, fault);
}

bool listener_is_reachable(const struct listener *listener)
{
	return listener->socket >= 0 && listener->inode != 0 && inode_at(&listener->address) == listener->inode;
}

bool listener_hand_over(const struct listener *listener)
{
	/* By way of higher numbers, since each may have the number that the other is to get. */
	const int socket = fcntl(listener->socket, F_DUPFD, FIRST_UNUSED);
	const int lock = fcntl(listener->lock, F_DUPFD, FIRST_UNUSED);

	if (socket < 0 || lock < 0 || dup2(socket, INHERITED_SOCKET) < 0 || dup2(lock, INHERITED_LOCK) < 0)
		return false;
	closefrom(FIRST_UNUSED);
	return setenv(HEIR_VARIABLE, decimal_digits((uint32_t)getpid(), 0).text, true) == 0;
}

bool listener_inherit(struct listener *listener)
{
	const char *variable = getenv(HEIR_VARIABLE);
	struct sockaddr_un address = {0};
	socklen_t size = sizeof address;
	uint64_t heir = 0;

	if (!variable || read_whole(variable, &heir) || heir != (uint64_t)getpid())
		return false;
	if (getsockname(INHERITED_SOCKET, (struct sockaddr *)&address, &size) != 0)
		return false;
	*listener =
		(struct listener){address, INHERITED_SOCKET, INHERITED_LOCK, inode_at(&address), .is_on_demand = true};
	/* The kernel tells clients which process has last called this, and that was the one that handed it over. */
	listen(listener->socket, BACKLOG);
	return true;
}

bool listener_was_inherited_by(pid_t process)
{
	struct text variable = {0};
	uint64_t heir = 0;

	if (process_variable(process, HEIR_VARIABLE "=", &variable))
		read_whole(text_string(&variable), &heir);
	text_free(&variable);
	return process > 0 && heir == (uint64_t)process;
}

void listener_close(struct listener *listener)
{
	close_file(&listener->socket);
	close_file(&listener->lock);
}

void listener_remove(struct listener *listener)
{
	/* If someone has removed the files meanwhile, those names may be another server's by now. */
	if (listener_is_reachable(listener))
		unlink(listener->address.sun_path);
	if (is_lock_in_place(listener))
		unlink(lock_path(listener).text);
	listener_close(listener);
}
