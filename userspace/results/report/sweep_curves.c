#include "sweep_curves.h"

#include <math.h>

#include "core/containers/grow.h"
#include "core/scheduler/policy.h"
#include "curves.h"
#include "userspace/util/number.h"

/* Testing counts as paying while it saves more than this share. */
#define WORTHWHILE 0.01

struct slice {
	const struct sweep *sweep;
	enum sweep_axis along;
	const struct setting *setting;
	struct title title;
	double break_even; /* a test cost within the range tried, or NAN */
};

/* The best online policy that tests, and the best that never does, at one value of the axis. */
struct contest {
	double position;
	double testing;
	double blind;
};

static int lower_first(const void *a, const void *b)
{
	const struct contest *one = a;
	const struct contest *other = b;

	return (one->position > other->position) - (one->position < other->position);
}

static double gain_of(const struct contest *contest)
{
	return 1 - contest->testing / contest->blind - WORTHWHILE;
}

/* `auto` is on neither side: it may gain by its order alone. False if a side is missing somewhere. */
static bool hold_contests(const struct slice *slice, struct contest *contests, uint32_t count)
{
	const struct sweep *sweep = slice->sweep;
	const enum measure lead = sweep_lead(sweep);

	for (uint32_t i = 0; i < count; i++)
		contests[i] = (struct contest){sweep_position(sweep, slice->along, i), INFINITY, INFINITY};
	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++) {
		const struct assay_policy *policy = assay_policy_find(names_at(&sweep->families, row->family));
		struct contest *contest = &contests[row->setting.at[slice->along]];

		if (!policy || (policy->traits & (ASSAY_CLAIRVOYANT | ASSAY_FORECASTS)) ||
		    !row_is_in(row, slice->setting, slice->along))
			continue;
		if (policy->rule.decision == ASSAY_TEST_NEVER)
			contest->blind = fmin(contest->blind, row->values[lead]);
		else
			contest->testing = fmin(contest->testing, row->values[lead]);
	}
	qsort(contests, count, sizeof *contests, lower_first);
	for (uint32_t i = 0; i < count; i++)
		if (isinf(contests[i].testing) || isinf(contests[i].blind))
			return false;
	return true;
}

static const char *cost_unit(const struct sweep *sweep)
{
	return sweep_has_relative_test_times(sweep) ? "% of u" : " s";
}

static void tell_break_even(struct text *line, struct slice *slice, const struct contest *contests, uint32_t count)
{
	const char *unit = cost_unit(slice->sweep);
	uint32_t paying = 0;

	while (paying < count && gain_of(&contests[paying]) > 0)
		paying++;
	if (paying == count) {
		text_printf(line, "testing still pays at t = %g%s, the highest cost tried.",
			    contests[count - 1].position, unit);
		return;
	}
	if (paying == 0) {
		text_printf(line, "testing does not pay even at t = %g%s, the lowest cost tried.", contests[0].position,
			    unit);
		return;
	}
	const struct contest *last = &contests[paying - 1];
	const double share = gain_of(last) / (gain_of(last) - gain_of(last + 1));

	slice->break_even = last->position + share * (last[1].position - last->position);
	text_printf(
		line,
		"testing stops paying at t = %.3g%s; from there it saves under 1%% over the best policy that never tests.",
		slice->break_even, unit);
}

/* A test can pay by its order and yet overload the machines, so there need be no single point of change. */
static void tell_paying_loads(struct text *line, const struct contest *contests, uint32_t count)
{
	uint32_t paying = 0;

	text_put(line, "of the fixed rules, the best that tests beats the best that never does by over 1% at ");
	for (uint32_t i = 0; i < count; i++)
		paying += gain_of(&contests[i]) > 0;
	if (paying == 0 || paying == count) {
		text_put(line, paying == 0 ? "none of the loads tried." : "every load tried.");
		return;
	}
	text_put(line, paying == 1 ? "the load" : "the loads");
	for (uint32_t i = 0; i < count; i++)
		if (gain_of(&contests[i]) > 0)
			text_printf(line, " %g,", contests[i].position);
	text_put(line, " and at no other.");
}

/* A fixed rule that tests may owe its lead to its order. What `auto` chooses shows the worth of the tests alone. */
static void tell_choices(struct text *line, const struct slice *slice)
{
	const struct sweep *sweep = slice->sweep;
	const uint32_t policy = names_find(&sweep->policies, "auto");
	double most = NAN;

	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
		if (row->policy == policy && row_is_in(row, slice->setting, slice->along))
			most = fmax(most, row->values[MEASURE_TESTED]);
	if (most == 0)
		text_put(line, " auto, which weighs each test, makes none at any load.");
	else if (most > 0)
		text_printf(line, " auto, which weighs each test, makes up to %.0f.", ceil(most));
}

