/* The rows of a study for one workload, and their figures. */
#ifndef ASSAY_SWEEP_H
#define ASSAY_SWEEP_H

#include "page.h"

enum sweep_axis {
	AXIS_LOAD,
	AXIS_TEST_TIME,
	AXIS_PLATFORM,
	AXIS_COUNT,
};

/* The first that a sweep has leads its bar charts and heat maps. */
enum measure {
	MEASURE_FLOW_RATIO,
	MEASURE_FLOW,
	MEASURE_RATIO,
	MEASURE_SUM,
	MEASURE_SLOWDOWN,
	MEASURE_TESTED,
	MEASURE_ENERGY,
	MEASURE_WAIT,
	MEASURE_LONGEST_WAIT,
	MEASURE_UTILISATION,
	MEASURE_TESTS_KILLED,
	MEASURE_WASTE,
	MEASURE_COUNT,
};

/* A value on each axis, by its number in the sweep's list. */
struct setting {
	uint32_t at[AXIS_COUNT];
};

struct sweep_row {
	struct setting setting;
	uint32_t policy;
	uint32_t family;
	double alpha;
	double beta;
	double values[MEASURE_COUNT]; /* NAN where there is none */
	double margins[MEASURE_COUNT];
	double guarantee;
	uint32_t counterpart; /* NO_NAME if it has none; see study/gains.h */
	double gain;
	double gain_margin;
	bool is_gridded; /* one of several settings of both α and β */
};

struct sweep {
	struct text workload;
	struct names axes[AXIS_COUNT];
	struct names policies;
	struct names families;
	struct names counterparts;
	struct sweep_row *rows;
	size_t count;
	size_t capacity;

	/* These are the same for all of a study's workloads. */
	double slowdown_threshold;
	bool has_widths;
	bool is_one_of_several;
};

/* Of each kind; results.csv has the rest. */
#define FIGURES_MAX 24

void sweep_free(struct sweep *sweep);

bool sweep_has(const struct sweep *sweep, enum measure measure);
enum measure sweep_lead(const struct sweep *sweep);
const char *measure_name(enum measure measure);
bool measure_is_ratio(enum measure measure);
bool measure_is_time(enum measure measure);

/* In these, the axis `along` takes any value; with AXIS_COUNT none does. */
uint64_t sweep_count_settings(const struct sweep *sweep, enum sweep_axis along);
struct setting sweep_setting(const struct sweep *sweep, enum sweep_axis along, uint64_t number);
bool row_is_in(const struct sweep_row *row, const struct setting *setting, enum sweep_axis along);

/* Its title has the whole setting, and its file name those parts that vary in the study. The caller adds the kind. */
struct caption sweep_caption(const struct sweep *sweep, const struct setting *setting, enum sweep_axis along);

/* Where a value lies on its axis: a load, a percentage of u, seconds or CPUs. NAN if it is no number. */
double sweep_position(const struct sweep *sweep, enum sweep_axis axis, uint32_t number);

/* Whether the axis has several values, all numbers in one unit. */
bool sweep_is_numeric(const struct sweep *sweep, enum sweep_axis axis);
bool sweep_has_relative_test_times(const struct sweep *sweep);

#endif
