/* A policy's result for each setting of α and β. */
#ifndef ASSAY_HEAT_MAP_H
#define ASSAY_HEAT_MAP_H

#include "svg.h"

struct heat_cell {
	double alpha;
	double beta;
	double value;
};

/* False for lack of memory. */
bool draw_heat_map(struct figure *figure, const char *measure, const struct heat_cell *rows, size_t count);

#endif
