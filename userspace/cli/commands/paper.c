#include <string.h>

#include "commands.h"
#include "userspace/paper/claims.h"

static bool read_replacement(const struct arguments *arguments, struct claims *claims, struct fault *fault)
{
	const char *text = option_text(arguments, "replace");
	struct labelled_policy replaced;
	char name[64];

	if (!text)
		return true;
	snprintf(name, sizeof name, "%.*s", (int)strcspn(text, "="), text);
	if (!option_valid(arguments, "replace", strchr(text, '=') ? NULL : "is not NAME=POLICY", fault))
		return false;
	if (!read_policy(name, &replaced, fault))
		return false;
	if (!read_policy(strchr(text, '=') + 1, &claims->replacement, fault))
		return false;
	claims->replaced = replaced.policy.name;
	return true;
}

static bool paper(const struct arguments *arguments, struct fault *fault)
{
	struct claims claims = {.table = {.alignment = "llrrrl"}};

	if (!read_replacement(arguments, &claims, fault))
		return false;
	table_cells(&claims.table, (const char *[]){"where", "what", "claimed", "measured", "within", "verdict", NULL});
	claim_bounds(&claims);
	claim_instances(&claims);
	claim_parameters(&claims);
	claim_tuned_pcp_bound(&claims);
	claim_tuned_pcp_family(&claims);
	if (!core_ok(claims.status, fault)) {
		names_free(&claims.table.cells);
		return false;
	}
	if (!table_print(&claims.table, stdout, option_is(arguments, "format", "markdown"), fault))
		return false;
	printf("\n%u of %u rows match. A run proves no upper bound, so the rows with <= are evidence only.\n",
	       claims.count - claims.mismatches, claims.count);
	if (claims.mismatches > 0)
		return FAIL(fault, EXIT_FAILED, "%u rows do not match the paper", claims.mismatches);
	return true;
}

static const struct option_spec options[] = {
	{"format", "table|markdown", "how to print the rows (default: table)", 0},
	{"replace", "NAME=POLICY", "play another policy in place of NAME, to see which rows then fail", 0},
	{0},
};

const struct command paper_command = {
	.name = "assay paper",
	.summary = "recompute the numbers of Albers and Eckl's paper",
	.operands = "[OPTION...]",
	.description =
		"Runs Assay's policies on the instances and adversaries of \"Explorable Uncertainty in Scheduling with Non-Uniform "
		"Testing Times\", solves its min-max again, and prints claimed beside measured. The last rows are about our own "
		"tuned-pcp. The exit status is 1 on a mismatch.",
	.example = "assay paper\nassay paper --replace golden-rr=golden-rr:alpha=2",
	.options = {options},
	.run = paper,
};
