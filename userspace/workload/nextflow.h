/* Tells a Nextflow trace from other tables. A raw trace counts in milliseconds and says so nowhere. */
#ifndef ASSAY_NEXTFLOW_H
#define ASSAY_NEXTFLOW_H

#include "userspace/io/csv.h"

/*
 * Goes by the header and the current row, since a trace may have any choice of Nextflow's fields. `number` is the first
 * bare time in it. A raw trace has only whole ones, so a fraction outweighs all but the clearest signs.
 */
bool is_nextflow_trace(const struct csv *csv, const char *number);

#endif
