/* A Gantt chart with a row for each job or each machine. */
#include <math.h>

#include "axis.h"
#include "core/containers/grow.h"
#include "timeline.h"

enum {
	NAMED_ROWS_MAX = 60,
	SINGLE_STEPS_MAX = 5000,
	/* Beyond those, jobs share rows and steps share columns, so the picture stops growing with them. */
	ROWS_MAX = 150,
	COLUMNS = 600,
	KIND_COUNT = 3,
};

#define TOP 52.0
#define PALE_OPACITY 0.3
#define PALE " opacity=\"0.3\""

struct layout {
	const struct timeline *timeline;
	const uint32_t *ranks; /* of the jobs; NULL if the rows are machines */
	uint64_t row_count;
	double height;
	struct axis time;
};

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

static uint32_t row_of(const struct layout *layout, const struct timed_step *step)
{
	return layout->ranks ? layout->ranks[step->job] : step->resource;
}

static void draw_row_name(struct text *svg, const struct layout *layout, uint64_t row, const char *full_name)
{
	struct excerpt name = excerpt_of(full_name);
	size_t length = 0;

	while (name.text[length] && length < 22)
		length += utf8_length(name.text + length);
	if (name.text[length])
		memcpy(name.text + length, "…", sizeof "…");
	svg_label(svg, layout->time.from - 6,
		  TOP + layout->height * ((double)row + 0.5) / (double)layout->row_count + 3, "end", name.text);
}

/* Of many machines, only some are named. */
static void draw_row_names(struct text *svg, const struct layout *layout)
{
	const struct timeline *timeline = layout->timeline;
	const uint64_t stride = layout->row_count > NAMED_ROWS_MAX ? layout->row_count / 20 : 1;

	if (layout->ranks && stride > 1) {
		const struct axis jobs = {.most = timeline->jobs.count, .from = TOP, .to = TOP + layout->height};

		svg_axis(svg, &jobs, false, layout->time.from, layout->time.to, "jobs, by completion");
		return;
	}
	text_put(svg, "<g font-size=\"10\">");
	for (uint64_t i = 0; i < layout->row_count; i += stride) {
		if (layout->ranks)
			draw_row_name(svg, layout, layout->ranks[i], names_at(&timeline->jobs, (uint32_t)i));
		else
			draw_row_name(svg, layout, i,
				      resource_name(timeline->resources, timeline->shares, (uint32_t)i).text);
	}
	text_put(svg, "</g>");
}

static void draw_step(struct text *svg, const struct layout *layout, const struct timed_step *step)
{
	const char *job = names_at(&layout->timeline->jobs, step->job);
	const double row = layout->height / (double)layout->row_count;
	const double x = axis_place(&layout->time, step->start);
	const double y = TOP + row * row_of(layout, step);
	const double width = axis_place(&layout->time, step->end) - x;
	/* On a machine, a gap keeps two steps of one kind apart. */
	const double gap = !layout->ranks && width > 3 ? 0.8 : 0;

	text_printf(svg, "<rect x=\"%.2f\" y=\"%.1f\" width=\"%.2f\" height=\"%.1f\"", x, y + 1, fmax(width - gap, 1),
		    row - 2);
	if (step->lost)
		text_put(svg, PALE);
	text_printf(svg, " fill=\"%s\"><title>", colour_at(step->kind));
	put_escaped(svg, job);
	text_printf(svg, ": %s%s on %u, from %g s to %g s</title></rect>\n", step->lost ? "lost " : "",
		    assay_step_name(step->kind), step->resource, step->start, step->end);
	if (layout->ranks || width < 4 + 6 * (double)strlen(job))
		return;
	text_printf(svg, "<g font-size=\"10\" fill=\"%s\">",
		    step->lost || step->kind == ASSAY_STEP_TEST ? "black" : "white");
	svg_label(svg, x + width / 2, y + row / 2 + 3.5, "middle", job);
	text_put(svg, "</g>");
}

/* Each cell gets the colour of the kind of step that has spent the most time in it. */
struct raster {
	double time[ROWS_MAX][COLUMNS][KIND_COUNT];
	int32_t change[ROWS_MAX][COLUMNS + 1][KIND_COUNT]; /* in the number of steps that cover a whole cell */
	double half_full;				   /* a cell with less time is pale */
};

static void add_to_raster(struct raster *raster, size_t row, enum assay_step_kind kind, double start, double end)
{
	const size_t first = (size_t)fmin(start, COLUMNS - 1);
	const size_t last = (size_t)fmin(end, COLUMNS - 1);

	raster->time[row][first][kind] += fmin(end, (double)first + 1) - start + 1e-12;
	if (last == first)
		return;
	raster->time[row][last][kind] += end - (double)last;
	raster->change[row][first + 1][kind]++;
	raster->change[row][last][kind]--;
}

/* What a cell shows. With no step in it, its kind is KIND_COUNT. */
struct shade {
	size_t kind;
	bool is_pale;
};

static struct shade shade_of(const struct raster *raster, size_t row, size_t column, int32_t *covering)
{
	struct shade shade = {KIND_COUNT, false};
	double most = 0;
	double total = 0;

