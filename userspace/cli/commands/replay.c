/* `assay replay`: runs a workload as stand-ins that burn CPU time, and compares the result with the simulation. */
#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "running.h"
#include "userspace/cli/terminal.h"
#include "userspace/steps/signals.h"
#include "userspace/util/inputs.h"

/* What the policy is told: every duration is off by a factor of its own, up to `noise` either way. */
static bool distort(const struct workload *truth, assay_factor noise, uint64_t seed, struct workload *told,
		    struct fault *fault)
{
	struct assay_dice dice = {assay_mix(seed), 0};

	*told = *truth;
	told->jobs = calloc(truth->count, sizeof *told->jobs);
	if (!told->jobs)
		return FAIL_MEMORY(fault);
	for (uint32_t i = 0; i < truth->count; i++) {
		assay_time *const times[] = {&told->jobs[i].t, &told->jobs[i].u, &told->jobs[i].p};

		told->jobs[i] = truth->jobs[i];
		for (size_t which = 0; noise != ASSAY_ONE && which < sizeof times / sizeof times[0]; which++)
			*times[which] = (assay_time)fmin((double)*times[which] *
								 pow(assay_seconds(noise), 2 * assay_roll(&dice) - 1),
							 (double)ASSAY_TIME_MAX);
	}
	return true;
}

struct replay {
	struct running running;
	struct workload truth;
	struct workload told;
	struct burn_plan burn;
	assay_factor noise;
	struct score simulated;
};

/* Why this run was not one that the policy's proof is about; NULL if it was. */
static const char *departure_from_policy(const struct replay *replay)
{
	const struct running *running = &replay->running;
	const struct backend_options *backend = &running->plan.backend;

	if (replay->noise != ASSAY_ONE)
		return "the policy was told wrong lengths";
	if (replay->burn.blocked > 0)
		return "the jobs slept";
	if (backend->nice)
		return "nice levels gave the jobs unequal shares";
	if (running->plan.preempts)
		return "--preempt was given";
	if (backend->policy->traits & ASSAY_FORECASTS)
		return "it learned from real lengths, which are never exactly the stated ones";
	if (running->report.held_back)
		return "--window or a limit of this machine held back steps that the policy would have started";
	if (assay_min(backend->cpus, replay->truth.count) > usable_cpus())
		return "there are fewer CPUs than -j";
	if (running->report.backend_lost)
		return "the backend changed during the run";
	if (running->state.failed > 0 || running->totals.failed_probes > 0)
		return "steps failed";
	return NULL;
}

static void set_guarantee(struct replay *replay)
{
	struct running *running = &replay->running;
	const char *departure = departure_from_policy(replay);

	if (!departure)
		score_set_guarantee(&running->score, &running->policy.policy, &running->summary.setting);
	else if (assay_policy_guarantee(&running->policy.policy, &running->summary.setting) > 0)
		say("the guarantee of %s does not hold here, since %s", running->policy.label, departure);
}

static bool print_results(const struct arguments *arguments, const struct running *running, struct fault *fault)
{
	const char *folder = option_text(arguments, "out");

	if (folder && !write_run_results(folder, &running->summary, &running->state, fault))
		return false;
	signals_close();
	if (!summary_print(&running->summary, option_text(arguments, "format"), stdout, fault))
		return false;
	if (running->report.backend_note[0])
		say("%s", running->report.backend_note);
	return true;
}

static bool report_replay(const struct arguments *arguments, struct replay *replay, struct fault *fault)
{
	const char *folder = option_text(arguments, "out");
	struct running *running = &replay->running;
	const struct assay_experiment experiment = {.policy = &running->policy.policy,
						    .jobs = replay->truth.jobs,
						    .job_count = replay->truth.count,
						    .model = running->plan.model};
	struct assay_outcome outcome;

	if (!sum_up_running(running, replay->truth.jobs, fault))
		return false;
	if (!core_ok(assay_simulate(&experiment, running->plan.backend.cpus, &outcome), fault))
		return false;
	score_take(&replay->simulated, &outcome);
	running->score.simulated = &replay->simulated;
	running->summary.command = "replay";
	running->summary.name = arguments->operands[0];
	/* Jobs that sleep can overlap, and so beat any bound for jobs that do not. */
	if (replay->burn.blocked > 0) {
		running->summary.has_bound = false;
		running->score.ratio = NAN;
		running->score.flow_ratio = NAN;
		running->score.makespan_ratio = NAN;
	}
	set_guarantee(replay);
	if (folder && !results_write_simulated(folder, &running->summary, experiment, fault))
		return false;
	return print_results(arguments, running, fault);
}

