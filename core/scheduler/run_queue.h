/* The waiting steps in the order of their ranks. Not installed. */
#ifndef ASSAY_RUN_QUEUE_H
#define ASSAY_RUN_QUEUE_H

#include "online_state.h"

ASSAY_INLINE uint64_t assay_record_rank(const struct assay_job_record *job)
{
	const struct assay_step step = {job->key, 0, job->kind};

	return assay_rank(&step);
}

/* False for an entry that a new key or a cancellation has left behind. */
ASSAY_INLINE bool assay_run_queue_is_current(const struct assay_online *online, struct assay_entry entry)
{
	const struct assay_job_record *job = &online->table.records[entry.id];

	return job->state == ASSAY_JOB_WAITING && assay_record_rank(job) == entry.key;
}

/* Makes the job wait with a step that has had no service. */
enum assay_status assay_run_queue_add(struct assay_online *online, uint32_t slot, struct assay_step step);

/* Makes the job wait with the key in its record. If it was waiting, the old entry becomes outdated. */
enum assay_status assay_run_queue_put(struct assay_online *online, uint32_t slot);

/* Reclaims the slots of jobs that are gone. Without memory for that, nothing changes. */
void assay_run_queue_compact(struct assay_online *online);

#endif
