/*
 * Priority inheritance under the kernel policy. Ten times a second this looks for steps that are idle, and finds out
 * what they wait for. While one is stuck, it boosts waiting steps for 30 ms each by giving them the stuck step's vtime.
 * core/scheduler/inheritance.h decides which steps, and how often.
 */
#ifndef ASSAY_SCX_INHERITANCE_H
#define ASSAY_SCX_INHERITANCE_H

#include "loader.h"
#include "userspace/steps/backends/backend.h"

struct inheritance;

/* NULL without memory. It changes the vtimes in the loader's table of jobs. */
struct inheritance *inheritance_open(const struct loader *loader, uint32_t cpus);
void inheritance_close(struct inheritance *inheritance);

void inheritance_add(struct inheritance *inheritance, const struct launch *launch, pid_t process);

/* Harmless for a step that was not added. */
void inheritance_remove(struct inheritance *inheritance, uint32_t job);

/* To be called at least every BACKEND_PERIOD, and at the time that inheritance_next_wake() gives. */
void inheritance_watch(struct inheritance *inheritance, assay_time now);
assay_time inheritance_next_wake(const struct inheritance *inheritance);

uint64_t inheritance_boost_count(const struct inheritance *inheritance);

#endif
