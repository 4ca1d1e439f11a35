/*
 * Where the scheduler keeps its jobs. Not installed.
 *
 * A job has a slot, and slots are in the order of the jobs' ids. So a queue can hold 32-bit slots
 * and still break ties by id, and an id is found by binary search. Slots of jobs that are gone are
 * reclaimed all at once, by closing the gaps. A table for one fixed batch never does that, and
 * needs no list of ids.
 */
#ifndef ASSAY_JOB_TABLE_H
#define ASSAY_JOB_TABLE_H

#include "online.h"

#define ASSAY_NO_SLOT UINT32_MAX

/* Half a cache line. What few jobs need is kept in arrays of its own. All zero is an expected job. */
struct assay_job_record {
	assay_time t;
	assay_time u;
	uint64_t key;
	uint32_t class_id;
	enum assay_job_state state : 8;
	enum assay_step_kind kind : 8;
	uint8_t length_bin; /* where an ASSAY_FORECASTS policy has counted it among the jobs alive; 0 if nowhere */
	bool undecided : 1; /* the policy may still change its first step */
	bool timed : 1;	    /* the policy has heard how long its step took */
	bool doubted : 1;   /* the policy did not believe its test, and learns p from its run */
	bool retested : 1;  /* its p was seen before */
	bool pinned : 1;    /* the kind of its step follows from its past, whatever the rule would now say */
	bool urgent : 1;    /* its step has the key 0 until it ends, so it goes next and is never stopped */
	enum assay_model model : 1; /* the scheduler's when the job arrived; a server's jobs differ in it */
};

/* Of a job's present step. Only `served` is kept up unless keys follow service. */
struct assay_service {
	assay_time served;
	assay_time allowance;
	uint64_t first_key;
	assay_time p;
};

/* All zero is an empty table that can grow. */
struct assay_job_table {
	struct assay_job_record *records;
	assay_job_id *ids;		/* NULL for a fixed batch */
	uint64_t *weights;		/* NULL until a job has one */
	struct assay_service *services; /* NULL until service is counted */
	assay_job_id first_id;		/* of a fixed batch */
	assay_job_id next_id;
	uint32_t count; /* of slots, with those of jobs that are gone */
	uint32_t alive;
	uint32_t capacity;
};

/* Calls that return bool fail only for lack of memory. New slots hold expected jobs. */
bool assay_job_table_fix(struct assay_job_table *table, assay_job_id first, uint32_t count);
bool assay_job_table_append(struct assay_job_table *table, uint32_t count);
bool assay_job_table_need_weights(struct assay_job_table *table);
bool assay_job_table_need_services(struct assay_job_table *table);

/* Closes the gaps: the nth job that is not gone moves to slot n. */
void assay_job_table_compact(struct assay_job_table *table);

void assay_job_table_free(struct assay_job_table *table);

/* The slot of the job in a table that can grow, or ASSAY_NO_SLOT. */
uint32_t assay_job_table_search(const struct assay_job_table *table, assay_job_id job);

ASSAY_INLINE uint32_t assay_job_table_slot(const struct assay_job_table *table, assay_job_id job)
{
	if (table->ids)
		return assay_job_table_search(table, job);
	return job - table->first_id < table->count ? (uint32_t)(job - table->first_id) : ASSAY_NO_SLOT;
}

ASSAY_INLINE assay_job_id assay_job_table_id(const struct assay_job_table *table, uint32_t slot)
{
	return table->ids ? table->ids[slot] : table->first_id + slot;
}

ASSAY_INLINE struct assay_offer assay_job_table_offer(const struct assay_job_table *table, uint32_t slot)
{
	const struct assay_job_record *job = &table->records[slot];
	const uint64_t weight = table->weights ? table->weights[slot] : 0;

	return (struct assay_offer){job->t, job->u, weight, (uint32_t)assay_job_table_id(table, slot), job->class_id};
}

/* Whether the gaps are many enough to pay for closing them. */
ASSAY_INLINE bool assay_job_table_is_sparse(const struct assay_job_table *table)
{
	return table->ids && table->count - table->alive > (uint64_t)table->alive + 64;
}

#endif
