#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "userspace/cli/terminal.h"
#include "userspace/io/source.h"
#include "userspace/sim/simulation.h"
#include "userspace/util/inputs.h"
#include "userspace/workload/load.h"

/* The default comparison for a workload with nothing to test, where the policies differ only in their order. */
#define ORDERS_TO_COMPARE "fifo,spt,lpt,auto,auto:goal=both"

static bool add_simgrid_word(const struct given_option *given, struct names *words)
{
	struct text word = {0};

	text_printf(&word, "--%s=%s", given->spec->name, given->value);
	const bool is_added = !word.failed && names_append(words, word.data) != NO_NAME;

	text_free(&word);
	return is_added;
}

static bool read_machines(const struct arguments *arguments, struct machines *machines, struct fault *fault)
{
	machines->engine = option_is(arguments, "engine", "exact") ? ENGINE_EXACT : ENGINE_SIMGRID;
	machines->platform = option_text(arguments, "platform");
	machines->server = option_text(arguments, "server");
	for (uint32_t i = 0; i < arguments->option_count; i++) {
		const struct given_option *given = &arguments->options[i];

		if (strcmp(given->spec->name, "cfg") != 0 && strcmp(given->spec->name, "log") != 0)
			continue;
		if (!add_simgrid_word(given, &machines->simgrid_words))
			return FAIL_MEMORY(fault);
	}
	if (!options_apart(arguments, "cpus", "platform", fault))
		return false;
	if (machines->server && !machines->platform)
		return option_valid(arguments, "server", "needs --platform", fault);
	if (!option_reference_speed(arguments, &machines->reference_speed, fault))
		return false;
	machines->has_wide_jobs = option_given(arguments, "widths");
	return option_count(arguments, "cpus", 1, machines->has_wide_jobs ? ASSAY_WIDE_CPUS_MAX : ASSAY_MACHINES_MAX,
			    &machines->cpus, fault);
}

static const char *cure_for_misfit(const struct simulation *simulation, const struct assay_policy *policy)
{
	if (simulation->workload->widths)
		return ": fifo, easy, easy++, saf, auto or clairvoyant";
	if (policy->traits & (ASSAY_NEEDS_WIDTHS | ASSAY_FIXED_TEST))
		return ", or add --widths";
	return policy->traits & ASSAY_EQUAL_TESTS ? ", or give a fixed --test-time" : "";
}

static bool drop_misfits(const struct simulation *simulation, struct policy_list *policies, struct fault *fault)
{
	size_t kept = 0;

	for (size_t i = 0; i < policies->count; i++) {
		const struct labelled_policy *policy = &policies->items[i];
		const char *reason = simulation_misfit(simulation, &policy->policy);

		if (reason && !policy->optional)
			return FAIL(fault, EXIT_USAGE, "%s does not fit this workload: %s; choose another policy%s",
				    policy->label, reason, cure_for_misfit(simulation, &policy->policy));
		if (reason)
			say("left out %s: %s", policy->label, reason);
		else
			policies->items[kept++] = *policy;
	}
	policies->count = kept;
	return true;
}

/* The recorder may be NULL. */
static bool play_all(const struct simulation *simulation, const struct policy_list *policies, struct recorder *recorder,
		     struct score *scores, struct fault *fault)
{
	bool fine = true;

	for (size_t i = 0; fine && i < policies->count; i++) {
		/* SimGrid's own messages would break into the bar. */
		if (simulation->machines->simgrid_words.count == 0)
			progress_show((double)i / (double)policies->count, "%s", policies->items[i].label);
		fine = simulation_play(simulation, &policies->items[i], recorder, &scores[i], fault);
	}
	progress_erase();
	return fine;
}

/* For the table's remark. The exact engine knows no platforms, and the remark fits neither batches nor wide jobs. */
static bool find_order_costs(const struct simulation *simulation, const struct policy_list *policies,
			     struct score *scores, struct fault *fault)
{
	if (simulation->machines->platform || simulation->batch_count > 1 || simulation->workload->widths)
		return true;
	for (size_t i = 0; i < policies->count; i++) {
		struct assay_policy policy = policies->items[i].policy;
		const struct assay_experiment experiment = {.policy = &policy,
							    .jobs = simulation->workload->jobs,
							    .job_count = simulation->workload->count,
							    .model = simulation->model};

		policy.rule.seed = simulation->seed;
		if (policy.traits & ASSAY_FOR_MAKESPAN)
			continue;
		if (!order_cost_simulate(&scores[i].order_cost, &experiment, simulation->machines->cpus,
					 scores[i].makespan, fault))
			return false;
	}
	return true;
}

