#include "policy_text.h"

#include <stdio.h>

#include "core/containers/grow.h"
#include "userspace/util/number.h"

const struct assay_policy *known_policy_at(size_t index)
{
	size_t narrow_count = 0;

	while (assay_policy_at(narrow_count))
		narrow_count++;
	return index < narrow_count ? assay_policy_at(index) : assay_wide_policy_at(index - narrow_count);
}

void put_policy_names(struct text *text, uint32_t wanted, uint32_t unwanted, const char *separator)
{
	const size_t start = text->length;
	const struct assay_policy *row = NULL;

	for (size_t i = 0; (row = assay_policy_at(i)); i++)
		if ((row->traits & wanted) == wanted && !(row->traits & unwanted))
			text_printf(text, "%s%s", text->length > start ? separator : "", row->name);
}

static bool refuse_name(const char *name, struct fault *fault)
{
	struct suggestion suggestion = {.typed = name};
	struct text known = {0};

	for (size_t i = 0; known_policy_at(i); i++)
		suggestion_offer(&suggestion, known_policy_at(i)->name);
	if (suggestion.best)
		text_printf(&known, "did you mean %s? ", suggestion.best);
	text_put(&known, suggestion.best ? "The policies are " : "choose from ");
	for (size_t i = 0; known_policy_at(i); i++)
		text_printf(&known, "%s%s", i > 0 ? ", " : "", known_policy_at(i)->name);
	fault_set(fault, EXIT_USAGE, "unknown policy '%s'; %s", EXCERPT(name), text_string(&known));
	text_free(&known);
	return false;
}

const char *read_goal(const char *text, enum assay_goal *goal)
{
	for (*goal = ASSAY_GOAL_MEAN; assay_goal_name(*goal); (*goal)++)
		if (strcmp(text, assay_goal_name(*goal)) == 0)
			return NULL;
	return "is not both, mean, end, failure or input";
}

static bool set_goal(struct labelled_policy *policy, const char *text, struct fault *fault)
{
	enum assay_goal goal = ASSAY_GOAL_MEAN;
	const char *cause = read_goal(text, &goal);

	if (cause)
		return FAIL(fault, EXIT_USAGE, "policy %s: goal '%s' %s", policy->policy.name, EXCERPT(text), cause);
	policy->names_goal = true;
	return core_ok(assay_policy_set(&policy->policy, ASSAY_GOAL, goal), fault);
}

static bool set_parameter(struct assay_policy *policy, enum assay_parameter parameter, const char *text,
			  struct fault *fault)
{
	const struct assay_parameter_info *info = assay_parameter_info(parameter);
	uint64_t value = 0;
	const char *cause = info->is_duration ? read_duration(text, &value) : read_decimal(text, ASSAY_ONE, &value);

	if (cause)
		return FAIL(fault, EXIT_USAGE, "policy %s: %s '%s' %s", policy->name, info->name, EXCERPT(text), cause);
	if (assay_policy_set(policy, parameter, value) == ASSAY_OK)
		return true;
	if (parameter == ASSAY_PREEMPT)
		return FAIL(fault, EXIT_USAGE, "policy %s: preempt=%s is neither 0 nor 1", policy->name, EXCERPT(text));
	return FAIL(fault, EXIT_USAGE, "policy %s: %s=%s is out of range; it must be at least %s and at most %s%s",
		    policy->name, info->name, EXCERPT(text), SECONDS(info->least), SECONDS(info->most),
		    info->is_duration ? " s" : "");
}

static bool read_setting(struct labelled_policy *labelled, char *setting, uint32_t *given, struct fault *fault)
{
	struct assay_policy *policy = &labelled->policy;
	const char *name = trim(strsep(&setting, "="));
	char taken[80] = "";

	for (enum assay_parameter parameter = 0; parameter < ASSAY_PARAMETER_COUNT; parameter++) {
		const char *known = assay_parameter_info(parameter)->name;

		if (!(policy->parameters & 1U << parameter))
			continue;
		snprintf(taken + strlen(taken), sizeof taken - strlen(taken), "%s%s", *taken ? ", " : "", known);
		if (strcmp(name, known) != 0)
			continue;
		if (*given & 1U << parameter)
			return FAIL(fault, EXIT_USAGE, "policy %s: %s is given twice; remove one", policy->name, known);
		*given |= 1U << parameter;
		const char *value = setting ? trim(setting) : "";

		if (parameter == ASSAY_GOAL)
			return set_goal(labelled, value, fault);
		return set_parameter(policy, parameter, value, fault);
	}
	return FAIL(fault, EXIT_USAGE, "policy %s has no parameter '%s'; it takes %s", policy->name, EXCERPT(name),
		    *taken ? taken : "none");
}

static bool read_policy_span(const char *text, size_t length, struct labelled_policy *policy, struct fault *fault)
{
	char copy[sizeof policy->label];
	uint32_t given = 0;

	if (length >= sizeof copy)
		return FAIL(fault, EXIT_USAGE, "the policy '%s' is too long; write it like sort:alpha=1.5:beta=2",
			    EXCERPT(text));
	snprintf(copy, sizeof copy, "%.*s", (int)length, text);
	char *rest = trim(copy);

	*policy = (struct labelled_policy){0};
	memcpy(policy->label, rest, strlen(rest));
	const char *name = strsep(&rest, ":");
	const struct assay_policy *row = assay_policy_find(name);

	if (!row)
		return refuse_name(name, fault);
	policy->policy = *row;
	while (rest)
		if (!read_setting(policy, strsep(&rest, ":"), &given, fault))
			return false;
	return true;
}

bool read_policy(const char *text, struct labelled_policy *policy, struct fault *fault)
{
	return read_policy_span(text, strlen(text), policy, fault);
}

static bool add_policy(struct policy_list *list, const char *text, size_t length, bool optional, struct fault *fault)
{
	if (!ASSAY_GROW(list->items, list->capacity, list->count + 1))
		return FAIL_MEMORY(fault);
	struct labelled_policy *added = &list->items[list->count];

	if (!read_policy_span(text, length, added, fault))
		return false;
	added->optional = optional;
	for (size_t i = 0; i < list->count; i++)
		if (strcmp(list->items[i].label, added->label) == 0)
			return true;
	list->count++;
	return true;
}

static bool add_table(struct policy_list *list, uint32_t traits, struct fault *fault)
{
	for (size_t i = 0; assay_policy_at(i); i++) {
		const struct assay_policy *row = assay_policy_at(i);

		if ((row->traits & traits) != traits)
			continue;
		if (!add_policy(list, row->name, strlen(row->name), true, fault))
			return false;
		if (list->last_of_all && strcmp(row->name, list->last_of_all) == 0)
			break;
	}
	return true;
}

bool read_policy_list(const char *text, struct policy_list *list, struct fault *fault)
{
	if (!text)
		return add_table(list, ASSAY_HEADLINE, fault);
	for (bool more = true; more; text++) {
		const size_t length = strcspn(text, ",");
		bool added = false;

		if (length == 3 && starts_with(text, "all"))
			added = add_table(list, 0, fault);
		else
			added = add_policy(list, text, length, false, fault);
		if (!added)
			return false;
		text += length;
		more = *text == ',';
	}
	return true;
}
