/* `assay exec`: runs one command when the server says so, and ends as the command did. */
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "commands.h"
#include "userspace/cli/terminal.h"
#include "userspace/server/client/client.h"

static void end_by_signal(int number)
{
	sigset_t only;

	/* A core dump of this process would replace the command's. */
	prctl(PR_SET_DUMPABLE, 0);
	signal(number, SIG_DFL);
	sigemptyset(&only);
	sigaddset(&only, number);
	sigprocmask(SIG_UNBLOCK, &only, NULL);
	raise(number);
}

static bool exec(const struct arguments *arguments, struct fault *fault)
{
	struct client_job job = {.words = arguments->operands,
				 .probe = option_text(arguments, "probe"),
				 .untested = option_text(arguments, "untested"),
				 .class_name = option_text(arguments, "class"),
				 .trusted_users = option_text(arguments, "trust"),
				 .t = UNKNOWN_TIME,
				 .u = UNKNOWN_TIME,
				 .probe_timeout = UNKNOWN_TIME,
				 .keeps_nice = option_given(arguments, "keep-nice"),
				 .say = say};
	int status = 0;

	if (job.untested && !job.probe)
		return FAIL(fault, EXIT_USAGE, "--untested is what runs if the probe does not; add --probe");
	if (!option_duration(arguments, "t", &job.t, fault))
		return false;
	if (!option_duration(arguments, "u", &job.u, fault))
		return false;
	if (!option_duration(arguments, "probe-timeout", &job.probe_timeout, fault))
		return false;
	if (!client_run(&job, &status, fault))
		return false;
	if (WIFEXITED(status))
		exit(WEXITSTATUS(status));
	end_by_signal(WTERMSIG(status));
	/* The first process of a PID namespace survives that. */
	exit(128 + WTERMSIG(status));
}

static const struct option_spec options[] = {
	{"t", "TIME", "how long the probe takes (default: a tenth of u)", 0},
	{"u", "TIME", "how long the job takes at most, if untested (default: 1s, which auto corrects as it learns)", 0},
	{"probe", "SCRIPT",
	 "a script for sh that gets COMMAND as \"$@\", and prints how long that will take. The policy may skip it", 0},
	{"untested", "SCRIPT",
	 "a script like --probe, which runs in place of COMMAND if the probe was skipped or has failed", 0},
	{"class", "NAME", "jobs of one class are expected to be alike (default: the program's name)", 0},
	{"probe-timeout", "TIME",
	 "give up a probe after so long, and run untested (default: 20 times --t and at least 5s; without --t at least 30s)",
	 0},
	{"keep-nice", NULL,
	 "do not raise the nice level of COMMAND when shorter jobs overtake it; without this, only root's jobs get their old level back",
	 0},
	{"trust", "USERS",
	 "accept a server that belongs to one of these users, as $ASSAY_TRUST does; it sees COMMAND and can cancel it",
	 0},
	{0},
};

const struct command exec_command = {
	.name = "assay exec",
	.summary = "run one command when the server lets it begin",
	.operands = "[OPTION...] -- COMMAND...",
	.description =
		"A prefix, like nice. COMMAND keeps its user, folder, environment, terminal and descriptors, "
		"and its exit status or signal is that of 'assay exec'.\n\n"
		"The server is the one at $ASSAY_SOCKET, or else this user's own. If there is none, one is started, and ends when it is idle. "
		"If none can be reached, COMMAND runs anyway, after a warning. If the server is draining, it does not, and the exit status is 3.",
	.example = "make -j64 CC='assay exec -- gcc'\nassay exec --class backup --u 20min -- tar czf home.tgz work",
	.options = {options},
	.least_operands = 1,
	.most_operands = UINT32_MAX,
	.takes_command = true,
	.run = exec,
};
