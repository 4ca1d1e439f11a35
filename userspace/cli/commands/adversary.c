#include <math.h>
#include <stdlib.h>

#include "commands.h"
#include "core/analysis/adversary.h"
#include "core/engine/engine.h"
#include "userspace/cli/terminal.h"
#include "userspace/io/json_writer.h"
#include "userspace/io/policy_text.h"
#include "userspace/io/table.h"
#include "userspace/results/summary.h"

struct match {
	const char *label;
	struct assay_finding finding;
	double guarantee; /* 0 for none */
	double best_guarantee;
	bool expected; /* the guarantees bound only a mean */
	bool on_makespan;
};

static bool attack(const struct arguments *arguments, const struct assay_search *search, struct assay_job *jobs,
		   struct match *match, struct fault *fault)
{
	const struct assay_policy *policy = search->policy;
	const bool searches = !option_given(arguments, "play") || option_is(arguments, "play", "search");

	match->finding.count = search->most_jobs;
	match->on_makespan = searches && (policy->traits & ASSAY_FOR_MAKESPAN);
	/* The two adversaries play for ΣC, and a single game says little about a mean. */
	if (searches || !(policy->traits & (ASSAY_FOR_MAKESPAN | ASSAY_RANDOMIZED))) {
		const struct assay_setting setting = {.model = option_model(arguments), .machines = search->machines};

		match->guarantee = assay_policy_guarantee(policy, &setting);
		match->best_guarantee = assay_policy_best_guarantee(policy, &setting);
		match->expected = match->guarantee > 0 && assay_policy_is_expected(policy);
	}
	if (searches)
		return core_ok(assay_search_worst_in(search, option_model(arguments), jobs, &match->finding), fault);
	if (option_is(arguments, "play", "deterministic"))
		return core_ok(assay_adaptive_adversary(policy, jobs, search->most_jobs, &match->finding.ratio), fault);
	return core_ok(assay_oblivious_adversary(policy, search->seed, jobs, search->most_jobs, &match->finding.ratio),
		       fault);
}

static bool save_instance(const struct arguments *arguments, const struct assay_policy *policy,
			  const struct assay_job *jobs, uint32_t count, struct fault *fault)
{
	struct workload workload = {0};
	bool fine = true;

	for (uint32_t i = 0; fine && i < count; i++)
		fine = workload_add(&workload, &jobs[i], NULL,
				    policy->traits & ASSAY_LEARNS ? decimal_digits(jobs[i].class_id, 0).text : NULL);
	if (fine)
		fine = save_workload(arguments, &workload, fault);
	else
		fine = FAIL_MEMORY(fault);
	workload_free(&workload);
	return fine;
}

static bool is_exceeded(const struct match *match)
{
	return assay_finding_exceeds(&match->finding, match->best_guarantee);
}

static void print_json(const struct match *matches, size_t count)
{
	struct json_writer json = {.stream = stdout};

	json_begin_object(&json, NULL);
	json_put_whole(&json, "schema", SUMMARY_SCHEMA);
	json_begin_array(&json, "results");
	for (const struct match *match = matches; match < matches + count; match++) {
		json_new_line(&json);
		json_begin_object(&json, NULL);
		json_put_string(&json, "policy", match->label);
		json_put_string(&json, "objective", match->on_makespan ? "makespan" : "sum_completion");
		json_put_whole(&json, "jobs", match->finding.count);
		json_put_real(&json, "ratio", match->finding.ratio);
		json_put_real(&json, "margin", match->finding.margin);
		json_put_real(&json, "guarantee", match->guarantee > 0 ? match->guarantee : NAN);
		json_put_bool(&json, "exceeded", is_exceeded(match));
		json_put_real(&json, "best_guarantee", match->best_guarantee > 0 ? match->best_guarantee : NAN);
		json_put_bool(&json, "guarantee_is_expected", match->expected);
		json_end_object(&json);
	}
	json_end_array(&json);
	json_end_object(&json);
}

static bool print_table(const struct match *matches, size_t count, struct fault *fault)
{
	struct table table = {.alignment = "llrrll"};

	table_cells(&table, (const char *[]){"policy", "objective", "jobs", "ratio reached", "guarantee", "", NULL});
	for (const struct match *match = matches; match < matches + count; match++) {
		table_cells(&table, (const char *[]){match->label, match->on_makespan ? "makespan" : "sum",
						     decimal_digits(match->finding.count, 0).text, NULL});
		table_cell(&table, match->finding.margin > 5e-5 ? "%.4f ± %.4f" : "%.4f", match->finding.ratio,
			   match->finding.margin);
		if (match->best_guarantee > 0)
			table_cell(&table, "%.4f%s", match->best_guarantee, match->expected ? " expected" : "");
		else
			table_cell(&table, "-");
		table_cell(&table, "%s", is_exceeded(match) ? "EXCEEDED" : "");
	}
	return table_print(&table, stdout, false, fault);
}

static bool report(const struct arguments *arguments, const struct match *matches, size_t count, struct fault *fault)
{
	if (option_is(arguments, "output", "-"))
		say("%s: ratio %.4f", matches[0].label, matches[0].finding.ratio);
	else if (option_is(arguments, "format", "json"))
		print_json(matches, count);
	else if (!print_table(matches, count, fault))
		return false;
	for (size_t i = 0; i < count; i++)
		if (is_exceeded(&matches[i]))
			return FAIL(fault, EXIT_FAILED,
				    "%s exceeds its guarantee, so its rule or the guarantee is wrong",
				    matches[i].label);
	return true;
}

