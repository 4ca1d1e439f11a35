/*
 * Priority inheritance among steps that are stopped by signals. It keeps a running step from waiting for ever for a
 * stopped one, by boosting stopped steps: they run for 50 ms, while the scheduler still counts them as waiting.
 * core/scheduler/inheritance.h chooses them. There is one boost at a time for each of these:
 *
 * - A step that is blocked on something that jobs can share, such as a lock or make's jobserver. That wait does not
 *   count towards the blocked step's age.
 * - A step that has been idle for longer than it was expected to take, as one that polls for a lock file is.
 * - A CPU that no step uses, as after --halt soon, or when no process can be started.
 *
 * Beside a step that has run for long, and so may be spinning on a lock, there is one for a tenth of the time.
 */
#ifndef ASSAY_BOOSTS_H
#define ASSAY_BOOSTS_H

#include "stopped_memory.h"

struct boosts;

/* NULL without memory. It keeps both pointers. */
struct boosts *boosts_open(struct steps *steps, const struct stopped_memory *memory, uint32_t cpus);
void boosts_close(struct boosts *boosts);

/* Call it when all steps that can start have started. Returns when it is due again, or UNKNOWN_TIME. */
assay_time boosts_review(struct boosts *boosts);

/* How many times a stopped step was boosted. */
uint64_t boosts_count(const struct boosts *boosts);

#endif
