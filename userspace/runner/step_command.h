/* Gets a job's command ready for one step: its shell or its words, its variables, and its scratch folder. */
#ifndef ASSAY_STEP_COMMAND_H
#define ASSAY_STEP_COMMAND_H

#include "run_plan.h"
#include "state/disk_work.h"

struct step_command {
	/* Set these; the rest is zero. */
	const struct run_plan *plan;
	struct run_state *state;
	struct disk_work *disk;
	const char *scratch; /* the folder of the jobs' folders */
	bool may_lose_steps;

	struct text variables;
	struct text words;
};

/* Fills in the program for its `step`. It is valid until the next call. */
bool step_command_prepare(struct step_command *command, struct step_program *program, uint32_t slot,
			  struct fault *fault);

void step_command_close(struct step_command *command);

#endif
