#include "verdicts.h"

#include <math.h>
#include <stdlib.h>

#include "userspace/util/statistics.h"

/* A smaller difference counts as none, however certain it is. */
#define WORTHWHILE 0.01

struct slice {
	const struct sweep *sweep;
	enum sweep_axis along;
	const struct setting *setting;
};

/* What one policy's tests gain at one value of the axis. */
struct result {
	double position;
	double gain;
	double margin;
};

enum effect {
	HELPS,
	HARMS,
	UNCLEAR,
};

static double least_clear_gain(const struct result *result)
{
	return fmax(WORTHWHILE, result->margin);
}

static enum effect effect_of(const struct result *result)
{
	if (fabs(result->gain) <= least_clear_gain(result))
		return UNCLEAR;
	return result->gain > 0 ? HELPS : HARMS;
}

static const char *compared_measure(const struct sweep *sweep)
{
	if (sweep->has_widths)
		return "mean slowdown";
	return sweep_has(sweep, MEASURE_FLOW) ? "mean flow time" : "sum of completion times";
}

const char *cost_unit(const struct sweep *sweep)
{
	return sweep_has_relative_test_times(sweep) ? "% of u" : " s";
}

static bool is_compared(const struct slice *slice, const struct sweep_row *row, uint32_t counterpart)
{
	return row->counterpart == counterpart && row_is_in(row, slice->setting, slice->along);
}

/* Of the policies with that counterpart, the one that gains most on average; or NO_NAME. `rivals` counts them. */
static uint32_t best_policy(const struct slice *slice, uint32_t counterpart, struct sample *gains, uint32_t *rivals)
{
	const struct sweep *sweep = slice->sweep;
	uint32_t best = NO_NAME;

	for (uint32_t policy = 0; policy < sweep->policies.count; policy++)
		gains[policy] = (struct sample){0};
	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
		if (is_compared(slice, row, counterpart))
			sample_add(&gains[row->policy], row->gain);
	*rivals = 0;
	for (uint32_t policy = 0; policy < sweep->policies.count; policy++) {
		if (gains[policy].count == 0)
			continue;
		++*rivals;
		if (best == NO_NAME || gains[policy].mean > gains[best].mean)
			best = policy;
	}
	return best;
}

static int lower_first(const void *a, const void *b)
{
	const struct result *one = a;
	const struct result *other = b;

	return (one->position > other->position) - (one->position < other->position);
}

/* Returns how many there are. */
static size_t collect_results(const struct slice *slice, uint32_t policy, uint32_t counterpart, struct result *results)
{
	const struct sweep *sweep = slice->sweep;
	size_t count = 0;

	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++) {
		if (row->policy != policy || !is_compared(slice, row, counterpart))
			continue;
		results[count] = (struct result){0, row->gain, row->gain_margin};
		if (slice->along != AXIS_COUNT)
			results[count].position = sweep_position(sweep, slice->along, row->setting.at[slice->along]);
		count++;
	}
	qsort(results, count, sizeof *results, lower_first);
	return count;
}

/* Returns the test time at which testing stops paying, or NAN. */
static double tell_break_even(struct text *line, const struct sweep *sweep, const struct result *results, size_t count)
{
	const char *unit = cost_unit(sweep);
	size_t paying = 0;

	while (paying < count && effect_of(&results[paying]) == HELPS)
		paying++;
	if (paying == 0) {
		text_printf(line, "testing does not pay even at t = %g%s, the lowest cost tried.", results[0].position,
			    unit);
		return NAN;
	}
	if (paying == count) {
		text_printf(line, "testing still pays at t = %g%s, the highest cost tried.",
			    results[count - 1].position, unit);
		return NAN;
	}
	const struct result *last = &results[paying - 1];
	const double above = last[0].gain - least_clear_gain(&last[0]);
	const double below = least_clear_gain(&last[1]) - last[1].gain;
	const double break_even = last->position + above / (above + below) * (last[1].position - last->position);

	text_printf(line, "testing stops paying at t = %.3g%s. At t = %g%s it lowers the %s by %.3g%%.", break_even,
		    unit, results[0].position, unit, compared_measure(sweep), 100 * results[0].gain);
	return break_even;
}

static size_t count_with(enum effect effect, const struct result *results, size_t count)
{
	size_t found = 0;

	for (size_t i = 0; i < count; i++)
		found += effect_of(&results[i]) == effect;
	return found;
}

/* As in " at the loads 0.1, 0.2 and 0.5". */
static void tell_positions(struct text *line, enum sweep_axis along, enum effect effect, const struct result *results,
			   size_t count)
{
	size_t left = count_with(effect, results, count);

	if (along == AXIS_COUNT)
		return;
	if (left == count) {
		text_printf(line, along == AXIS_LOAD ? " at %s load tried" : " on %s machine tried",
			    effect == UNCLEAR ? "any" : "every");
		return;
	}
	if (along == AXIS_LOAD)
		text_put(line, left == 1 ? " at the load " : " at the loads ");
	else
		text_put(line, " on ");
	for (size_t i = 0; i < count; i++) {
		if (effect_of(&results[i]) != effect)
			continue;
		text_printf(line, "%g", results[i].position);
		if (--left > 0)
			text_put(line, left == 1 ? " and " : ", ");
	}
	text_put(line, along == AXIS_PLATFORM ? " CPUs" : "");
}

