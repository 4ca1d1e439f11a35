/* What a step that has ended comes to: its record, the output to pass on, a message and its joblog row. */
#ifndef ASSAY_STEP_RESULT_H
#define ASSAY_STEP_RESULT_H

#include "output/output_queue.h"
#include "run_plan.h"
#include "userspace/steps/steps.h"

/*
 * It takes the step's buffers, and changes nothing else. A step that was cut short by the end of the run gets no
 * record, so that a resumed run does it again. `passed_on` counts the output that was printed while it ran.
 */
struct step_output step_result(const struct run_plan *plan, const struct run_state *state, const struct steps *steps,
			       struct live_step *step, int status, uint64_t passed_on);

/* For output of a step that still runs, with empty buffers. */
struct step_output step_piece(const struct run_plan *plan, const struct live_step *step);

/* Once a job has lost so many steps, a loss is a failure. The job may itself be what brings the nodes down. */
#define LOSSES_MAX 3

/* For a lost step that will run again. It has no record, and drops the output that a failed try would. */
struct step_output lost_step_result(const struct run_plan *plan, struct live_step *step);

#endif
