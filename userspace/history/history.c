#include "history.h"

#include "core/containers/grow.h"

enum {
	FIRST_TIME = 3, /* among the numbers of a line */
	ENTRY_NUMBERS = 8
};

struct history_entry history_blank_entry(uint64_t key, uint64_t group, uint64_t size)
{
	return (struct history_entry){key,	    group,	  size,		UNKNOWN_TIME,
				      UNKNOWN_TIME, UNKNOWN_TIME, UNKNOWN_TIME, UNKNOWN_TIME};
}

assay_time history_entry_length(const struct history_entry *entry)
{
	return entry->untested != UNKNOWN_TIME ? entry->untested : entry->run;
}

const struct history_entry *history_find(const struct history *history, uint64_t key)
{
	const uint32_t place = int_map_get(&history->latest, key);

	return place == INT_MAP_NONE ? NULL : &history->entries[place];
}

bool history_is_current(const struct history *history, size_t index)
{
	return history_find(history, history->entries[index].key) == &history->entries[index];
}

/* A bound should cover the slower runs, but one slow run must not count for ever. */
static assay_time faded(assay_time measured, assay_time old)
{
	if (measured == UNKNOWN_TIME)
		return old;
	if (old == UNKNOWN_TIME || old <= measured)
		return measured;
	return measured + (old - measured) / 2;
}

static bool append(struct history *history, struct history_entry entry)
{
	if (history->count >= INT_MAP_NONE || !ASSAY_GROW(history->entries, history->capacity, history->count + 1))
		return false;
	if (!int_map_put(&history->latest, entry.key, (uint32_t)history->count))
		return false;
	history->entries[history->count++] = entry;
	return true;
}

bool history_add(struct history *history, struct history_entry entry, struct fault *fault)
{
	const struct history_entry *old = history_find(history, entry.key);

	/* Another size is another input. */
	if (old && old->size == entry.size) {
		entry.probe = entry.probe == UNKNOWN_TIME ? old->probe : entry.probe;
		entry.untested = faded(entry.untested, old->untested);
		entry.run = faded(entry.run, old->run);
		entry.u = entry.shown == UNKNOWN_TIME ? old->u : entry.u;
		entry.shown = entry.shown == UNKNOWN_TIME ? old->shown : entry.shown;
	}
	if (!append(history, entry))
		return FAIL_MEMORY(fault);
	return true;
}

bool history_add_single(struct history *history, struct history_entry entry, struct fault *fault)
{
	entry.key = history->count > 0 ? history->entries[history->count - 1].key + 1 : 0;
	return history_add(history, entry, fault);
}

/* Marks the entries that are within the limits, counting from the newest. False for lack of memory. */
static bool mark_kept(const struct history *history, const struct history_limits *limits, bool *is_kept)
{
	struct int_map kept_in_group = {0};
	size_t kept = 0;
	bool fits = true;

	for (size_t i = history->count; fits && kept < limits->entries && i-- > 0;) {
		const uint64_t group = history->entries[i].group;
		const uint32_t found = int_map_get(&kept_in_group, group);
		const uint32_t before = found == INT_MAP_NONE ? 0 : found;
		const bool has_room =
			before == 0 ? kept_in_group.table.count < limits->groups : before < limits->per_group;

		if (!has_room || !history_is_current(history, i))
			continue;
		fits = int_map_put(&kept_in_group, group, before + 1);
		is_kept[i] = true;
		kept++;
	}
	int_map_free(&kept_in_group);
	return fits;
}

bool history_trim(struct history *history, const struct history_limits *limits, struct fault *fault)
{
	bool *is_kept = calloc(history->count + 1, sizeof *is_kept);
	struct history trimmed = {.is_joblog = history->is_joblog, .is_default = history->is_default};
	bool fits = is_kept && mark_kept(history, limits, is_kept);

	for (size_t i = 0; fits && i < history->count; i++)
		fits = !is_kept[i] || append(&trimmed, history->entries[i]);
	free(is_kept);
	history_free(fits ? history : &trimmed);
	if (!fits)
		return FAIL_MEMORY(fault);
	*history = trimmed;
	return true;
}

static bool read_entry(const struct record *record, struct history_entry *entry)
{
	const uint64_t *n = record->numbers;

	if (strcmp(record->word, "job") != 0 || record->count != ENTRY_NUMBERS)
		return false;
	for (size_t i = FIRST_TIME; i < ENTRY_NUMBERS; i++)
		if (n[i] > ASSAY_TIME_MAX && n[i] != UNKNOWN_TIME)
			return false;
	*entry = (struct history_entry){n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7]};
	return true;
}

static void put_entry(struct text *lines, const struct history_entry *entry)
{
	const uint64_t numbers[ENTRY_NUMBERS] = {entry->key,	  entry->group, entry->size, entry->probe,
						 entry->untested, entry->run,	entry->u,    entry->shown};

	record_put(lines, "job", numbers, ENTRY_NUMBERS);
}

const struct history_format history_format = {"assay-history", 1, read_entry, put_entry};

void history_free(struct history *history)
{
	free(history->entries);
	int_map_free(&history->latest);
	*history = (struct history){0};
}
