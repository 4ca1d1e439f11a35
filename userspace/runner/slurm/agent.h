/*
 * The agent is what srun starts on a node: this same program, called with AGENT_COMMAND. It reads one step from
 * standard input, runs it with the local executor, and reports its output, length and exit status on standard output.
 *
 * So a job's output is never mixed with Slurm's, and a step whose end was not reported is known to be lost. The agent
 * reports no end if Slurm has told it to stop, and it kills the step if its input ends, as when the runner has died.
 */
#ifndef ASSAY_SLURM_AGENT_H
#define ASSAY_SLURM_AGENT_H

#include "userspace/util/fault.h"

#define AGENT_COMMAND "slurm-agent"

bool slurm_agent_run(struct fault *fault);

#endif
