#include "heat_map.h"

#include <math.h>
#include <stdlib.h>

#include "axis.h"
#include "userspace/util/statistics.h"

#define LEFT 50.0
#define TOP 8.0
#define WIDTH 296.0
#define HEIGHT 296.0

struct scale {
	double *values; /* distinct and rising */
	size_t count;
};

static void make_distinct(struct scale *scale, size_t count)
{
	sort_reals(scale->values, count);
	for (size_t i = 0; i < count; i++)
		if (scale->count == 0 || scale->values[i] != scale->values[scale->count - 1])
			scale->values[scale->count++] = scale->values[i];
}

static double index_in(const struct scale *scale, double value)
{
	size_t index = 0;

	while (index + 1 < scale->count && scale->values[index] < value)
		index++;
	return (double)index;
}

/* From pale yellow to dark blue, with the lightness falling all the way, so that it also reads in grey. */
static void put_shade(struct text *svg, double share)
{
	static const double stops[][3] = {{255, 255, 217}, {65, 182, 196}, {8, 29, 88}};
	const size_t half = share > 0.5;

	text_put(svg, " fill=\"#");
	for (size_t channel = 0; channel < 3; channel++)
		text_printf(svg, "%02lx",
			    lround(stops[half][channel] +
				   (stops[half + 1][channel] - stops[half][channel]) * (2 * share - (double)half)));
	text_put(svg, "\"");
}

static void draw_frame(struct text *svg, const struct scale *alphas, const struct scale *betas,
		       const struct axis *shades)
{
	char label[32];

	for (size_t i = 0; i < alphas->count; i += alphas->count / 10 + 1) {
		snprintf(label, sizeof label, "%.4g", alphas->values[i]);
		svg_label(svg, LEFT + WIDTH * ((double)i + 0.5) / (double)alphas->count, TOP + HEIGHT + 16, "middle",
			  label);
	}
	for (size_t i = 0; i < betas->count; i += betas->count / 16 + 1) {
		snprintf(label, sizeof label, "%.4g", betas->values[i]);
		svg_label(svg, LEFT - 6, TOP + HEIGHT * (1 - ((double)i + 0.5) / (double)betas->count) + 4, "end",
			  label);
	}
	svg_label(svg, LEFT + WIDTH / 2, TOP + HEIGHT + 34, "middle", "α (the best setting is framed)");
	svg_label(svg, 10, TOP + HEIGHT / 2, "middle", "β");
	for (uint32_t i = 0; i <= 20; i++) {
		const double y = TOP + (HEIGHT - 17) * (1 - i / 20.0);

		text_printf(svg, "<rect x=\"%.0f\" y=\"%.1f\" width=\"16\" height=\"17.5\"", LEFT + WIDTH + 10, y);
		put_shade(svg, i / 20.0);
		text_put(svg, "/>");
		snprintf(label, sizeof label, "%.4g", shades->least + (shades->most - shades->least) * i / 20);
		if (i % 5 == 0)
			svg_label(svg, LEFT + WIDTH + 30, y + 13, "start", label);
	}
}

static void draw_cells(struct text *svg, const struct heat_cell *rows, size_t count, const struct scale *alphas,
		       const struct scale *betas)
{
	const double width = WIDTH / (double)alphas->count;
	const double height = HEIGHT / (double)betas->count;
	const struct heat_cell *best = rows;
	struct axis shades = {.to = 1};

	for (const struct heat_cell *row = rows; row < rows + count; row++) {
		best = row->value < best->value ? row : best;
		shades.least = best->value;
		shades.most = fmax(shades.most, row->value);
	}
	for (const struct heat_cell *row = rows; row < rows + count; row++) {
		const double x = LEFT + width * index_in(alphas, row->alpha);
		const double y = TOP + HEIGHT - height * (index_in(betas, row->beta) + 1);

		text_printf(svg,
			    "<rect x=\"%.2f\" y=\"%.2f\" width=\"%.2f\" height=\"%.2f\" shape-rendering=\"crispEdges\"",
			    x, y, width, height);
		put_shade(svg, axis_place(&shades, row->value));
		text_printf(svg, "><title>α = %g, β = %g: %g</title></rect>\n", row->alpha, row->beta, row->value);
		if (width >= 30 && height >= 16)
			text_printf(
				svg,
				"<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\" font-size=\"12\" fill=\"%s\">%.3g</text>",
				x + width / 2, y + height / 2 + 4,
				axis_place(&shades, row->value) > 0.6 ? "white" : "black", row->value);
	}
	text_printf(
		svg,
		"<rect x=\"%.2f\" y=\"%.2f\" width=\"%.2f\" height=\"%.2f\" fill=\"none\" stroke=\"#d55e00\" stroke-width=\"3\"/>",
		LEFT + width * index_in(alphas, best->alpha), TOP + HEIGHT - height * (index_in(betas, best->beta) + 1),
		width, height);
	draw_frame(svg, alphas, betas, &shades);
}

bool draw_heat_map(struct figure *figure, const char *measure, const struct heat_cell *rows, size_t count)
{
	struct text *svg = &figure->svg;
	double *values = calloc(2 * count, sizeof *values);

	if (!values)
		return false;
	struct scale alphas = {values, 0};
	struct scale betas = {values + count, 0};

	for (size_t i = 0; i < count; i++) {
		alphas.values[i] = rows[i].alpha;
		betas.values[i] = rows[i].beta;
	}
	make_distinct(&alphas, count);
	make_distinct(&betas, count);
	figure->height = TOP + HEIGHT + AXIS_HEIGHT;
	draw_cells(svg, rows, count, &alphas, &betas);
	text_put(svg, "<g transform=\"rotate(-90)\">");
	svg_label(svg, -TOP - HEIGHT / 2, FIGURE_WIDTH - 6, "middle", measure);
	text_put(svg, "</g>");
	free(values);
	return true;
}
