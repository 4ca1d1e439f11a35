#include "signals.h"

#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

#define LAST_MESSAGES_SECONDS 2
/* timeout(1) signals its child and then its whole group. That is one request, not an impatient second. */
#define SAME_REQUEST (100 * MILLISECOND)

static const int handled_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP};

static struct event_watch watch = {.file = -1};
static sigset_t original_mask;
static sigset_t handled;
static int stopped_by;
static uint32_t stop_count;
static assay_time last_request;
static bool suspend_wanted;

static bool is_ignored(int number)
{
	struct sigaction action;

	return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

bool signals_were_disabled(int number)
{
	return is_ignored(number) || sigismember(&original_mask, number) == 1;
}

void signals_block(const sigset_t *blocked)
{
	sigprocmask(SIG_BLOCK, blocked, &original_mask);
}

static void note_stop(int number)
{
	if (stopped_by && time_now() - last_request < SAME_REQUEST)
		return;
	if (!stopped_by)
		stopped_by = number;
	stop_count++;
	last_request = time_now();
}

void signals_poll(void)
{
	struct signalfd_siginfo signal;

	while (watch.file >= 0 && read(watch.file, &signal, sizeof signal) == sizeof signal) {
		if (signal.ssi_signo == SIGTSTP)
			suspend_wanted = true;
		else
			note_stop((int)signal.ssi_signo);
	}
}

static bool on_signal(void *context, struct fault *fault)
{
	(void)context;
	(void)fault;
	signals_poll();
	return true;
}

bool signals_open(struct event_loop *loop, struct fault *fault)
{
	sigemptyset(&handled);
	for (size_t i = 0; i < ASSAY_COUNT(handled_signals); i++)
		if (!is_ignored(handled_signals[i]))
			sigaddset(&handled, handled_signals[i]);
	sigset_t blocked = handled;

	/* These two then come as errors of a write. */
	sigaddset(&blocked, SIGPIPE);
	sigaddset(&blocked, SIGXFSZ);
	signals_block(&blocked);
	watch = (struct event_watch){.file = signalfd(-1, &handled, SFD_CLOEXEC | SFD_NONBLOCK), .ready = on_signal};
	if (watch.file < 0 || !event_loop_watch(loop, &watch, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch for signals");
	return true;
}

void signals_restore(void)
{
	sigprocmask(SIG_SETMASK, &original_mask, NULL);
}

int signals_stop(void)
{
	return stopped_by;
}

uint32_t signals_stop_count(void)
{
	return stop_count;
}

bool signals_take_suspend(void)
{
	const bool wanted = suspend_wanted;

	suspend_wanted = false;
	return wanted;
}

bool signals_note_closed_pipe(void)
{
	if (is_ignored(SIGPIPE))
		return false;
	if (!stopped_by)
		note_stop(SIGPIPE);
	return true;
}

void signals_close(void)
{
	if (watch.file < 0)
		return;
	signals_poll();
	close_file(&watch.file);
	sigprocmask(SIG_UNBLOCK, &handled, NULL);
	struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = stopped_by};
	timer_t timer = NULL;

	if (sigismember(&handled, stopped_by) == 1 && timer_create(CLOCK_MONOTONIC, &event, &timer) == 0)
		timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_sec = LAST_MESSAGES_SECONDS}, NULL);
}

void signals_obey(void)
{
	sigset_t only;

	if (!stopped_by)
		return;
	fflush(NULL);
	sigemptyset(&only);
	sigaddset(&only, stopped_by);
	raise(stopped_by);
	sigprocmask(SIG_UNBLOCK, &only, NULL);
}
