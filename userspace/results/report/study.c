/* The report of a study: it reads results.csv, and chooses the figures for each workload. */
#include <math.h>

#include "bars.h"
#include "core/containers/grow.h"
#include "gain_table.h"
#include "heat_map.h"
#include "sections.h"
#include "sweep_curves.h"
#include "sweep_table.h"
#include "userspace/io/json_file.h"
#include "userspace/util/number.h"
#include "verdicts.h"

#define WEEK_SECONDS (7 * 86400)

/* Each measure is followed by its margin. */
enum column {
	WORKLOAD = AXIS_COUNT,
	POLICY,
	FAMILY,
	ALPHA,
	BETA,
	STATUS,
	GUARANTEE,
	FIRST_MEASURE,
	COLUMN_COUNT = FIRST_MEASURE + 2 * MEASURE_COUNT
};

#define MEASURE_COLUMNS(measure, name, alias, is_needed) \
	[FIRST_MEASURE + 2 * (measure)] = {name, alias " ", CSV_TEXT, is_needed}, \
	{ \
		name "_ci95", alias "ci95 ", CSV_TEXT, is_needed \
	}

static const struct csv_column columns[COLUMN_COUNT] = {
	[AXIS_LOAD] = {"load", "load ", CSV_TEXT, false},
	[AXIS_TEST_TIME] = {"test_time", "testtime ", CSV_TEXT, true},
	[AXIS_PLATFORM] = {"platform", "platform ", CSV_TEXT, true},
	[WORKLOAD] = {"workload", "workload ", CSV_TEXT, true},
	[POLICY] = {"policy", "policy ", CSV_TEXT, true},
	[FAMILY] = {"family", "family ", CSV_TEXT, true},
	[ALPHA] = {"alpha", "alpha ", CSV_TEXT, true},
	[BETA] = {"beta", "beta ", CSV_TEXT, true},
	[STATUS] = {"status", "status ", CSV_TEXT, true},
	[GUARANTEE] = {"guarantee", "guarantee ", CSV_TEXT, true},
	MEASURE_COLUMNS(MEASURE_FLOW_RATIO, "flow_ratio", "flowratio", false),
	MEASURE_COLUMNS(MEASURE_FLOW, "mean_flow", "meanflow", false),
	MEASURE_COLUMNS(MEASURE_RATIO, "ratio", "ratio", true),
	MEASURE_COLUMNS(MEASURE_SUM, "sum_completion", "sumcompletion", true),
	MEASURE_COLUMNS(MEASURE_SLOWDOWN, "bounded_slowdown", "boundedslowdown", false),
	MEASURE_COLUMNS(MEASURE_TESTED, "tested", "tested", false),
	MEASURE_COLUMNS(MEASURE_ENERGY, "energy_joules", "energyjoules", false),
	MEASURE_COLUMNS(MEASURE_WAIT, "mean_wait", "meanwait", false),
	MEASURE_COLUMNS(MEASURE_LONGEST_WAIT, "max_wait", "maxwait", false),
	MEASURE_COLUMNS(MEASURE_UTILISATION, "utilisation", "utilisation", false),
	MEASURE_COLUMNS(MEASURE_TESTS_KILLED, "tests_killed", "testskilled", false),
	MEASURE_COLUMNS(MEASURE_WASTE, "wasted_share", "wastedshare", false),
};

struct study_reader {
	struct page *page;
	const json_t *summary;
	struct gain_table gains;
	struct sweep sweep;
	uint64_t left_out;
};

static void mark_grids(struct sweep *sweep)
{
	for (uint32_t family = 0; family < sweep->families.count; family++) {
		const struct sweep_row *first = NULL;
		bool alpha_varies = false;
		bool beta_varies = false;

		for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++) {
			if (row->family != family || isnan(row->alpha) || isnan(row->beta))
				continue;
			first = first ? first : row;
			alpha_varies = alpha_varies || row->alpha != first->alpha;
			beta_varies = beta_varies || row->beta != first->beta;
		}
		for (struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
			row->is_gridded = row->is_gridded || (row->family == family && alpha_varies && beta_varies &&
							      !isnan(row->alpha + row->beta));
	}
}

static uint32_t count_gridded_families(const struct sweep *sweep)
{
	uint32_t count = 0;

	for (uint32_t family = 0; family < sweep->families.count; family++) {
		bool is_gridded = false;

		for (size_t i = 0; i < sweep->count; i++)
			is_gridded = is_gridded || (sweep->rows[i].family == family && sweep->rows[i].is_gridded);
		count += is_gridded;
	}
	return count;
}

