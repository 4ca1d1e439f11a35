/* Joins a study's cells into a table: a row per workload, platform, test time and policy, with means over the seeds. */
#ifndef ASSAY_MERGE_H
#define ASSAY_MERGE_H

#include "store.h"

/* Writes results.csv, gains.csv and summary.json, unless cells are missing. `failed` counts the cells that failed. */
bool study_merge(const struct design *design, const struct store *store, const char *folder, uint64_t *failed,
		 struct fault *fault);

#endif
