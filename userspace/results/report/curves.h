/* A chart of curves with their intervals. They differ in colour, dashes and markers, so it also reads in grey. */
#ifndef ASSAY_CURVES_H
#define ASSAY_CURVES_H

#include "svg.h"
#include "userspace/util/names.h"

struct point {
	double x;
	double y;
	double margin;	/* of y, or NAN */
	uint32_t curve; /* the number of its label */
};

struct quantity {
	const char *name;
	bool is_time;
	bool may_be_log; /* it is, if the values span a wide range */
	double origin;	 /* a linear axis starts here at the latest; NAN for no such value */
	double least;	 /* values to make room for, so that charts compare; 0 for none */
	double most;
};

/* Set the first four, and leave the rest zero. */
struct curve_chart {
	struct quantity x;
	struct quantity y;
	const struct names *labels;
	bool are_policies; /* so each curve has its policy's colour */

	struct point *points;
	size_t count;
	size_t capacity;
	bool out_of_memory;

	const char *mark_label; /* of a vertical line; or NULL */
	double mark;
};

/* A point without a value is left out. */
void chart_add(struct curve_chart *chart, struct point point);

/* It frees the points. */
void draw_curves(struct figure *figure, struct curve_chart *chart);

#endif
