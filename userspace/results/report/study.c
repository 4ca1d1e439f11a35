/* The report of a study: it reads results.csv, and chooses the figures for each workload. */
#include <math.h>

#include "bars.h"
#include "core/containers/grow.h"
#include "heat_map.h"
#include "sections.h"
#include "sweep_curves.h"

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
};

struct study_reader {
	struct page *page;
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

static bool add_heat_maps(struct page *page, const struct sweep *sweep, const struct setting *setting,
			  struct fault *fault)
{
	const enum measure lead = sweep_lead(sweep);
	struct heat_cell *grid = calloc(sweep->count + 1, sizeof *grid);
	bool fine = true;

	if (!grid)
		return FAIL_MEMORY(fault);
	for (uint32_t family = 0; fine && family < sweep->families.count; family++) {
		struct title title = sweep_title(sweep, setting, AXIS_COUNT);
		struct text svg = {0};
		size_t count = 0;

		for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
			if (row->family == family && row->is_gridded && row_is_in(row, setting, AXIS_COUNT) &&
			    !isnan(row->values[lead]))
				grid[count++] = (struct heat_cell){row->alpha, row->beta, row->values[lead]};
		if (count == 0)
			continue;
		title_add(&title, ": ");
		title_add(&title, names_at(&sweep->families, family));
		if (!draw_heat_map(&svg, title.text, measure_name(lead), grid, count))
			svg.failed = true;
		fine = page_add_figure(page, "heat-map", &svg, fault);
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
			    .colour = row->guarantee > 0 ? GUARANTEED_COLOUR : PLAIN_COLOUR};
}

static bool add_bars(struct page *page, const struct sweep *sweep, const struct setting *setting, struct fault *fault)
{
	const enum measure lead = sweep_lead(sweep);
	const struct title title = sweep_title(sweep, setting, AXIS_COUNT);
	struct bar *bars = calloc(sweep->count + 1, sizeof *bars);
	struct bar_chart chart = {
		.title = title.text, .measure = measure_name(lead), .is_ratio = measure_is_ratio(lead), .bars = bars};
	struct text svg = {0};

	if (!bars)
		return FAIL_MEMORY(fault);
	for (uint32_t family = 0; family < sweep->families.count; family++)
		for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
			if (row->family == family && !row->is_gridded && row_is_in(row, setting, AXIS_COUNT))
				bars[chart.count++] = bar_of(sweep, row, lead);
	if (chart.count > 0)
		draw_bars(&svg, &chart);
	free(bars);
	if (chart.count == 0)
		return true;
	return page_add_figure(page, "ratios", &svg, fault);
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

static bool add_curves(struct page *page, const struct sweep *sweep, enum sweep_axis along, struct fault *fault)
{
	const uint64_t count = count_figures(page, sweep, along);

	for (uint64_t i = 0; i < count; i++) {
		const struct setting setting = sweep_setting(sweep, along, i);

		if (!add_sweep_curves(page, sweep, along, &setting, fault))
			return false;
	}
	return true;
}

static bool add_each_setting(struct page *page, const struct sweep *sweep, bool with_bars, struct fault *fault)
{
	const uint64_t count = count_figures(page, sweep, AXIS_COUNT);

	for (uint64_t i = 0; i < count; i++) {
		const struct setting setting = sweep_setting(sweep, AXIS_COUNT, i);

		if (!add_heat_maps(page, sweep, &setting, fault))
			return false;
		if (with_bars && !add_bars(page, sweep, &setting, fault))
			return false;
	}
	return true;
}

static bool draw_sweep(struct page *page, struct sweep *sweep, struct fault *fault)
{
	size_t gridded = 0;
	bool has_curves = false;

	if (sweep->count == 0)
		return true;
	mark_grids(sweep);
	for (size_t i = 0; i < sweep->count; i++)
		gridded += sweep->rows[i].is_gridded;
	put_element(&page->html, "h2", title_of_file(text_string(&sweep->workload)).text);
	explain_excess(page, sweep);
	for (enum sweep_axis axis = 0; gridded < sweep->count && axis < AXIS_COUNT; axis++) {
		if (!sweep_is_numeric(sweep, axis))
			continue;
		has_curves = true;
		if (!add_curves(page, sweep, axis, fault))
			return false;
	}
	if (has_curves && gridded == 0)
		return true;
	return add_each_setting(page, sweep, !has_curves, fault);
}

static bool add_row(struct sweep *sweep, struct csv *csv, struct fault *fault)
{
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
	if (row.policy == NO_NAME || row.family == NO_NAME ||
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
		if (!draw_sweep(reader->page, sweep, fault))
			return false;
		sweep_free(sweep);
		text_put(&sweep->workload, csv_name(csv, WORKLOAD));
	}
	if (strcmp(csv_cell(csv, STATUS), "ok") == 0)
		return add_row(sweep, csv, fault);
	reader->left_out++;
	return true;
}

bool report_study(struct page *page, const json_t *summary, struct fault *fault)
{
	struct study_reader reader = {.page = page,
				      .sweep.slowdown_threshold = number_of(summary, "slowdown_threshold")};
	bool fine = page_read_table(page, "results.csv", columns, COLUMN_COUNT, take_row, &reader, fault);

	if (fine)
		fine = draw_sweep(page, &reader.sweep, fault);
	if (reader.left_out > 0)
		text_printf(&page->html, "<p>%.0f rows of results.csv failed or did not fit, and are not drawn.</p>\n",
			    (double)reader.left_out);
	sweep_free(&reader.sweep);
	return fine;
}
