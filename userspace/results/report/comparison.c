/* The policies of one summary side by side. */
#include <math.h>

#include "bars.h"
#include "core/containers/grow.h"
#include "curves.h"
#include "sections.h"
#include "userspace/io/json_file.h"
#include "userspace/results/summary.h"

/* The smallest that is proved. Summaries of earlier releases have only the one from the policy's source. */
static double guarantee_of(const json_t *result)
{
	return fmin(number_of(result, "best_guarantee"), number_of(result, "guarantee"));
}

static bool is_expected(const json_t *result)
{
	return guarantee_of(result) > 0 && has_expected_guarantee(json_text_of(result, "policy"));
}

static struct digits four_places(double value)
{
	return real_digits(round(value * 1e4) / 1e4);
}

static void put_guarantee(struct text *html, const json_t *result)
{
	text_printf(html, "<td>%s%s", four_places(guarantee_of(result)).text, is_expected(result) ? " expected" : "");
	if (guarantee_of(result) < number_of(result, "guarantee"))
		text_printf(html, " (source: %s)", four_places(number_of(result, "guarantee")).text);
	text_put(html, "</td>");
}

static bool has_releases(const json_t *summary)
{
	return json_is_true(json_object_get(summary, "releases"));
}

static bool has_widths(const json_t *summary)
{
	return json_is_true(json_object_get(summary, "widths"));
}

static const struct column {
	const char *key;
	const char *heading;
	bool needs_releases;
	bool is_duration;
	bool suits_widths;
} columns[] = {
	{"mean_flow", "mean flow time", true, true, false},
	{"flow_ratio", "flow ratio", true, false, false},
	{"bounded_slowdown", "slowdown", true, false, true},
	{"wait_p50", "wait p50", true, true, false},
	{"wait_p99", "wait p99", true, true, false},
	{"mean_wait", "mean wait", true, true, true},
	{"max_wait", "longest wait", true, true, true},
	{"utilisation", "utilisation", true, false, true},
	{"load_met", "load met", true, false, false},
	{"preemptions", "preemptions", true, false, false},
	{"sum_completion", "ΣC (s)", false, false, false},
	{"ratio", "ratio", false, false, false},
	{"guarantee", "guarantee", false, false, false},
	{"makespan", "makespan (s)", false, false, true},
	{"tested", "tested", false, false, true},
	{"tests_killed", "tests killed", true, false, true},
	{"wasted_share", "share of work wasted", true, false, true},
	{"simulated_sum_completion", "simulated ΣC (s)", false, false, false},
	{"weighted_sum_completion", "weighted ΣC", false, false, false},
	{"weighted_ratio", "weighted ratio", false, false, false},
	{"lost_steps", "lost steps", false, false, true},
	{"energy_joules", "energy (J)", false, false, true},
	{"energy_since_release_joules", "energy since first release (J)", true, false, false},
};

static bool shows(const json_t *summary, const struct column *column)
{
	const json_t *first = json_array_get(json_object_get(summary, "results"), 0);

	if (has_widths(summary) && !column->suits_widths)
		return false;
	return json_object_get(first, column->key) && (has_releases(summary) || !column->needs_releases);
}

static void put_cell(struct text *html, const json_t *result, const struct column *column)
{
	const double value = number_of(result, column->key);

	if (strcmp(column->key, "guarantee") == 0)
		put_guarantee(html, result);
	else if (column->is_duration && !isnan(value))
		put_element(html, "td", rough_duration(value).text);
	else
		put_element(html, "td", four_places(value).text);
}

static void put_table(struct text *html, const json_t *summary)
{
	const json_t *results = json_object_get(summary, "results");

	text_put(html, "<table><tr><th>policy</th>");
	for (size_t i = 0; i < ASSAY_COUNT(columns); i++)
		if (shows(summary, &columns[i]))
			put_element(html, "th", columns[i].heading);
	text_put(html, "</tr>\n");
	for (size_t row = 0; row < json_array_size(results); row++) {
		const json_t *result = json_array_get(results, row);

		text_put(html, "<tr>");
		put_element(html, "td", json_text_of(result, "policy"));
		for (size_t i = 0; i < ASSAY_COUNT(columns); i++)
			if (shows(summary, &columns[i]))
				put_cell(html, result, &columns[i]);
		text_put(html, "</tr>\n");
	}
	text_put(html, "</table>\n");
}

static bool has_weights(const json_t *summary)
{
	return json_object_get(json_array_get(json_object_get(summary, "results"), 0), "weighted_sum_completion");
}

/* Earlier releases wrote "optimum" with weights too. */
static const char *reference_of(const json_t *summary)
{
	const char *reference = json_text_of(summary, "reference");

	return has_weights(summary) && strcmp(reference, "optimum") == 0 ? "lower bound" : reference;
}

static void put_remarks(struct text *html, const json_t *summary, bool has_ratios)
{
	const json_t *results = json_object_get(summary, "results");
	bool any_expected = false;

	if (has_ratios && has_weights(summary))
		put_element(html, "p", "Ratios are to a lower bound. " WEIGHTS_REMARK);
	if (json_object_get(json_array_get(results, 0), "weighted_ratio"))
		put_element(html, "p", WEIGHTED_RATIO_REMARK);
	for (size_t i = 0; i < json_array_size(results); i++) {
		const json_t *result = json_array_get(results, i);

		any_expected = any_expected || is_expected(result);
		if (!*json_text_of(result, "above_guarantee"))
			continue;
		text_put(html, "<p>The ratio of ");
		put_escaped(html, json_text_of(result, "policy"));
		text_put(html, " is above its guarantee. ");
		put_escaped(html, json_text_of(result, "above_guarantee"));
		text_put(html, "</p>\n");
	}
	if (any_expected)
		put_element(html, "p", EXPECTED_REMARK);
}