static void warn_of_overload(const struct summary *summary)
{
	struct text policies = {0};

	for (const struct score *score = summary->scores; score < summary->scores + summary->score_count; score++)
		if (is_overload(score->queueing.load_met))
			text_printf(&policies, "%s%s (%.3g)", policies.length > 0 ? ", " : "", score->label,
				    score->queueing.load_met);
	if (policies.length == 0)
		return;
	say("warning: the load was above 1 for %s; " OVERLOAD_REMARK, text_string(&policies));
	if (!is_overload(summary->load))
		say("the offered load counts only p, and tests come on top of it%s",
		    summary->setting.model == ASSAY_MODEL_BOUND
			    ? "; so does the rest of u for an untested job, except with --model reveal"
			    : "");
	text_free(&policies);
}

static bool compare(const struct arguments *arguments, const struct simulation *simulation,
		    const struct policy_list *policies, struct fault *fault)
{
	const char *folder = option_text(arguments, "out");
	const bool is_table = !option_given(arguments, "format") || option_is(arguments, "format", "table");
	struct score *scores = calloc(policies->count + 1, sizeof *scores);
	struct summary summary = simulation_summary(simulation);
	struct recorder recorder = {0};
	bool fine = false;

	if (!scores)
		return FAIL_MEMORY(fault);
	summary.name = arguments->operands[0];
	summary.scores = scores;
	summary.score_count = policies->count;
	if (folder && !recorder_open(&recorder, folder, &summary, fault))
		goto done;
	if (!play_all(simulation, policies, folder ? &recorder : NULL, scores, fault))
		goto done;
	if (folder && summary.platform &&
	    !machines_write_hosts(simulation->machines, PATH_IN(folder, "hosts.csv"), fault))
		goto done;
	if (folder && !recorder_commit(&recorder, fault))
		goto done;
	if (is_table && !find_order_costs(simulation, policies, scores, fault))
		goto done;
	warn_of_overload(&summary);
	fine = summary_print(&summary, option_text(arguments, "format"), stdout, fault);
done:
	recorder_discard(&recorder);
	free(scores);
	return fine;
}

static void warn_of_surprises(const struct machines *machines, const struct workload *workload,
			      const struct policy_list *policies)
{
	bool traces = false;

	for (uint32_t i = 0; i < machines->simgrid_words.count; i++)
		traces = traces || strstr(names_at(&machines->simgrid_words, i), "tracing");
	if (workload->traffic && !machines->platform)
		say("the workload's bytes count only with --platform; here every step computes for its duration");
	if (traces && policies->count > 1)
		say("each policy's trace replaces the one before; name a single policy to keep its trace");
}

/* Everything that the command must free. */
struct setup {
	struct workload workload;
	struct machines machines;
	struct policy_list policies;
	struct simulation simulation;
};

static bool choose_policies(struct setup *setup, struct fault *fault)
{
	if (setup->workload.widths)
		return read_policy_list(WIDE_POLICIES, &setup->policies, fault);
	return read_policy_list(setup->workload.has_only_lengths ? ORDERS_TO_COMPARE : NULL, &setup->policies, fault);
}

static bool open_machines(const struct arguments *arguments, struct setup *setup, struct fault *fault)
{
	struct workload *workload = &setup->workload;
	struct machines *machines = &setup->machines;
	const bool lacks_size = !option_given(arguments, "cpus") && !machines->platform;

	if (lacks_size && workload->has_only_lengths)
		say("on one CPU every order ends at the same time; give --cpus the number of jobs that you run at once");
	if (lacks_size && workload->widths)
		machines->cpus = (uint32_t)assay_min(workload_usual_cpus(workload), ASSAY_WIDE_CPUS_MAX);
	machines->has_traffic = workload->traffic != NULL;
	bool fine = machines_open(machines, fault);

	if (fine && workload->widths)
		fine = workload_drop_wider(workload, machines->cpus, fault);
	say_lines(&machines->notes);
	say_lines(&workload->notes);
	return fine;
}

static bool read_model(const struct arguments *arguments, enum assay_model *model, struct fault *fault)
{
	*model = option_given(arguments, "widths") ? ASSAY_MODEL_REVEAL : option_model(arguments);
	if (*model == ASSAY_MODEL_REVEAL && option_is(arguments, "model", "bound"))
		return FAIL(fault, EXIT_USAGE,
			    "a wide job takes p whether or not it is tested; leave out --model bound");
	return true;
}

