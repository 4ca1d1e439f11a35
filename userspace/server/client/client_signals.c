#include "client_signals.h"

#include <sys/signalfd.h>
#include <unistd.h>

#include "core/containers/grow.h"

static const int passed_on[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM};

static bool is_ignored(int number)
{
	struct sigaction action;

	return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

bool client_signals_open(struct client_signals *signals, struct fault *fault)
{
	sigset_t taken;

	sigprocmask(SIG_BLOCK, NULL, &signals->original_mask);
	sigemptyset(&taken);
	sigaddset(&taken, SIGCHLD);
	sigaddset(&taken, SIGCONT);
	for (size_t i = 0; i < ASSAY_COUNT(passed_on); i++)
		if (!is_ignored(passed_on[i]) && !sigismember(&signals->original_mask, passed_on[i]))
			sigaddset(&taken, passed_on[i]);
	/* Otherwise the kernel would discard the step's status. */
	signals->ignored_children = signal(SIGCHLD, SIG_DFL) == SIG_IGN;
	signals->file = signalfd(-1, &taken, SFD_CLOEXEC | SFD_NONBLOCK);
	if (signals->file < 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch for signals");
	sigprocmask(SIG_BLOCK, &taken, NULL);
	return true;
}

bool client_signals_take(const struct client_signals *signals, struct client_signal *taken)
{
	struct signalfd_siginfo info;

	if (read(signals->file, &info, sizeof info) != sizeof info)
		return false;
	const int number = (int)info.ssi_signo;
	/* A terminal that hangs up tells only the leader of its session. */
	const bool is_for_group = number == SIGINT || number == SIGQUIT || (number == SIGHUP && getsid(0) != getpid());

	*taken = (struct client_signal){number, info.ssi_code == SI_KERNEL && is_for_group};
	return true;
}

void client_signals_restore(const struct client_signals *signals)
{
	if (signals->ignored_children)
		signal(SIGCHLD, SIG_IGN);
	sigprocmask(SIG_SETMASK, &signals->original_mask, NULL);
}
