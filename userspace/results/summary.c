#include "summary.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "userspace/io/csv.h"
#include "userspace/io/table.h"

enum {
	MOST_FIELDS = 48
};

/* A result's numbers and truth values as text, in the order of the output. "" is null. New ones go last. */
struct fields {
	const char *names[MOST_FIELDS];
	struct digits values[MOST_FIELDS];
	size_t count;
	size_t before_excess; /* how many stand before the text "above_guarantee", whose place in the CSV is released */
};

static void add_field(struct fields *fields, const char *name, struct digits value)
{
	fields->names[fields->count] = name;
	fields->values[fields->count++] = value;
}

static bool any_repeats(const struct summary *summary)
{
	for (size_t i = 0; i < summary->score_count; i++)
		if (summary->scores[i].repeats > 1)
			return true;
	return false;
}

static void add_queueing_fields(struct fields *fields, const struct summary *summary, const struct score *score)
{
	const struct queueing *queueing = &score->queueing;

	add_field(fields, "mean_flow", decimal_digits(score->sum_flow / summary->workload->count, 9));
	add_field(fields, "bounded_slowdown", real_digits(queueing->slowdown));
	add_field(fields, "wait_p50", real_digits(queueing->wait_p50));
	add_field(fields, "wait_p99", real_digits(queueing->wait_p99));
	add_field(fields, "utilisation", real_digits(queueing->utilisation));
	add_field(fields, "preemptions", real_digits(queueing->preemptions));
	add_field(fields, "load", real_digits(summary->load));
	if (any_repeats(summary))
		add_field(fields, "flow_ratio_ci95", real_digits(score->flow_ratio_margin));
}

static struct fields fields_of(const struct summary *summary, const struct score *score)
{
	struct fields fields = {0};

	add_field(&fields, "sum_completion", decimal_digits(score->sum_completion, 9));
	add_field(&fields, "makespan", decimal_digits(score->makespan, 9));
	add_field(&fields, "tested", real_digits(score->tested));
	add_field(&fields, "ratio", real_digits(score->ratio));
	add_field(&fields, "guarantee", real_digits(score->guarantee > 0 ? score->guarantee : NAN));
	add_field(&fields, "sum_flow", decimal_digits(score->sum_flow, 9));
	add_field(&fields, "flow_ratio", real_digits(score->flow_ratio));
	add_field(&fields, "makespan_ratio", real_digits(score->makespan_ratio));
	add_field(&fields, "makespan_guarantee",
		  real_digits(score->makespan_guarantee > 0 ? score->makespan_guarantee : NAN));
	if (summary->setting.weights)
		add_field(&fields, "weighted_sum_completion", real_digits(score->weighted_sum));
	if (summary->platform)
		add_field(&fields, "lost_steps", real_digits(score->lost));
	if (summary->has_energy)
		add_field(&fields, "energy_joules", real_digits(score->joules));
	if (any_repeats(summary)) {
		add_field(&fields, "repeats", real_digits(score->repeats));
		add_field(&fields, "sum_completion_ci95", real_digits(score->sum_margin));
		add_field(&fields, "ratio_ci95", real_digits(score->ratio_margin));
	}
	if (score->simulated) {
		add_field(&fields, "simulated_sum_completion", decimal_digits(score->simulated->sum_completion, 9));
		add_field(&fields, "simulated_makespan", decimal_digits(score->simulated->makespan, 9));
		add_field(&fields, "measured_over_simulated",
			  real_digits(ratio_of(score->sum_completion, score->simulated->sum_completion)));
	}
	add_field(&fields, "best_guarantee", real_digits(score->best_guarantee > 0 ? score->best_guarantee : NAN));
	add_field(&fields, "guarantee_is_expected",
		  score->guarantee_is_expected ? (struct digits){"true"} : (struct digits){"false"});
	if (summary->has_weighted_optimum)
		add_field(&fields, "weighted_ratio", real_digits(score->weighted_ratio));
	if (summary->setting.releases)
		add_queueing_fields(&fields, summary, score);
	fields.before_excess = fields.count;
	if (summary->setting.releases)
		add_field(&fields, "load_met", real_digits(score->queueing.load_met));
	if (summary->setting.releases && summary->has_energy)
		add_field(&fields, "energy_since_release_joules", real_digits(score->joules_since_release));
	if (summary->setting.releases) {
		add_field(&fields, "mean_wait", real_digits(score->queueing.mean_wait));
		add_field(&fields, "max_wait", real_digits(score->queueing.max_wait));
	}
	if (summary->workload->widths) {
		add_field(&fields, "tests_killed", real_digits(score->queueing.tests_killed));
		add_field(&fields, "wasted_share", real_digits(score->queueing.wasted_share));
	}
	return fields;
}

