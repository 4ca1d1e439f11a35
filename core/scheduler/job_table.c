#include "job_table.h"

#include "core/containers/grow.h"

bool assay_job_table_fix(struct assay_job_table *table, assay_job_id first, uint32_t count)
{
	table->records = calloc((size_t)count + 1, sizeof *table->records);
	if (!table->records)
		return false;
	assay_prefer_huge_pages(table->records, count * sizeof *table->records);
	table->first_id = first;
	table->next_id = first + count;
	table->count = table->alive = table->capacity = count;
	if (!table->services)
		return true;
	free(table->services);
	table->services = NULL;
	return assay_job_table_need_services(table);
}

static bool resize_array(void *array_pointer, size_t count, size_t item_size)
{
	void *items = NULL;

	memcpy(&items, array_pointer, sizeof items);
	items = reallocarray(items, count, item_size);
	if (!items)
		return false;
	assay_prefer_huge_pages(items, count * item_size);
	memcpy(array_pointer, &items, sizeof items);
	return true;
}

/* Leaves room for half as many again. After a failure every array still has at least `capacity` items. */
static bool resize(struct assay_job_table *table, uint64_t needed)
{
	const uint32_t capacity = (uint32_t)assay_min(needed + needed / 2 + 16, UINT32_MAX);

	table->capacity = (uint32_t)assay_min(table->capacity, capacity);
	if (!resize_array(&table->ids, capacity, sizeof *table->ids))
		return false;
	if (!resize_array(&table->records, capacity, sizeof *table->records))
		return false;
	if (table->weights && !resize_array(&table->weights, capacity, sizeof *table->weights))
		return false;
	if (table->services && !resize_array(&table->services, capacity, sizeof *table->services))
		return false;
	table->capacity = capacity;
	return true;
}

bool assay_job_table_append(struct assay_job_table *table, uint32_t count)
{
	const uint64_t needed = (uint64_t)table->count + count;

	if (needed > UINT32_MAX)
		return false;
	if (needed > table->capacity && !resize(table, needed))
		return false;
	for (; table->count < needed; table->count++) {
		table->records[table->count] = (struct assay_job_record){0};
		table->ids[table->count] = table->next_id++;
	}
	table->alive += count;
	return true;
}

bool assay_job_table_need_weights(struct assay_job_table *table)
{
	if (!table->weights)
		table->weights = calloc((size_t)table->capacity + 1, sizeof *table->weights);
	return table->weights != NULL;
}

bool assay_job_table_need_services(struct assay_job_table *table)
{
	if (!table->services)
		table->services = calloc((size_t)table->capacity + 1, sizeof *table->services);
	return table->services != NULL;
}

void assay_job_table_compact(struct assay_job_table *table)
{
	uint32_t kept = 0;

	for (uint32_t slot = 0; slot < table->count; slot++) {
		if (table->records[slot].state == ASSAY_JOB_GONE)
			continue;
		table->records[kept] = table->records[slot];
		table->ids[kept] = table->ids[slot];
		if (table->weights)
			table->weights[kept] = table->weights[slot];
		if (table->services)
			table->services[kept] = table->services[slot];
		kept++;
	}
	table->count = kept;
	/* A steady stream fills the table to twice its jobs, so only more room than that is given back. */
	const uint64_t steady = 2 * (uint64_t)kept + 64;

	if (table->capacity > 2 * steady)
		resize(table, steady);
}

uint32_t assay_job_table_search(const struct assay_job_table *table, assay_job_id job)
{
	uint32_t low = 0;

	if (table->count == 0)
		return ASSAY_NO_SLOT;
	for (uint32_t span = table->count; span > 1; span -= span / 2)
		low += table->ids[low + span / 2] <= job ? span / 2 : 0;
	return table->ids[low] == job ? low : ASSAY_NO_SLOT;
}

void assay_job_table_free(struct assay_job_table *table)
{
	free(table->records);
	free(table->ids);
	free(table->weights);
	free(table->services);
	*table = (struct assay_job_table){0};
}
