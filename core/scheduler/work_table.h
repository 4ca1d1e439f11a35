/*
 * The work that each job has left by the latest forecast, with the waiting jobs ranked by it, longest first.
 * A change costs O(log n). Not installed.
 */
#ifndef ASSAY_WORK_TABLE_H
#define ASSAY_WORK_TABLE_H

#include "core/containers/map.h"
#include "online.h"

struct assay_work {
	assay_time expected;
	assay_time margin; /* how much more it may well be */
	uint64_t weight;   /* as in an assay_offer */
};

struct assay_work_entry {
	assay_job_id job;
	struct assay_work work;
	size_t index; /* in the list that holds it */
	bool is_running;
	/* Of a running job: when `work` was forecast, and the service that its step had had by then. */
	assay_clock since;
	assay_time served;
};

struct assay_work_list {
	struct assay_work_entry **entries;
	size_t count;
	size_t capacity;
};

/* All zero is empty. */
struct assay_work_table {
	struct assay_map entries;	/* by job */
	struct assay_work_list waiting; /* a binary heap with the longest on top */
	struct assay_work_list running;
	assay_clock waiting_work;
	assay_clock busy_since; /* when a job arrived and found the table empty */
	size_t most_jobs;	/* that it has held at once since then */
};

void assay_work_table_free(struct assay_work_table *table);

/* NULL if the job is not there. */
const struct assay_work_entry *assay_work_table_find(const struct assay_work_table *table, assay_job_id job);

/* The job waits with that work, whether it is new, was waiting or was running. False for lack of memory. */
bool assay_work_table_wait(struct assay_work_table *table, assay_job_id job, assay_clock now, struct assay_work work);

/* The waiting job starts, or goes on with a step that has had `served`. */
void assay_work_table_start(struct assay_work_table *table, assay_job_id job, assay_clock now, assay_time served);

/* The service that the running job's step has had by now. */
assay_time assay_work_table_served(const struct assay_work_table *table, assay_job_id job, assay_clock now);

/* The running job has that work left, by a new forecast. */
void assay_work_table_revise(struct assay_work_table *table, assay_job_id job, assay_clock now, struct assay_work work);

/* Nothing happens for a job that is not there. */
void assay_work_table_remove(struct assay_work_table *table, assay_job_id job);

/* Lists up to `most` waiting jobs, longest first, in O(most log most). Returns how many; fewer for lack of memory. */
size_t assay_work_table_longest(const struct assay_work_table *table, const struct assay_work_entry **longest,
				size_t most);

#endif
