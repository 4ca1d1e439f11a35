/* Runs SimGrid in a child process, so that it can run many times and its aborts become messages. */
#ifndef ASSAY_ISOLATE_H
#define ASSAY_ISOLATE_H

#include "sim_child.h"

/*
 * A child that stays, and plays one experiment after another on its platform. For a short one, a new process and a new
 * engine would cost more than the experiment, and many machines start processes no faster on more cores.
 */
struct resident;

/* NULL for lack of memory. It starts no process yet. */
struct resident *resident_new(void);
void resident_free(struct resident *resident);

/* Loads the library, once. Linking it would slow every other command by its start-up. */
bool isolate_load(struct fault *fault);

bool isolate_run(const struct isolated *run, struct answer *answer, struct fault *fault);

#endif
