/*
 * For --keep-order: holds a job's output until all jobs that were given before it have ended. The policy may run the
 * first job last, so nearly everything may have to wait. It does so in one file, and never holds a step back.
 */
#ifndef ASSAY_OUTPUT_ORDER_H
#define ASSAY_OUTPUT_ORDER_H

#include "step_output.h"

/* All zero is a closed one. */
struct output_order {
	struct ordered_job *jobs;
	size_t capacity;
	uint32_t turn; /* the job whose output may be written */
	size_t held;   /* how many outputs wait */
	int file;
	uint64_t file_size;
};

/* The file is made in `folder`. Jobs that the state has as finished are not waited for. Close after a failure too. */
bool output_order_open(struct output_order *order, const struct run_state *state, const char *folder,
		       struct fault *fault);

/* Take what is held first. */
void output_order_close(struct output_order *order);

bool output_order_has_turn(const struct output_order *order, uint32_t job);
bool output_order_is_holding(const struct output_order *order, uint32_t job);

/* Takes over the parts, and leaves them empty. */
bool output_order_hold(struct output_order *order, struct step_output *step, struct fault *fault);

/* Nothing more will come for that job. */
bool output_order_end_job(struct output_order *order, uint32_t job, struct fault *fault);

/* The next output whose turn has come, or NULL. With `skips_gaps`, jobs that have not ended are passed over. */
const struct step_output *output_order_next(struct output_order *order, bool skips_gaps);

/* Frees the output that output_order_next() has shown. */
void output_order_drop_next(struct output_order *order);

#endif
