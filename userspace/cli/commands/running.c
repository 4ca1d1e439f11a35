#include "running.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <string.h>

#include "core/analysis/optimum.h"
#include "userspace/cli/terminal.h"
#include "userspace/runner/summary/hindsight.h"
#include "userspace/steps/signals.h"
#include "userspace/workload/load.h"

const struct option_spec runner_option_specs[] = {
	{"jobs", "N",
	 "steps at once; for a sharing policy or the kernel backend, CPUs to use (default: all that this process may use). "
	 "50% is half of those CPUs, +2 and -1 count from them, and 0 is as many as possible",
	 'j'},
	{"goal", "GOAL",
	 "what the policy auto aims at: mean (short jobs first), end (the last job ends early), both (short jobs and "
	 "likely failures first, yet the end on time), failure (the first failure shows early) or input (input order, yet "
	 "the end on time). The default is mean; in the short form of 'assay run' it is both, or input with -k. "
	 "--halt on one failure makes it failure",
	 0},
	{"policy", "POLICY",
	 "any online policy of 'assay policies' (default: pcp, but auto in the short form of 'assay run')", 0},
	{"backend", "user|scx",
	 "who orders the steps: the runner (the default), or a sched_ext policy in the kernel, which needs root", 0},
	{"preempt", NULL, "let the user backend stop a job for a better one, and continue it later", 0},
	{"stopped-memory", "SIZE",
	 "with --preempt, the most that stopped jobs may hold together (default: a quarter of the free memory)", 0},
	{"window", "N",
	 "the most steps that exist as processes under a sharing policy (default: 8192), the kernel backend (default: 256) or --preempt (default: 256 more than -j)",
	 0},
	{"nice", NULL, "under a sharing policy, give shorter jobs lower nice levels", 0},
	{"stats", "N", "with the kernel backend, print its counters every N seconds", 0},
	{"lift-cpu-limits", NULL, "load the kernel policy even on a kernel where it cannot enforce cgroups' cpu.max",
	 0},
	{"model", "bound|reveal",
	 "whether an untested job takes u (bound) or p (reveal). The default is bound, but reveal in the short form of "
	 "'assay run' without --untested",
	 0},
	SEED_OPTION,
	{0},
};

struct progress_line progress_text(const struct run_progress *progress)
{
	struct progress_line line;

	snprintf(line.text, sizeof line.text, "%" PRIu32 "/%" PRIu32 "%s done, %" PRIu32 " failed, ETA %s",
		 progress->finished, progress->job_count, progress->may_grow ? "+" : "", progress->failed,
		 rough_duration(progress->seconds_left).text);
	return line;
}

void show_progress(const struct run_progress *progress)
{
	const double total = progress->seconds_spent + progress->seconds_left;

	progress_show(total > 0 ? progress->seconds_spent / total : 0, "%s", progress_text(progress).text);
}

static bool check_combination(const struct arguments *arguments, const struct running *running, struct fault *fault)
{
	const struct assay_policy *policy = &running->policy.policy;

	if (policy->traits & (ASSAY_NEEDS_WIDTHS | ASSAY_FIXED_TEST))
		return FAIL(fault, EXIT_USAGE,
			    "%s is for wide jobs, which only 'assay sim --widths' plays; choose another policy",
			    running->policy.label);
	if (policy->traits & ASSAY_CLAIRVOYANT)
		return FAIL(fault, EXIT_USAGE,
			    "%s must know p in advance, so it can only be simulated; choose another policy",
			    policy->name);
	if (running->in_kernel && (policy->traits & ASSAY_SEES_BATCH))
		return FAIL(fault, EXIT_USAGE,
			    "%s plans the whole batch, which the kernel backend cannot; use --backend user",
			    policy->name);
	if (option_given(arguments, "nice") && (running->in_kernel || !(policy->traits & ASSAY_SHARES)))
		return FAIL(
			fault, EXIT_USAGE,
			"--nice is for a sharing policy, such as fair, on the user backend; to lower the priority of all jobs, start assay with nice -n");
	if (option_given(arguments, "stats") && !running->in_kernel)
		return FAIL(fault, EXIT_USAGE, "--stats shows the kernel's counters; add --backend scx");
	if (option_given(arguments, "lift-cpu-limits") && !running->in_kernel)
		return FAIL(fault, EXIT_USAGE, "--lift-cpu-limits is for the kernel policy; add --backend scx");
	return true;
}

