#include "queue.h"

#include "grow.h"

enum {
	BUCKET_DIGITS = 10,
	BUCKET_COUNT = 64 << BUCKET_DIGITS,
	CHUNK_ENTRIES = 10,
	CHUNK_LIMIT = (1 << 28) - 1,
	/* Below this size the heap fits the cache, and buckets would only cost their set-up. */
	PLAIN_HEAP_LIMIT = 8192,
};

/* A list of chunks, all full but the first. The count is kept here so that a push need not read the chunk. */
struct link {
	uint32_t chunk : 28; /* its index + 1; 0 ends a list */
	uint32_t count : 4;
};

/* Two cache lines. */
struct chunk {
	uint64_t keys[CHUNK_ENTRIES];
	uint32_t ids[CHUNK_ENTRIES];
	struct link next;
};

struct assay_buckets {
	struct link first[BUCKET_COUNT];
	uint64_t opened; /* the buckets below this one have moved into the heap */
	struct chunk *chunks;
	size_t chunk_count;
	size_t chunk_capacity;
	struct link spare;
};

static bool before(struct assay_entry a, struct assay_entry b)
{
	return ((assay_clock)a.key << 64 | a.id) < ((assay_clock)b.key << 64 | b.id);
}

static void sift_up(struct assay_entry *heap, size_t hole, struct assay_entry entry)
{
	while (hole > 0 && before(entry, heap[(hole - 1) / 2])) {
		heap[hole] = heap[(hole - 1) / 2];
		hole = (hole - 1) / 2;
	}
	heap[hole] = entry;
}

static bool add_chunk(struct assay_buckets *buckets, struct link *first)
{
	struct link fresh = buckets->spare;

	if (fresh.chunk != 0) {
		buckets->spare = buckets->chunks[fresh.chunk - 1].next;
	} else {
		if (buckets->chunk_count == CHUNK_LIMIT)
			return false;
		if (!ASSAY_GROW(buckets->chunks, buckets->chunk_capacity, buckets->chunk_count + 1))
			return false;
		fresh.chunk = ++buckets->chunk_count & CHUNK_LIMIT;
	}
	buckets->chunks[fresh.chunk - 1].next = *first;
	*first = (struct link){fresh.chunk, 0};
	return true;
}

static bool push_to_bucket(struct assay_buckets *buckets, struct assay_entry entry)
{
	struct link *first = &buckets->first[assay_log_scale(entry.key, BUCKET_DIGITS)];

	if ((first->chunk == 0 || first->count == CHUNK_ENTRIES) && !add_chunk(buckets, first))
		return false;
	struct chunk *chunk = &buckets->chunks[first->chunk - 1];

	chunk->keys[first->count] = entry.key;
	chunk->ids[first->count++] = entry.id;
	return true;
}

static void open_next_bucket(struct assay_queue *queue)
{
	struct assay_buckets *buckets = queue->buckets;

	while (buckets->first[buckets->opened].chunk == 0)
		buckets->opened++;
	for (struct link *first = &buckets->first[buckets->opened++]; first->chunk != 0;) {
		const struct link link = *first;
		struct chunk *chunk = &buckets->chunks[link.chunk - 1];

		*first = chunk->next;
		if (first->chunk != 0) {
			__builtin_prefetch(buckets->chunks[first->chunk - 1].keys);
			__builtin_prefetch(&buckets->chunks[first->chunk - 1].next);
		}
		for (uint32_t i = 0; i < link.count; i++) {
			sift_up(queue->heap, queue->heap_size++, (struct assay_entry){chunk->keys[i], chunk->ids[i]});
			if (queue->soon)
				queue->soon(queue->context, chunk->ids[i]);
		}
		chunk->next = buckets->spare;
		buckets->spare = link;
	}
}

static void free_buckets(struct assay_queue *queue)
{
	if (queue->buckets)
		free(queue->buckets->chunks);
	free(queue->buckets);
	queue->buckets = NULL;
}

static bool spread_into_buckets(struct assay_queue *queue)
{
	queue->buckets = calloc(1, sizeof *queue->buckets);
	if (!queue->buckets)
		return false;
	for (size_t i = 0; i < queue->heap_size; i++) {
		if (!push_to_bucket(queue->buckets, queue->heap[i])) {
			free_buckets(queue);
			return false;
		}
	}
	queue->heap_size = 0;
	open_next_bucket(queue);
	return true;
}

/* Rarely needed, and kept out of line so that a push stays short. */
static __attribute__((noinline)) bool make_room(struct assay_queue *queue)
{
	/* Room for all entries, so that a pop cannot fail. Pages that stay untouched cost nothing. */
	if (!ASSAY_GROW(queue->heap, queue->heap_capacity, queue->size + 1))
		return false;
	if (queue->buckets || queue->size < PLAIN_HEAP_LIMIT)
		return true;
	return spread_into_buckets(queue);
}

bool assay_queue_push(struct assay_queue *queue, uint64_t key, uint32_t id)
{
	const struct assay_entry entry = {key, id};
	const bool is_full =
		queue->size == queue->heap_capacity || (!queue->buckets && queue->size >= PLAIN_HEAP_LIMIT);

	if (is_full && !make_room(queue))
		return false;
	if (!queue->buckets || assay_log_scale(key, BUCKET_DIGITS) < queue->buckets->opened)
		sift_up(queue->heap, queue->heap_size++, entry);
	else if (!push_to_bucket(queue->buckets, entry))
		return false;
	queue->size++;
	return true;
}

struct assay_entry assay_queue_pop(struct assay_queue *queue)
{
	struct assay_entry *heap = queue->heap;
	const struct assay_entry least = heap[0];
	const size_t size = --queue->heap_size;
	size_t hole = 0;

	/* The hole sinks to a leaf, and the last entry rises from there. That way the descent has no branch to
	 * mispredict. */
	for (size_t child = 1; child < size; child = 2 * hole + 1) {
		child += before(heap[child + 1], heap[child]) ? 1 : 0;
		heap[hole] = heap[child];
		hole = child;
	}
	if (hole < size)
		sift_up(heap, hole, heap[size]);
	if (--queue->size == 0)
		free_buckets(queue);
	else if (size == 0)
		open_next_bucket(queue);
	return least;
}

void assay_queue_free(struct assay_queue *queue)
{
	free_buckets(queue);
	free(queue->heap);
	*queue = (struct assay_queue){.soon = queue->soon, .context = queue->context};
}
