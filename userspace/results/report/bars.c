#include "bars.h"

#include <math.h>
#include <string.h>

#include "axis.h"
#include "userspace/util/number.h"

#define ROW 22.0
#define LABEL_WIDTH_MAX 210.0

static struct digits value_text(const struct bar *bar, bool is_time)
{
	struct digits label = {"no ratio"};

	if (isnan(bar->value))
		return label;
	if (is_time)
		return rough_duration(bar->value);
	snprintf(label.text, sizeof label.text, bar->margin > 0 ? "%.4g ± %.2g" : "%.4g", bar->value, bar->margin);
	return label;
}

static void draw_guarantee(struct text *svg, double x, double y, bool is_expected)
{
	text_printf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"4\" height=\"16\" stroke=\"black\" fill=\"%s\"/>", x - 2,
		    y - 8, is_expected ? "white" : "black");
}

static void draw_bar(struct text *svg, const struct bar *bar, const struct axis *axis, double y)
{
	const double end = axis_place(axis, isnan(bar->value) ? 0 : bar->value);

	svg_label(svg, axis->from - 6, y + 13, "end", shortened(bar->label, LABEL_WIDTH_MAX).text);
	text_printf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"16\" fill=\"%s\"/>", axis->from, y,
		    end - axis->from, bar->colour);
	if (bar->margin > 0)
		text_printf(svg, "<path d=\"M%.1f %.1fv8m0 -4H%.1fm0 -4v8\" fill=\"none\" stroke=\"black\"/>",
			    axis_place(axis, fmax(bar->value - bar->margin, 0)), y + 4,
			    axis_place(axis, bar->value + bar->margin));
	if (bar->guarantee > 0)
		draw_guarantee(svg, axis_place(axis, bar->guarantee), y + 8, bar->is_expected);
	svg_label(svg, axis->to + 8, y + 13, "start", value_text(bar, axis->is_time).text);
}

static bool is_first_of_group(const struct bar_chart *chart, const struct bar *bar)
{
	for (const struct bar *earlier = chart->bars; earlier < bar; earlier++)
		if (earlier->group && strcmp(earlier->group, bar->group) == 0)
			return false;
	return true;
}

static void add_mark_to_legend(struct text *svg, struct legend *legend, bool is_expected)
{
	const struct legend sample =
		legend_add(svg, legend, 6, is_expected ? "guarantee on the expected ratio" : "guarantee");

	draw_guarantee(svg, sample.x + 3, sample.y, is_expected);
}

/* Returns its lower edge. */
static double draw_legend(struct text *svg, const struct bar_chart *chart, double top)
{
	struct legend legend = {.y = top};
	bool has_mark[2] = {false};

	for (const struct bar *bar = chart->bars; bar < chart->bars + chart->count; bar++) {
		if (bar->group && is_first_of_group(chart, bar))
			legend_add_swatch(svg, &legend, bar->colour, 1, bar->group);
		if (bar->guarantee > 0 && !has_mark[bar->is_expected]) {
			has_mark[bar->is_expected] = true;
			add_mark_to_legend(svg, &legend, bar->is_expected);
		}
	}
	return legend_bottom(&legend);
}

void draw_bars(struct figure *figure, const struct bar_chart *chart)
{
	const double top = 6;
	const double bottom = top + ROW * (double)chart->count;
	struct text *svg = &figure->svg;
	struct axis axis = {.to = FIGURE_WIDTH, .is_time = chart->is_time};

	for (const struct bar *bar = chart->bars; bar < chart->bars + chart->count; bar++) {
		axis.most = fmax(axis.most, fmax(bar->value + fmax(bar->margin, 0), bar->guarantee));
		axis.from = fmax(axis.from, 14 + fmin(label_width(bar->label), LABEL_WIDTH_MAX));
		axis.to = fmin(axis.to, FIGURE_WIDTH - 16 - label_width(value_text(bar, chart->is_time).text));
	}
	svg_axis(svg, &axis, true, top - 4, bottom, chart->measure);
	for (size_t i = 0; i < chart->count; i++)
		draw_bar(svg, &chart->bars[i], &axis, top + ROW * (double)i);
	if (!chart->is_time && axis.most >= 1)
		text_printf(svg, "<path d=\"M%.1f %.1fV%.1f\" stroke=\"black\" stroke-dasharray=\"3 3\"/>",
			    axis_place(&axis, 1), top - 4, bottom);
	figure->height = draw_legend(svg, chart, bottom + AXIS_HEIGHT) + 4;
}
