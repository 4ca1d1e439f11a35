#include "history_index.h"

#include <stdlib.h>

/* A class is judged by its newest entries: this many, or as many as there are jobs today. */
#define RECENT_ENTRIES 200

uint64_t history_group_of(const struct job_list *list, uint32_t class_id)
{
	const char *template = list->source_count > 0 ? list->written[ASSAY_STEP_RUN] : "";
	const char *class_name = list->workload.classes.count > 0 ? names_at(&list->workload.classes, class_id) : "";

	return fingerprint(class_name, fingerprint(template, 0));
}

uint64_t history_key_of(const struct job_list *list, uint32_t job)
{
	return jobs_fingerprint(list, job, fingerprint(jobs_written_command(list, job, ASSAY_STEP_RUN), 0));
}

static const struct history_entry *find_in_joblog(const struct job_list *list, uint32_t job, enum assay_step_kind kind,
						  const struct history *history)
{
	struct text command = {0};

	jobs_show_command(&command, list, job, kind, 0);
	const struct history_entry *entry = history_find(history, fingerprint(text_string(&command), 0));

	text_free(&command);
	return entry;
}

const struct history_entry *history_entry_of(const struct job_list *list, uint32_t job, const struct history *history)
{
	if (!history->is_joblog)
		return history_find(history, history_key_of(list, job));
	const struct history_entry *untested = find_in_joblog(list, job, ASSAY_STEP_UNTESTED, history);

	return untested ? untested : find_in_joblog(list, job, ASSAY_STEP_RUN, history);
}

void history_index_free(struct history_index *index)
{
	int_map_free(&index->classes);
	free(index->class_of);
	free(index->job_of);
	free(index->entry_of);
}

/* A joblog has no classes, and is in the order in which jobs ended, so its newest rows are no fair sample. */
static bool classify_entries(struct history_index *index, const struct job_list *list, const struct history *history)
{
	const uint32_t class_count = (uint32_t)assay_max(list->workload.classes.count, 1);
	const size_t most = history->is_joblog ? SIZE_MAX : assay_max(RECENT_ENTRIES, list->workload.count);
	size_t *taken = calloc(class_count, sizeof *taken);
	bool fits = taken != NULL;

	for (uint32_t class_id = 0; fits && class_id < class_count; class_id++)
		fits = int_map_put(&index->classes, history_group_of(list, class_id), class_id);
	for (size_t i = history->count; fits && i-- > 0;) {
		const uint32_t class_id =
			history->is_joblog ? 0 : int_map_get(&index->classes, history->entries[i].group);

		index->job_of[i] = NO_NAME;
		index->class_of[i] = NO_NAME;
		if (class_id == INT_MAP_NONE || !history_is_current(history, i) || taken[class_id] == most)
			continue;
		index->class_of[i] = class_id;
		taken[class_id]++;
	}
	free(taken);
	return fits;
}

bool history_index_open(struct history_index *index, const struct job_list *list, const struct history *history)
{
	*index = (struct history_index){.class_of = calloc(history->count + 1, sizeof(uint32_t)),
					.job_of = calloc(history->count + 1, sizeof(uint32_t)),
					.entry_of = calloc((size_t)list->workload.count + 1, sizeof(size_t))};
	if (!index->class_of || !index->job_of || !index->entry_of)
		return false;
	if (!classify_entries(index, list, history))
		return false;
	for (uint32_t job = 0; history->count > 0 && job < list->workload.count; job++) {
		const struct history_entry *entry = history_entry_of(list, job, history);

		if (!entry)
			continue;
		const size_t position = (size_t)(entry - history->entries);

		index->entry_of[job] = position + 1;
		index->job_of[position] = job;
		index->class_of[position] = list->workload.jobs[job].class_id;
	}
	return true;
}