static bool add_finding(struct page *page, struct slice *slice, struct fault *fault)
{
	const uint32_t count = slice->sweep->axes[slice->along].count;
	struct contest *contests = calloc(count, sizeof *contests);
	struct text line = {0};

	if (!contests)
		return FAIL_MEMORY(fault);
	if (hold_contests(slice, contests, count)) {
		text_printf(&line, "%s: ", EXCERPT(slice->title.text));
		if (slice->along == AXIS_LOAD)
			tell_paying_loads(&line, contests, count);
		else
			tell_break_even(&line, slice, contests, count);
		if (slice->along == AXIS_LOAD)
			tell_choices(&line, slice);
		put_element(&page->html, "p", text_string(&line));
		text_printf(&page->findings, "%s\n", text_string(&line));
	}
	text_free(&line);
	free(contests);
	return true;
}

static struct quantity quantity_along(const struct slice *slice)
{
	if (slice->along == AXIS_LOAD)
		return (struct quantity){.name = "offered load", .origin = NAN};
	if (slice->along == AXIS_PLATFORM)
		return (struct quantity){.name = "CPUs", .may_be_log = true, .origin = NAN};
	if (sweep_has_relative_test_times(slice->sweep))
		return (struct quantity){.name = "test time (% of u)", .origin = NAN};
	return (struct quantity){.name = "test time", .is_time = true, .may_be_log = true, .origin = NAN};
}

/* All charts of a measure have one scale. */
static struct quantity quantity_of(const struct sweep *sweep, enum measure measure)
{
	struct quantity quantity = {.name = measure_name(measure),
				    .is_time = measure == MEASURE_FLOW || measure == MEASURE_SUM,
				    .may_be_log = measure != MEASURE_TESTED,
				    .origin = measure_is_ratio(measure) || measure == MEASURE_SLOWDOWN ? 1 : 0,
				    .least = NAN};

	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++) {
		if (row->is_gridded)
			continue;
		quantity.least = fmin(quantity.least, row->values[measure]);
		quantity.most = fmax(quantity.most, row->values[measure] + fmax(row->margins[measure], 0));
	}
	return quantity;
}

static bool add_chart(struct page *page, const struct slice *slice, enum measure measure, const char *ending,
		      struct fault *fault)
{
	static const char *const names[AXIS_COUNT] = {
		[AXIS_LOAD] = "load", [AXIS_TEST_TIME] = "test-cost", [AXIS_PLATFORM] = "cpus"};
	const struct sweep *sweep = slice->sweep;
	struct curve_chart chart = {.title = slice->title.text,
				    .x = quantity_along(slice),
				    .y = quantity_of(sweep, measure),
				    .labels = &sweep->policies};
	struct text svg = {0};
	char slowdown[96];
	char mark[64];
	char name[64];

	if (!sweep_has(sweep, measure))
		return true;
	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
		if (!row->is_gridded && row_is_in(row, slice->setting, slice->along))
			chart_add(&chart,
				  (struct point){sweep_position(sweep, slice->along, row->setting.at[slice->along]),
						 row->values[measure], row->margins[measure], row->policy});
	if (measure == MEASURE_SLOWDOWN) {
		snprintf(slowdown, sizeof slowdown, "%s, bounded at %s", chart.y.name,
			 rough_duration(sweep->slowdown_threshold).text);
		chart.y.name = slowdown;
	}
	if (!isnan(slice->break_even)) {
		snprintf(mark, sizeof mark, "testing stops paying: %.3g%s", slice->break_even, cost_unit(sweep));
		chart.mark_label = mark;
		chart.mark = slice->break_even;
	}
	draw_curves(&svg, &chart);
	snprintf(name, sizeof name, "%s%s", names[slice->along], ending);
	return page_add_figure(page, name, &svg, fault);
}

bool add_sweep_curves(struct page *page, const struct sweep *sweep, enum sweep_axis along,
		      const struct setting *setting, struct fault *fault)
{
	static const struct {
		enum measure measure;
		const char *ending;
	} online[] = {{MEASURE_FLOW, ""},
		      {MEASURE_FLOW_RATIO, "-flow-ratio"},
		      {MEASURE_SLOWDOWN, "-slowdown"},
		      {MEASURE_TESTED, "-tested"}};
	const bool has_releases = sweep_has(sweep, MEASURE_FLOW);
	struct slice slice = {sweep, along, setting, sweep_title(sweep, setting, along), NAN};

	if (along != AXIS_PLATFORM && !add_finding(page, &slice, fault))
		return false;
	if (!has_releases && !add_chart(page, &slice, sweep_lead(sweep), "", fault))
		return false;
	for (size_t i = 0; has_releases && i < ASSAY_COUNT(online); i++)
		if (!add_chart(page, &slice, online[i].measure, online[i].ending, fault))
			return false;
	return add_chart(page, &slice, MEASURE_ENERGY, "-energy", fault);
}
