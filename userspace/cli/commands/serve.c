/* `assay serve`: the standing scheduler, in the foreground. */
#include "commands.h"
#include "userspace/cli/terminal.h"
#include "userspace/io/policy_text.h"
#include "userspace/server/kernel_backend.h"
#include "userspace/server/server.h"
#include "userspace/steps/preemption/stopped_memory.h"

#define DEFAULT_MAX_WAIT (600 * ASSAY_SECOND)

static bool check_policy(const struct labelled_policy *chosen, struct fault *fault)
{
	const uint32_t traits = chosen->policy.traits;
	const char *reason = NULL;

	if (traits & ASSAY_CLAIRVOYANT)
		reason = "must know p in advance";
	else if (traits & (ASSAY_SEES_BATCH | ASSAY_EQUAL_TESTS))
		reason = "is defined only for a batch that is known as a whole";
	else if (traits & ASSAY_SHARES)
		reason = "starts all jobs at once, which needs no server";
	else if (traits & (ASSAY_NEEDS_WIDTHS | ASSAY_FIXED_TEST))
		reason = "is only for simulations with widths";
	else if (assay_policy_goal(&chosen->policy) != ASSAY_GOAL_MEAN)
		reason = "aims at the end or the first failure of a run, and a server has neither";
	if (reason)
		return FAIL(fault, EXIT_USAGE, "%s %s; choose another policy", chosen->label, reason);
	return true;
}

static bool read_backend(const struct arguments *arguments, struct server_options *options, struct fault *fault)
{
	const struct assay_policy *policy = options->policy;
	const bool in_kernel = option_is(arguments, "backend", "scx");

	if (options->preempts && in_kernel)
		return FAIL(fault, EXIT_USAGE,
			    "--preempt is for the user backend; the kernel backend preempts without it");
	if (options->preempts && (policy->parameters & 1U << ASSAY_PREEMPT) && !(policy->traits & ASSAY_PREEMPTS))
		return FAIL(fault, EXIT_USAGE, "%s never preempts; leave out --preempt or preempt=0",
			    options->policy_label);
	if (!options->preempts && option_given(arguments, "stopped-memory"))
		return FAIL(fault, EXIT_USAGE, "--stopped-memory limits what --preempt stops; add that");
	if (options->lifts_cpu_limits && !in_kernel)
		return FAIL(fault, EXIT_USAGE, "--lift-cpu-limits is for the kernel policy; add --backend scx");
	if (in_kernel && option_given(arguments, "jobs"))
		return FAIL(fault, EXIT_USAGE,
			    "the kernel backend uses the CPUs that each client may use; leave out -j");
	options->open_kernel_backend = in_kernel ? kernel_backend_open : NULL;
	return option_bytes(arguments, "stopped-memory", &options->stopped_bytes, fault);
}

static bool serve(const struct arguments *arguments, struct fault *fault)
{
	const char *name = option_text(arguments, "policy");
	struct labelled_policy chosen;
	struct server_options options = {
		.policy = &chosen.policy,
		.policy_label = chosen.label,
		.cpus = usable_cpus(),
		.has_cap = option_given(arguments, "jobs"),
		.lifts_cpu_limits = option_given(arguments, "lift-cpu-limits"),
		.has_model = option_given(arguments, "model"),
		.model = option_model(arguments),
		.preempts = option_given(arguments, "preempt"),
		.stopped_bytes = STOPPED_MEMORY_DEFAULT,
		.max_wait = DEFAULT_MAX_WAIT,
		.idle_exit = ASSAY_UNLIMITED,
		.say = say,
	};

	if (!read_policy(name ? name : "auto", &chosen, fault))
		return false;
	if (!check_policy(&chosen, fault))
		return false;
	if (!option_seed(arguments, &chosen.policy.rule.seed, fault))
		return false;
	if (!option_count(arguments, "jobs", 1, SERVER_SLOTS, &options.cpus, fault))
		return false;
	if (option_is(arguments, "max-wait", "none"))
		options.max_wait = ASSAY_UNLIMITED;
	else if (!option_duration(arguments, "max-wait", &options.max_wait, fault))
		return false;
	if (!option_duration(arguments, "idle-exit", &options.idle_exit, fault))
		return false;
	if (!read_backend(arguments, &options, fault))
		return false;
	return server_run(&options, fault);
}

static const struct option_spec options[] = {
	{"jobs", "N",
	 "the most steps at once, under the user backend (default: as many as keep the CPUs busy, and short jobs beside long ones)",
	 'j'},
	{"policy", "POLICY", "a policy of 'assay policies' that orders jobs as they come (default: auto)", 0},
	{"backend", "user|scx",
	 "who orders the steps: the server (the default), or a sched_ext policy in the kernel, which needs root", 0},
	{"preempt", NULL, "let the user backend stop a busy job for a better one, and continue it later", 0},
	{"stopped-memory", "SIZE",
	 "with --preempt, the most that stopped jobs may hold together (default: a quarter of the free memory)", 0},
	{"max-wait", "TIME",
	 "after this wait, a job goes before its user's other jobs; 'none' turns that off (default: 10min)", 0},
	{"idle-exit", "TIME", "end after so long without a job", 0},
	{"lift-cpu-limits", NULL, "load the kernel policy even on a kernel where it cannot enforce cgroups' cpu.max",
	 0},
	{"model", "bound|reveal",
	 "whether a probe may shorten a job (bound) or only informs (reveal) (default: bound for a job with --untested, else reveal)",
	 0},
	SEED_OPTION,
	{0},
};

const struct command serve_command = {
	.name = "assay serve",
	.summary = "schedule the commands that 'assay exec' brings",
	.operands = "[OPTION...]",
	.description =
		"Holds the scheduler and what it learns, until it is ended by a signal or drained. It runs no command itself. "
		"Users share the CPUs equally, and the policy orders each user's jobs.\n\n"
		"It listens on the Unix socket $ASSAY_SOCKET, which is open to all who can reach its folder. "
		"The default is $XDG_RUNTIME_DIR/assay/socket, for this user alone. It takes the socket over from a server that was started on demand. "
		"What it learns is kept in $XDG_STATE_HOME/assay.",
	.example = "assay serve -j4 --preempt\nASSAY_SOCKET=/run/assay/socket assay serve --max-wait 2min",
	.options = {options},
	.run = serve,
};
