/* A chart with a bar for each policy. */
#ifndef ASSAY_BARS_H
#define ASSAY_BARS_H

#include "svg.h"

struct bar {
	const char *label;
	double value;
	double margin;	  /* or NAN */
	double guarantee; /* or NAN */
	bool is_expected; /* the guarantee bounds only the mean over all seeds */
	const char *colour;
	const char *group; /* what its colour stands for; NULL if that is just its policy */
};

struct bar_chart {
	const char *measure;
	bool is_time; /* else the values are ratios, and 1 is marked */
	const struct bar *bars;
	size_t count;
};

void draw_bars(struct figure *figure, const struct bar_chart *chart);

#endif