static bool prepare(const struct arguments *arguments, struct setup *setup, struct fault *fault)
{
	const bool wants_all_wide = option_given(arguments, "widths") && option_is(arguments, "policy", "all");
	const char *policy_text = wants_all_wide ? NULL : option_text(arguments, "policy");
	const char *load_text = option_text(arguments, "load");
	struct simulation *simulation = &setup->simulation;
	assay_factor load = 0;

	*simulation = (struct simulation){.workload = &setup->workload,
					  .machines = &setup->machines,
					  .slowdown_threshold = USUAL_SLOWDOWN_THRESHOLD};
	if (!read_model(arguments, &simulation->model, fault))
		return false;
	if (policy_text && !read_policy_list(policy_text, &setup->policies, fault))
		return false;
	if (!read_machines(arguments, &setup->machines, fault))
		return false;
	if (!option_seed(arguments, &simulation->seed, fault))
		return false;
	if (!option_count(arguments, "batch", 1, JOB_LIMIT, &simulation->batch, fault))
		return false;
	if (!option_count(arguments, "repeat", 1, 1000000, &simulation->repeat, fault))
		return false;
	if (!option_duration(arguments, "slowdown-threshold", &simulation->slowdown_threshold, fault))
		return false;
	if (load_text && !option_valid(arguments, "load", read_load(load_text, &load), fault))
		return false;
	if (!load_workload(arguments, &setup->workload, fault))
		return false;
	if (!policy_text && !choose_policies(setup, fault))
		return false;
	if (!open_machines(arguments, setup, fault))
		return false;
	if (load > 0 && !workload_set_load(&setup->workload, load, setup->machines.capacity, fault))
		return false;
	if (!check_output(NULL, fault))
		return false;
	if (!simulation_open(simulation, fault))
		return false;
	if (!drop_misfits(simulation, &setup->policies, fault))
		return false;
	warn_of_surprises(&setup->machines, &setup->workload, &setup->policies);
	return true;
}

static bool sim(const struct arguments *arguments, struct fault *fault)
{
	struct setup setup = {.machines.cpus = 1};
	bool fine = false;

	if (prepare(arguments, &setup, fault))
		fine = compare(arguments, &setup.simulation, &setup.policies, fault);
	simulation_close(&setup.simulation);
	machines_close(&setup.machines);
	workload_free(&setup.workload);
	free(setup.policies.items);
	return fine;
}

static const struct option_spec options[] = {
	{"policy", "A,B,...", "the policies to compare, or all (default: the main ones and the baselines)", 0},
	{"engine", "simgrid|exact", "SimGrid's actors (the default), or the faster engine in exact integers", 0},
	{"cpus", "N", "identical machines (default: 1, or with --widths as many as the log's own machine has)", 0},
	{"platform", "FILE", "a SimGrid platform; every core is a machine, except on Batsim's master and storage hosts",
	 0},
	{"server", "HOST",
	 "the platform's host with which steps exchange their bytes (default: a master or storage host, else the first by name)",
	 0},
	MODEL_OPTION,
	{"load", "X",
	 "scale the gaps between releases so that the jobs' p offers this load, such as 0.8; implies --releases", 0},
	{"slowdown-threshold", "TIME", "in the bounded slowdown, a shorter job counts as this long (default: 10s)", 0},
	{"batch", "N", "cut the workload into batches of N, each scheduled alone from time 0", 0},
	SEED_OPTION,
	{"repeat", "N", "play randomized policies with N seeds, and give the mean with its 95% interval", 0},
	FORMAT_OPTION,
	OUT_OPTION,
	{"cfg", "KEY:VALUE", "passed on to SimGrid; --cfg=plugin:host_energy also reports energy", 0},
	{"log", "SETTING", "passed on to SimGrid", 0},
	{0},
};

const struct command sim_command = {
	.name = "assay sim",
	.summary = "simulate and compare policies on a workload",
	.operands = "WORKLOAD [OPTION...]",
	.description =
		"Plays policies on a workload and compares their sums of completion times with the optimum, or with a lower "
		"bound on several machines, with releases or with weights. With releases, the table starts with the flow time, from release to completion. WORKLOAD is a CSV with the columns t,u,p, an SWF log, a Batsim "
		"workload, the output of sacct, a joblog, or the lengths that pytest-split, parallel_tests, ninja or ctest recorded, plain or gzipped; - is standard input.",
	.example = "assay gen cache | assay sim - --policy pcp,sort:alpha=2,fifo --cpus 4",
	.options = {options, workload_option_specs},
	.least_operands = 1,
	.most_operands = 1,
	.run = sim,
};
