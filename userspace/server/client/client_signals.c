#include "client_signals.h"

#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "userspace/steps/signals.h"

int client_signals_open(struct fault *fault)
{
	sigset_t taken;

	sigfillset(&taken);
	sigdelset(&taken, SIGCHLD);
	const int file = signalfd(-1, &taken, SFD_CLOEXEC | SFD_NONBLOCK);

	if (file < 0)
		fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot watch for signals");
	else
		signals_block(&taken);
	return file;
}

bool client_signals_take(int file, struct client_signal *taken)
{
	struct signalfd_siginfo info;

	/* A message to a closed pipe raises SIGPIPE, and that one is not meant for the command. */
	do {
		if (read(file, &info, sizeof info) != sizeof info)
			return false;
	} while (info.ssi_signo == SIGPIPE && info.ssi_pid == (uint32_t)getpid());
	*taken = (struct client_signal){(int)info.ssi_signo, (pid_t)info.ssi_pid,
					.has_value = info.ssi_code == SI_QUEUE};
	memcpy(&taken->value, &info.ssi_ptr, sizeof taken->value);
	return true;
}

static bool stops_by_default(int number)
{
	return number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
}

bool is_ending_signal(int number)
{
	const bool is_harmless = number == SIGCONT || number == SIGURG || number == SIGWINCH;

	return !is_harmless && !stops_by_default(number) && !signals_were_disabled(number);
}

bool is_stopping_signal(int number)
{
	return stops_by_default(number) && !signals_were_disabled(number);
}

void stop_by_signal(int number)
{
	sigset_t only;

	if (!is_stopping_signal(number)) {
		raise(SIGSTOP);
		return;
	}
	sigemptyset(&only);
	sigaddset(&only, number);
	kill(getpid(), number);
	sigprocmask(SIG_UNBLOCK, &only, NULL);
	sigprocmask(SIG_BLOCK, &only, NULL);
}

bool client_signals_act_alone(int number)
{
	if (is_stopping_signal(number))
		stop_by_signal(number);
	return is_ending_signal(number);
}
