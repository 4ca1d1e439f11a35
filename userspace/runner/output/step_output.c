#include "step_output.h"

bool step_output_ends_job(const struct step_output *step)
{
	return step->has_record && step_finishes_job(&step->record);
}

void step_output_free(struct step_output *step)
{
	output_buffer_free(&step->output);
	output_buffer_free(&step->errors);
	text_free(&step->message);
	text_free(&step->joblog_row);
	text_free(&step->tag);
}
