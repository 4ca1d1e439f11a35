#include "raster.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Beyond these, jobs or CPUs share rows and steps share columns, so the picture stops growing with them. */
enum {
	ROWS_MAX = 150,
	COLUMNS = 400,
};

/* For each column and kind of step: how many steps ran there, as a mean over the column's time. */
struct strip {
	double partial[COLUMNS][STEP_KIND_COUNT];
	double change[COLUMNS + 1]
		     [STEP_KIND_COUNT]; /* from the column before, in the steps that cover a whole column */
};

struct raster {
	const struct gantt_layout *layout;
	struct axis columns;
	uint64_t row_count;
	double lines_per_row; /* a line is a job or a CPU */
	struct strip rows[ROWS_MAX];
	struct strip pool; /* the steps that share one pool of CPUs */
};

/* `start` and `end` are in columns. A step of no length still shows. */
static void add_to_strip(struct strip *strip, size_t kind, double start, double end, double weight)
{
	const size_t first = (size_t)fmin(start, COLUMNS - 1);
	const size_t last = (size_t)fmin(end, COLUMNS - 1);

	strip->partial[first][kind] += weight * (fmin(end, (double)first + 1) - start + 1e-6);
	if (last == first)
		return;
	strip->partial[last][kind] += weight * (end - (double)last);
	strip->change[first + 1][kind] += weight;
	strip->change[last][kind] -= weight;
}

/* Afterwards `partial` holds the whole amounts. */
static void settle(struct strip *strip)
{
	for (size_t kind = 0; kind < STEP_KIND_COUNT; kind++) {
		double covering = 0;

		for (size_t column = 0; column < COLUMNS; column++) {
			covering += strip->change[column][kind];
			/* Rounding leaves a little behind when the last step has ended. */
			if (covering < 1e-7)
				covering = 0;
			strip->partial[column][kind] += covering;
		}
	}
}

/* The lines from `low` to `high` are busy with that kind of step. */
static void add_block(struct raster *raster, size_t kind, double low, double high, double start, double end)
{
	for (size_t row = (size_t)(low / raster->lines_per_row); row < raster->row_count; row++) {
		const double top = fmax(low, (double)row * raster->lines_per_row);
		const double bottom = fmin(high, (double)(row + 1) * raster->lines_per_row);

		if (top >= high)
			return;
		if (bottom > top + 1e-4)
			add_to_strip(&raster->rows[row], kind, start, end, bottom - top);
	}
}

static void add_steps(struct raster *raster)
{
	const struct timeline *timeline = raster->layout->timeline;
	const uint32_t *ranks = raster->layout->ranks;

	for (const struct timed_step *step = timeline->steps; step < timeline->steps + timeline->count; step++) {
		const double low = ranks ? ranks[step->job] : step->resource;

		add_block(raster, step->kind, low, low + (ranks ? 1 : step->width),
			  axis_place(&raster->columns, step->start), axis_place(&raster->columns, step->end));
	}
}

/* As many cores are busy as there are steps, up to all of them. Each kind of step gets its share of those. */
static void spread_pool(struct raster *raster, struct cores cores)
{
	settle(&raster->pool);
	for (size_t column = 0; column < COLUMNS; column++) {
		const double *steps = raster->pool.partial[column];
		const double total = steps[ASSAY_STEP_TEST] + steps[ASSAY_STEP_RUN] + steps[ASSAY_STEP_UNTESTED];
		const double share = fmin(1, cores.count / total);
		double low = cores.first;

		for (size_t kind = 0; kind < STEP_KIND_COUNT; kind++) {
			const double high = low + share * steps[kind];

			add_block(raster, kind, low, high, (double)column, (double)column + 1);
			low = high;
		}
	}
	memset(&raster->pool, 0, sizeof raster->pool);
}

/* The steps stand in the order of their resources. */
static void add_shared_steps(struct raster *raster)
{
	const struct timeline *timeline = raster->layout->timeline;
	const struct timed_step *end = timeline->steps + timeline->count;

	for (const struct timed_step *step = timeline->steps; step < end; step++) {
		const struct cores cores = shared_cores(timeline->resources, step->resource);

		add_to_strip(&raster->pool, step->kind, axis_place(&raster->columns, step->start),
			     axis_place(&raster->columns, step->end), 1);
		if (step + 1 == end || shared_cores(timeline->resources, step[1].resource).first != cores.first)
			spread_pool(raster, cores);
	}
}

/* A cell has the colour of the kind of step that has spent the most time in it, or none with STEP_KIND_COUNT. */
struct shade {
	size_t kind;
	bool is_pale;
};

static struct shade shade_of(const struct raster *raster, const double *amounts)
{
	struct shade shade = {STEP_KIND_COUNT, false};
	double most = 0;
	double total = 0;

	for (size_t kind = 0; kind < STEP_KIND_COUNT; kind++) {
		total += amounts[kind];
		if (amounts[kind] > most) {
			most = amounts[kind];
			shade.kind = kind;
		}
	}
	shade.is_pale = !raster->layout->ranks && total < raster->lines_per_row / 2;
	return shade;
}

/* Neighbouring cells of one shade become one rectangle. */
static void draw_row(struct text *svg, const struct raster *raster, size_t row)
{
	const struct gantt_layout *layout = raster->layout;
	const double width = (layout->time.to - layout->time.from) / COLUMNS;
	const double height = layout->height / (double)raster->row_count;
	const double gap = height >= 8 ? 2 : 0;
	const struct shade none = {STEP_KIND_COUNT, false};
	struct shade running = none;
	size_t since = 0;

	for (size_t column = 0; column <= COLUMNS; column++) {
		const struct shade shade =
			column < COLUMNS ? shade_of(raster, raster->rows[row].partial[column]) : none;

		if (shade.kind == running.kind && shade.is_pale == running.is_pale)
			continue;
		if (running.kind != STEP_KIND_COUNT) {
			text_printf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"",
				    layout->time.from + width * (double)since,
				    layout->top + height * (double)row + gap / 2, width * (double)(column - since),
				    height - gap, colour_at(running.kind));
			text_printf(svg, running.is_pale ? " opacity=\"%g\"/>" : "/>", PALE_OPACITY);
		}
		running = shade;
		since = column;
	}
}

bool draw_raster(struct text *svg, const struct gantt_layout *layout)
{
	struct raster *raster = calloc(1, sizeof *raster);

	if (!raster)
		return false;
	raster->layout = layout;
	raster->columns = (struct axis){.least = layout->time.least, .most = layout->time.most, .to = COLUMNS};
	raster->row_count = assay_min(layout->row_count, ROWS_MAX);
	raster->lines_per_row = (double)layout->row_count / (double)raster->row_count;
	if (layout->timeline->shares && !layout->ranks)
		add_shared_steps(raster);
	else
		add_steps(raster);
	text_put(svg, "<g shape-rendering=\"crispEdges\">");
	for (size_t row = 0; row < raster->row_count; row++) {
		settle(&raster->rows[row]);
		draw_row(svg, raster, row);
	}
	text_put(svg, "</g>");
	free(raster);
	return true;
}
