/*
 * The executor that runs each step as a Slurm job step.
 *
 * The local executor runs one srun for each step, and that runs the agent on a node. The step's program and its signals
 * go down srun's standard input, and its output and its end come back as messages. If srun ends with no such end,
 * squeue is asked whether the allocation is over, which stops the run. If it is not, a step that had begun is reported
 * as lost, and one that had not is tried again here.
 */
#ifndef ASSAY_SLURM_EXECUTOR_H
#define ASSAY_SLURM_EXECUTOR_H

#include "allocation.h"
#include "userspace/steps/executors/executor.h"

/* Its `settings` are an open struct allocation. It runs only commands, and cannot stop steps for preemption. */
executor_opener slurm_executor_open;

#endif
