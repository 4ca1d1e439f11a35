/*
 * For --ungroup and --line-buffer: hands the output of running steps to the output queue. A job has one piece there at
 * a time. While a slow reader keeps that waiting, the rest gathers in the step's buffers as usual.
 */
#ifndef ASSAY_LIVE_OUTPUT_H
#define ASSAY_LIVE_OUTPUT_H

#include "userspace/runner/run_plan.h"
#include "userspace/steps/steps.h"

struct live_output {
	/* Set these; the rest is zero. */
	const struct run_plan *plan;
	struct steps *steps;
	struct output_queue *queue;

	struct live_slot *slots;
	size_t capacity;
	bool is_waiting; /* for the queue, so the loop should wake when that has written something */
};

/* Call it after each turn of the loop. */
bool live_output_pass_on(struct live_output *live, struct fault *fault);

/* The slot's step has ended. Returns how many bytes of its standard output were passed on. */
uint64_t live_output_end_step(struct live_output *live, uint32_t slot);

void live_output_close(struct live_output *live);

#endif
