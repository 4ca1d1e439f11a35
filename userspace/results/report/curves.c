#include "curves.h"

#include <math.h>

#include "axis.h"
#include "core/containers/grow.h"

#define CURVES_MAX 22
#define MARKERS_MAX 25
#define WIDE_RANGE 20
#define TOP 20.0
#define BOTTOM 270.0
#define SAMPLE_WIDTH 30.0

void chart_add(struct curve_chart *chart, struct point point)
{
	if (!isfinite(point.x) || !isfinite(point.y))
		return;
	if (ASSAY_GROW(chart->points, chart->capacity, chart->count + 1))
		chart->points[chart->count++] = point;
	else
		chart->out_of_memory = true;
}

/* Points of one x are those of a step in a distribution, which falls. */
static int by_curve_and_x(const void *a, const void *b)
{
	const struct point *one = a;
	const struct point *other = b;

	if (one->curve != other->curve)
		return one->curve < other->curve ? -1 : 1;
	if (one->x != other->x)
		return one->x < other->x ? -1 : 1;
	return (one->y < other->y) - (one->y > other->y);
}

static struct axis fit_axis(const struct curve_chart *chart, bool horizontal, double from, double to)
{
	const struct quantity *quantity = horizontal ? &chart->x : &chart->y;
	struct axis axis = {.least = quantity->least > 0 ? quantity->least : INFINITY,
			    .most = quantity->most,
			    .from = from,
			    .to = to,
			    .is_time = quantity->is_time};

	for (const struct point *point = chart->points; point < chart->points + chart->count; point++) {
		axis.least = fmin(axis.least, horizontal ? point->x : point->y);
		axis.most = fmax(axis.most, horizontal ? point->x : point->y + fmax(point->margin, 0));
	}
	axis.least = fmin(axis.least, axis.most);
	axis.is_log = quantity->may_be_log && axis.least > 0 && axis.most > WIDE_RANGE * axis.least;
	if (!axis.is_log)
		axis.least = fmin(axis.least, quantity->origin);
	else if (!horizontal)
		axis.least *= 0.8;
	return axis;
}

static void draw_marker(struct text *svg, size_t style, double x, double y)
{
	static const char *const shapes[] = {
		"m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0 -6.4 0z",
		"m-3 -3h6v6h-6z",
		"m0 -4l3.8 6.8h-7.6z",
		"m0 -4.2l4.2 4.2l-4.2 4.2l-4.2 -4.2z",
		"m0 4l3.8 -6.8h-7.6z",
		"m-3.5 -3.5l7 7m0 -7l-7 7",
	};

	text_printf(svg, "<path d=\"M%.1f %.1f%s\" stroke-width=\"1.3\"/>", x, y, shapes[style % ASSAY_COUNT(shapes)]);
}

/* `sample` is where the curve's sample in the legend starts. */
static void draw_curve(struct text *svg, const struct point *points, size_t count, size_t style, const struct axis *x,
		       const struct axis *y, struct legend sample)
{
	static const char *const dashes[] = {"none", "8 3", "2 3", "8 3 2 3", "4 4"};
	const size_t stride = count > MARKERS_MAX ? count / 10 : 1;

	text_put(svg, "<path d=\"");
	for (size_t i = 0; i < count; i++)
		text_printf(svg, "%c%.1f %.1f", i > 0 ? 'L' : 'M', axis_place(x, points[i].x),
			    axis_place(y, points[i].y));
	text_printf(svg, "M%.0f %.0fh%.0f\" fill=\"none\" stroke-width=\"1.8\" stroke-dasharray=\"%s\"/>", sample.x,
		    sample.y, SAMPLE_WIDTH, dashes[style % ASSAY_COUNT(dashes)]);
	for (size_t i = 0; i < count; i++) {
		const struct point *point = &points[i];

		if (point->margin > 0)
			text_printf(svg, "<path d=\"M%.1f %.1fh6m-3 0V%.1fm-3 0h6\" fill=\"none\"/>",
				    axis_place(x, point->x) - 3,
				    axis_place(y, fmax(point->y - point->margin, y->least)),
				    axis_place(y, point->y + point->margin));
		if ((i + style) % stride == 0)
			draw_marker(svg, style, axis_place(x, point->x), axis_place(y, point->y));
	}
	draw_marker(svg, style, sample.x + SAMPLE_WIDTH / 2, sample.y);
}

static void draw_each_curve(struct text *svg, const struct curve_chart *chart, const struct axis *x,
			    const struct axis *y, struct legend *legend)
{
	size_t style = 0;

	for (size_t first = 0, end = 0; first < chart->count; first = end, style++) {
		const char *label = names_at(chart->labels, chart->points[first].curve);

		if (style == CURVES_MAX) {
			legend_add(svg, legend, 0, "and others");
			return;
		}
		while (end < chart->count && chart->points[end].curve == chart->points[first].curve)
			end++;
		const struct legend sample = legend_add(svg, legend, SAMPLE_WIDTH, label);

		text_printf(svg, "<g stroke=\"%s\" fill=\"white\">",
			    chart->are_policies ? colour_of_policy(label) : colour_at(style));
		draw_curve(svg, chart->points + first, end - first, style, x, y, sample);
		text_put(svg, "</g>\n");
	}
}

static bool has_margins(const struct curve_chart *chart)
{
	for (size_t i = 0; i < chart->count; i++)
		if (chart->points[i].margin > 0)
			return true;
	return false;
}

void draw_curves(struct figure *figure, struct curve_chart *chart)
{
	const struct axis x = fit_axis(chart, true, AXIS_WIDTH, FIGURE_WIDTH - 16);
	const struct axis y = fit_axis(chart, false, BOTTOM, TOP);
	struct legend legend = {.y = BOTTOM + AXIS_HEIGHT};
	struct text *svg = &figure->svg;

	svg_axis(svg, &x, true, TOP, BOTTOM, chart->x.name);
	svg_axis(svg, &y, false, x.from, x.to, chart->y.name);
	if (chart->count > 0)
		qsort(chart->points, chart->count, sizeof *chart->points, by_curve_and_x);
	draw_each_curve(svg, chart, &x, &y, &legend);
	if (has_margins(chart))
		legend_add(svg, &legend, 0, "bars: 95% intervals");
	figure->height = legend_bottom(&legend) + 4;
	if (chart->mark_label) {
		const double place = axis_place(&x, chart->mark);
		const double half = label_width(chart->mark_label) / 2;

		text_printf(svg, "<path d=\"M%.1f %.1fV%.1f\" stroke=\"black\" stroke-dasharray=\"3 3\"/>", place,
			    BOTTOM, TOP - 4);
		svg_label(svg, fmin(fmax(place, half), FIGURE_WIDTH - half), TOP - 8, "middle", chart->mark_label);
	}
	svg->failed = svg->failed || chart->out_of_memory;
	free(chart->points);
	chart->points = NULL;
	chart->count = 0;
	chart->capacity = 0;
}
