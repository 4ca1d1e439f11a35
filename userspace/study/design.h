/* Reads a study's file. It lists the values on six axes, and each combination of them is a cell. */
#ifndef ASSAY_DESIGN_H
#define ASSAY_DESIGN_H

#include <jansson.h>

#include "userspace/io/policy_text.h"
#include "userspace/sim/machines.h"
#include "userspace/workload/generate.h"

#define CELL_LIMIT 10000000

struct study_workload {
	const char *name;
	const char *file; /* NULL for a generated one, which each seed draws anew */
	struct recipe recipe;
	struct workload_options options;
};

struct study_platform {
	char name[128];
	const char *file; /* NULL for identical CPUs */
	uint32_t cpus;	  /* 0 for as many as each workload's own machine has */
};

/* As in "4 CPUs". */
void name_cpus(struct study_platform *platform, uint32_t cpus);

struct design {
	json_t *document;   /* the strings point into it */
	struct path folder; /* of the file; its paths start there */
	const char *title;
	enum engine engine;
	enum assay_model model;
	bool has_widths;
	bool resamples; /* each seed draws a sample from a workload's file */
	uint32_t batch;
	uint64_t reference_speed; /* or 0 */
	assay_time slowdown_threshold;

	struct study_workload *workloads;
	size_t workload_count;
	struct study_platform *platforms;
	size_t platform_count;
	struct names loads; /* "" for the workload's own, as in the next */
	struct names test_times;
	uint64_t *seeds;
	size_t seed_count;
	struct policy_list policies;

	uint64_t cell_count;
	uint64_t fingerprint; /* of the study and of the files that it names */
};

/* Indexes into the axes. Cells are numbered in this order, the last changing fastest. */
struct cell {
	size_t workload;
	size_t platform;
	size_t load;
	size_t test_time;
	size_t seed;
	size_t policy;
};

/* It needs freeing after a failure too. */
bool design_read(const char *path, struct design *design, struct fault *fault);
void design_free(struct design *design);

struct cell cell_at(const struct design *design, uint64_t number);
uint64_t cell_number(const struct design *design, const struct cell *cell);

/* Whether each seed gives that workload other jobs. */
bool is_drawn_by_seed(const struct design *design, size_t workload);

/* False for a further seed of a cell that no seed can change. */
bool cell_is_needed(const struct design *design, const struct cell *cell);

struct path design_path(const struct design *design, const char *file);

#endif
