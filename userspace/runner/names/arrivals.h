/*
 * The jobs whose names come while the run is under way. A worker waits for the writer and looks up the files' sizes,
 * since both can take long. The loop's thread then adds the jobs to the list, with their estimates.
 */
#ifndef ASSAY_ARRIVALS_H
#define ASSAY_ARRIVALS_H

#include "name_stream.h"
#include "userspace/runner/jobs/estimates.h"
#include "userspace/runner/worker.h"

/* All zero is one from which nothing will come. */
struct arrivals {
	struct task task;
	struct worker worker;
	struct name_stream *stream;
	struct estimator *estimator;
	bool is_open; /* more may come */

	/* The worker's, while it has the task. */
	uint64_t *sizes; /* per name in the stream */
	size_t capacity;
	bool has_fault;
	struct fault fault;
};

bool arrivals_open(struct arrivals *arrivals, struct name_stream *stream, struct estimator *estimator,
		   struct event_loop *loop, struct fault *fault);
void arrivals_close(struct arrivals *arrivals);

/* Has more read, unless that is under way. The loop wakes when it is done. */
void arrivals_ask(struct arrivals *arrivals);

/* Adds the jobs that have been read, released at `now`. After a fault no more come, and those before it are added. */
bool arrivals_collect(struct arrivals *arrivals, assay_time now, struct fault *fault);

#endif