static bool attack_one(const struct arguments *arguments, const struct assay_search *search, struct assay_job *jobs,
		       struct match *match, struct fault *fault)
{
	if (search->policy->traits & (ASSAY_NEEDS_WIDTHS | ASSAY_FIXED_TEST))
		return FAIL(fault, EXIT_USAGE,
			    "%s is only for jobs with widths, which no adversary makes; choose another policy",
			    match->label);
	if (search->policy->traits & ASSAY_CLAIRVOYANT)
		return FAIL(fault, EXIT_USAGE, "%s knows p in advance, so it has no adversary; choose an online policy",
			    match->label);
	if (!attack(arguments, search, jobs, match, fault))
		return false;
	if (!option_given(arguments, "output"))
		return true;
	return save_instance(arguments, search->policy, jobs, match->finding.count, fault);
}

static bool attack_each(const struct arguments *arguments, struct assay_search *search, struct policy_list *policies,
			struct fault *fault)
{
	const struct assay_setting setting = {.machines = search->machines};
	struct assay_job *jobs = calloc(search->most_jobs, sizeof *jobs);
	struct match *matches = calloc(policies->count, sizeof *matches);
	bool fine = true;
	size_t count = 0;

	if (!jobs || !matches)
		fine = FAIL_MEMORY(fault);
	for (size_t i = 0; fine && i < policies->count; i++) {
		struct labelled_policy *policy = &policies->items[i];

		if (policy->optional && assay_policy_guarantee(&policy->policy, &setting) == 0)
			continue;
		progress_show((double)i / (double)policies->count, "%s", policy->label);
		policy->policy.rule.seed = search->seed;
		search->policy = &policy->policy;
		matches[count].label = policy->label;
		fine = attack_one(arguments, search, jobs, &matches[count], fault);
		count++;
	}
	progress_erase();
	if (fine)
		fine = report(arguments, matches, count, fault);
	free(matches);
	free(jobs);
	return fine;
}

static bool read_search(const struct arguments *arguments, size_t policy_count, struct assay_search *search,
			struct fault *fault)
{
	const bool searches = !option_given(arguments, "play") || option_is(arguments, "play", "search");

	*search = (struct assay_search){.machines = 1,
					.most_jobs = searches ? 100 : 1000,
					.plays = 120000,
					.mislead = option_given(arguments, "mislead")};
	if (option_given(arguments, "output") && policy_count > 1)
		return option_valid(arguments, "output", "holds one instance; name a single policy", fault);
	if (!searches && option_model(arguments) != ASSAY_MODEL_BOUND)
		return option_valid(arguments, "model", "is only for the search; leave out --play", fault);
	if (!option_count(arguments, "cpus", 1, searches ? ASSAY_MACHINES_MAX : 1, &search->machines, fault))
		return false;
	if (!option_count(arguments, "jobs", 1, 1000000, &search->most_jobs, fault))
		return false;
	if (!option_whole(arguments, "plays", 100, UINT32_MAX, &search->plays, fault))
		return false;
	return option_seed(arguments, &search->seed, fault);
}

static bool adversary(const struct arguments *arguments, struct fault *fault)
{
	const char *names = arguments->operands[0] ? arguments->operands[0] : option_text(arguments, "policy");
	struct policy_list policies = {0};
	struct assay_search search;
	bool fine = read_policy_list(names ? names : "all", &policies, fault);

	if (fine)
		fine = read_search(arguments, policies.count, &search, fault);
	if (fine)
		fine = attack_each(arguments, &search, &policies, fault);
	free(policies.items);
	return fine;
}

static const struct option_spec options[] = {
	{"policy", "A,B,...", "the same as the argument", 0},
	{"play", "search|deterministic|randomized",
	 "search for the worst instance (the default), or play the adversary behind the lower bound of 1.8546 or of 1.6257",
	 0},
	{"jobs", "N", "the most jobs in an instance (default: 100 in a search, else 1000)", 'n'},
	{"cpus", "N", "machines, in a search (default: 1)", 0},
	{"plays", "N", "the search's budget, in simulations (default: 120000)", 0},
	{"mislead", NULL, "let the search also choose the history that a learning policy starts from", 0},
	MODEL_OPTION,
	SEED_OPTION,
	{"format", "table|json", "how to print the results (default: table)", 0},
	{"output", "FILE", "write the instance there, as a workload", 'o'},
	{0},
};

const struct command adversary_command = {
	.name = "assay adversary",
	.summary = "look for the instances on which a policy does worst",
	.operands = "[POLICY,...] [OPTION...]",
	.description =
		"Attacks the named policies, or all that claim a guarantee, and prints the ratio to the optimum that it reached. "
		"For a randomized policy the search reports a mean over seeds, since its guarantee is an expected ratio. "
		"The search knows nothing of a policy's rule or of the hard families. The exit status is 1 if a guarantee is exceeded.",
	.example = "assay adversary pcp -o worst.csv && assay sim worst.csv",
	.options = {options},
	.most_operands = 1,
	.run = adversary,
};
