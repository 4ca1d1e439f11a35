#include "on_demand.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "userspace/steps/executors/process_table.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

#define IDLE_EXIT "10s"
#define OWN_PROGRAM "/proc/self/exe"
#define DELETED " (deleted)"
/* A server that is replaced has so long to store what it has learned. */
#define EXIT_PATIENCE (3 * ASSAY_SECOND)
#define EXIT_CHECK_MICROSECONDS 2000
/* From linux/ioprio.h. */
#define IO_PRIORITY_OF_PROCESS 1

/* The server is for all of the user's jobs. Only root can lower a nice level; see is_worth_replacing() for the rest. */
static void drop_clients_scheduling(void)
{
	cpu_set_t all;

	memset(&all, 0xff, sizeof all);
	sched_setaffinity(0, sizeof all, &all);
	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
	setpriority(PRIO_PROCESS, 0, 0);
	syscall(SYS_ioprio_set, IO_PRIORITY_OF_PROCESS, 0, 0);
}

/* After an upgrade that is the new program. If the file is gone, the kernel still has the one that is running. */
static void execute_server(void)
{
	char *const words[] = {"assay", "serve", "--idle-exit", IDLE_EXIT, NULL};
	struct path program = {""};
	const ssize_t length = readlink(OWN_PROGRAM, program.text, sizeof program.text - 1);
	const ssize_t end = length - (ssize_t)strlen(DELETED);

	if (end > 0 && strcmp(program.text + end, DELETED) == 0)
		program.text[end] = '\0';
	execv(program.text, words);
	execv(OWN_PROGRAM, words);
}

/* It keeps nothing of the client's, or make would wait for its jobserver, and a pipeline for its end. */
static _Noreturn void become_server(const struct listener *listener)
{
	const int nothing = open("/dev/null", O_RDWR);
	sigset_t none;

	for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++)
		if (nothing < 0 || dup2(nothing, file) < 0)
			_exit(EXIT_ENVIRONMENT);
	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	drop_clients_scheduling();
	if (listener_hand_over(listener))
		execute_server();
	_exit(EXIT_ENVIRONMENT);
}

/* By way of a second child, so that the server is no descendant of the client, and no part of its job. */
static bool detach_server(const struct listener *listener, struct fault *fault)
{
	const pid_t child = fork();

	if (child < 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot start a server");
	if (child == 0) {
		setsid();
		if (fork() == 0)
			become_server(listener);
		_exit(0);
	}
	waitpid(child, NULL, 0);
	return true;
}

static bool has_ended(pid_t process)
{
	const char state = process_state(process);

	return state == 0 || state == 'Z';
}

static void end_server(pid_t server)
{
	const assay_time deadline = time_now() + EXIT_PATIENCE;

	kill(server, SIGTERM);
	while (!has_ended(server) && time_now() < deadline) {
		/* Sent to a running server, this could discard the stop that a debugger or a leak check waits for. */
		if (process_state(server) == 'T')
			kill(server, SIGCONT);
		usleep(EXIT_CHECK_MICROSECONDS);
	}
}

/* The files change hands before the old server ends, or one of its waiting clients would be first to replace it. */
enum listening take_over_from_demand(struct listener *listener, const struct sockaddr_un *address, pid_t server,
				     bool is_private, struct fault *fault)
{
	enum listening listening = LISTEN_TAKEN;
	char path[32];

	/* Of all who want to replace this server, the one who locks this file does. Only its user can open it. */
	snprintf(path, sizeof path, "/proc/%d/environ", server);
	int lock = open(path, O_RDONLY | O_CLOEXEC);

	if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) == 0 && listener_was_inherited_by(server))
		listening = listener_displace(listener, address, is_private, fault);
	if (listening == LISTENING)
		end_server(server);
	close_file(&lock);
	return listening;
}

bool is_worth_replacing(pid_t server)
{
	const int level = server > 0 ? getpriority(PRIO_PROCESS, (id_t)server) : 0;

	return level > 0 && level > getpriority(PRIO_PROCESS, 0) && listener_was_inherited_by(server);
}

enum listening start_server_on_demand(const struct sockaddr_un *address, pid_t predecessor, struct fault *fault)
{
	struct listener listener;
	const enum listening listening = predecessor
						 ? take_over_from_demand(&listener, address, predecessor, true, fault)
						 : listener_open(&listener, address, true, fault);

	if (listening != LISTENING)
		return listening;
	if (!detach_server(&listener, fault)) {
		listener_remove(&listener);
		return LISTEN_FAILED;
	}
	listener_close(&listener);
	return LISTENING;
}
