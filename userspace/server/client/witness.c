#include "witness.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "userspace/steps/executors/process_table.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"
#include "userspace/util/process_tree.h"

/* timeout(1) signals its child and then its whole group. Within this time, that counts as one signal to the group. */
#define SAME_SIGNAL (50 * MILLISECOND)
#define COMMAND_CHECK_MILLISECONDS 100
#define ANSWER_CHECK_MILLISECONDS 250
#define MOST_ANSWER_CHECKS 20

struct question {
	int signal;    /* whether it has come; 0 asks nothing */
	pid_t command; /* until the next question, continue the client as soon as this is not stopped; or 0 */
};

/* If `pkill -f assay` reached the witness too, its signal would be taken for the group's, and not be passed on. */
static void disguise(void)
{
	static const char name[] = "signal-witness";
	struct text arguments = {0};

	prctl(PR_SET_NAME, name);
	if (process_read_file(getpid(), "cmdline", &arguments) && arguments.length > 0) {
		memset(program_invocation_name, 0, arguments.length);
		memcpy(program_invocation_name, name, assay_min(sizeof name, arguments.length) - 1);
	}
	text_free(&arguments);
}

static bool has_received(int number, pid_t client)
{
	/* Real-time signals are queued and may be many, so they are not waited for. */
	const struct timespec patience = {.tv_nsec = number < SIGRTMIN ? (long)SAME_SIGNAL : 0};
	siginfo_t info;
	sigset_t only;

	sigemptyset(&only);
	sigaddset(&only, number);
	return sigtimedwait(&only, &info, &patience) == number && info.si_pid != client;
}

static _Noreturn void be_witness(int socket, pid_t client)
{
	struct question question = {0};

	if (dup2(socket, STDIN_FILENO) < 0)
		_exit(EXIT_ENVIRONMENT);
	closefrom(STDIN_FILENO + 1);
	disguise();
	for (;;) {
		struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};

		if (question.command != 0 && poll(&input, 1, COMMAND_CHECK_MILLISECONDS) <= 0) {
			const char state = process_state(question.command);

			if (state != 'T' && state != 't' && state != 0)
				kill(client, SIGCONT);
			continue;
		}
		if (read(STDIN_FILENO, &question, sizeof question) != sizeof question)
			_exit(0);
		if (question.signal != 0) {
			const bool answer = has_received(question.signal, client);

			send(STDIN_FILENO, &answer, sizeof answer, MSG_NOSIGNAL);
		}
	}
}

void witness_open(struct witness *witness)
{
	const pid_t client = getpid();
	int ends[2];

	*witness = (struct witness){.socket = -1};
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
		return;
	const pid_t process = fork();

	if (process == 0) {
		close(ends[0]);
		be_witness(ends[1], client);
	}
	close_file(&ends[1]);
	witness->socket = ends[0];
	witness->process = process > 0 ? process : 0;
}

/* If it has died and was reaped, its id may be another's by now. */
static bool is_alive(const struct witness *witness)
{
	return witness->process > 0 && waitpid(witness->process, NULL, WNOHANG) == 0;
}

void witness_close(struct witness *witness)
{
	if (is_alive(witness)) {
		kill(witness->process, SIGKILL);
		waitpid(witness->process, NULL, 0);
	}
	witness->process = 0;
	close_file(&witness->socket);
}

static bool ask(const struct witness *witness, struct question question)
{
	if (witness->process <= 0)
		return false;
	return send(witness->socket, &question, sizeof question, MSG_NOSIGNAL) == sizeof question;
}

static bool await_answer(struct witness *witness)
{
	struct pollfd input = {.fd = witness->socket, .events = POLLIN};
	bool answer = false;

	for (uint32_t checks = 0; checks < MOST_ANSWER_CHECKS && is_alive(witness); checks++) {
		if (poll(&input, 1, ANSWER_CHECK_MILLISECONDS) > 0)
			return read(witness->socket, &answer, sizeof answer) == sizeof answer && answer;
		/* Someone may have stopped the group, and continued only the client. */
		if (process_state(witness->process) == 'T')
			kill(witness->process, SIGCONT);
	}
	/* A late answer would be taken for that to the next question. */
	witness_close(witness);
	return false;
}

bool witness_saw(struct witness *witness, const struct client_signal *signal)
{
	const bool is_repeat = signal->number < SIGRTMIN && signal->number == witness->last.number &&
			       signal->sender == witness->last.sender && time_now() - witness->last_time < SAME_SIGNAL;

	/* Its own signal says that the command has been continued. */
	if (witness->process > 0 && signal->sender == witness->process)
		return true;
	if (!ask(witness, (struct question){.signal = signal->number}) || !await_answer(witness))
		return is_repeat;
	witness->last = *signal;
	witness->last_time = time_now();
	return true;
}

void witness_stop_with(const struct witness *witness, pid_t command, int number)
{
	ask(witness, (struct question){.command = command});
	stop_by_signal(number);
	ask(witness, (struct question){0});
}
