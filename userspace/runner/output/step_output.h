/* What is to be written for a step: all of it when the step has ended, or a piece while it runs. */
#ifndef ASSAY_STEP_OUTPUT_H
#define ASSAY_STEP_OUTPUT_H

#include "userspace/runner/state/run_state.h"
#include "userspace/steps/output_buffer.h"

enum output_mode {
	OUTPUT_WHOLE, /* when the step has ended */
	OUTPUT_LINES,
	OUTPUT_AT_ONCE,
};

struct output_style {
	enum output_mode mode;
	bool keeps_order; /* of the jobs as they were given */
	const char *tag;  /* each line starts with this pattern's text and a tab; may be NULL */
};

/* The parts are written in this order. Any may be empty. */
struct step_output {
	struct output_buffer output;
	struct output_buffer errors;
	struct text message;
	struct text joblog_row;
	bool has_record;
	struct step_record record; /* its job is always set */
	struct text tag;	   /* goes before each line of the two buffers */
};

bool step_output_ends_job(const struct step_output *step);
void step_output_free(struct step_output *step);

#endif
