/* A hash table from 64-bit integers to a number or a pointer. It shrinks as keys are removed. Not installed. */
#ifndef ASSAY_MAP_H
#define ASSAY_MAP_H

#include "core/base/base.h"

struct assay_map_entry {
	uint64_t key;
	union {
		uint64_t number;
		void *pointer;
	};
	bool used;
};

/* All zero is an empty map. To visit every key, go through `capacity` entries and skip the unused. */
struct assay_map {
	struct assay_map_entry *entries;
	size_t capacity; /* 0 or a power of two */
	size_t count;
};

/* NULL if the key is not there. An entry stays in its place until the next addition or removal. */
struct assay_map_entry *assay_map_find(const struct assay_map *map, uint64_t key);

/* The key's entry, whose value is 0 if the key is new. NULL for lack of memory. */
struct assay_map_entry *assay_map_add(struct assay_map *map, uint64_t key);

void assay_map_remove(struct assay_map *map, uint64_t key);
void assay_map_free(struct assay_map *map);

#endif
