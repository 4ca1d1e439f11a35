#include "work_table.h"

#include "core/containers/grow.h"
#include "core/containers/queue.h"

static void free_list(struct assay_work_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->entries[i]);
	free(list->entries);
}

void assay_work_table_free(struct assay_work_table *table)
{
	free_list(&table->waiting);
	free_list(&table->running);
	assay_map_free(&table->entries);
	*table = (struct assay_work_table){0};
}

static struct assay_work_entry *entry_of(const struct assay_work_table *table, assay_job_id job)
{
	const struct assay_map_entry *found = assay_map_find(&table->entries, job);

	return found ? found->pointer : NULL;
}

const struct assay_work_entry *assay_work_table_find(const struct assay_work_table *table, assay_job_id job)
{
	return entry_of(table, job);
}

static bool is_longer(const struct assay_work_entry *one, const struct assay_work_entry *other)
{
	if (one->work.expected != other->work.expected)
		return one->work.expected > other->work.expected;
	return one->job < other->job;
}

static void put_at(struct assay_work_list *list, size_t index, struct assay_work_entry *entry)
{
	list->entries[index] = entry;
	entry->index = index;
}

/* Fills the gap at `index` with the entry, and moves that up or down until the heap is in order. */
static void put_in_heap(struct assay_work_list *heap, size_t index, struct assay_work_entry *entry)
{
	while (index > 0 && is_longer(entry, heap->entries[(index - 1) / 2])) {
		put_at(heap, index, heap->entries[(index - 1) / 2]);
		index = (index - 1) / 2;
	}
	for (size_t child = 2 * index + 1; child < heap->count; child = 2 * index + 1) {
		if (child + 1 < heap->count && is_longer(heap->entries[child + 1], heap->entries[child]))
			child++;
		if (!is_longer(heap->entries[child], entry))
			break;
		put_at(heap, index, heap->entries[child]);
		index = child;
	}
	put_at(heap, index, entry);
}

static void take_from_list(struct assay_work_table *table, const struct assay_work_entry *entry)
{
	struct assay_work_list *list = entry->is_running ? &table->running : &table->waiting;
	struct assay_work_entry *last = list->entries[--list->count];

	if (entry->is_running) {
		put_at(list, entry->index, last);
		return;
	}
	table->waiting_work -= entry->work.expected;
	if (last != entry)
		put_in_heap(list, entry->index, last);
}

/* Both lists get room for every job now, so that moving a job from one to the other cannot fail. */
static struct assay_work_entry *add_entry(struct assay_work_table *table, assay_job_id job)
{
	const size_t count = table->entries.count + 1;

	if (!ASSAY_GROW(table->waiting.entries, table->waiting.capacity, count))
		return NULL;
	if (!ASSAY_GROW(table->running.entries, table->running.capacity, count))
		return NULL;
	struct assay_work_entry *entry = malloc(sizeof *entry);
	struct assay_map_entry *mapped = entry ? assay_map_add(&table->entries, job) : NULL;

	if (!mapped) {
		free(entry);
		return NULL;
	}
	mapped->pointer = entry;
	return entry;
}

bool assay_work_table_wait(struct assay_work_table *table, assay_job_id job, assay_clock now, struct assay_work work)
{
	struct assay_work_entry *entry = entry_of(table, job);

	if (table->entries.count == 0) {
		table->busy_since = now;
		table->most_jobs = 0;
	}
	if (entry)
		take_from_list(table, entry);
	else
		entry = add_entry(table, job);
	if (!entry)
		return false;
	*entry = (struct assay_work_entry){.job = job, .work = work};
	table->most_jobs = assay_max(table->most_jobs, table->entries.count);
	table->waiting_work += work.expected;
	table->waiting.count++;
	put_in_heap(&table->waiting, table->waiting.count - 1, entry);
	return true;
}

void assay_work_table_start(struct assay_work_table *table, assay_job_id job, assay_clock now, assay_time served)
{
	struct assay_work_entry *entry = entry_of(table, job);

	take_from_list(table, entry);
	entry->is_running = true;
	entry->since = now;
	entry->served = served;
	put_at(&table->running, table->running.count++, entry);
}

assay_time assay_work_table_served(const struct assay_work_table *table, assay_job_id job, assay_clock now)
{
	const struct assay_work_entry *entry = entry_of(table, job);
	const assay_clock served = entry->served + (now - entry->since);

	return served < ASSAY_TIME_MAX ? (assay_time)served : ASSAY_TIME_MAX;
}

void assay_work_table_revise(struct assay_work_table *table, assay_job_id job, assay_clock now, struct assay_work work)
{
	struct assay_work_entry *entry = entry_of(table, job);

	entry->served = assay_work_table_served(table, job, now);
	entry->since = now;
	entry->work = work;
}

void assay_work_table_remove(struct assay_work_table *table, assay_job_id job)
{
	struct assay_work_entry *entry = entry_of(table, job);

	if (!entry)
		return;
	take_from_list(table, entry);
	assay_map_remove(&table->entries, job);
	free(entry);
}

static bool add_candidate(struct assay_queue *candidates, const struct assay_work_list *heap, size_t index)
{
	if (index >= heap->count)
		return true;
	return assay_queue_push(candidates, ASSAY_KEY_MAX - heap->entries[index]->work.expected, (uint32_t)index);
}

/* The next longest job is always a child, in the heap, of one that is listed already. */
size_t assay_work_table_longest(const struct assay_work_table *table, const struct assay_work_entry **longest,
				size_t most)
{
	const struct assay_work_list *heap = &table->waiting;
	struct assay_queue candidates = {0};
	bool fits = add_candidate(&candidates, heap, 0);
	size_t count = 0;

	while (fits && candidates.size > 0 && count < most) {
		const size_t index = assay_queue_pop(&candidates).id;

		longest[count++] = heap->entries[index];
		fits = add_candidate(&candidates, heap, 2 * index + 1);
		if (fits)
			fits = add_candidate(&candidates, heap, 2 * index + 2);
	}
	assay_queue_free(&candidates);
	return count;
}
