#include "sweep_table.h"

#include <math.h>

#include "userspace/util/number.h"

#define ROWS_MAX 1000

/* Each list ends with MEASURE_COUNT. */
static const enum measure *measures_of(const struct sweep *sweep)
{
	static const enum measure wide[] = {MEASURE_SLOWDOWN,	  MEASURE_WAIT,	 MEASURE_LONGEST_WAIT,
					    MEASURE_TESTS_KILLED, MEASURE_WASTE, MEASURE_ENERGY,
					    MEASURE_COUNT};
	static const enum measure online[] = {MEASURE_FLOW,   MEASURE_FLOW_RATIO, MEASURE_SLOWDOWN, MEASURE_UTILISATION,
					      MEASURE_TESTED, MEASURE_ENERGY,	  MEASURE_COUNT};
	static const enum measure batch[] = {MEASURE_SUM, MEASURE_RATIO, MEASURE_TESTED, MEASURE_ENERGY, MEASURE_COUNT};

	if (sweep->has_widths)
		return wide;
	return sweep_has(sweep, MEASURE_FLOW) ? online : batch;
}

static void put_number(struct text *html, double value, int32_t figures)
{
	if (fabs(value) >= pow(10, figures) - 0.5)
		text_printf(html, "%.0f", value);
	else
		text_printf(html, "%.*g", figures, value);
}

static void put_measure(struct text *html, enum measure measure, double value, double margin)
{
	text_put(html, "<td>");
	if (!isnan(value) && measure_is_time(measure))
		text_put(html, rough_duration(value).text);
	else if (!isnan(value))
		put_number(html, value, 4);
	if (margin > 0)
		text_put(html, " ± ");
	if (margin > 0 && measure_is_time(measure))
		text_put(html, rough_duration(margin).text);
	else if (margin > 0)
		put_number(html, margin, 2);
	text_put(html, "</td>");
}

static void put_gain(struct text *html, const struct sweep *sweep, const struct sweep_row *row)
{
	text_put(html, "<td>");
	if (row->counterpart != NO_NAME) {
		text_printf(html, "%.1f%%", 100 * row->gain);
		if (row->gain_margin > 0)
			text_printf(html, " ± %.1f%%", 100 * row->gain_margin);
		text_put(html, " over ");
		put_escaped(html, names_at(&sweep->counterparts, row->counterpart));
	}
	text_put(html, "</td>");
}

/* `is_shown` has an entry for each measure. */
static void put_row(struct text *html, const struct sweep *sweep, const struct sweep_row *row,
		    const enum measure *measures, const bool *is_shown)
{
	text_put(html, "<tr>");
	put_element(html, "td", names_at(&sweep->policies, row->policy));
	for (size_t axis = 0; axis < AXIS_COUNT; axis++)
		if (sweep->axes[axis].count > 1)
			put_element(html, "td",
				    title_of_file(names_at(&sweep->axes[axis], row->setting.at[axis])).text);
	for (const enum measure *measure = measures; *measure != MEASURE_COUNT; measure++)
		if (is_shown[*measure])
			put_measure(html, *measure, row->values[*measure], row->margins[*measure]);
	if (sweep->counterparts.count > 0)
		put_gain(html, sweep, row);
	text_put(html, "</tr>\n");
}

void put_sweep_table(struct text *html, const struct sweep *sweep)
{
	static const char *const axis_names[AXIS_COUNT] = {
		[AXIS_LOAD] = "load", [AXIS_TEST_TIME] = "test time", [AXIS_PLATFORM] = "platform"};
	const enum measure *measures = measures_of(sweep);
	bool is_shown[MEASURE_COUNT] = {false};

	text_put(html, "<h3>Results</h3>\n<table><tr><th>policy</th>");
	for (size_t axis = 0; axis < AXIS_COUNT; axis++)
		if (sweep->axes[axis].count > 1)
			put_element(html, "th", axis_names[axis]);
	for (const enum measure *measure = measures; *measure != MEASURE_COUNT; measure++) {
		is_shown[*measure] = sweep_has(sweep, *measure);
		if (is_shown[*measure])
			put_element(html, "th", measure_name(*measure));
	}
	if (sweep->counterparts.count > 0)
		put_element(html, "th", "gain from tests");
	text_put(html, "</tr>\n");
	for (size_t i = 0; i < assay_min(sweep->count, ROWS_MAX); i++)
		put_row(html, sweep, &sweep->rows[i], measures, is_shown);
	text_put(html, "</table>\n");
	if (sweep->count > ROWS_MAX)
		text_printf(html, "<p>These are the first %d rows; results.csv has all.</p>\n", ROWS_MAX);
}