static void put_setting(struct text *html, const json_t *summary)
{
	struct text line = {0};

	text_printf(&line, "assay %s: %.0f jobs on %.0f CPU(s) in the %s model (%s%s).",
		    json_text_of(summary, "command"), number_of(summary, "jobs"), number_of(summary, "cpus"),
		    json_text_of(summary, "model"), json_text_of(summary, "engine"), json_text_of(summary, "backend"));
	if (has_widths(summary))
		text_put(&line, " Each job holds as many CPUs as it states.");
	else if (json_is_true(json_object_get(summary, "test_time_assumed")))
		text_put(&line, " Test times were assumed to be 10% of u.");
	if (!isnan(number_of(summary, "load")))
		text_printf(&line, " The offered load is %.3g.", number_of(summary, "load"));
	if (!isnan(number_of(summary, "slowdown_threshold")))
		text_printf(&line, " Slowdown is bounded at %s.",
			    rough_duration(number_of(summary, "slowdown_threshold")).text);
	text_printf(&line, " The seed is %.0f. The results are from %s.", number_of(summary, "seed"),
		    version_of(summary).text);
	put_element(html, "p", text_string(&line));
	text_free(&line);
}

static struct bar bar_of(const json_t *result, const char *key)
{
	const char *label = json_text_of(result, "policy");
	char margin_key[32];

	snprintf(margin_key, sizeof margin_key, "%s_ci95", key);
	return (struct bar){.label = label,
			    .value = number_of(result, key),
			    .margin = number_of(result, margin_key),
			    .guarantee = guarantee_of(result),
			    .is_expected = is_expected(result),
			    .colour = colour_of_policy(label)};
}

/* `chart` has all but its bars. */
static bool add_bars(struct page *page, const json_t *summary, const char *key, struct bar_chart chart,
		     const struct caption *caption, struct fault *fault)
{
	const json_t *results = json_object_get(summary, "results");
	struct bar *bars = calloc(json_array_size(results) + 1, sizeof *bars);
	struct figure figure = {0};

	if (!bars)
		return FAIL_MEMORY(fault);
	for (; chart.count < json_array_size(results); chart.count++)
		bars[chart.count] = bar_of(json_array_get(results, chart.count), key);
	chart.bars = bars;
	draw_bars(&figure, &chart);
	free(bars);
	return page_add_figure(page, caption, &figure, fault);
}

static bool add_ratios(struct page *page, const json_t *summary, bool has_ratios, struct fault *fault)
{
	const char *flow = has_ratios ? "flow_ratio" : "sum_flow";
	const char *completion = has_ratios ? "ratio" : "sum_completion";
	const char *times = has_releases(summary) ? "flow" : "completion";
	const struct caption caption = {.title = {"Policies compared"}, .kind = {"ratios"}};
	char measure[160];

	if (has_ratios)
		snprintf(measure, sizeof measure, "sum of %s times over the %s (dashed)", times, reference_of(summary));
	else
		snprintf(measure, sizeof measure, "sum of %s times", times);
	return add_bars(page, summary, has_releases(summary) ? flow : completion,
			(struct bar_chart){.measure = measure, .is_time = !has_ratios}, &caption, fault);
}

static bool add_mean_slowdowns(struct page *page, const json_t *summary, struct fault *fault)
{
	const struct caption caption = {.title = {"Policies compared"}, .kind = {"mean-slowdown"}};

	return add_bars(page, summary, "bounded_slowdown", (struct bar_chart){.measure = "mean bounded slowdown"},
			&caption, fault);
}

static bool add_slowdowns(struct page *page, const json_t *summary, struct fault *fault)
{
	const json_t *results = json_object_get(summary, "results");
	struct names labels = {0};
	char slowdown[96];
	struct curve_chart chart = {
		.x = {.name = slowdown, .may_be_log = true, .origin = 1},
		.y = {.name = "jobs with at least that slowdown (%)", .may_be_log = true},
		.labels = &labels,
		.are_policies = true,
	};
	const struct caption caption = {.title = {"Distribution of slowdown"}, .kind = {"slowdown"}};
	struct figure figure = {0};

	snprintf(slowdown, sizeof slowdown, "slowdown, bounded at %s",
		 rough_duration(number_of(summary, "slowdown_threshold")).text);
	for (size_t i = 0; i < json_array_size(results); i++) {
		const json_t *tail = json_object_get(json_array_get(results, i), "slowdown_tail");
		const uint32_t curve = names_append(&labels, json_text_of(json_array_get(results, i), "policy"));

		chart.out_of_memory = chart.out_of_memory || curve == NO_NAME;
		for (size_t point = 0; curve != NO_NAME && point < json_array_size(tail); point++)
			chart_add(&chart, (struct point){json_number_value(json_array_get(tail, point)),
							 100 * tail_share(point), NAN, curve});
	}
	draw_curves(&figure, &chart);
	names_free(&labels);
	return page_add_figure(page, &caption, &figure, fault);
}

bool report_comparison(struct page *page, const json_t *summary, struct fault *fault)
{
	const bool has_ratios = strcmp(json_text_of(summary, "reference"), "none") != 0;

	put_setting(&page->html, summary);
	put_table(&page->html, summary);
	put_remarks(&page->html, summary, has_ratios);
	if (has_widths(summary) ? !add_mean_slowdowns(page, summary, fault)
				: !add_ratios(page, summary, has_ratios, fault))
		return false;
	if (isnan(number_of(summary, "slowdown_threshold")))
		return true;
	return add_slowdowns(page, summary, fault);
}
