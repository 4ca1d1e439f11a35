/*
 * Priority inheritance among jobs. A good job may block on a lock or a pipe that a worse one holds, and the worse one
 * would get no CPU until every job between them had finished.
 *
 * A job is stuck if it has been idle for a while and either waits on something that jobs can share, or has outlasted
 * its expected length, as one that polls would. While one is, waiting jobs inherit its place in turns, for a share of
 * the time that grows to three quarters. Most turns go to the likeliest holders: the jobs that have the awaited file
 * open, and those that were preempted and so stopped at a point not of their choosing.
 */
#ifndef ASSAY_INHERITANCE_H
#define ASSAY_INHERITANCE_H

#include "loader.h"
#include "userspace/steps/backends/backend.h"

struct inheritance;

/* NULL without memory. It changes the places in the loader's table of jobs. */
struct inheritance *inheritance_open(const struct loader *loader, uint32_t cpus);
void inheritance_close(struct inheritance *inheritance);

void inheritance_add(struct inheritance *inheritance, const struct launch *launch, pid_t process);

/* Harmless for a step that was not added. */
void inheritance_remove(struct inheritance *inheritance, uint32_t job);

/* To be called at least every BACKEND_PERIOD, and at the time that inheritance_next_wake() gives. */
void inheritance_watch(struct inheritance *inheritance, assay_time now);
assay_time inheritance_next_wake(const struct inheritance *inheritance);

uint64_t inheritance_turns(const struct inheritance *inheritance);

#endif
