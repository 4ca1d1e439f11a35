/* One policy's steps, as steps.csv has them, drawn as Gantt charts and written as a trace. */
#ifndef ASSAY_TIMELINE_H
#define ASSAY_TIMELINE_H

#include "resources.h"
#include "userspace/io/json_writer.h"

struct timed_step {
	double start;
	double end;
	uint32_t job;
	uint32_t resource;
	uint32_t width; /* how many resources it holds from that one on; a wide job has a step for each such range */
	enum assay_step_kind kind;
	bool lost;
};

struct timeline {
	struct text policy;
	struct names jobs;
	struct timed_step *steps; /* by resource, and then by start */
	size_t count;
	size_t capacity;
	bool shares;
	bool is_wide;
	const struct resources *resources;
};

enum gantt_rows {
	ROWS_OF_JOBS, /* in the order of completion */
	ROWS_OF_MACHINES,
};

struct gantt {
	enum gantt_rows rows;
	double start; /* of the time axis */
	double horizon;
};

/* False for lack of memory. */
bool draw_gantt(struct figure *figure, const struct timeline *timeline, const struct gantt *gantt);

/* When each job's last step ends; to be freed. NULL for lack of memory. */
double *completion_times(const struct timeline *timeline);

/* Adds the steps as one process of a trace in the Trace Event format. False for lack of memory. */
bool write_trace_process(struct json_writer *json, uint32_t process, const struct timeline *timeline);

#endif
