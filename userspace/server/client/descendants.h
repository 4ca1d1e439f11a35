/*
 * Stops, continues and signals all descendants of this process. They share its process group with the caller's shell or
 * make, so each is signalled by itself. While any is stopped, a guard process stands by to continue them if this one
 * is killed.
 */
#ifndef ASSAY_DESCENDANTS_H
#define ASSAY_DESCENDANTS_H

#include "userspace/steps/executors/stop_list.h"

/* All zero is a closed one. */
struct descendants {
	struct stop_list *stopped;
	pid_t guard; /* whoever reaps it sets this to 0 */
	uint32_t attempts;
};

/* Returns whether it is done. Until then, call it again every few milliseconds. Without a guard, none is stopped. */
bool descendants_stop(struct descendants *descendants);
void descendants_continue(struct descendants *descendants);

/* All but `spared`. */
void descendants_signal(const struct descendants *descendants, int number, pid_t spared);

/* Continues them, and ends the guard. */
void descendants_close(struct descendants *descendants);

#endif
