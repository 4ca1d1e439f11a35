#include "order_remark.h"

#include <math.h>
#include <string.h>

#include "core/containers/grow.h"
#include "hindsight.h"

/* A measure must differ by one part in so many to be a reason for another goal. */
#define NOTABLE_PART 20

/* The end of the last job, and the mean completion time. */
struct measures {
	assay_clock end;
	assay_clock mean;
};

static struct measures measures_of(const struct assay_outcome *outcome)
{
	return (struct measures){outcome->makespan, outcome->sum_completion / assay_max(outcome->completed, 1)};
}

static bool is_notably_later(assay_clock one, assay_clock other)
{
	return one >= other + LEAST_DIFFERENCE && one * NOTABLE_PART >= other * (NOTABLE_PART + 1);
}

static double percent_change(assay_clock ours, assay_clock theirs)
{
	return theirs == 0 ? 0 : round(100 * ((double)ours / (double)theirs - 1));
}

static void put_change(struct text *line, assay_clock ours, assay_clock theirs, const char *less, const char *more)
{
	const double percent = percent_change(ours, theirs);

	if (percent == 0)
		text_printf(line, "no %s", more);
	else
		text_printf(line, "%.0f%% %s", fabs(percent), percent < 0 ? less : more);
}

static void put_changes(struct text *line, struct measures ours, struct measures theirs)
{
	text_put(line, "the end ");
	put_change(line, ours.end, theirs.end, "earlier", "later");
	text_put(line, " and the mean ");
	put_change(line, ours.mean, theirs.mean, "lower", "higher");
}

/* A lower mean is no help if it is bought with a later end. */
static bool would_have_helped(struct measures other, struct measures ours, bool is_about_end)
{
	if (is_about_end)
		return is_notably_later(ours.end, other.end);
	return is_notably_later(ours.mean, other.mean) && !is_notably_later(other.end, ours.end);
}

/* Where the run has lost against input order, names the first goal that would have won that loss back. */
static void advise_on_goal(struct text *line, const struct run_plan *plan, const struct run_state *state,
			   struct measures ours, struct measures given)
{
	const struct assay_policy *policy = plan->backend.policy;
	const bool has_goal = policy->parameters & 1U << ASSAY_GOAL;
	const bool is_about_end = is_notably_later(ours.end, given.end);
	const enum assay_goal goals[] = {ASSAY_GOAL_BOTH, is_about_end ? ASSAY_GOAL_END : ASSAY_GOAL_MEAN};

	/* Who has asked for the end alone, or for input order, has given up the mean. */
	if (!is_about_end && (policy->rule.order == ASSAY_ORDER_LONGEST || policy->rule.order == ASSAY_ORDER_INPUT))
		return;
	if (!is_about_end && !is_notably_later(ours.mean, given.mean))
		return;
	for (size_t i = 0; i < ASSAY_COUNT(goals); i++) {
		struct assay_outcome outcome;
		struct fault ignored;

		if (has_goal && goals[i] == assay_policy_goal(policy))
			continue;
		if (!hindsight_with_goal(&outcome, goals[i], state, plan->backend.workload, plan->backend.cpus,
					 &ignored))
			return;
		const struct measures other = measures_of(&outcome);

		if (!would_have_helped(other, ours, is_about_end))
			continue;
		text_printf(line, "; %s--goal %s would have made ", has_goal ? "" : "--policy auto ",
			    assay_goal_name(goals[i]));
		put_changes(line, other, given);
		return;
	}
}

static bool order_could_matter(const struct run_plan *plan, const struct run_state *state)
{
	const struct assay_policy *policy = plan->backend.policy;

	if (state->finished < state->job_count || state->job_count <= plan->backend.cpus)
		return false;
	return !(policy->traits & ASSAY_SHARES) && !starts_with(policy->name, "fifo");
}

void order_remark_describe(struct text *lines, const struct run_plan *plan, const struct run_state *state)
{
	struct order_effect effect;
	struct fault ignored;

	if (!order_could_matter(plan, state))
		return;
	if (!hindsight_order_effect(&effect, state, plan->backend.workload, plan->backend.cpus, &ignored))
		return;
	const struct measures ours = measures_of(&effect.as_run);
	const struct measures given = measures_of(&effect.as_given);

	if (percent_change(ours.end, given.end) == 0 && percent_change(ours.mean, given.mean) == 0) {
		text_put(lines, "against input order, this order changed neither the end nor the mean\n");
		return;
	}
	text_put(lines, "against input order, this order made ");
	put_changes(lines, ours, given);
	advise_on_goal(lines, plan, state, ours, given);
	text_put(lines, "\n");
}
