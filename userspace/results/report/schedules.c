/* The section on schedules: it reads steps.csv one policy at a time, and has each drawn. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "curves.h"
#include "sections.h"
#include "timeline.h"
#include "userspace/util/statistics.h"

#define COMPLETION_POINTS 300

enum column {
	POLICY,
	JOB,
	STEP,
	RESOURCE,
	START,
	END,
	BATCH,
	LOST,
	CPUS,
	COLUMN_COUNT
};

static const struct csv_column columns[COLUMN_COUNT] = {
	{"policy", "policy ", CSV_TEXT, true}, {"job", "job ", CSV_TEXT, true},
	{"step", "step ", CSV_TEXT, true},     {"resource", "resource ", CSV_TEXT, true},
	{"start", "start ", CSV_TEXT, true},   {"end", "end ", CSV_TEXT, true},
	{"batch", "batch ", CSV_TEXT, false},  {"lost", "lost ", CSV_TEXT, false},
	{"cpus", "cpus ", CSV_TEXT, false},
};

enum origin {
	MEASURED,
	SIMULATED,
};

struct steps_reader {
	struct page *page;
	struct timeline timeline;
	struct output trace;
	struct json_writer json; /* of the trace */
	uint32_t policies;
	struct gantt gantt; /* its times are shared by all charts, so that they compare */
	bool has_batches;
	bool has_machines; /* several, or named ones */

	bool is_replay;
	enum origin origin;
	struct curve_chart completions;
};

static struct caption caption_of(const struct steps_reader *reader, enum gantt_rows rows)
{
	const char *label = text_string(&reader->timeline.policy);
	const size_t name_length = assay_min(strspn(label, "abcdefghijklmnopqrstuvwxyz0123456789-+"), 40);
	const bool is_simulated = reader->origin == SIMULATED;
	struct caption caption = {0};

	snprintf(caption.title.text, sizeof caption.title.text, "Schedule of %s%s%s%s", label,
		 rows == ROWS_OF_MACHINES ? " by machine" : "", reader->has_batches ? ", first batch" : "",
		 is_simulated ? ", simulated" : "");
	snprintf(caption.kind.text, sizeof caption.kind.text, "%s-%.*s%s",
		 rows == ROWS_OF_MACHINES ? "machines" : "gantt", (int)name_length, label,
		 is_simulated ? "-simulated" : "");
	if (label[name_length])
		caption_add_setting(&caption, "", label + name_length + 1);
	return caption;
}

static bool add_gantt(struct steps_reader *reader, enum gantt_rows rows, struct fault *fault)
{
	const struct caption caption = caption_of(reader, rows);
	struct gantt gantt = reader->gantt;
	struct figure figure = {0};

	gantt.rows = rows;
	if (!draw_gantt(&figure, &reader->timeline, &gantt))
		figure.svg.failed = true;
	return page_add_figure(reader->page, &caption, &figure, fault);
}

static bool add_completions(struct steps_reader *reader)
{
	const uint32_t count = reader->timeline.jobs.count;
	const uint32_t points = (uint32_t)assay_min(count, COMPLETION_POINTS);
	double *times = completion_times(&reader->timeline);

	if (!times)
		return false;
	sort_reals(times, count);
	for (uint64_t point = 1; point <= points; point++) {
		const uint64_t completed = point * count / points;

		chart_add(&reader->completions,
			  (struct point){times[completed - 1], (double)completed, NAN, reader->origin});
	}
	free(times);
	return true;
}

static int by_resource_and_start(const void *a, const void *b)
{
	const struct timed_step *one = a;
	const struct timed_step *other = b;

	if (one->resource != other->resource)
		return one->resource < other->resource ? -1 : 1;
	if (one->start != other->start)
		return one->start < other->start ? -1 : 1;
	return (one->end > other->end) - (one->end < other->end);
}

