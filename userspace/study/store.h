/* The results of a study's cells. Each shard appends to a file of its own in the study's folder. */
#ifndef ASSAY_STORE_H
#define ASSAY_STORE_H

#include "design.h"
#include "userspace/results/score.h"

#define STORE_VERSION 3

/* The numbers are part of the format. */
enum cell_state {
	CELL_MISSING = 0,
	CELL_DONE = 1,
	CELL_MISFIT = 2, /* the policy is not defined for the workload */
	CELL_FAILED = 3,
};

/* What only cells with releases or energy have. The order is part of the format. */
enum cell_measure {
	CELL_OFFERED_LOAD,
	CELL_MEAN_FLOW,
	CELL_FLOW_RATIO,
	CELL_SLOWDOWN,
	CELL_WAIT_P50,
	CELL_WAIT_P99,
	CELL_UTILISATION,
	CELL_PREEMPTIONS,
	CELL_JOULES,
	CELL_LOAD_MET,
	CELL_JOULES_SINCE_RELEASE,
	CELL_MEAN_WAIT,
	CELL_MAX_WAIT,
	CELL_TESTS_KILLED,
	CELL_WASTED_SHARE,
	CELL_MEASURE_COUNT,
};

/* Version 2 of the format has only the first so many. */
#define CELL_MEASURES_OF_VERSION_2 CELL_LOAD_MET
#define CELL_MEASURES_WITHOUT_WIDTHS CELL_TESTS_KILLED

struct cell_result {
	enum cell_state state;
	assay_clock sum_completion;
	double ratio;
	double makespan;
	double sum_flow;
	double tested;
	double guarantee;
	uint32_t measure_count;		     /* how many are stored; 0 without releases and energy */
	double measures[CELL_MEASURE_COUNT]; /* NAN for those that it lacks */
};

struct shard {
	uint32_t number; /* from 1 */
	uint32_t count;
};

struct store {
	struct cell_result *results; /* per cell */
	uint32_t shard_count;	     /* the largest that a file was written for */
	struct path path;
	FILE *own;
	struct text line;
};

/*
 * Reads the files of all shards. If `own` is not NULL, it also locks that shard's file, to add to it.
 * It needs closing after a failure too.
 */
bool store_open(struct store *store, const char *folder, const struct design *design, const struct shard *own,
		struct fault *fault);
bool store_add(struct store *store, uint64_t cell, const struct cell_result *result, struct fault *fault);
void store_close(struct store *store);

/* Cells that share a workload and its bound stay in one shard. */
uint32_t shard_of(const struct design *design, uint64_t cell, uint32_t shard_count);

#endif
