#include <math.h>

#include "commands.h"
#include "core/scheduler/policy.h"
#include "userspace/io/json_writer.h"
#include "userspace/io/policy_text.h"

static double best_ratio(const struct assay_policy *policy)
{
	return assay_policy_best_guarantee(policy, &(struct assay_setting){.machines = 1});
}

static void print_guarantee(const struct assay_policy *policy)
{
	if (policy->ratio == 0) {
		const bool is_optimal = (policy->traits & ASSAY_CLAIRVOYANT) && !(policy->traits & ASSAY_NEEDS_WIDTHS);

		puts(is_optimal ? "  guarantee   optimal; it cannot be run online" : "  guarantee   none");
		return;
	}
	printf("  guarantee   %.7g on the %s%s", best_ratio(policy),
	       policy->traits & ASSAY_FOR_MAKESPAN ? "makespan" : "sum of completion times",
	       assay_policy_is_expected(policy) ? ", in expectation: a single run may exceed it" : "");
	if (policy->traits & ASSAY_EQUAL_TESTS)
		fputs(", when all t are equal", stdout);
	if (policy->ratio_on)
		printf("; %.6g on 2 machines, towards %.6g on many", policy->ratio_on(2), policy->ratio_on(UINT32_MAX));
	if (best_ratio(policy) < policy->ratio)
		printf("; proved by pairs, which improves on %.7g", policy->ratio);
	putchar('\n');
}

static void print_text(const struct assay_policy *policy)
{
	printf("%s\n  tests       %s\n  order       %s\n", policy->name, policy->tests_text, policy->order_text);
	print_guarantee(policy);
	for (enum assay_parameter parameter = 0; parameter < ASSAY_PARAMETER_COUNT; parameter++)
		if (policy->parameters & 1U << parameter)
			printf("%s%s%s", policy->parameters & ((1U << parameter) - 1) ? ", " : "  parameters  ",
			       assay_parameter_info(parameter)->name, policy->parameters >> parameter == 1 ? "\n" : "");
	if (assay_policy_takes_widths(policy))
		printf("  widths      %s 'assay sim --widths'\n",
		       policy->traits & ASSAY_NEEDS_WIDTHS ? "only for" : "also for");
	printf("  source      %s\n", policy->source);
	if (policy->traits & ASSAY_RECONSTRUCTED)
		puts("              The rule was reconstructed without that text; docs/policies.md says how it was checked.");
}

static void put_policy(struct json_writer *json, const struct assay_policy *policy)
{
	const bool has_ratio = policy->ratio > 0;

	json_begin_object(json, NULL);
	json_put_string(json, "name", policy->name);
	json_put_string(json, "tests", policy->tests_text);
	json_put_string(json, "order", policy->order_text);
	json_put_string(json, "source", policy->source);
	json_put_real(json, "guarantee", has_ratio ? policy->ratio : NAN);
	json_put_string(json, "objective", policy->traits & ASSAY_FOR_MAKESPAN ? "makespan" : "sum_completion");
	json_put_bool(json, "randomized", policy->traits & ASSAY_RANDOMIZED);
	json_put_bool(json, "reconstructed", policy->traits & ASSAY_RECONSTRUCTED);
	json_put_real(json, "best_guarantee", has_ratio ? best_ratio(policy) : NAN);
	json_put_bool(json, "guarantee_is_expected", has_ratio && assay_policy_is_expected(policy));
	json_put_bool(json, "takes_widths", assay_policy_takes_widths(policy));
	json_put_bool(json, "needs_widths", policy->traits & ASSAY_NEEDS_WIDTHS);
	json_end_object(json);
}

/* Scripts pass each name in the JSON on to `assay sim`, so that lists a policy that needs widths only on request. */
static bool is_listed(const struct assay_policy *policy, bool is_json, bool wants_widths)
{
	if (wants_widths)
		return assay_policy_takes_widths(policy);
	return !is_json || !(policy->traits & ASSAY_NEEDS_WIDTHS);
}

static bool list_policies(const struct arguments *arguments, struct fault *fault)
{
	const bool is_json = option_is(arguments, "format", "json");
	struct json_writer json = {.stream = stdout};
	size_t listed = 0;

	(void)fault;
	if (is_json)
		json_begin_array(&json, NULL);
	for (size_t i = 0; known_policy_at(i); i++) {
		if (!is_listed(known_policy_at(i), is_json, option_given(arguments, "widths")))
			continue;
		if (is_json) {
			if (listed > 0)
				json_new_line(&json);
			put_policy(&json, known_policy_at(i));
		} else {
			fputs(listed > 0 ? "\n" : "", stdout);
			print_text(known_policy_at(i));
		}
		listed++;
	}
	if (is_json)
		json_end_array(&json);
	return true;
}

static const struct option_spec options[] = {
	{"format", "text|json", "how to print the list (default: text)", 0},
	{"widths", NULL,
	 "list the policies for 'assay sim --widths'; without this, the JSON leaves out those that are only for it", 0},
	{0},
};

const struct command policies_command = {
	.name = "assay policies",
	.summary = "list the policies with their rules, guarantees and sources",
	.operands = "[OPTION...]",
	.description =
		"Lists every policy. A guarantee is a proven limit on the ratio to the optimum. It holds in the bound model, "
		"with all jobs there at time 0, on one machine unless it says otherwise. "
		"For a randomized policy it limits the mean over all seeds. "
		"Parameters are written like sort:alpha=1.5:beta=2.",
	.example = "assay policies",
	.options = {options},
	.run = list_policies,
};