static bool read_named_goal(const struct arguments *arguments, const struct labelled_policy *chosen,
			    enum assay_goal *goal, struct fault *fault)
{
	if (!option_valid(arguments, "goal", read_goal(option_text(arguments, "goal"), goal), fault))
		return false;
	if (!(chosen->policy.parameters & 1U << ASSAY_GOAL))
		return FAIL(fault, EXIT_USAGE,
			    "--goal is for the policy auto, and %s has none; leave out one of the two", chosen->label);
	if (chosen->names_goal && assay_policy_goal(&chosen->policy) != *goal)
		return FAIL(fault, EXIT_USAGE, "--goal and the policy %s name different goals; leave out one",
			    chosen->label);
	return true;
}

static bool choose_goal(const struct arguments *arguments, struct running *running, struct fault *fault)
{
	struct assay_policy *policy = &running->policy.policy;
	enum assay_goal goal = running->policy.names_goal ? assay_policy_goal(policy) : running->default_goal;

	if (option_given(arguments, "goal") && !read_named_goal(arguments, &running->policy, &goal, fault))
		return false;
	if (!(policy->parameters & 1U << ASSAY_GOAL))
		return true;
	/* The kernel orders the steps by keys alone, and no key says when a long job has become due. */
	if (running->in_kernel && goal != ASSAY_GOAL_MEAN && goal != ASSAY_GOAL_FAILURE) {
		if (!running->is_quiet)
			say("the kernel backend cannot follow the goal %s, so it falls back to mean",
			    assay_goal_name(goal));
		goal = ASSAY_GOAL_MEAN;
	}
	return core_ok(assay_policy_set(policy, ASSAY_GOAL, goal), fault);
}

/* Call it when the policy, -j and --window have been read. */
static bool read_preemption(const struct arguments *arguments, struct running *running, struct fault *fault)
{
	struct assay_policy *policy = &running->policy.policy;
	const bool may_preempt = policy->parameters & 1U << ASSAY_PREEMPT;
	struct run_plan *plan = &running->plan;

	plan->preempts = option_given(arguments, "preempt");
	plan->stopped_bytes = STOPPED_MEMORY_DEFAULT;
	if (!plan->preempts && option_given(arguments, "stopped-memory"))
		return FAIL(fault, EXIT_USAGE, "--stopped-memory limits what --preempt stops; add that");
	if (!plan->preempts && may_preempt && !running->in_kernel)
		return core_ok(assay_policy_set(policy, ASSAY_PREEMPT, 0), fault);
	if (!plan->preempts)
		return true;
	if (may_preempt && !(policy->traits & ASSAY_PREEMPTS))
		return FAIL(fault, EXIT_USAGE, "%s never preempts; leave out --preempt or preempt=0",
			    running->policy.label);
	if (running->in_kernel)
		return FAIL(fault, EXIT_USAGE,
			    "--preempt is for the user backend; the kernel backend preempts without it");
	if (policy->traits & ASSAY_SHARES)
		return FAIL(fault, EXIT_USAGE,
			    "%s starts all jobs together, so --preempt has none to make way for; leave it out",
			    running->policy.label);
	if (plan->backend.window != 0 && plan->backend.window <= plan->backend.cpus)
		return FAIL(fault, EXIT_USAGE,
			    "--preempt needs a --window above -j, which is %" PRIu32 ", since stopped jobs count too",
			    plan->backend.cpus);
	return option_bytes(arguments, "stopped-memory", &plan->stopped_bytes, fault);
}

/* "50%" of the CPUs, or "+2" or "-1" beside them. False if it is none of these. */
static bool read_relative_count(const char *text, uint64_t cpus, uint64_t *count)
{
	uint64_t number = 0;

	if (text[0] == '+' || text[0] == '-') {
		if (read_whole(text + 1, &number))
			return false;
		*count = text[0] == '+' ? cpus + assay_min(number, WINDOW_MAX) : cpus - assay_min(number, cpus);
		return true;
	}
	if (read_suffixed(text, "%", ASSAY_ONE / 100, &number))
		return false;
	*count = assay_scale(cpus, number);
	return true;
}

