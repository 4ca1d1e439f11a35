#include "backfill_rule.h"

#include "core/containers/grow.h"

#define MINUTE (60 * ASSAY_SECOND)
#define HOUR (60 * MINUTE)
#define SLOWDOWN_THRESHOLD (10 * ASSAY_SECOND)

/* `auto` gives a job at most so many tests. */
#define AUTO_TESTS_MAX 2
/* Once killed tests have wasted these shares of the work, it ends each test at its length, and then starts no more. */
#define OVERTIME_WASTE_MAX 0.025
#define TEST_WASTE_MAX 0.029
/* A real key is multiplied by this before it is rounded down. */
#define KEY_SCALE 1000.0

struct last_two {
	assay_time lengths[2];
	uint64_t count;
};

enum assay_backfill_kind assay_backfill_kind_of(const struct assay_policy *policy)
{
	static const char *const names[] = {
		[ASSAY_BACKFILL_FIFO] = "fifo",
		[ASSAY_BACKFILL_EASY] = "easy",
		[ASSAY_BACKFILL_EASY_PLUS] = "easy++",
		[ASSAY_BACKFILL_SAF] = "saf",
		[ASSAY_BACKFILL_CLAIRVOYANT] = "clairvoyant",
		[ASSAY_BACKFILL_AUTO] = "auto",
	};

	if (!policy || !policy->name || policy->custom.first || assay_policy_goal(policy) != ASSAY_GOAL_MEAN)
		return ASSAY_BACKFILL_NONE;
	for (enum assay_backfill_kind kind = ASSAY_BACKFILL_FIFO; kind < ASSAY_BACKFILL_NONE; kind++)
		if (strcmp(policy->name, names[kind]) == 0)
			return kind;
	return ASSAY_BACKFILL_NONE;
}

bool assay_policy_takes_widths(const struct assay_policy *policy)
{
	return assay_backfill_kind_of(policy) != ASSAY_BACKFILL_NONE;
}

struct assay_backfill_rule assay_backfill_rule_of(const struct assay_policy *policy, uint32_t cpus)
{
	const enum assay_backfill_kind kind = assay_backfill_kind_of(policy);
	const bool has_fixed_test = policy->traits & ASSAY_FIXED_TEST;

	return (struct assay_backfill_rule){
		.kind = kind,
		.cpus = cpus,
		.chooses_tests = kind == ASSAY_BACKFILL_AUTO && !has_fixed_test,
		.test_length = has_fixed_test ? policy->slicing.latency : 0,
	};
}

bool assay_backfill_may_test(const struct assay_policy *policy)
{
	const struct assay_backfill_rule rule = assay_backfill_rule_of(policy, 1);

	return rule.chooses_tests || rule.test_length > 0;
}

void assay_backfill_rule_free(struct assay_backfill_rule *rule)
{
	for (size_t i = 0; i < rule->last_two.capacity; i++)
		if (rule->last_two.entries[i].used)
			free(rule->last_two.entries[i].pointer);
	assay_map_free(&rule->last_two);
	assay_run_times_free(&rule->run_times);
}

static bool predict_from_last_two(struct assay_backfill_rule *rule, struct assay_wide_facts *facts)
{
	struct assay_map_entry *entry = assay_map_add(&rule->last_two, facts->offer.class_id);

	if (entry && !entry->pointer)
		entry->pointer = calloc(1, sizeof(struct last_two));
	if (!entry || !entry->pointer)
		return false;
	const struct last_two *last = entry->pointer;

	if (last->count < 2)
		return true;
	const assay_time mean = (last->lengths[0] + last->lengths[1]) / 2;
	/* The published rule works in whole seconds. */
	const assay_time rounded = mean < ASSAY_SECOND ? mean : mean - mean % ASSAY_SECOND;

	facts->prediction = assay_min(rounded, facts->offer.u);
	return true;
}

bool assay_backfill_rule_admit(struct assay_backfill_rule *rule, const struct assay_wide_offer *offer, assay_clock now,
			       struct assay_wide_facts *facts)
{
	*facts = (struct assay_wide_facts){.offer = *offer, .arrival = now, .prediction = offer->u};
	if (rule->kind == ASSAY_BACKFILL_CLAIRVOYANT)
		facts->prediction = offer->p;
	if (rule->kind == ASSAY_BACKFILL_EASY_PLUS)
		return predict_from_last_two(rule, facts);
	if (rule->kind == ASSAY_BACKFILL_AUTO)
		return assay_run_times_find(&rule->run_times, offer->class_id, offer->u, &facts->class);
	return true;
}

