/*
 * A step's shell can end while other processes of the step still hold its output. After `exec > >(tee log)`, such a
 * process is a filter that has yet to pass on the step's last lines, and is worth waiting for. A daemon is not.
 */
#ifndef ASSAY_LEFTOVERS_H
#define ASSAY_LEFTOVERS_H

#include "process_table.h"

struct leftovers {
	bool exist;
	assay_time patience; /* how long after the end of the shell their output is worth waiting for */
};

/* Judges the table's processes that belong to `owner`. The answer changes as they run, so ask again while waiting. */
struct leftovers leftovers_of(const struct process_table *table, uint64_t owner);

#endif
