#include "sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "userspace/workload/load.h"

void sweep_free(struct sweep *sweep)
{
	text_free(&sweep->workload);
	for (size_t axis = 0; axis < AXIS_COUNT; axis++)
		names_free(&sweep->axes[axis]);
	names_free(&sweep->policies);
	names_free(&sweep->families);
	names_free(&sweep->counterparts);
	free(sweep->rows);
	*sweep = (struct sweep){.slowdown_threshold = sweep->slowdown_threshold,
				.has_widths = sweep->has_widths,
				.is_one_of_several = sweep->is_one_of_several};
}

bool sweep_has(const struct sweep *sweep, enum measure measure)
{
	for (size_t i = 0; i < sweep->count; i++)
		if (!isnan(sweep->rows[i].values[measure]))
			return true;
	return false;
}

enum measure sweep_lead(const struct sweep *sweep)
{
	enum measure lead = MEASURE_FLOW_RATIO;

	if (sweep->has_widths)
		return MEASURE_SLOWDOWN;
	while (lead < MEASURE_SUM && !sweep_has(sweep, lead))
		lead++;
	return lead;
}

const char *measure_name(enum measure measure)
{
	static const char *const names[MEASURE_COUNT] = {
		[MEASURE_FLOW_RATIO] = "flow time over a lower bound",
		[MEASURE_FLOW] = "mean flow time",
		[MEASURE_RATIO] = "ΣC over the optimum or a lower bound",
		[MEASURE_SUM] = "sum of completion times",
		[MEASURE_SLOWDOWN] = "mean slowdown",
		[MEASURE_TESTED] = "jobs tested",
		[MEASURE_ENERGY] = "energy (J)",
		[MEASURE_WAIT] = "mean wait",
		[MEASURE_LONGEST_WAIT] = "longest wait",
		[MEASURE_UTILISATION] = "utilisation",
		[MEASURE_TESTS_KILLED] = "tests killed",
		[MEASURE_WASTE] = "share of work wasted",
	};

	return names[measure];
}

bool measure_is_ratio(enum measure measure)
{
	return measure == MEASURE_FLOW_RATIO || measure == MEASURE_RATIO || measure == MEASURE_SLOWDOWN;
}

bool measure_is_time(enum measure measure)
{
	return measure == MEASURE_FLOW || measure == MEASURE_SUM || measure == MEASURE_WAIT ||
	       measure == MEASURE_LONGEST_WAIT;
}

uint64_t sweep_count_settings(const struct sweep *sweep, enum sweep_axis along)
{
	uint64_t count = 1;

	for (enum sweep_axis axis = 0; axis < AXIS_COUNT; axis++)
		count = assay_multiply(count, axis == along ? 1 : sweep->axes[axis].count);
	return count;
}

struct setting sweep_setting(const struct sweep *sweep, enum sweep_axis along, uint64_t number)
{
	struct setting setting = {{0}};

	for (enum sweep_axis axis = 0; axis < AXIS_COUNT; axis++) {
		if (axis == along)
			continue;
		setting.at[axis] = (uint32_t)(number % sweep->axes[axis].count);
		number /= sweep->axes[axis].count;
	}
	return setting;
}

bool row_is_in(const struct sweep_row *row, const struct setting *setting, enum sweep_axis along)
{
	for (enum sweep_axis axis = 0; axis < AXIS_COUNT; axis++)
		if (axis != along && row->setting.at[axis] != setting->at[axis])
			return false;
	return true;
}

struct caption sweep_caption(const struct sweep *sweep, const struct setting *setting, enum sweep_axis along)
{
	static const enum sweep_axis order[AXIS_COUNT] = {AXIS_PLATFORM, AXIS_LOAD, AXIS_TEST_TIME};
	static const char *const joints[AXIS_COUNT] = {
		[AXIS_PLATFORM] = " on ", [AXIS_LOAD] = ", load ", [AXIS_TEST_TIME] = ", t = "};
	static const char *const prefixes[AXIS_COUNT] = {
		[AXIS_PLATFORM] = "", [AXIS_LOAD] = "load-", [AXIS_TEST_TIME] = "t-"};
	struct caption caption = {.title = title_of_file(text_string(&sweep->workload))};

	if (sweep->is_one_of_several)
		caption_add_setting(&caption, "", caption.title.text);
	for (size_t i = 0; i < AXIS_COUNT; i++) {
		const enum sweep_axis axis = order[i];
		const char *value = names_at(&sweep->axes[axis], setting->at[axis]);

		if (axis == along || !*value)
			continue;
		title_add(&caption.title, joints[axis]);
		title_add(&caption.title, title_of_file(value).text);
		if (sweep->axes[axis].count > 1)
			caption_add_setting(&caption, prefixes[axis], title_of_file(value).text);
	}
	return caption;
}

static struct relative_time test_time_at(const struct sweep *sweep, uint32_t number)
{
	struct relative_time time;

	return read_test_time(names_at(&sweep->axes[AXIS_TEST_TIME], number), &time) ? (struct relative_time){0} : time;
}

bool sweep_has_relative_test_times(const struct sweep *sweep)
{
	return test_time_at(sweep, 0).kind == TIME_MULTIPLE;
}

double sweep_position(const struct sweep *sweep, enum sweep_axis axis, uint32_t number)
{
	const char *text = names_at(&sweep->axes[axis], number);
	uint64_t value = 0;

	if (axis == AXIS_LOAD)
		return read_load(text, &value) ? NAN : assay_seconds(value);
	if (axis == AXIS_PLATFORM)
		return read_suffixed(text, strcmp(text, "1 CPU") == 0 ? "CPU" : "CPUs", 1, &value) ? NAN
												   : (double)value;
	const struct relative_time time = test_time_at(sweep, number);

	if (time.kind == TIME_NOT_GIVEN || time.kind != test_time_at(sweep, 0).kind)
		return NAN;
	return assay_seconds(time.value) * (time.kind == TIME_MULTIPLE ? 100 : 1);
}

bool sweep_is_numeric(const struct sweep *sweep, enum sweep_axis axis)
{
	for (uint32_t i = 0; i < sweep->axes[axis].count; i++)
		if (isnan(sweep_position(sweep, axis, i)))
			return false;
	return sweep->axes[axis].count > 1;
}
