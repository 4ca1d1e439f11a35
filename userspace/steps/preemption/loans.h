/*
 * Keeps a running step from waiting for ever for one that is stopped. It lends turns to stopped steps: they go on
 * for a moment, while for the scheduler they still wait. There is one loan at a time for each of these:
 *
 * - A step that is blocked on something that jobs can share, such as a lock or make's jobserver. Most loans then go to
 *   the steps that have that file open, and the wait is not held against the blocked step.
 * - A step that has been idle for longer than it was expected to take, as one that polls for a lock file is.
 * - A CPU that no step uses, as after --halt soon, or when no process can be started.
 *
 * A step that spins on a lock looks like one that works. So beside a step that has run for long, there is one loan for
 * a tenth of the time. Loans go round, so each stopped step gets any amount of time in the end.
 */
#ifndef ASSAY_LOANS_H
#define ASSAY_LOANS_H

#include "stopped_memory.h"

struct loans;

/* NULL without memory. It keeps both pointers. */
struct loans *loans_open(struct steps *steps, const struct stopped_memory *memory, uint32_t cpus);
void loans_close(struct loans *loans);

/* Call it when all steps that can start have started. Returns when it is due again, or UNKNOWN_TIME. */
assay_time loans_review(struct loans *loans);

/* How many times a stopped step was continued out of turn. */
uint64_t loans_count(const struct loans *loans);

#endif
