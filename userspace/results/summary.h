/* Prints the results of a command, as a table, as CSV or as JSON. */
#ifndef ASSAY_SUMMARY_H
#define ASSAY_SUMMARY_H

#include "score.h"
#include "userspace/io/json_writer.h"
#include "userspace/workload/workload.h"

#define SUMMARY_SCHEMA 1

/* The table and the report both say these. */
#define WEIGHTS_REMARK "That bound is on the sum without weights, while the policies order jobs by their weights."
#define WEIGHTED_RATIO_REMARK "The weighted ratio is to the least possible weighted sum."

#define OVERLOAD_REMARK \
	"there the queue grows for as long as jobs arrive, so flow times depend on the workload's length"

struct counter {
	const char *name;
	double value;
};

struct summary {
	const char *command;
	const char *name; /* of the workload */
	const struct workload *workload;
	const char *engine; /* or the backend */
	struct assay_setting setting;
	const char *platform; /* or NULL */
	bool hosts_are_alike;
	uint64_t reference_speed; /* or 0 */
	uint32_t batches;	  /* 0 without --batch */
	uint64_t seed;
	bool has_bound;
	bool has_energy;
	bool bound_is_estimated;
	bool has_weighted_optimum; /* so the scores have a weighted ratio */
	assay_clock bound;
	double load; /* with releases, as is the next; NAN if they are all the same */
	assay_time slowdown_threshold;
	const struct score *scores;
	size_t score_count;
	const struct counter *counters; /* further figures, up to one with no name; or NULL */
};

/* `format` is "table", "csv" or "json"; NULL is a table. */
bool summary_print(const struct summary *summary, const char *format, FILE *stream, struct fault *fault);

#endif