/* With weights, the best schedule is one for the weighted sum, and its plain sum can be far above the bound. */
static bool bound_is_optimum(const struct summary *summary)
{
	const struct assay_setting *setting = &summary->setting;

	return setting->machines == 1 && !setting->releases && !setting->uneven && !setting->weights;
}

/* Why the score's ratio is above its guarantee; NULL if it is not. */
static const char *explain_excess(const struct summary *summary, const struct score *score)
{
	const bool on_makespan = score->makespan_guarantee > 0;
	const double guarantee = on_makespan ? score->makespan_guarantee : score->best_guarantee;
	const double ratio = on_makespan ? score->makespan_ratio : score->ratio;

	if (!(guarantee > 0 && ratio > guarantee * (1 + 1e-9)))
		return NULL;
	if (strcmp(summary->command, "sim") != 0)
		return "The guarantee is for steps that take exactly their stated times. Measured times also hold the "
		       "starting of processes and any other load, which weigh most when steps are short.";
	if (score->guarantee_is_expected)
		return "The guarantee bounds the mean over all seeds, and single seeds can be above it; "
		       "--repeat takes the mean of many.";
	if (!bound_is_optimum(summary))
		return "The guarantee is against the optimum, and this ratio is to a lower bound on it.";
	return "Times are rounded to whole nanoseconds. If the steps are much longer than that, this is a fault in Assay.";
}

static const char *bound_name(const struct summary *summary)
{
	if (!summary->has_bound)
		return "none";
	if (summary->bound_is_estimated)
		return "estimated bound";
	return bound_is_optimum(summary) ? "optimum" : "lower bound";
}

static const char *model_name(const struct summary *summary)
{
	return summary->setting.model == ASSAY_MODEL_BOUND ? "bound" : "reveal";
}

static void write_json_setting(const struct summary *summary, struct json_writer *json)
{
	json_put_whole(json, "schema", SUMMARY_SCHEMA);
	json_put_whole(json, "jobs", summary->workload->count);
	json_put_string(json, "command", summary->command);
	json_put_string(json, "workload", summary->name);
	json_new_line(json);
	json_put_string(json, strcmp(summary->command, "sim") == 0 ? "engine" : "backend", summary->engine);
	json_put_string(json, "model", model_name(summary));
	json_put_whole(json, "cpus", summary->setting.machines);
	json_put_whole(json, "seed", summary->seed);
	json_put_bool(json, "releases", summary->setting.releases);
	json_put_bool(json, "test_time_assumed", summary->workload->test_time_assumed);
	if (summary->setting.releases) {
		json_put_real(json, "load", summary->load);
		json_put_digits(json, "slowdown_threshold", SECONDS(summary->slowdown_threshold));
	}
	if (summary->workload->widths)
		json_put_bool(json, "widths", true);
	if (summary->platform) {
		json_put_string(json, "platform", summary->platform);
		json_put_bool(json, "hosts_are_alike", summary->hosts_are_alike);
	}
	if (summary->reference_speed > 0)
		json_put_whole(json, "reference_speed", summary->reference_speed);
	if (summary->batches > 0)
		json_put_whole(json, "batches", summary->batches);
	json_put_string(json, "version", ASSAY_VERSION);
	json_new_line(json);
	json_put_string(json, "reference", bound_name(summary));
	json_put_digits(json, "reference_sum_completion", summary->has_bound ? SECONDS(summary->bound) : "");
	for (const struct counter *counter = summary->counters; counter && counter->name; counter++) {
		json_new_line(json);
		json_put_real(json, counter->name, counter->value);
	}
}

static void write_json_result(const struct summary *summary, const struct score *score, struct json_writer *json)
{
	const struct fields fields = fields_of(summary, score);

	json_new_line(json);
	json_begin_object(json, NULL);
	json_put_string(json, "policy", score->label);
	for (size_t field = 0; field < fields.count; field++)
		json_put_digits(json, fields.names[field], fields.values[field].text);
	json_put_string(json, "above_guarantee", explain_excess(summary, score));
	if (summary->setting.releases) {
		json_new_line(json);
		json_begin_array(json, "slowdown_tail");
		for (size_t point = 0; point < TAIL_POINTS && !isnan(score->queueing.tail[point]); point++)
			json_put_real(json, NULL, score->queueing.tail[point]);
		json_end_array(json);
	}
	json_end_object(json);
}

