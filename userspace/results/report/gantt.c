/* A Gantt chart with a row for each job or each machine. */
#include <math.h>

#include "core/containers/grow.h"
#include "raster.h"
#include "userspace/util/number.h"

enum {
	NAMED_ROWS_MAX = 60,
	SINGLE_STEPS_MAX = 5000,
};

#define NAME_WIDTH_MAX 130.0
#define TALLEST 300.0

struct finish {
	double time;
	uint32_t job;
};

static int earlier_first(const void *a, const void *b)
{
	const struct finish *one = a;
	const struct finish *other = b;

	if (one->time != other->time)
		return one->time < other->time ? -1 : 1;
	return (one->job > other->job) - (one->job < other->job);
}

double *completion_times(const struct timeline *timeline)
{
	double *times = calloc((size_t)timeline->jobs.count + 1, sizeof *times);

	for (size_t i = 0; times && i < timeline->count; i++)
		times[timeline->steps[i].job] = fmax(times[timeline->steps[i].job], timeline->steps[i].end);
	return times;
}

/* Each job's place in the order of completion; to be freed. */
static uint32_t *rank_jobs(const struct timeline *timeline)
{
	const uint32_t count = timeline->jobs.count;
	double *times = completion_times(timeline);
	struct finish *finishes = times ? calloc((size_t)count + 1, sizeof *finishes) : NULL;
	uint32_t *ranks = finishes ? calloc((size_t)count + 1, sizeof *ranks) : NULL;

	for (uint32_t job = 0; ranks && job < count; job++)
		finishes[job] = (struct finish){times[job], job};
	if (ranks)
		qsort(finishes, count, sizeof *finishes, earlier_first);
	for (uint32_t rank = 0; ranks && rank < count; rank++)
		ranks[finishes[rank].job] = rank;
	free(finishes);
	free(times);
	return ranks;
}

static struct title row_name(const struct gantt_layout *layout, uint32_t line)
{
	const struct timeline *timeline = layout->timeline;
	struct title name = {""};

	if (layout->ranks) {
		title_add(&name, names_at(&timeline->jobs, line));
	} else if (timeline->resources->hosts.count > 0) {
		name = resource_name(timeline->resources, false, line);
	} else {
		title_add(&name, "CPU ");
		title_add(&name, decimal_digits(line, 0).text);
	}
	return name;
}

/* Of many CPUs only some are named, and of many jobs none. */
static uint64_t name_stride(const struct gantt_layout *layout)
{
	return layout->row_count > NAMED_ROWS_MAX ? layout->row_count / 12 : 1;
}

static bool has_row_names(const struct gantt_layout *layout)
{
	return !layout->ranks || name_stride(layout) == 1;
}

static double left_margin(const struct gantt_layout *layout)
{
	double widest = 0;

	if (!has_row_names(layout))
		return AXIS_WIDTH;
	for (uint64_t line = 0; line < layout->row_count; line += name_stride(layout))
		widest = fmax(widest, label_width(row_name(layout, (uint32_t)line).text));
	return 16 + fmin(widest, NAME_WIDTH_MAX);
}

static void draw_row_names(struct text *svg, const struct gantt_layout *layout)
{
	const double row_height = layout->height / (double)layout->row_count;

	if (!has_row_names(layout)) {
		const struct axis jobs = {
			.most = layout->timeline->jobs.count, .from = layout->top, .to = layout->top + layout->height};

		svg_axis(svg, &jobs, false, layout->time.from, layout->time.to, "jobs, by completion");
		return;
	}
	for (uint64_t line = 0; line < layout->row_count; line += name_stride(layout)) {
		const double row = layout->ranks ? layout->ranks[line] : (double)line;

		svg_label(svg, layout->time.from - 6, layout->top + row_height * (row + 0.5) + 4, "end",
			  shortened(row_name(layout, (uint32_t)line).text, NAME_WIDTH_MAX).text);
	}
}

static void describe_step(struct text *svg, const struct timed_step *step, const char *job)
{
	text_put(svg, "<title>");
	put_escaped(svg, job);
	text_printf(svg, ": %s%s on %u", step->lost ? "lost " : "", assay_step_name(step->kind), step->resource);
	if (step->width > 1)
		text_printf(svg, "-%u", step->resource + step->width - 1);
	text_printf(svg, ", from %g s to %g s</title>", step->start, step->end);
}

