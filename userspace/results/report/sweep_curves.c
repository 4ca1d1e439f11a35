#include "sweep_curves.h"

#include <math.h>

#include "core/containers/grow.h"
#include "curves.h"
#include "userspace/util/number.h"
#include "verdicts.h"

struct slice {
	const struct sweep *sweep;
	enum sweep_axis along;
	const struct setting *setting;
	double break_even;
};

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
				    .is_time = measure_is_time(measure),
				    .may_be_log = measure != MEASURE_TESTED,
				    .origin = measure_is_ratio(measure) ? 1 : 0,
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
	struct curve_chart chart = {.x = quantity_along(slice),
				    .y = quantity_of(sweep, measure),
				    .labels = &sweep->policies,
				    .are_policies = true};
	struct caption caption = sweep_caption(sweep, slice->setting, slice->along);
	struct figure figure = {0};
	char slowdown[96];
	char mark[64];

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
	draw_curves(&figure, &chart);
	title_add(&caption.kind, names[slice->along]);
	title_add(&caption.kind, ending);
	return page_add_figure(page, &caption, &figure, fault);
}

struct chart_kind {
	enum measure measure;
	const char *ending; /* of the figure's name; NULL ends a list */
};

bool add_sweep_curves(struct page *page, const struct sweep *sweep, enum sweep_axis along,
		      const struct setting *setting, double break_even, struct fault *fault)
{
	static const struct chart_kind wide[] = {{MEASURE_SLOWDOWN, "-slowdown"},
						 {MEASURE_WAIT, "-wait"},
						 {MEASURE_LONGEST_WAIT, "-longest-wait"},
						 {MEASURE_WASTE, "-waste"},
						 {0}};
	static const struct chart_kind online[] = {{MEASURE_FLOW, ""},
						   {MEASURE_FLOW_RATIO, "-flow-ratio"},
						   {MEASURE_SLOWDOWN, "-slowdown"},
						   {MEASURE_TESTED, "-tested"},
						   {0}};
	const struct chart_kind batch[] = {{sweep_lead(sweep), ""}, {0}};
	const struct slice slice = {sweep, along, setting, break_even};
	const struct chart_kind *kind = sweep_has(sweep, MEASURE_FLOW) ? online : batch;

	for (kind = sweep->has_widths ? wide : kind; kind->ending; kind++)
		if (!add_chart(page, &slice, kind->measure, kind->ending, fault))
			return false;
	return add_chart(page, &slice, MEASURE_ENERGY, "-energy", fault);
}
