/*
 * A priority queue of ids by the time at which they are due. Not installed.
 * The clock has 128 bits and a key only 64, so keys count from an origin that follows the clock.
 */
#ifndef ASSAY_DUE_QUEUE_H
#define ASSAY_DUE_QUEUE_H

#include "core/containers/queue.h"

/* All zero is empty. Pop and free `queue` directly. */
struct assay_due_queue {
	struct assay_queue queue;
	assay_clock origin;
};

/* Moves the origin to `now`. What was overdue becomes due then. Fails only for lack of memory. */
bool assay_due_queue_rebase(struct assay_due_queue *due, assay_clock now);

/* `time` is from `now` to less than 2^63 after it, and `now` never goes back. Fails only for lack of memory. */
ASSAY_INLINE bool assay_due_queue_push(struct assay_due_queue *due, assay_clock now, assay_clock time, uint32_t id)
{
	if (now - due->origin > ASSAY_KEY_MAX && !assay_due_queue_rebase(due, now))
		return false;
	return assay_queue_push(&due->queue, (uint64_t)(time - due->origin), id);
}

/* The earliest time, or ASSAY_NEVER if the queue is empty. */
ASSAY_INLINE assay_clock assay_due_queue_next(const struct assay_due_queue *due)
{
	return due->queue.size > 0 ? due->origin + assay_queue_top(&due->queue).key : ASSAY_NEVER;
}

/* How long after `now` the first entry is due, or 0. The queue is not empty, and `now` is within 2^64 of its origin. */
ASSAY_INLINE uint64_t assay_due_queue_wait(const struct assay_due_queue *due, assay_clock now)
{
	const uint64_t key = assay_queue_top(&due->queue).key;

	return key - assay_min(key, (uint64_t)(now - due->origin));
}

#endif
