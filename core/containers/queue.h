/*
 * A priority queue of (key, id) pairs, least first. Not installed.
 *
 * A heap of a million entries misses the cache at every level. So a large queue keeps only its
 * smallest keys in the heap; the others wait unsorted in buckets of similar keys, and a bucket
 * moves into the heap when its turn comes. Each entry moves once: O(log n), amortized.
 */
#ifndef ASSAY_QUEUE_H
#define ASSAY_QUEUE_H

#include "core/base/base.h"

struct assay_entry {
	uint64_t key;
	uint32_t id;
};

/* All zero is an empty queue. */
struct assay_queue {
	struct assay_entry *heap;
	size_t heap_size;
	size_t heap_capacity;
	size_t size;
	struct assay_buckets *buckets;
	/* Optional: told of ids that will leave soon, so that their data can be prefetched. */
	void (*soon)(const void *context, uint32_t id);
	const void *context;
};

/* Fails only for lack of memory. */
bool assay_queue_push(struct assay_queue *queue, uint64_t key, uint32_t id);

/* Removes the least entry of a queue that is not empty. */
struct assay_entry assay_queue_pop(struct assay_queue *queue);

void assay_queue_free(struct assay_queue *queue);

ASSAY_INLINE struct assay_entry assay_queue_top(const struct assay_queue *queue)
{
	return queue->heap[0];
}

#endif
