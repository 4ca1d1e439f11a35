/* Tells the forms of `assay run` apart, and makes the jobs from its operands and names. */
#ifndef ASSAY_RUN_INPUT_H
#define ASSAY_RUN_INPUT_H

#include "commands.h"
#include "userspace/runner/names/name_sources.h"

extern const struct option_spec name_option_specs[];
extern const struct option_spec command_option_specs[];

/* What the jobs were made from. It must outlast them. All zero is empty. */
struct run_input {
	struct spelling spelling;
	struct text commands[STEP_KINDS]; /* by enum assay_step_kind */
	struct text tag;		  /* the pattern of --tagstring or --tag; empty for none */
	struct name_sources sources;
};

/* Whether the first operand starts a command, and is no jobs file. */
bool run_finds_command(const struct arguments *arguments);

/* With neither --run nor a jobs file. */
bool is_short_form(const struct arguments *arguments);

/* NULL if the jobs are made from names. */
const char *jobs_file_of(const struct arguments *arguments);

/* With `may_stream`, the names of a slow writer are read only in part. Free both after a failure too. */
bool read_job_list(const struct arguments *arguments, bool may_stream, struct run_input *input, struct job_list *list,
		   struct fault *fault);
void run_input_free(struct run_input *input);

#endif