static bool read_blocking(const struct arguments *arguments, struct burn_plan *burn, struct fault *fault)
{
	const char *share = option_text(arguments, "block");

	burn->cycle = 20 * MILLISECOND;
	if (share && (read_suffixed(share, "%", ASSAY_ONE / 100, &burn->blocked) || burn->blocked > ASSAY_ONE))
		return option_valid(arguments, "block", "is not a share from 0% to 100%", fault);
	if (!option_duration(arguments, "block-every", &burn->cycle, fault))
		return false;
	if (burn->cycle == 0)
		return option_valid(arguments, "block-every", "is no time; give one such as 20ms", fault);
	if (!share && option_given(arguments, "block-every"))
		return option_valid(arguments, "block-every", "needs --block", fault);
	return true;
}

static bool prepare(const struct arguments *arguments, struct replay *replay, struct fault *fault)
{
	const char *folder = option_text(arguments, "out");
	struct running *running = &replay->running;

	if (!read_runner_options(arguments, running, fault))
		return false;
	if (!option_factor(arguments, "noise", &replay->noise, fault))
		return false;
	if (replay->noise < ASSAY_ONE)
		return option_valid(arguments, "noise", "is below 1; write a factor such as 2", fault);
	if (!read_blocking(arguments, &replay->burn, fault))
		return false;
	if (option_given(arguments, "widths"))
		return FAIL(fault, EXIT_USAGE, "a replay gives each job one CPU; only 'assay sim' plays --widths");
	if (!load_workload(arguments, &replay->truth, fault))
		return false;
	if (!distort(&replay->truth, replay->noise, running->policy.policy.rule.seed, &replay->told, fault))
		return false;
	if (folder && !results_check_folder(folder, fault))
		return false;
	if (folder && !check_output(PATH_IN(folder, "simulated.csv"), fault))
		return false;
	if (folder && !make_folder(folder, fault))
		return false;
	replay->burn.truth = replay->truth.jobs;
	replay->burn.told = replay->told.jobs;
	running->plan.burn = &replay->burn;
	running->plan.backend.has_stand_ins = true;
	/* A stand-in needs a CPU to itself, and one is what `assay sim` assumes. */
	if (!option_given(arguments, "jobs"))
		running->plan.backend.cpus = 1;
	return begin_running(running, &replay->told, fault);
}

static bool carry_out(const struct arguments *arguments, struct replay *replay, struct fault *fault)
{
	struct running *running = &replay->running;

	/* With privilege, this reads the whole program in, so that no disk is waited for while the clock runs. */
	if (mlockall(MCL_CURRENT) == 0)
		munlockall();
	bool fine = run_jobs(&running->plan, &running->state, &running->report, fault);

	if (fine && running->state.finished == replay->truth.count)
		fine = report_replay(arguments, replay, fault);
	return end_running(running, fine, fault);
}

static bool run_replay(const struct arguments *arguments, struct fault *fault)
{
	struct replay replay = {.burn.model = option_model(arguments), .noise = ASSAY_ONE};
	bool fine = prepare(arguments, &replay, fault);

	if (fine)
		fine = carry_out(arguments, &replay, fault);
	run_state_close(&replay.running.state);
	free(replay.told.jobs);
	workload_free(&replay.truth);
	return fine;
}

static const struct option_spec options[] = {
	{"block", "SHARE", "sleep for this share of each step, such as 50%", 0},
	{"block-every", "TIME", "with --block, sleep and then compute in turns of at most this length (default: 20ms)",
	 0},
	{"noise", "X", "tell the policy each t, u and p wrong, by a random factor from 1/X to X", 0},
	FORMAT_OPTION,
	OUT_OPTION,
	{0},
};

const struct command replay_command = {
	.name = "assay replay",
	.summary = "run a workload as real processes that burn CPU time",
	.operands = "WORKLOAD [OPTION...]",
	.description =
		"Each step becomes a process that uses as much CPU time as the workload says, and goes through the same runner as "
		"the jobs of 'assay run'. The measured result is printed beside the simulated one. Here -j is 1 by default.",
	.example = "assay gen heavy -n 30 | assay replay - --scale 0.02 --policy pcp",
	.options = {runner_option_specs, options, workload_option_specs},
	.least_operands = 1,
	.most_operands = 1,
	.run = run_replay,
};
