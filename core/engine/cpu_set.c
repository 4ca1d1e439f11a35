#include "cpu_set.h"

#include "core/containers/grow.h"

void assay_cpu_set_free(struct assay_cpu_set *set)
{
	free(set->ranges);
	*set = (struct assay_cpu_set){0};
}

static uint32_t end_of(struct assay_cpu_range range)
{
	return range.first + range.count;
}

/* The index of the first range that ends after that CPU. */
static size_t search(const struct assay_cpu_set *set, uint32_t cpu)
{
	size_t low = 0;
	size_t high = set->count;

	while (low < high) {
		const size_t middle = (low + high) / 2;

		if (end_of(set->ranges[middle]) > cpu)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* Puts `count` ranges in the place of those from `first` up to `end`. */
static bool replace(struct assay_cpu_set *set, size_t first, size_t end, const struct assay_cpu_range *ranges,
		    size_t count)
{
	const size_t later = set->count - end;

	if (!ASSAY_GROW(set->ranges, set->capacity, first + count + later))
		return false;
	memmove(set->ranges + first + count, set->ranges + end, later * sizeof *ranges);
	memcpy(set->ranges + first, ranges, count * sizeof *ranges);
	set->count = first + count + later;
	return true;
}

bool assay_cpu_set_add(struct assay_cpu_set *set, struct assay_cpu_range range)
{
	size_t first = search(set, range.first);
	size_t end = first;

	if (end < set->count && set->ranges[end].first == end_of(range))
		range.count += set->ranges[end++].count;
	if (first > 0 && end_of(set->ranges[first - 1]) == range.first) {
		first--;
		range.first = set->ranges[first].first;
		range.count += set->ranges[first].count;
	}
	return replace(set, first, end, &range, 1);
}

bool assay_cpu_set_remove(struct assay_cpu_set *set, struct assay_cpu_range range)
{
	const size_t index = search(set, range.first);
	const struct assay_cpu_range whole = set->ranges[index];
	struct assay_cpu_range rests[2];
	size_t count = 0;

	if (whole.first < range.first)
		rests[count++] = (struct assay_cpu_range){whole.first, range.first - whole.first};
	if (end_of(range) < end_of(whole))
		rests[count++] = (struct assay_cpu_range){end_of(range), end_of(whole) - end_of(range)};
	return replace(set, index, index + 1, rests, count);
}

bool assay_cpu_set_take(struct assay_cpu_set *set, uint32_t count, struct assay_cpu_set *taken)
{
	size_t needed = 0;
	uint32_t found = 0;

	while (found < count)
		found += set->ranges[needed++].count;
	if (!replace(taken, 0, 0, set->ranges, needed))
		return false;
	struct assay_cpu_range *last = &taken->ranges[needed - 1];

	last->count -= found - count;
	const struct assay_cpu_range rest = {end_of(*last), found - count};

	return replace(set, 0, needed, &rest, rest.count > 0 ? 1 : 0);
}

bool assay_cpu_set_give_back(struct assay_cpu_set *set, struct assay_cpu_set *taken)
{
	bool fits = true;

	for (size_t i = 0; fits && i < taken->count; i++)
		fits = assay_cpu_set_add(set, taken->ranges[i]);
	assay_cpu_set_free(taken);
	return fits;
}

bool assay_cpu_set_overlaps(const struct assay_cpu_set *set, struct assay_cpu_range range)
{
	const size_t index = search(set, range.first);

	return index < set->count && set->ranges[index].first < end_of(range);
}