static bool add_heat_maps(struct page *page, const struct sweep *sweep, const struct setting *setting,
			  struct fault *fault)
{
	const enum measure lead = sweep_lead(sweep);
	struct heat_cell *grid = calloc(sweep->count + 1, sizeof *grid);
	bool fine = true;

	if (!grid)
		return FAIL_MEMORY(fault);
	for (uint32_t family = 0; fine && family < sweep->families.count; family++) {
		const char *name = names_at(&sweep->families, family);
		struct caption caption = sweep_caption(sweep, setting, AXIS_COUNT);
		struct figure figure = {0};
		size_t count = 0;

		for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
			if (row->family == family && row->is_gridded && row_is_in(row, setting, AXIS_COUNT) &&
			    !isnan(row->values[lead]))
				grid[count++] = (struct heat_cell){row->alpha, row->beta, row->values[lead]};
		if (count == 0)
			continue;
		title_add(&caption.kind, "heat-map");
		title_add(&caption.title, ": ");
		title_add(&caption.title, name);
		if (count_gridded_families(sweep) > 1)
			caption_add_setting(&caption, "", name);
		if (!draw_heat_map(&figure, measure_name(lead), grid, count))
			figure.svg.failed = true;
		fine = page_add_figure(page, &caption, &figure, fault);
	}
	free(grid);
	return fine;
}

static struct bar bar_of(const struct sweep *sweep, const struct sweep_row *row, enum measure measure)
{
	const char *label = names_at(&sweep->policies, row->policy);

	return (struct bar){.label = label,
			    .value = row->values[measure],
			    .margin = row->margins[measure],
			    .guarantee = row->guarantee,
			    .is_expected = has_expected_guarantee(label),
			    .colour = colour_of_policy(label)};
}

static bool add_bars(struct page *page, const struct sweep *sweep, const struct setting *setting, struct fault *fault)
{
	const enum measure lead = sweep_lead(sweep);
	struct caption caption = sweep_caption(sweep, setting, AXIS_COUNT);
	struct bar *bars = calloc(sweep->count + 1, sizeof *bars);
	struct bar_chart chart = {.measure = measure_name(lead), .is_time = measure_is_time(lead), .bars = bars};
	struct figure figure = {0};

	if (!bars)
		return FAIL_MEMORY(fault);
	for (uint32_t family = 0; family < sweep->families.count; family++)
		for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
			if (row->family == family && !row->is_gridded && row_is_in(row, setting, AXIS_COUNT))
				bars[chart.count++] = bar_of(sweep, row, lead);
	if (chart.count > 0)
		draw_bars(&figure, &chart);
	free(bars);
	if (chart.count == 0)
		return true;
	title_add(&caption.kind, sweep->has_widths ? "mean-slowdown" : "ratios");
	return page_add_figure(page, &caption, &figure, fault);
}

static void explain_excess(struct page *page, const struct sweep *sweep)
{
	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++) {
		if (!(row->values[MEASURE_RATIO] > row->guarantee * (1 + 1e-9)))
			continue;
		put_element(&page->html, "p",
			    "Some ratios are above their guarantees. " EXPECTED_REMARK
			    " On several CPUs a ratio is to a lower bound, while a guarantee is against the optimum.");
		return;
	}
}

static uint64_t count_figures(struct page *page, const struct sweep *sweep, enum sweep_axis along)
{
	const uint64_t count = sweep_count_settings(sweep, along);

	if (count > FIGURES_MAX)
		text_printf(&page->html, "<p>Only the first %d settings are drawn; results.csv has all.</p>\n",
			    FIGURES_MAX);
	return assay_min(count, FIGURES_MAX);
}

static bool add_curves(struct page *page, const struct sweep *sweep, enum sweep_axis along, bool with_verdicts,
		       struct fault *fault)
{
	const uint64_t count = count_figures(page, sweep, along);

	for (uint64_t i = 0; i < count; i++) {
		const struct setting setting = sweep_setting(sweep, along, i);
		double break_even = NAN;

		if (with_verdicts && !add_verdicts(page, sweep, along, &setting, &break_even, fault))
			return false;
		if (!add_sweep_curves(page, sweep, along, &setting, break_even, fault))
			return false;
	}
	return true;
}

