/* Growing arrays. Not installed. */
#ifndef ASSAY_GROW_H
#define ASSAY_GROW_H

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/rules/arith.h"

/* With small pages, a million jobs spend a third of their time in page faults and TLB misses. */
ASSAY_INLINE void assay_prefer_huge_pages(void *block, size_t size)
{
	if (!block || size < (size_t)4 << 20)
		return;
	/* Advise the whole mapping: advice on a part splits it, and then realloc() has to copy it. */
	const size_t lead = (uintptr_t)block % (size_t)getpagesize();

	madvise((char *)block - lead, lead + malloc_usable_size(block), MADV_HUGEPAGE);
}

ASSAY_INLINE bool assay_grow(void *array_pointer, size_t *capacity, size_t needed, size_t item_size)
{
	void *items = NULL;

	memcpy(&items, array_pointer, sizeof items);
	if (items && needed <= *capacity)
		return true;
	const size_t larger = assay_max(needed, *capacity + *capacity / 2 + 16);

	items = reallocarray(items, larger, item_size);
	if (!items)
		return false;
	assay_prefer_huge_pages(items, larger * item_size);
	memcpy(array_pointer, &items, sizeof items);
	*capacity = larger;
	return true;
}

/* Makes room for `needed` items. On failure the array stays as it was. */
#define ASSAY_GROW(array, capacity, needed) assay_grow(&(array), &(capacity), (needed), sizeof(__typeof__(*(array))))

ASSAY_INLINE bool assay_grow_zeroed(void *array_pointer, size_t *capacity, size_t needed, size_t item_size)
{
	const size_t before = *capacity;
	char *items = NULL;

	if (!assay_grow(array_pointer, capacity, needed, item_size))
		return false;
	memcpy(&items, array_pointer, sizeof items);
	if (*capacity > before)
		memset(items + before * item_size, 0, (*capacity - before) * item_size);
	return true;
}

/* The same, and all the new room is zero. */
#define ASSAY_GROW_ZEROED(array, capacity, needed) \
	assay_grow_zeroed(&(array), &(capacity), (needed), sizeof(__typeof__(*(array))))

#define ASSAY_COUNT(array) (sizeof(array) / sizeof(__typeof__((array)[0])))

#endif
