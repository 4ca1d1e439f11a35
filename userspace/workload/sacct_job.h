/* What one record of Slurm's accounting means, whether it came from a table or from JSON. */
#ifndef ASSAY_SACCT_JOB_H
#define ASSAY_SACCT_JOB_H

#include "named_columns.h"

/* The columns that are read. Each raw one follows its plain one. */
enum sacct_column {
	SACCT_JOB_ID,
	SACCT_JOB_ID_RAW,
	SACCT_ELAPSED,
	SACCT_ELAPSED_RAW,
	SACCT_LIMIT,
	SACCT_LIMIT_RAW,
	SACCT_SUBMIT,
	SACCT_START,
	SACCT_END,
	SACCT_STATE,
	SACCT_USER,
	SACCT_CLUSTER,
	/* A job can do without those from here on. */
	SACCT_JOB_NAME,
	SACCT_PARTITION,
	SACCT_NODE_LIST,
	SACCT_ALLOCATED,
	SACCT_CPUS,
	SACCT_NODES,
	SACCT_COLUMN_COUNT,
	SACCT_UNREAD = SACCT_COLUMN_COUNT,
};

/* Set the import, and leave the rest zero. */
struct sacct_jobs {
	struct import *import;
	struct names clusters;
	struct names
		named_ids; /* per job, with --column id=; until the end the workload has Slurm's ids, to find repeats */
};

/* `cells` has one for each column, NULL if it is absent. `named` is NULL without --column. */
bool sacct_add_job(struct sacct_jobs *jobs, const char *const *cells, const struct named_cells *named,
		   struct fault *fault);

/* After the last job. */
void sacct_jobs_finish(struct sacct_jobs *jobs);
void sacct_jobs_free(struct sacct_jobs *jobs);

/* "COMPLETED", "CANCELLED by 7" and so on. */
bool sacct_is_state(const char *cell);

/* "UNLIMITED", "Unknown" and so on. */
bool sacct_is_no_value(const char *cell);

#endif
