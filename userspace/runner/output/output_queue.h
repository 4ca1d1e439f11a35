/*
 * Everything that a run writes for a reader: the jobs' output, messages, the progress bar and the joblog. A worker
 * writes it in order, so a slow reader holds up no running step. A step enters the journal only after its output and
 * its joblog row are written, so a run that is killed and resumed loses neither.
 */
#ifndef ASSAY_OUTPUT_QUEUE_H
#define ASSAY_OUTPUT_QUEUE_H

#include <stdatomic.h>

#include "output_order.h"
#include "userspace/runner/state/journal.h"
#include "userspace/runner/worker.h"
#include "userspace/util/int_map.h"

struct run_progress {
	uint32_t finished;
	uint32_t failed;
	uint32_t job_count;
	bool may_grow; /* names are still coming */
	double seconds_spent;
	double seconds_left;
};

/* How the caller shows things to people. These are called in the worker's thread, one at a time, and may wait. */
struct run_display {
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
	void (*show_progress)(const struct run_progress *progress); /* NULL for no progress bar */
	void (*erase_progress)(void);
	void (*note_output)(int file, char last_byte); /* after output, which may leave a line unfinished */
};

struct output_queue {
	/* Set these, then open. */
	struct run_display display;
	const char *folder; /* for the output that this holds back */
	int joblog;	    /* or -1 */
	bool keeps_order;
	struct journal *journal; /* may be NULL */
	struct run_state *state; /* a finished job whose output could not be written is reopened there */

	struct worker worker;
	bool joblog_has_reader;
	struct int_map queued_steps; /* how many, by job */
	uint64_t bytes;		     /* of the output that waits */
	uint32_t files;		     /* descriptors that hold it */
	uint64_t dropped_messages;

	struct output_order order; /* the worker's, while that is open */

	/* Shared with the worker. */
	atomic_bool is_abandoned; /* a write has failed, so no more steps are written */
	struct fault fault;	  /* of that write */
	atomic_bool is_closing;
	_Atomic uint64_t written;
};

bool output_queue_open(struct output_queue *queue, struct event_loop *loop, struct fault *fault);

/* What is not written by now is dropped. Returns for how many steps that is so. */
size_t output_queue_close(struct output_queue *queue);

/* It takes over the buffers and texts, also if it fails. */
bool output_queue_add_step(struct output_queue *queue, struct step_output *step, struct fault *fault);
void output_queue_add_message(struct output_queue *queue, const char *message);

/* No more steps will come, so output that waits for an earlier job's is written without it. */
void output_queue_end_steps(struct output_queue *queue);

/* Whether something of the job is yet to be written. */
bool output_queue_has_job(const struct output_queue *queue, uint32_t job);

/* Does nothing while other things wait to be written. */
void output_queue_add_progress(struct output_queue *queue, const struct run_progress *progress);
void output_queue_end_progress(struct output_queue *queue);

/* Frees what has been written, and reports a write that failed. Call it after each turn of the loop. */
bool output_queue_collect(struct output_queue *queue, struct fault *fault);

bool output_queue_is_empty(const struct output_queue *queue);

/* So much waits that no more steps should start. This bounds the memory and the disk that a slow reader costs. */
bool output_queue_is_full(const struct output_queue *queue);

#endif