/* As in " by 4% to 9%". */
static void tell_sizes(struct text *line, enum effect effect, const struct result *results, size_t count)
{
	const struct result *least = NULL;
	const struct result *most = NULL;

	for (const struct result *result = results; result < results + count; result++) {
		if (effect_of(result) != effect)
			continue;
		if (!least || fabs(result->gain) < fabs(least->gain))
			least = result;
		if (!most || fabs(result->gain) > fabs(most->gain))
			most = result;
	}
	if (!least || !most)
		return;
	text_printf(line, " by %.0f%%", 100 * fabs(least->gain));
	if (round(100 * fabs(most->gain)) > round(100 * fabs(least->gain)))
		text_printf(line, " to %.0f%%", 100 * fabs(most->gain));
	else if (least == most && least->margin > 0)
		text_printf(line, " ± %.0f%%", ceil(100 * least->margin));
}

/* A test can pay by its order and yet overload the machines, so there need be no single point of change. */
static void tell_effects(struct text *line, const struct slice *slice, const struct result *results, size_t count)
{
	static const char *const verbs[] = {
		[HELPS] = "lower", [HARMS] = "raise", [UNCLEAR] = "make no clear difference to"};
	bool is_first = true;

	for (enum effect effect = HELPS; effect <= UNCLEAR; effect++) {
		if (count_with(effect, results, count) == 0)
			continue;
		if (is_first)
			text_printf(line, "tests %s the %s", verbs[effect], compared_measure(slice->sweep));
		else
			text_printf(line, " They %s it", verbs[effect]);
		if (effect != UNCLEAR)
			tell_sizes(line, effect, results, count);
		tell_positions(line, slice->along, effect, results, count);
		text_put(line, ".");
		is_first = false;
	}
}

/* Scripts read the page's path from `assay report`, so a study that printed no findings in a release prints none now.
 */
static void publish(struct page *page, const struct slice *slice, const struct text *line)
{
	put_element(&page->html, "p", text_string(line));
	if (slice->along == AXIS_LOAD || slice->along == AXIS_TEST_TIME || slice->sweep->has_widths)
		text_printf(&page->findings, "%s\n", text_string(line));
}

static void begin_line(struct text *line, const struct slice *slice)
{
	text_put_printable(line, sweep_caption(slice->sweep, slice->setting, slice->along).title.text);
	text_put(line, ": ");
}

/* Without widths `auto` has no counterpart. How many tests it chooses to make shows what it finds them worth. */
static void add_choices_of_auto(struct page *page, const struct slice *slice)
{
	const struct sweep *sweep = slice->sweep;
	const uint32_t policy = names_find(&sweep->policies, "auto");
	struct text line = {0};
	double most = NAN;

	for (const struct sweep_row *row = sweep->rows; row < sweep->rows + sweep->count; row++)
		if (row->policy == policy && row_is_in(row, slice->setting, slice->along))
			most = fmax(most, row->values[MEASURE_TESTED]);
	if (isnan(most))
		return;
	begin_line(&line, slice);
	text_put(&line, "auto decides for each job whether a test would pay. ");
	if (most == 0)
		text_put(&line, "It tests no job at any load.");
	else
		text_printf(&line, "At no load does it test more than %.0f of the jobs.", ceil(most));
	publish(page, slice, &line);
	text_free(&line);
}

/* The two arrays have room for each policy and for each row. Returns the break-even, or NAN. */
static double add_verdict(struct page *page, const struct slice *slice, uint32_t counterpart, struct sample *gains,
			  struct result *results)
{
	const struct sweep *sweep = slice->sweep;
	uint32_t rivals = 0;
	const uint32_t policy = best_policy(slice, counterpart, gains, &rivals);
	struct text line = {0};
	double break_even = NAN;

	if (policy == NO_NAME)
		return NAN;
	const size_t count = collect_results(slice, policy, counterpart, results);

	begin_line(&line, slice);
	if (slice->along == AXIS_TEST_TIME)
		break_even = tell_break_even(&line, sweep, results, count);
	else
		tell_effects(&line, slice, results, count);
	text_printf(&line, " This compares %s", EXCERPT(names_at(&sweep->policies, policy)));
	if (rivals > 1)
		text_printf(&line, ", the best of %u such policies,", rivals);
	text_printf(&line, " with %s, which schedules in the same way but never tests.",
		    EXCERPT(names_at(&sweep->counterparts, counterpart)));
	publish(page, slice, &line);
	text_free(&line);
	return break_even;
}

bool add_verdicts(struct page *page, const struct sweep *sweep, enum sweep_axis along, const struct setting *setting,
		  double *break_even, struct fault *fault)
{
	const struct slice slice = {sweep, along, setting};
	struct sample *gains = calloc((size_t)sweep->policies.count + 1, sizeof *gains);
	struct result *results = calloc(sweep->count + 1, sizeof *results);
	const bool fits = gains && results;

	*break_even = NAN;
	for (uint32_t counterpart = 0; fits && counterpart < sweep->counterparts.count; counterpart++) {
		const double found = add_verdict(page, &slice, counterpart, gains, results);

		if (counterpart == 0)
			*break_even = found;
	}
	if (along == AXIS_LOAD && !sweep->has_widths)
		add_choices_of_auto(page, &slice);
	free(gains);
	free(results);
	return fits || FAIL_MEMORY(fault);
}
