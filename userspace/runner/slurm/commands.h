/* The commands of Slurm that the executor runs, and the reading of what they print. */
#ifndef ASSAY_SLURM_COMMANDS_H
#define ASSAY_SLURM_COMMANDS_H

#include "allocation.h"

/* All zero is empty. Both forms are the same command, as a step_program has it. */
struct slurm_command {
	struct text words;
	struct text line;
};

/* The srun that makes one job step, in which the agent runs. */
bool srun_command(struct slurm_command *command, const struct allocation *allocation, struct fault *fault);

/* The squeue that prints the allocation's state. */
bool squeue_command(struct slurm_command *command, const struct allocation *allocation, struct fault *fault);

void slurm_command_free(struct slurm_command *command);

/* Whether that output of squeue says that the allocation is over. No answer does not. */
bool says_allocation_ended(const char *answer);

/* Whether srun's messages say that the node could not execute the agent. */
bool says_agent_is_missing(const char *messages);

/* The line among srun's messages that best tells why it failed. */
struct srun_complaint {
	char text[256];
};
struct srun_complaint complaint_among(const char *messages);

#endif