static void print_json(const struct summary *summary, FILE *stream)
{
	struct json_writer json = {.stream = stream};

	json_begin_object(&json, NULL);
	write_json_setting(summary, &json);
	json_new_line(&json);
	json_begin_array(&json, "results");
	for (size_t i = 0; i < summary->score_count; i++)
		write_json_result(summary, &summary->scores[i], &json);
	json_end_array(&json);
	json_end_object(&json);
}

static void print_csv_header(const struct fields *fields, FILE *stream)
{
	fputs("policy", stream);
	for (size_t field = 0; field < fields->before_excess; field++)
		fprintf(stream, ",%s", fields->names[field]);
	fputs(",above_guarantee", stream);
	for (size_t field = fields->before_excess; field < fields->count; field++)
		fprintf(stream, ",%s", fields->names[field]);
	fputc('\n', stream);
}

static void print_csv(const struct summary *summary, FILE *stream)
{
	for (size_t i = 0; i < summary->score_count; i++) {
		const struct fields fields = fields_of(summary, &summary->scores[i]);
		const char *excess = explain_excess(summary, &summary->scores[i]);

		if (i == 0)
			print_csv_header(&fields, stream);
		csv_write_text(stream, summary->scores[i].label);
		for (size_t field = 0; field < fields.before_excess; field++)
			fprintf(stream, ",%s", fields.values[field].text);
		fputc(',', stream);
		csv_write_text(stream, excess ? excess : "");
		for (size_t field = fields.before_excess; field < fields.count; field++)
			fprintf(stream, ",%s", fields.values[field].text);
		fputc('\n', stream);
	}
}

/* Milliseconds are enough to read, unless the whole is shorter than a second. */
static void seconds_cell(struct table *table, assay_clock time)
{
	const uint32_t step = time >= ASSAY_SECOND ? 1000000 : 1;

	table_cell(table, "%s", SECONDS((time + step / 2) / step * step));
}

static void ratio_cell(struct table *table, double ratio, double margin)
{
	if (isnan(ratio))
		table_cell(table, "-");
	else
		table_cell(table, margin >= 0 ? "%.4f ± %.4f" : "%.4f", ratio, margin);
}

static void guarantee_cell(struct table *table, const struct score *score)
{
	if (score->makespan_guarantee > 0)
		table_cell(table, "%.4f on makespan", score->makespan_guarantee);
	else if (score->guarantee > 0)
		table_cell(table, "%.4f", score->best_guarantee);
	else
		table_cell(table, "-");
}

static void real_cell(struct table *table, const char *format, double value)
{
	if (isnan(value))
		table_cell(table, "-");
	else
		table_cell(table, format, value);
}

static void add_queueing_cells(struct table *table, const struct score *score)
{
	const struct queueing *queueing = &score->queueing;

	ratio_cell(table, score->flow_ratio, score->repeats > 1 ? score->flow_ratio_margin : NAN);
	real_cell(table, "%.2f", queueing->slowdown);
	table_cell(table, "%s", isnan(queueing->wait_p50) ? "-" : rough_duration(queueing->wait_p50).text);
	table_cell(table, "%s", isnan(queueing->wait_p99) ? "-" : rough_duration(queueing->wait_p99).text);
	real_cell(table, "%.1f%%", 100 * queueing->utilisation);
	real_cell(table, "%.0f", queueing->preemptions);
}

static void add_completion_cells(struct table *table, const struct score *score)
{
	seconds_cell(table, score->sum_completion);
	ratio_cell(table, score->ratio, score->repeats > 1 ? score->ratio_margin : NAN);
	guarantee_cell(table, score);
}

