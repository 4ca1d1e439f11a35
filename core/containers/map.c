/* Open addressing with linear probing, at most half full. */
#include "map.h"

#include <stdlib.h>

#define LEAST_CAPACITY 16

static size_t home_of(const struct assay_map *map, uint64_t key)
{
	return assay_mix(key) & (map->capacity - 1);
}

/* The key's entry, or the unused one where it would go. */
static struct assay_map_entry *probe(const struct assay_map *map, uint64_t key)
{
	size_t place = home_of(map, key);

	while (map->entries[place].used && map->entries[place].key != key)
		place = (place + 1) & (map->capacity - 1);
	return &map->entries[place];
}

static bool resize(struct assay_map *map, size_t capacity)
{
	const struct assay_map resized = {calloc(capacity, sizeof *map->entries), capacity, map->count};

	if (!resized.entries)
		return false;
	for (size_t i = 0; i < map->capacity; i++)
		if (map->entries[i].used)
			*probe(&resized, map->entries[i].key) = map->entries[i];
	free(map->entries);
	*map = resized;
	return true;
}

struct assay_map_entry *assay_map_find(const struct assay_map *map, uint64_t key)
{
	if (map->count == 0)
		return NULL;
	struct assay_map_entry *entry = probe(map, key);

	return entry->used ? entry : NULL;
}

struct assay_map_entry *assay_map_add(struct assay_map *map, uint64_t key)
{
	struct assay_map_entry *entry = assay_map_find(map, key);

	if (entry)
		return entry;
	if (2 * map->count >= map->capacity && !resize(map, assay_max(2 * map->capacity, LEAST_CAPACITY)))
		return NULL;
	entry = probe(map, key);
	*entry = (struct assay_map_entry){.key = key, .used = true};
	map->count++;
	return entry;
}

void assay_map_remove(struct assay_map *map, uint64_t key)
{
	const struct assay_map_entry *removed = assay_map_find(map, key);

	if (!removed)
		return;
	const size_t mask = map->capacity - 1;
	size_t hole = (size_t)(removed - map->entries);

	/* A search stops at an unused entry, so each key that was placed past the hole moves back into it. */
	for (size_t next = (hole + 1) & mask; map->entries[next].used; next = (next + 1) & mask) {
		const size_t displacement = (next - home_of(map, map->entries[next].key)) & mask;

		if (displacement >= ((next - hole) & mask)) {
			map->entries[hole] = map->entries[next];
			hole = next;
		}
	}
	map->entries[hole].used = false;
	map->count--;
	/* Without memory the map merely stays larger. */
	if (map->capacity > LEAST_CAPACITY && 8 * map->count < map->capacity)
		resize(map, map->capacity / 2);
}

void assay_map_free(struct assay_map *map)
{
	free(map->entries);
	*map = (struct assay_map){0};
}
