/* The core's integer map, for the common case that its values are indices of an array. */
#ifndef ASSAY_INT_MAP_H
#define ASSAY_INT_MAP_H

#include "core/containers/map.h"

/* What a missing key gives. */
#define INT_MAP_NONE UINT32_MAX

/* All zero is empty. */
struct int_map {
	struct assay_map table;
};

static inline uint32_t int_map_get(const struct int_map *map, uint64_t key)
{
	const struct assay_map_entry *entry = assay_map_find(&map->table, key);

	return entry ? (uint32_t)entry->number : INT_MAP_NONE;
}

/* Adds the key or replaces its value. False for lack of memory. */
static inline bool int_map_put(struct int_map *map, uint64_t key, uint32_t value)
{
	struct assay_map_entry *entry = assay_map_add(&map->table, key);

	if (!entry)
		return false;
	entry->number = value;
	return true;
}

/* Returns the value that the key had. */
static inline uint32_t int_map_remove(struct int_map *map, uint64_t key)
{
	const uint32_t value = int_map_get(map, key);

	assay_map_remove(&map->table, key);
	return value;
}

static inline void int_map_free(struct int_map *map)
{
	assay_map_free(&map->table);
}

#endif