/* Where there are curves, they and their verdicts say all that bars would. */
static bool add_each_setting(struct page *page, const struct sweep *sweep, bool has_curves, struct fault *fault)
{
	const uint64_t count = count_figures(page, sweep, AXIS_COUNT);

	for (uint64_t i = 0; i < count; i++) {
		const struct setting setting = sweep_setting(sweep, AXIS_COUNT, i);
		double break_even = NAN;

		if (!has_curves && !add_verdicts(page, sweep, AXIS_COUNT, &setting, &break_even, fault))
			return false;
		if (!add_heat_maps(page, sweep, &setting, fault))
			return false;
		if (!has_curves && !add_bars(page, sweep, &setting, fault))
			return false;
	}
	return true;
}

static bool add_figures(struct page *page, const struct sweep *sweep, struct fault *fault)
{
	size_t gridded = 0;
	bool has_curves = false;

	for (size_t i = 0; i < sweep->count; i++)
		gridded += sweep->rows[i].is_gridded;
	for (enum sweep_axis axis = 0; gridded < sweep->count && axis < AXIS_COUNT; axis++) {
		if (!sweep_is_numeric(sweep, axis))
			continue;
		if (!add_curves(page, sweep, axis, axis != AXIS_PLATFORM || !has_curves, fault))
			return false;
		has_curves = true;
	}
	if (has_curves && gridded == 0)
		return true;
	return add_each_setting(page, sweep, has_curves, fault);
}

static void put_seeding(struct text *html, const json_t *workload, double seeds)
{
	const double period = number_of(workload, "resampling_period");

	text_printf(html, "<p>%.0f jobs. ", number_of(workload, "jobs"));
	if (json_is_true(json_object_get(workload, "generated")))
		text_put(html, "Each seed generates them anew.");
	else if (period == WEEK_SECONDS)
		text_put(html,
			 "Each seed resamples them by users' weeks: for each user and each week, it takes that user's "
			 "jobs from a week of the log chosen at random.");
	else if (period > 0)
		text_printf(html, "The log is too short for weeks, so each seed resamples it by users' periods of %s.",
			    rough_duration(period).text);
	else if (seeds > 1)
		text_put(html, "Every seed plays the same jobs, so only a randomized policy has intervals. For a log, "
			       "the study's key resample gives all policies intervals.");
	text_put(html, "</p>\n");
}

static bool draw_sweep(struct study_reader *reader, struct fault *fault)
{
	const json_t *workloads = json_object_get(reader->summary, "workloads");
	struct page *page = reader->page;
	struct sweep *sweep = &reader->sweep;

	if (sweep->count == 0)
		return true;
	mark_grids(sweep);
	put_element(&page->html, "h2", title_of_file(text_string(&sweep->workload)).text);
	for (size_t i = 0; i < json_array_size(workloads); i++)
		if (strcmp(json_text_of(json_array_get(workloads, i), "name"), text_string(&sweep->workload)) == 0)
			put_seeding(&page->html, json_array_get(workloads, i), number_of(reader->summary, "seeds"));
	explain_excess(page, sweep);
	if (!add_figures(page, sweep, fault))
		return false;
	put_sweep_table(&page->html, sweep);
	return true;
}

/* False for lack of memory. */
static bool take_gain(struct study_reader *reader, const struct csv *csv, struct sweep_row *row)
{
	static const size_t key_columns[ROW_KEY_COLUMNS] = {WORKLOAD, AXIS_PLATFORM, AXIS_TEST_TIME, POLICY, AXIS_LOAD};
	const struct gain_row *gain = gain_table_find(&reader->gains, csv, key_columns);

	row->counterpart = NO_NAME;
	if (!gain)
		return true;
	row->counterpart =
		names_intern(&reader->sweep.counterparts, names_at(&reader->gains.counterparts, gain->counterpart));
	row->gain = gain->gain;
	row->gain_margin = gain->margin;
	return row->counterpart != NO_NAME;
}