/* With releases, completion times are mostly the releases themselves, so flow time comes first. */
static void add_row(struct table *table, const struct summary *summary, const struct score *score)
{
	table_cell(table, "%s", score->label);
	if (!summary->setting.releases)
		add_completion_cells(table, score);
	table_cell(table, "%s", ROUGHLY(score->sum_flow / summary->workload->count));
	if (summary->setting.releases)
		add_queueing_cells(table, score);
	seconds_cell(table, score->makespan);
	table_cell(table, "%s", real_digits(round(score->tested * 10) / 10).text);
	if (summary->setting.releases)
		add_completion_cells(table, score);
	if (summary->setting.weights)
		table_cell(table, "%s", real_digits(score->weighted_sum).text);
	if (summary->platform)
		table_cell(table, "%s", real_digits(score->lost).text);
	if (summary->has_energy)
		table_cell(table, "%s", real_digits(score->joules).text);
	if (score->simulated) {
		seconds_cell(table, score->simulated->sum_completion);
		ratio_cell(table, ratio_of(score->sum_completion, score->simulated->sum_completion), NAN);
	}
	if (summary->has_weighted_optimum)
		ratio_cell(table, score->weighted_ratio, NAN);
	if (summary->setting.releases)
		real_cell(table, "%.2f", score->queueing.load_met);
	if (summary->setting.releases && summary->has_energy)
		table_cell(table, "%s", real_digits(score->joules_since_release).text);
}

static void add_heading(struct table *table, const struct summary *summary)
{
	static const char *const online[] = {"policy",
					     "mean flow time",
					     "flow ratio",
					     "slowdown",
					     "wait p50",
					     "wait p99",
					     "utilisation",
					     "preemptions",
					     "makespan (s)",
					     "tested",
					     "sum of completions (s)",
					     "ratio",
					     "guarantee",
					     NULL};
	static const char *const batch[] = {"policy",	      "sum of completions (s)", "ratio",  "guarantee",
					    "mean flow time", "makespan (s)",		"tested", NULL};

	table_cells(table, summary->setting.releases ? online : batch);
	if (summary->setting.weights)
		table_cell(table, "weighted sum");
	if (summary->platform)
		table_cell(table, "lost steps");
	if (summary->has_energy)
		table_cell(table, "energy (J)");
	if (summary->score_count > 0 && summary->scores[0].simulated)
		table_cells(table, (const char *[]){"simulated (s)", "measured/simulated", NULL});
	if (summary->has_weighted_optimum)
		table_cell(table, "weighted ratio");
	if (summary->setting.releases)
		table_cell(table, "load met");
	if (summary->setting.releases && summary->has_energy)
		table_cell(table, "energy since first release (J)");
}

static void print_load(const struct summary *summary, FILE *stream)
{
	if (isnan(summary->load))
		fputs("All jobs arrive together, so they have no load.", stream);
	else
		fprintf(stream, "The offered load is %.3g.", summary->load);
	fprintf(stream, " Slowdown is the mean of flow time over p, bounded at %s.\n",
		ROUGHLY(summary->slowdown_threshold));
}

static void print_introduction(const struct summary *summary, FILE *stream)
{
	fprintf(stream, "%" PRIu32 " %s on %" PRIu32 " %s, %s model, %s", summary->workload->count,
		summary->workload->count == 1 ? "job" : "jobs", summary->setting.machines,
		summary->setting.machines == 1 ? "CPU" : "CPUs", model_name(summary), summary->engine);
	if (summary->batches > 0)
		fprintf(stream, ", mean ratios over %" PRIu32 " batches", summary->batches);
	fputs(summary->workload->test_time_assumed ? "; t assumed to be 10% of u.\n" : ".\n", stream);
	if (summary->setting.releases)
		print_load(summary, stream);
	if (!summary->has_bound) {
		fputs("No bound is known for this setting, so there are no ratios.\n\n", stream);
		return;
	}
	fprintf(stream, "Ratios are to the %s, %s s", bound_name(summary), SECONDS(summary->bound));
	fputs(any_repeats(summary) ? "; ± is a 95% interval.\n" : ".\n", stream);
	if (summary->setting.releases)
		fputs("Flow ratios are to that bound less the releases.\n", stream);
	if (summary->setting.weights)
		fputs(WEIGHTS_REMARK "\n", stream);
	if (summary->has_weighted_optimum)
		fputs(WEIGHTED_RATIO_REMARK "\n", stream);
	fputc('\n', stream);
}

/* These stand below the table, since a further word in a cell would shift the fields for a script that reads it. */
static void print_guarantee_remarks(const struct summary *summary, FILE *stream)
{
	const char *gap = "\n";

	for (const struct score *score = summary->scores; score < summary->scores + summary->score_count; score++) {
		if (score->guarantee_is_expected) {
			fprintf(stream, "%sThe guarantee of %s is on the expected ratio, the mean over all seeds.\n",
				gap, score->label);
			gap = "";
		}
		if (score->best_guarantee < score->guarantee) {
			fprintf(stream, "%sThe guarantee of %s improves on the one that its source proves, %.5g.\n",
				gap, score->label, score->guarantee);
			gap = "";
		}
	}
}