static void draw_step(struct text *svg, const struct gantt_layout *layout, const struct timed_step *step)
{
	const char *job = names_at(&layout->timeline->jobs, step->job);
	const double row_height = layout->height / (double)layout->row_count;
	const double x = axis_place(&layout->time, step->start);
	const double y = layout->top + row_height * (layout->ranks ? layout->ranks[step->job] : step->resource);
	const double width = axis_place(&layout->time, step->end) - x;
	const double height = row_height * (layout->ranks ? 1 : step->width);
	/* On a CPU, a gap keeps two steps of one kind apart. */
	const double gap_after = !layout->ranks && width > 3 ? 0.8 : 0;
	const double gap_below = fmin(row_height / 6, 2);

	text_printf(svg, "<rect x=\"%.2f\" y=\"%.2f\" width=\"%.2f\" height=\"%.2f\"", x, y + gap_below / 2,
		    fmax(width - gap_after, 0.6), height - gap_below);
	if (step->lost)
		text_printf(svg, " opacity=\"%g\"", PALE_OPACITY);
	text_printf(svg, " fill=\"%s\">", colour_at(step->kind));
	describe_step(svg, step, job);
	text_put(svg, "</rect>\n");
	if (layout->ranks || width < 2 + label_width(job) || height < 14)
		return;
	text_printf(svg, "<g fill=\"%s\">", step->lost || step->kind == ASSAY_STEP_TEST ? "black" : "white");
	svg_label(svg, x + width / 2, y + height / 2 + 4.5, "middle", job);
	text_put(svg, "</g>");
}

static bool is_drawn_singly(const struct gantt_layout *layout)
{
	const struct timeline *timeline = layout->timeline;

	if (timeline->count > SINGLE_STEPS_MAX || (timeline->shares && !layout->ranks))
		return false;
	return layout->row_count <= NAMED_ROWS_MAX || (timeline->is_wide && !layout->ranks);
}

/* Returns its lower edge. It names only what the chart has. */
static double draw_legend(struct text *svg, const struct gantt_layout *layout)
{
	static const char *const kinds[STEP_KIND_COUNT] = {"test", "run after a test", "untested run"};
	static const char *const wide_kinds[STEP_KIND_COUNT] = {"killed test", "run of a tested job", "untested run"};
	const struct timeline *timeline = layout->timeline;
	struct legend legend = {.y = layout->top + layout->height + AXIS_HEIGHT};
	bool has_kind[STEP_KIND_COUNT] = {false};
	bool has_lost = false;

	for (size_t i = 0; i < timeline->count; i++) {
		has_kind[timeline->steps[i].kind] = true;
		has_lost = has_lost || timeline->steps[i].lost;
	}
	for (size_t kind = 0; kind < STEP_KIND_COUNT; kind++)
		if (has_kind[kind])
			legend_add_swatch(svg, &legend, colour_at(kind), 1,
					  (timeline->is_wide ? wide_kinds : kinds)[kind]);
	if (is_drawn_singly(layout) ? has_lost : !layout->ranks)
		legend_add_swatch(svg, &legend, colour_at(ASSAY_STEP_RUN), PALE_OPACITY,
				  is_drawn_singly(layout) ? "pale: lost with its host" : "pale: mostly idle");
	return legend_bottom(&legend);
}

static struct gantt_layout lay_out(const struct timeline *timeline, const struct gantt *gantt, const uint32_t *ranks)
{
	struct gantt_layout layout = {
		.timeline = timeline,
		.ranks = ranks,
		.row_count = ranks ? timeline->jobs.count : timeline->resources->cpus,
		.top = 6,
		.time = {.least = gantt->start, .most = gantt->horizon, .to = FIGURE_WIDTH - 16, .is_time = true},
	};

	for (const struct timed_step *step = timeline->steps; step < timeline->steps + timeline->count; step++) {
		layout.time.least = fmin(layout.time.least, step->start);
		layout.time.most = fmax(layout.time.most, step->end);
		if (!ranks && !timeline->shares)
			layout.row_count = assay_max(layout.row_count, (uint64_t)step->resource + step->width);
	}
	const double row_height = layout.row_count > 16 ? 13 : 24;

	layout.height = layout.row_count <= NAMED_ROWS_MAX ? row_height * (double)layout.row_count : TALLEST;
	layout.time.from = left_margin(&layout);
	return layout;
}

bool draw_gantt(struct figure *figure, const struct timeline *timeline, const struct gantt *gantt)
{
	uint32_t *ranks = gantt->rows == ROWS_OF_JOBS ? rank_jobs(timeline) : NULL;

	if (gantt->rows == ROWS_OF_JOBS && !ranks)
		return false;
	const struct gantt_layout layout = lay_out(timeline, gantt, ranks);
	struct text *svg = &figure->svg;
	bool fits = true;

	svg_axis(svg, &layout.time, true, layout.top, layout.top + layout.height, "time");
	draw_row_names(svg, &layout);
	if (is_drawn_singly(&layout))
		for (size_t i = 0; i < timeline->count; i++)
			draw_step(svg, &layout, &timeline->steps[i]);
	else
		fits = draw_raster(svg, &layout);
	figure->height = draw_legend(svg, &layout) + 4;
	free(ranks);
	return fits;
}