static bool flush_policy(struct steps_reader *reader, struct fault *fault)
{
	struct timeline *timeline = &reader->timeline;
	const struct assay_policy *policy = policy_of_label(text_string(&timeline->policy));

	if (timeline->count == 0)
		return true;
	timeline->shares = policy && (policy->traits & ASSAY_SHARES);
	qsort(timeline->steps, timeline->count, sizeof *timeline->steps, by_resource_and_start);
	if (!add_gantt(reader, ROWS_OF_JOBS, fault))
		return false;
	if (reader->has_machines && !add_gantt(reader, ROWS_OF_MACHINES, fault))
		return false;
	if (reader->is_replay && !add_completions(reader))
		return FAIL_MEMORY(fault);
	if (reader->origin == MEASURED && !write_trace_process(&reader->json, ++reader->policies, timeline))
		return FAIL_MEMORY(fault);
	timeline->count = 0;
	names_free(&timeline->jobs);
	return true;
}

static bool add_step(struct timeline *timeline, const struct timed_step *step, struct fault *fault)
{
	if (!ASSAY_GROW(timeline->steps, timeline->capacity, timeline->count + 1))
		return FAIL_MEMORY(fault);
	timeline->steps[timeline->count++] = *step;
	return true;
}

/* Reads "8" or "0-3" into the step, and moves `text` past it and the spaces after it. */
static bool read_range(const char **text, uint32_t cpus, struct timed_step *step)
{
	char *end = NULL;
	const uint64_t first = strtoull(*text, &end, 10);
	uint64_t last = first;

	if (end == *text)
		return false;
	if (*end == '-')
		last = strtoull(end + 1, &end, 10);
	*text = end + strspn(end, " ");
	step->resource = (uint32_t)first;
	step->width = (uint32_t)(last - first + 1);
	return first <= last && last < cpus;
}

static bool add_wide_step(struct timeline *timeline, struct csv *csv, struct timed_step step, struct fault *fault)
{
	const char *text = csv_cell(csv, CPUS);

	do {
		if (!read_range(&text, timeline->resources->cpus, &step))
			return csv_valid(csv, CPUS, "is no list of this machine's CPUs, such as 0-3 8", fault);
		if (!add_step(timeline, &step, fault))
			return false;
	} while (*text);
	return true;
}

static bool take_row(void *context, struct csv *csv, struct fault *fault)
{
	struct steps_reader *reader = context;
	struct timeline *timeline = &reader->timeline;
	struct timed_step step = {.width = 1, .lost = strcmp(csv_cell(csv, LOST), "1") == 0};
	double resource = 0;

	if (csv_has(csv, BATCH) && strcmp(csv_cell(csv, BATCH), "1") != 0)
		return true;
	if (strcmp(csv_name(csv, POLICY), text_string(&timeline->policy)) != 0) {
		if (!flush_policy(reader, fault))
			return false;
		text_cut(&timeline->policy, 0);
		text_put(&timeline->policy, csv_name(csv, POLICY));
	}
	while (step.kind <= ASSAY_STEP_UNTESTED && strcmp(csv_cell(csv, STEP), assay_step_name(step.kind)) != 0)
		step.kind++;
	if (!csv_valid(csv, STEP, step.kind > ASSAY_STEP_UNTESTED ? "is not test, run or untested" : NULL, fault))
		return false;
	if (!csv_real(csv, START, &step.start, fault))
		return false;
	if (!csv_real(csv, END, &step.end, fault))
		return false;
	if (!csv_real(csv, RESOURCE, &resource, fault))
		return false;
	if (!csv_valid(csv, END, step.end >= step.start ? NULL : "is not after the start", fault))
		return false;
	step.resource = (uint32_t)fmin(resource, UINT32_MAX);
	step.job = names_intern(&timeline->jobs, csv_name(csv, JOB));
	if (step.job == NO_NAME)
		return FAIL_MEMORY(fault);
	return timeline->is_wide ? add_wide_step(timeline, csv, step, fault) : add_step(timeline, &step, fault);
}