bool read_jobs_option(const struct arguments *arguments, struct running *running, struct fault *fault)
{
	const char *text = option_text(arguments, "jobs");
	const bool counts_cpus = running->in_kernel || (running->policy.policy.traits & ASSAY_SHARES);
	uint32_t *cpus = &running->plan.backend.cpus;
	uint64_t count = 0;

	if (!text)
		return true;
	if (read_relative_count(text, *cpus, &count)) {
		*cpus = (uint32_t)assay_min(assay_max(count, 1), WINDOW_MAX);
		return true;
	}
	if (read_whole(text, &count) || count > WINDOW_MAX)
		return FAIL(fault, EXIT_USAGE,
			    "--jobs: '%s' is not a whole number from 0 to %u, nor a share of the CPUs such as 50%%",
			    EXCERPT(text), WINDOW_MAX);
	if (count > 0)
		*cpus = (uint32_t)count;
	else if (!counts_cpus)
		*cpus = WINDOW_MAX;
	return true;
}

bool read_runner_options(const struct arguments *arguments, struct running *running, struct fault *fault)
{
	const char *name = option_text(arguments, "policy");
	const char *usual = running->default_policy ? running->default_policy : "pcp";
	struct assay_policy *policy = &running->policy.policy;
	struct run_plan *plan = &running->plan;

	if (option_given(arguments, "goal"))
		usual = "auto";
	running->in_kernel = option_is(arguments, "backend", "scx");
	*plan = (struct run_plan)DEFAULT_RUN_PLAN;
	plan->backend = (struct backend_options){.policy = policy,
						 .cpus = usable_cpus(),
						 .nice = option_given(arguments, "nice"),
						 .lifts_cpu_limits = option_given(arguments, "lift-cpu-limits")};
	plan->open_backend = running->in_kernel ? scx_backend_open : user_backend_open;
	plan->display = (struct run_display){.say = say,
					     .show_progress = progress_is_shown() ? show_progress : NULL,
					     .erase_progress = progress_erase,
					     .note_output = terminal_note_output};
	plan->model = option_given(arguments, "model") ? option_model(arguments) : running->default_model;
	if (!read_policy(name ? name : usual, &running->policy, fault))
		return false;
	if (!check_combination(arguments, running, fault))
		return false;
	if (!choose_goal(arguments, running, fault))
		return false;
	if (!running->in_kernel && policy->slicing.granularity != 0)
		say("with real processes the kernel chooses the time slices, whatever %s says", running->policy.label);
	if ((policy->traits & ASSAY_PREEMPTS) && policy->slicing.switch_cost != 0)
		say("with real processes a preemption costs what it costs, whatever %s says", running->policy.label);
	if (!read_jobs_option(arguments, running, fault))
		return false;
	if (!option_count(arguments, "window", 1, WINDOW_MAX, &plan->backend.window, fault))
		return false;
	if (!option_duration(arguments, "stats", &plan->backend.stats_period, fault))
		return false;
	if (!read_preemption(arguments, running, fault))
		return false;
	return option_seed(arguments, &policy->rule.seed, fault);
}

bool begin_running(struct running *running, const struct workload *workload, struct fault *fault)
{
	const char *reason = assay_policy_misfit(&running->policy.policy, workload->jobs, workload->count);

	running->plan.backend.workload = workload;
	if (reason)
		return FAIL(fault, EXIT_USAGE, "%s does not fit these jobs: %s; choose another policy",
			    running->policy.label, reason);
	return run_state_open(&running->state, workload->count, fault);
}

static void gather_counters(struct running *running)
{
	const struct run_totals *totals = &running->totals;
	const struct counter own[] = {
		{"finished", running->state.finished},
		{"failed", running->state.failed},
		{"probes", totals->probes},
		{"failed_probes", totals->failed_probes},
		{"probes_above_u", totals->probes_above_u},
		{"overruns", totals->overruns},
		{"probe_seconds", assay_seconds(totals->probe_time)},
		{"work_seconds", assay_seconds(totals->work_time)},
	};

	memcpy(running->counters, own, sizeof own);
	memcpy(running->counters + sizeof own / sizeof own[0], running->report.counters,
	       running->report.counter_count * sizeof own[0]);
}

