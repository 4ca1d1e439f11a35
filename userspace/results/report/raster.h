/* A schedule as a grid of cells, for when its steps are too many to draw singly, or share CPUs. */
#ifndef ASSAY_RASTER_H
#define ASSAY_RASTER_H

#include "axis.h"
#include "timeline.h"

#define STEP_KIND_COUNT 3
#define PALE_OPACITY 0.3

struct gantt_layout {
	const struct timeline *timeline;
	const uint32_t *ranks; /* each job's row; NULL if the rows are CPUs */
	uint64_t row_count;
	double top;
	double height;
	struct axis time;
};

/* False for lack of memory. */
bool draw_raster(struct text *svg, const struct gantt_layout *layout);

#endif
