#include "gains.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/scheduler/backfill_rule.h"

static bool never_tests(const struct assay_policy *policy, bool has_widths)
{
	return has_widths ? !assay_backfill_may_test(policy) : !assay_policy_may_test(policy);
}

/*
 * Untested jobs go in input order or by u, so a policy that never preempts has `fifo` or `spt` as its counterpart.
 * Without widths `auto` has none, since no other policy learns and preempts as it does.
 */
static bool schedule_alike(const struct assay_policy *tester, const struct assay_policy *other, bool has_widths)
{
	const uint32_t means = ASSAY_SHARES | ASSAY_PREEMPTS | ASSAY_CLAIRVOYANT | ASSAY_FORECASTS | ASSAY_FOR_MAKESPAN;

	if (has_widths)
		return strcmp(tester->name, other->name) == 0;
	if ((tester->traits & means) != (other->traits & means) || (tester->traits & ASSAY_CLAIRVOYANT))
		return false;
	if (memcmp(&tester->slicing, &other->slicing, sizeof tester->slicing) != 0)
		return false;
	return (tester->rule.order == ASSAY_ORDER_INPUT) == (other->rule.order == ASSAY_ORDER_INPUT);
}

size_t *find_counterparts(const struct design *design)
{
	const struct policy_list *list = &design->policies;
	size_t *counterparts = calloc(list->count + 1, sizeof *counterparts);

	for (size_t i = 0; counterparts && i < list->count; i++)
		counterparts[i] = NO_COUNTERPART;
	for (size_t other = 0; counterparts && other < list->count; other++) {
		if (!never_tests(&list->items[other].policy, design->has_widths))
			continue;
		for (size_t i = 0; i < list->count; i++)
			if (counterparts[i] == NO_COUNTERPART &&
			    !never_tests(&list->items[i].policy, design->has_widths) &&
			    schedule_alike(&list->items[i].policy, &list->items[other].policy, design->has_widths))
				counterparts[i] = other;
	}
	return counterparts;
}

struct measured {
	const char *name;
	double value;
};

/* The measure by which a report ranks the policies. */
static struct measured measure_of(const struct design *design, const struct store *store, struct cell cell)
{
	if (!cell_is_needed(design, &cell))
		cell.seed = 0;
	const struct cell_result *result = &store->results[cell_number(design, &cell)];

	if (result->state != CELL_DONE)
		return (struct measured){"", NAN};
	if (design->has_widths)
		return (struct measured){"bounded_slowdown", result->measures[CELL_SLOWDOWN]};
	if (result->measure_count > 0 && !isnan(result->measures[CELL_MEAN_FLOW]))
		return (struct measured){"mean_flow", result->measures[CELL_MEAN_FLOW]};
	if (!isnan(result->ratio))
		return (struct measured){"ratio", result->ratio};
	return (struct measured){"sum_completion", assay_seconds(result->sum_completion)};
}

/* The gain is one minus a ratio of two means. Its interval comes from each seed's distance from that ratio. */
struct gain gain_over(const struct design *design, const struct store *store, struct cell cell, size_t counterpart)
{
	const char *measure = measure_of(design, store, cell).name;
	struct cell other = cell;
	struct sample with = {0};
	struct sample without = {0};
	struct sample residuals = {0};

	other.policy = counterpart;
	for (; cell.seed < design->seed_count && cell_is_needed(design, &cell); other.seed = ++cell.seed) {
		sample_add(&with, measure_of(design, store, cell).value);
		sample_add(&without, measure_of(design, store, other).value);
	}
	const double ratio = real_ratio_of(with.mean, without.mean);

	for (cell.seed = 0; cell.seed < with.count; cell.seed++) {
		other.seed = cell.seed;
		sample_add(&residuals,
			   measure_of(design, store, cell).value - ratio * measure_of(design, store, other).value);
	}
	return (struct gain){measure, 1 - ratio, sample_margin(&residuals) / without.mean};
}