static double longest_makespan(const json_t *summary)
{
	const json_t *results = json_object_get(summary, "results");
	double longest = 0;

	for (size_t i = 0; i < json_array_size(results); i++) {
		longest = fmax(longest, number_of(json_array_get(results, i), "makespan"));
		longest = fmax(longest, number_of(json_array_get(results, i), "simulated_makespan"));
	}
	return longest;
}

static bool draw_file(struct steps_reader *reader, const char *file, struct fault *fault)
{
	if (!page_read_table(reader->page, file, columns, COLUMN_COUNT, take_row, reader, fault))
		return false;
	return flush_policy(reader, fault);
}

static bool draw_simulation(struct steps_reader *reader, struct fault *fault)
{
	struct curve_chart *chart = &reader->completions;
	struct names labels = {0};
	const struct caption caption = {.title = {"Measured beside simulated"}, .kind = {"measured-simulated"}};
	struct figure figure = {0};

	reader->origin = SIMULATED;
	if (!draw_file(reader, "simulated.csv", fault))
		return false;
	if (names_append(&labels, "measured") == NO_NAME || names_append(&labels, "simulated") == NO_NAME) {
		names_free(&labels);
		return FAIL_MEMORY(fault);
	}
	chart->x = (struct quantity){.name = "time", .is_time = true};
	chart->y = (struct quantity){.name = "jobs completed"};
	chart->labels = &labels;
	draw_curves(&figure, chart);
	chart->labels = NULL;
	names_free(&labels);
	return page_add_figure(reader->page, &caption, &figure, fault);
}

static bool draw_all_policies(struct steps_reader *reader, struct fault *fault)
{
	if (!output_open(&reader->trace, PATH_IN(reader->page->folder, "trace.json"), fault))
		return false;
	text_put(
		&reader->page->html,
		"<h2>Schedules</h2><p>Jobs stand in the order of their completion. Where steps are many, "
		"a place has the colour of the kind that has spent the most time there. Under a sharing policy no step has a CPU "
		"of its own, so the chart by machine shows how many CPUs each kind of step keeps busy. To zoom in, open trace.json at ui.perfetto.dev.</p>\n");
	reader->json = (struct json_writer){.stream = reader->trace.stream, .compact = true};
	json_begin_object(&reader->json, NULL);
	json_begin_array(&reader->json, "traceEvents");
	if (!draw_file(reader, "steps.csv", fault))
		return false;
	json_end_array(&reader->json);
	json_end_object(&reader->json);
	if (!output_commit(&reader->trace, fault))
		return false;
	return !reader->is_replay || draw_simulation(reader, fault);
}

bool report_schedules(struct page *page, const json_t *summary, struct fault *fault)
{
	const json_t *first = json_array_get(json_object_get(summary, "results"), 0);
	struct resources resources;
	struct steps_reader reader = {
		.page = page,
		.timeline = {.resources = &resources, .is_wide = json_is_true(json_object_get(summary, "widths"))},
		.has_batches = json_object_get(summary, "batches") != NULL,
		.has_machines = number_of(summary, "cpus") > 1 || json_object_get(summary, "platform"),
		/* Earlier releases did not keep the simulated steps. */
		.is_replay = json_object_get(first, "simulated_makespan") &&
			     access(PATH_IN(page->folder, "simulated.csv"), F_OK) == 0,
	};
	bool fine = resources_read(&resources, page, summary, fault);

	reader.gantt.start = json_is_true(json_object_get(summary, "releases")) ? INFINITY : 0;
	reader.gantt.horizon = reader.has_batches ? 0 : longest_makespan(summary);
	if (fine)
		fine = draw_all_policies(&reader, fault);
	output_discard(&reader.trace);
	text_free(&reader.timeline.policy);
	names_free(&reader.timeline.jobs);
	free(reader.timeline.steps);
	free(reader.completions.points);
	resources_free(&resources);
	return fine;
}
