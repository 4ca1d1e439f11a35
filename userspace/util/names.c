#include "names.h"

#include <xxhash.h>

#include "core/containers/grow.h"

uint32_t names_append(struct names *names, const char *name)
{
	const size_t start = names->pool.length;

	if (start > UINT32_MAX || !ASSAY_GROW(names->starts, names->capacity, (size_t)names->count + 1))
		return NO_NAME;
	text_add(&names->pool, name, strlen(name) + 1);
	if (names->pool.failed)
		return NO_NAME;
	names->starts[names->count] = (uint32_t)start;
	return names->count++;
}

const char *names_at(const struct names *names, uint32_t number)
{
	return names->pool.data + names->starts[number];
}

static uint32_t *slot_for(const struct names *names, const char *name)
{
	size_t slot = XXH3_64bits(name, strlen(name)) & (names->slot_count - 1);

	while (names->slots[slot] != 0 && strcmp(names_at(names, names->slots[slot] - 1), name) != 0)
		slot = (slot + 1) & (names->slot_count - 1);
	return &names->slots[slot];
}

uint32_t names_find(const struct names *names, const char *name)
{
	return names->slots ? *slot_for(names, name) - 1 : NO_NAME;
}

static bool enlarge_table(struct names *names)
{
	const size_t slot_count = assay_max(16, names->slot_count * 2);
	uint32_t *slots = calloc(slot_count, sizeof *slots);

	if (!slots)
		return false;
	free(names->slots);
	names->slots = slots;
	names->slot_count = slot_count;
	for (uint32_t number = 0; number < names->count; number++)
		*slot_for(names, names_at(names, number)) = number + 1;
	return true;
}

uint32_t names_intern(struct names *names, const char *name)
{
	if (names->count >= names->slot_count / 2 && !enlarge_table(names))
		return NO_NAME;
	uint32_t *slot = slot_for(names, name);

	if (*slot == 0)
		*slot = names_append(names, name) + 1;
	return *slot - 1;
}

void names_free(struct names *names)
{
	text_free(&names->pool);
	free(names->starts);
	free(names->slots);
	*names = (struct names){0};
}