bool sum_up_running(struct running *running, const struct assay_job *lengths, struct fault *fault)
{
	const struct run_plan *plan = &running->plan;
	const struct workload *workload = plan->backend.workload;
	const bool complete = running->state.finished == workload->count;
	struct score *score = &running->score;
	const struct estimate *estimates = plan->estimator ? plan->estimator->estimates : NULL;
	struct assay_bound bound;

	if (!run_totals_add_up(&running->totals, &running->state, workload, estimates, fault))
		return false;
	if (!core_ok(assay_lower_bound(lengths, workload->count, plan->model, plan->backend.cpus, &bound), fault))
		return false;
	*score = (struct score){.label = running->policy.label};
	score_take(score, &running->totals.outcome);
	score->ratio = complete ? ratio_of(score->sum_completion, bound.sum_completion) : NAN;
	score->flow_ratio = complete ? ratio_of(score->sum_flow, bound.sum_flow) : NAN;
	score->makespan_ratio = complete ? ratio_of(score->makespan, bound.makespan) : NAN;
	/* `assay run` makes a wider comparison of its own, and only if its summary is wanted. */
	if (complete && !plan->list && !(plan->backend.policy->traits & (ASSAY_SHARES | ASSAY_FOR_MAKESPAN)) &&
	    !hindsight_order_cost(&score->order_cost, &running->state, workload, plan->backend.cpus, fault))
		return false;
	if (workload->has_releases &&
	    !measure_queueing(&score->queueing, &running->state, lengths, plan->backend.cpus, fault))
		return false;
	gather_counters(running);
	running->summary = (struct summary){
		.workload = workload,
		.engine = running->in_kernel ? "scx" : "user",
		.setting = {plan->model, plan->backend.cpus, workload->has_releases, workload->has_weights, false},
		.seed = running->policy.policy.rule.seed,
		.has_bound = true,
		.bound = bound.sum_completion,
		.load = offered_load(lengths, NULL, workload->count, plan->backend.cpus),
		.slowdown_threshold = USUAL_SLOWDOWN_THRESHOLD,
		.scores = score,
		.score_count = 1,
		.counters = running->counters,
	};
	return true;
}

static void say_stopped_jobs(const struct running *running)
{
	struct text lines = {0};

	stopped_jobs_describe(&lines, &running->report.stopped, running->plan.backend.workload);
	say_lines(&lines);
	text_free(&lines);
}

/* Whether a job failed that ran before one that is listed earlier, or after one that is listed later. */
static bool has_failed_out_of_order(const struct run_state *state)
{
	assay_time latest = 0; /* of the ends of the jobs listed so far; one that never ran ends last */
	assay_time latest_failure = 0;

	for (uint32_t job = 0; job < state->job_count; job++) {
		const struct step_record *step = run_state_final_step(state, job);
		const assay_time end = step ? step->end : UNKNOWN_TIME;
		const bool has_failed = state->jobs[job].stage == STAGE_FAILED;

		if (end < (has_failed ? latest : latest_failure))
			return true;
		latest = assay_max(latest, end);
		if (has_failed)
			latest_failure = end;
	}
	return false;
}

/* Elsewhere -j1 means "one after the other, as listed", so such a list may hold jobs that need each other. */
static void advise_on_order(const struct running *running)
{
	const struct run_plan *plan = &running->plan;

	if (!plan->list || plan->backend.cpus != 1 || strcmp(plan->backend.policy->name, "fifo") == 0)
		return;
	if (has_failed_out_of_order(&running->state))
		say("the jobs did not run in the order of the list; if one depends on another, add --policy fifo");
}

bool end_running(const struct running *running, bool fine, struct fault *fault)
{
	signals_close();
	if (signals_stop() != SIGPIPE)
		say_stopped_jobs(running);
	if (!signals_stop())
		advise_on_order(running);
	if (running->report.outputs_dropped > 0 && signals_stop() && signals_stop() != SIGPIPE)
		say("the output of %zu steps was not read, so their jobs do not count as finished",
		    running->report.outputs_dropped);
	if (signals_stop() && !fine)
		say("%s", fault->text);
	if (signals_stop() && signals_stop() != SIGPIPE)
		say("stopped by SIG%s%s", sigabbrev_np(signals_stop()),
		    running->plan.journal ? "; go on with --resume" : "");
	signals_obey();
	if (!fine)
		return false;
	if (running->report.backend_lost)
		return FAIL(fault, EXIT_ENVIRONMENT, "the kernel policy was ejected during this run");
	if (running->report.has_bad_input)
		return FAIL(fault, EXIT_USAGE, "only the jobs before the error in the input have run");
	if (running->state.failed > 0)
		return FAIL(fault, EXIT_FAILED, "%u of %u jobs failed", running->state.failed,
			    running->state.job_count);
	return true;
}
