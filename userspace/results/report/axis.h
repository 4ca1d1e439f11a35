/* The axes of figures: where a value lies, and grid lines at round values. */
#ifndef ASSAY_AXIS_H
#define ASSAY_AXIS_H

#include "svg.h"

/* The room that a horizontal axis needs below it, and a vertical one on its left. */
#define AXIS_HEIGHT 42.0
#define AXIS_WIDTH 60.0

struct axis {
	double least;
	double most;
	double from;
	double to;
	bool is_log;  /* then `least` is above 0 */
	bool is_time; /* its values are seconds, which are shown in a unit that suits them */
};

double axis_place(const struct axis *axis, double value);

/* The grid lines go from `across_from` to `across_to`. A time's unit is added to the title. */
void svg_axis(struct text *svg, const struct axis *axis, bool horizontal, double across_from, double across_to,
	      const char *title);

#endif
