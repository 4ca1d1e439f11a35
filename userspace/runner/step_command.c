#include "step_command.h"

#include "state/scratch.h"

/* Only the first try of a run finds what its probe left. Every other step starts with an empty folder. */
static bool prepare_scratch(struct step_command *command, const struct assay_step *step, struct fault *fault)
{
	const struct path scratch = scratch_of(command->scratch, command->plan->journal, step->job);
	struct job_status *job = &command->state->jobs[step->job];
	const bool may_repeat = command->plan->attempts > 1 || command->may_lose_steps;

	text_printf(&command->variables, "ASSAY_SCRATCH=%s%c", scratch.text, '\0');
	if (step->kind == ASSAY_STEP_RUN && job->stage == STAGE_PROBED && may_repeat)
		job->needs_probe_files = !scratch_is_empty(scratch.text);
	if (step->kind == ASSAY_STEP_RUN && !job->has_dirty_scratch)
		return true;
	job->has_dirty_scratch = false;
	return scratch_make_empty(scratch.text, command->disk, fault);
}

bool step_command_prepare(struct step_command *command, struct step_program *program, uint32_t slot,
			  struct fault *fault)
{
	const struct job_list *list = command->plan->list;
	const struct assay_step *step = &program->step;
	struct text *variables = &command->variables;

	program->command = jobs_command(list, step->job, step->kind);
	program->shell = jobs_shell(list, step->job, step->kind);
	program->variables = variables;
	text_cut(&command->words, 0);
	if (jobs_put_words(&command->words, list, step->job, step->kind, slot))
		program->words = &command->words;
	text_cut(variables, 0);
	jobs_put_variables(variables, list, step->job, step->kind, slot);
	if (jobs_use_scratch(list, step->job) && !prepare_scratch(command, step, fault))
		return false;
	text_printf(variables, "ASSAY_STEP=%s%c", assay_step_name(step->kind), '\0');
	if (variables->failed)
		return FAIL_MEMORY(fault);
	return true;
}

void step_command_close(struct step_command *command)
{
	text_free(&command->variables);
	text_free(&command->words);
}
