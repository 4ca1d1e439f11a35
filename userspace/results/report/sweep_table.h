/* A study's results for one workload, as a table on the page. */
#ifndef ASSAY_SWEEP_TABLE_H
#define ASSAY_SWEEP_TABLE_H

#include "sweep.h"

void put_sweep_table(struct text *html, const struct sweep *sweep);

#endif
