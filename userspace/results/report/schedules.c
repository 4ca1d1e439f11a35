/* The section on schedules: it reads steps.csv one policy at a time, and has each drawn. */
#include <math.h>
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
	COLUMN_COUNT
};

static const struct csv_column columns[COLUMN_COUNT] = {
	{"policy", "policy ", CSV_TEXT, true}, {"job", "job ", CSV_TEXT, true},
	{"step", "step ", CSV_TEXT, true},     {"resource", "resource ", CSV_TEXT, true},
	{"start", "start ", CSV_TEXT, true},   {"end", "end ", CSV_TEXT, true},
	{"batch", "batch ", CSV_TEXT, false},  {"lost", "lost ", CSV_TEXT, false},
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

static bool add_gantt(struct steps_reader *reader, enum gantt_rows rows, struct fault *fault)
{
	const char *policy = text_string(&reader->timeline.policy);
	const bool is_simulated = reader->origin == SIMULATED;
	struct gantt gantt = reader->gantt;
	struct text svg = {0};
	char title[256];
	char name[96];

	snprintf(title, sizeof title, "Schedule of %s%s%s%s", policy, rows == ROWS_OF_MACHINES ? " by machine" : "",
		 reader->has_batches ? ", first batch" : "", is_simulated ? ", simulated" : "");
	snprintf(name, sizeof name, "%s-%.*s%s", rows == ROWS_OF_MACHINES ? "machines" : "gantt",
		 (int)assay_min(strspn(policy, "abcdefghijklmnopqrstuvwxyz0123456789-"), 40), policy,
		 is_simulated ? "-simulated" : "");
	gantt.title = title;
	gantt.rows = rows;
	if (!draw_gantt(&svg, &reader->timeline, &gantt))
		svg.failed = true;
	return page_add_figure(reader->page, name, &svg, fault);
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

static bool flush_policy(struct steps_reader *reader, struct fault *fault)
{
	struct timeline *timeline = &reader->timeline;
	const struct assay_policy *policy = policy_of_label(text_string(&timeline->policy));

	if (timeline->count == 0)
		return true;
	timeline->shares = policy && (policy->traits & ASSAY_SHARES);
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

static bool take_row(void *context, struct csv *csv, struct fault *fault)
{
	struct steps_reader *reader = context;
	struct timeline *timeline = &reader->timeline;
	struct timed_step step = {.lost = strcmp(csv_cell(csv, LOST), "1") == 0};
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
	if (step.job == NO_NAME || !ASSAY_GROW(timeline->steps, timeline->capacity, timeline->count + 1))
		return FAIL_MEMORY(fault);
	timeline->steps[timeline->count++] = step;
	return true;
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
	struct text svg = {0};

	reader->origin = SIMULATED;
	if (!draw_file(reader, "simulated.csv", fault))
		return false;
	if (names_append(&labels, "measured") == NO_NAME || names_append(&labels, "simulated") == NO_NAME) {
		names_free(&labels);
		return FAIL_MEMORY(fault);
	}
	chart->title = "Measured beside simulated";
	chart->x = (struct quantity){.name = "time", .is_time = true};
	chart->y = (struct quantity){.name = "jobs completed"};
	chart->labels = &labels;
	draw_curves(&svg, chart);
	chart->labels = NULL;
	names_free(&labels);
	return page_add_figure(reader->page, "measured-simulated", &svg, fault);
}

static bool draw_all_policies(struct steps_reader *reader, struct fault *fault)
{
	if (!output_open(&reader->trace, PATH_IN(reader->page->folder, "trace.json"), fault))
		return false;
	text_put(
		&reader->page->html,
		"<h2>Schedules</h2><p>Jobs stand in the order of their completion. Where steps are many or share a machine, "
		"a place has the colour of the kind that has spent the most time there. To zoom in, open trace.json at ui.perfetto.dev.</p>\n");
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
		.timeline.resources = &resources,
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