static bool add_row(struct study_reader *reader, struct csv *csv, struct fault *fault)
{
	struct sweep *sweep = &reader->sweep;
	struct sweep_row row = {.policy = names_intern(&sweep->policies, csv_name(csv, POLICY)),
				.family = names_intern(&sweep->families, csv_name(csv, FAMILY))};

	for (size_t axis = 0; axis < AXIS_COUNT; axis++) {
		row.setting.at[axis] = names_intern(&sweep->axes[axis], csv_name(csv, axis));
		if (row.setting.at[axis] == NO_NAME)
			return FAIL_MEMORY(fault);
	}
	for (size_t measure = 0; measure < MEASURE_COUNT; measure++) {
		if (!csv_real(csv, FIRST_MEASURE + 2 * measure, &row.values[measure], fault))
			return false;
		if (!csv_real(csv, FIRST_MEASURE + 2 * measure + 1, &row.margins[measure], fault))
			return false;
	}
	if (!csv_real(csv, ALPHA, &row.alpha, fault))
		return false;
	if (!csv_real(csv, BETA, &row.beta, fault))
		return false;
	if (!csv_real(csv, GUARANTEE, &row.guarantee, fault))
		return false;
	if (row.policy == NO_NAME || row.family == NO_NAME || !take_gain(reader, csv, &row) ||
	    !ASSAY_GROW(sweep->rows, sweep->capacity, sweep->count + 1))
		return FAIL_MEMORY(fault);
	sweep->rows[sweep->count++] = row;
	return true;
}

/* The rows of one workload stand together. */
static bool take_row(void *context, struct csv *csv, struct fault *fault)
{
	struct study_reader *reader = context;
	struct sweep *sweep = &reader->sweep;

	if (strcmp(csv_name(csv, WORKLOAD), text_string(&sweep->workload)) != 0) {
		if (!draw_sweep(reader, fault))
			return false;
		sweep_free(sweep);
		text_put(&sweep->workload, csv_name(csv, WORKLOAD));
	}
	if (strcmp(csv_cell(csv, STATUS), "ok") == 0)
		return add_row(reader, csv, fault);
	reader->left_out++;
	return true;
}

static void put_method(struct text *html, const struct study_reader *reader)
{
	const json_t *summary = reader->summary;
	const bool reveals = strcmp(json_text_of(summary, "model"), "reveal") == 0;
	const double seeds = number_of(summary, "seeds");
	struct text line = {0};

	text_printf(&line, "Simulated by %s", version_of(summary).text);
	if (*json_text_of(summary, "engine"))
		text_printf(&line, " on the %s engine", json_text_of(summary, "engine"));
	text_put(&line, reveals ? ", in the reveal model: an untested job takes its true length p."
				: ", in the bound model: an untested job takes its upper bound u.");
	if (reader->sweep.has_widths)
		text_put(
			&line,
			" Each job holds as many CPUs as it states. A test is a trial run, whose work is lost if it is killed.");
	if (seeds > 1)
		text_printf(&line, " Results are means over %.0f seeds, with their 95%% intervals.", seeds);
	else
		text_put(&line, " There is one seed, so there are no intervals.");
	put_element(html, "p", text_string(&line));
	text_free(&line);
	if (!reader->gains.exists)
		put_element(
			html, "p",
			"This folder has no gains.csv, so there are no verdicts. assay study with --merge writes it.");
	else if (reader->gains.keys.count == 0)
		put_element(
			html, "p",
			"There are no verdicts on testing, since no policy that tests has its counterpart in the study: "
			"spt for pcp, fifo for fifo-test, saf for saf:test=90s, and so on.");
	else
		put_element(html, "p",
			    "A verdict compares two policies on the same seeds. It counts a difference only if that is "
			    "above 1% and outside its own 95% interval.");
}

bool report_study(struct page *page, const json_t *summary, struct fault *fault)
{
	struct study_reader reader = {
		.page = page,
		.summary = summary,
		.sweep = {.slowdown_threshold = number_of(summary, "slowdown_threshold"),
			  .has_widths = json_is_true(json_object_get(summary, "widths")),
			  .is_one_of_several = json_array_size(json_object_get(summary, "workloads")) > 1},
	};
	bool fine = gain_table_read(&reader.gains, page, fault);

	put_method(&page->html, &reader);
	if (fine)
		fine = page_read_table(page, "results.csv", columns, COLUMN_COUNT, take_row, &reader, fault);
	if (fine)
		fine = draw_sweep(&reader, fault);
	if (reader.left_out > 0)
		text_printf(&page->html, "<p>%.0f rows of results.csv failed or did not fit, and are not drawn.</p>\n",
			    (double)reader.left_out);
	sweep_free(&reader.sweep);
	gain_table_free(&reader.gains);
	return fine;
}