static void print_excesses(const struct summary *summary, FILE *stream)
{
	for (const struct score *score = summary->scores; score < summary->scores + summary->score_count; score++) {
		const char *excess = explain_excess(summary, score);

		if (excess)
			fprintf(stream, "\nThe ratio of %s is above its guarantee. %s\n", score->label, excess);
	}
}

/* Only for the policy that lengthens the makespan most. */
static void print_order_cost(const struct summary *summary, FILE *stream)
{
	const struct score *worst = NULL;
	struct text remark = {0};

	for (const struct score *score = summary->scores; score < summary->scores + summary->score_count; score++)
		if (order_cost_share(&score->order_cost) > (worst ? order_cost_share(&worst->order_cost) : 0))
			worst = score;
	if (!worst)
		return;
	order_cost_describe(&remark, &worst->order_cost, worst->label);
	fprintf(stream, "\nOn %" PRIu32 " CPUs, %s.\n", summary->setting.machines, text_string(&remark));
	text_free(&remark);
}

static void add_wide_row(struct table *table, const struct summary *summary, const struct score *score)
{
	const struct queueing *queueing = &score->queueing;

	table_cell(table, "%s", score->label);
	real_cell(table, "%.2f", queueing->slowdown);
	table_cell(table, "%s", rough_duration(queueing->mean_wait).text);
	table_cell(table, "%s", rough_duration(queueing->max_wait).text);
	real_cell(table, "%.1f%%", 100 * queueing->utilisation);
	real_cell(table, "%.0f", score->tested);
	real_cell(table, "%.0f", queueing->tests_killed);
	real_cell(table, "%.2f%%", 100 * queueing->wasted_share);
	seconds_cell(table, score->makespan);
	if (summary->platform)
		table_cell(table, "%s", real_digits(score->lost).text);
	if (summary->has_energy)
		table_cell(table, "%s", real_digits(score->joules).text);
}

/* There is no bound for wide jobs, and their measures are those of the literature on backfilling. */
static bool print_wide_table(const struct summary *summary, FILE *stream, struct fault *fault)
{
	char alignment[] = "lrrrrrrrrrr";
	struct table table = {.alignment = alignment};

	fprintf(stream, "%" PRIu32 " %s on %" PRIu32 " %s, with widths, %s.\n", summary->workload->count,
		summary->workload->count == 1 ? "job" : "jobs", summary->setting.machines,
		summary->setting.machines == 1 ? "CPU" : "CPUs", summary->engine);
	print_load(summary, stream);
	fputs("A test is a trial run. If it is killed, the job starts again from the beginning, and its work is wasted.\n\n",
	      stream);
	table_cells(&table, (const char *[]){"policy", "slowdown", "mean wait", "longest wait", "utilisation", "tested",
					     "tests killed", "work wasted", "makespan (s)", NULL});
	if (summary->platform)
		table_cell(&table, "lost steps");
	if (summary->has_energy)
		table_cell(&table, "energy (J)");
	alignment[table.cells.count] = '\0';
	for (size_t i = 0; i < summary->score_count; i++)
		add_wide_row(&table, summary, &summary->scores[i]);
	return table_print(&table, stream, false, fault);
}

static bool print_table(const struct summary *summary, FILE *stream, struct fault *fault)
{
	char alignment[] = "lrrrrrrrrrrrrrrrrrrrrrr";
	struct table table = {.alignment = alignment};

	if (summary->workload->widths)
		return print_wide_table(summary, stream, fault);
	print_introduction(summary, stream);
	add_heading(&table, summary);
	alignment[table.cells.count] = '\0';
	for (size_t i = 0; i < summary->score_count; i++)
		add_row(&table, summary, &summary->scores[i]);
	if (!table_print(&table, stream, false, fault))
		return false;
	print_guarantee_remarks(summary, stream);
	print_excesses(summary, stream);
	print_order_cost(summary, stream);
	return true;
}

bool summary_print(const struct summary *summary, const char *format, FILE *stream, struct fault *fault)
{
	if (!format || strcmp(format, "table") == 0)
		return print_table(summary, stream, fault);
	if (strcmp(format, "csv") == 0)
		print_csv(summary, stream);
	else
		print_json(summary, stream);
	return true;
}