	for (size_t kind = 0; column < COLUMNS && kind < KIND_COUNT; kind++) {
		covering[kind] += raster->change[row][column][kind];
		const double time = covering[kind] + raster->time[row][column][kind];

		total += time;
		if (time > most) {
			most = time;
			shade.kind = kind;
		}
	}
	shade.is_pale = total < raster->half_full;
	return shade;
}

static void draw_raster_row(struct text *svg, const struct raster *raster, size_t row, const struct axis *axis,
			    double height)
{
	const double width = (axis->to - axis->from) / COLUMNS;
	int32_t covering[KIND_COUNT] = {0};
	struct shade running = {KIND_COUNT, false};
	size_t since = 0;

	for (size_t column = 0; column <= COLUMNS; column++) {
		const struct shade shade = shade_of(raster, row, column, covering);

		if (shade.kind == running.kind && shade.is_pale == running.is_pale)
			continue;
		if (running.kind != KIND_COUNT)
			text_printf(svg, "<rect x=\"%.0f\" y=\"%.1f\" width=\"%.0f\" height=\"%.1f\" fill=\"%s\"%s/>",
				    axis->from + width * (double)since, TOP + height * (double)row,
				    width * (double)(column - since), height, colour_at(running.kind),
				    running.is_pale ? PALE : "");
		running = shade;
		since = column;
	}
}

static bool draw_raster(struct text *svg, const struct layout *layout)
{
	const struct timeline *timeline = layout->timeline;
	const uint64_t rows = assay_min(layout->row_count, ROWS_MAX);
	const struct axis columns = {.least = layout->time.least, .most = layout->time.most, .to = COLUMNS};
	struct raster *raster = calloc(1, sizeof *raster);

	if (!raster)
		return false;
	raster->half_full = layout->ranks ? 0 : 0.5 * (double)layout->row_count / (double)rows;
	for (const struct timed_step *step = timeline->steps; step < timeline->steps + timeline->count; step++)
		add_to_raster(raster, row_of(layout, step) * rows / layout->row_count, step->kind,
			      axis_place(&columns, step->start), axis_place(&columns, step->end));
	text_put(svg, "<g shape-rendering=\"crispEdges\">");
	for (size_t row = 0; row < rows; row++)
		draw_raster_row(svg, raster, row, &layout->time, layout->height / (double)rows);
	text_put(svg, "</g>");
	free(raster);
	return true;
}

static void draw_legend(struct text *svg, double x, const char *pale)
{
	static const char *const kinds[KIND_COUNT] = {"test", "run after a test", "untested run"};

	for (size_t kind = 0; kind < KIND_COUNT; kind++)
		x = svg_swatch(svg, x, 31, kind, 1, kinds[kind]);
	if (pale)
		svg_swatch(svg, x, 31, ASSAY_STEP_RUN, PALE_OPACITY, pale);
}

static struct layout lay_out(const struct timeline *timeline, const struct gantt *gantt, const uint32_t *ranks)
{
	struct layout layout = {
		.timeline = timeline,
		.ranks = ranks,
		.row_count = ranks ? timeline->jobs.count : 1,
		.time = {.least = gantt->start,
			 .most = gantt->horizon,
			 .from = 140,
			 .to = 140 + COLUMNS,
			 .is_time = true},
	};

	for (const struct timed_step *step = timeline->steps; step < timeline->steps + timeline->count; step++) {
		layout.time.least = fmin(layout.time.least, step->start);
		layout.time.most = fmax(layout.time.most, step->end);
		layout.row_count = assay_max(layout.row_count, (uint64_t)row_of(&layout, step) + 1);
	}
	const double row = ranks || layout.row_count > 16 ? 12 : 24;

	layout.height = layout.row_count <= NAMED_ROWS_MAX ? row * (double)layout.row_count : 2.0 * ROWS_MAX;
	return layout;
}

bool draw_gantt(struct text *svg, const struct timeline *timeline, const struct gantt *gantt)
{
	uint32_t *ranks = gantt->rows == ROWS_OF_JOBS ? rank_jobs(timeline) : NULL;

	if (gantt->rows == ROWS_OF_JOBS && !ranks)
		return false;
	const struct layout layout = lay_out(timeline, gantt, ranks);
	const bool overlap = !ranks && timeline->shares;
	const bool singly = layout.row_count <= NAMED_ROWS_MAX && timeline->count <= SINGLE_STEPS_MAX && !overlap;
	const char *pale = singly || ranks ? NULL : "pale: mostly idle";
	bool fits = true;

	for (size_t i = 0; singly && i < timeline->count; i++)
		if (timeline->steps[i].lost)
			pale = "pale: lost with its host";
	svg_begin(svg, TOP + layout.height + 46, gantt->title);
	draw_legend(svg, layout.time.from, pale);
	svg_axis(svg, &layout.time, true, TOP, TOP + layout.height, "time");
	draw_row_names(svg, &layout);
	for (size_t i = 0; singly && i < timeline->count; i++)
		draw_step(svg, &layout, &timeline->steps[i]);
	if (!singly)
		fits = draw_raster(svg, &layout);
	free(ranks);
	return fits;
}