static assay_clock whole_key(double key, uint32_t width)
{
	return (assay_clock)(key * width * KEY_SCALE);
}

static void plan_auto(const struct assay_backfill_rule *rule, const struct assay_wide_facts *facts,
		      struct assay_wide_plan *plan)
{
	const uint32_t width = facts->offer.width;
	const struct assay_run_time_outlook outlook =
		assay_run_times_outlook(&rule->run_times, &facts->class, facts->outlasted, (double)width / rule->cpus);

	plan->key = whole_key(outlook.run_key, width);
	plan->backfill_key = plan->key;
	plan->test_key = whole_key(outlook.test_key, width);
	if (rule->chooses_tests && facts->tests < AUTO_TESTS_MAX && outlook.test_length > facts->outlasted)
		plan->test_length = outlook.test_length;
}

/* Smith's rule for the sum of slowdowns: a job's CPU time, over what a second of its wait adds to that sum. */
static assay_clock clairvoyant_key(const struct assay_wide_offer *offer)
{
	return whole_key(assay_seconds(offer->p) * assay_seconds(assay_max(offer->p, SLOWDOWN_THRESHOLD)),
			 offer->width);
}

struct assay_wide_plan assay_backfill_rule_plan(const struct assay_backfill_rule *rule,
						const struct assay_wide_facts *facts)
{
	const struct assay_wide_offer *offer = &facts->offer;
	struct assay_wide_plan plan = {.key = facts->arrival, .backfill_key = facts->prediction};

	if (facts->tests == 0)
		plan.test_length = assay_min(rule->test_length, offer->u);
	if (rule->kind == ASSAY_BACKFILL_FIFO || rule->kind == ASSAY_BACKFILL_EASY)
		plan.backfill_key = facts->arrival;
	if (rule->kind == ASSAY_BACKFILL_SAF)
		plan.key = (assay_clock)offer->u * offer->width;
	if (rule->kind == ASSAY_BACKFILL_CLAIRVOYANT)
		plan.key = clairvoyant_key(offer);
	plan.test_key = plan.backfill_key;
	if (rule->kind == ASSAY_BACKFILL_AUTO)
		plan_auto(rule, facts, &plan);
	return plan;
}

/* The extensions are those of Tsafrir, Etsion and Feitelson. Each counts from the first prediction. */
assay_time assay_backfill_rule_length(const struct assay_wide_facts *facts, uint32_t overruns)
{
	static const assay_time extensions[] = {0,	  MINUTE,   5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR,
						2 * HOUR, 5 * HOUR, 10 * HOUR,	20 * HOUR,   50 * HOUR,	  100 * HOUR};

	if (overruns >= ASSAY_COUNT(extensions))
		return facts->offer.u;
	return assay_min(facts->prediction + extensions[overruns], facts->offer.u);
}

void assay_backfill_rule_ended(struct assay_backfill_rule *rule, const struct assay_wide_facts *facts,
			       assay_time length)
{
	rule->work += assay_seconds(length) * facts->offer.width;
	if (rule->kind == ASSAY_BACKFILL_AUTO)
		assay_run_times_add_length(&rule->run_times, &facts->class, length);
	if (rule->kind == ASSAY_BACKFILL_EASY_PLUS) {
		struct last_two *last = assay_map_find(&rule->last_two, facts->offer.class_id)->pointer;

		last->lengths[last->count++ % 2] = length;
	}
}

void assay_backfill_rule_outlasted(struct assay_backfill_rule *rule, struct assay_wide_facts *facts, assay_time length)
{
	facts->outlasted = assay_max(facts->outlasted, length);
	if (rule->kind == ASSAY_BACKFILL_AUTO && facts->tests == 1)
		assay_run_times_add_outlasted(&rule->run_times, &facts->class, length);
}

void assay_backfill_rule_killed(struct assay_backfill_rule *rule, struct assay_wide_facts *facts, assay_time length)
{
	facts->outlasted = assay_max(facts->outlasted, length);
	rule->waste += assay_seconds(length) * facts->offer.width;
}

bool assay_backfill_rule_allows_tests(const struct assay_backfill_rule *rule)
{
	return !rule->chooses_tests || rule->waste <= TEST_WASTE_MAX * rule->work;
}

bool assay_backfill_rule_allows_overtime(const struct assay_backfill_rule *rule)
{
	return !rule->chooses_tests || rule->waste <= OVERTIME_WASTE_MAX * rule->work;
}
