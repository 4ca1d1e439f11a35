/* Finds today's jobs and their classes among the entries of a history. */
#ifndef ASSAY_HISTORY_INDEX_H
#define ASSAY_HISTORY_INDEX_H

#include "jobs.h"
#include "userspace/history/history.h"

/* The history's entries, sorted into the classes of today's jobs. */
struct history_index {
	struct int_map classes; /* by group */
	uint32_t *class_of;	/* per entry; NO_NAME for one that is of no use */
	uint32_t *job_of;	/* per entry; NO_NAME if it is none of today's */
	size_t *entry_of;	/* per job: its index + 1, or 0 */
};

/* False for lack of memory. It needs freeing either way. */
bool history_index_open(struct history_index *index, const struct job_list *list, const struct history *history);
void history_index_free(struct history_index *index);

/* What the history knows a class of these jobs by, and one of the jobs. */
uint64_t history_group_of(const struct job_list *list, uint32_t class_id);
uint64_t history_key_of(const struct job_list *list, uint32_t job);

/* NULL if the history has no length of the job. */
const struct history_entry *history_entry_of(const struct job_list *list, uint32_t job, const struct history *history);

#endif
