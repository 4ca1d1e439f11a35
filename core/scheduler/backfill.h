/*
 * The scheduler for jobs that each need several CPUs at once. Not installed.
 *
 * A pass starts the first jobs of the queue for as long as they fit. The first that does not fit gets a reservation:
 * the time at which enough CPUs will be free, by the lengths planned for the running jobs. A later job is backfilled if
 * it will end by then, or if it uses only CPUs that the reservation leaves over.
 *
 * A job that cannot start may get a test run, under the same condition for the test's length. If the job ends in that
 * time, it is done. Otherwise it goes into overtime: it runs on, but its CPUs count as free, and it is killed as soon
 * as another job needs them. It keeps its position in the queue, and if its turn comes first, it simply goes on as a
 * run.
 *
 * The host numbers the jobs from 0. It reports what has happened, and then asks for a pass.
 */
#ifndef ASSAY_BACKFILL_H
#define ASSAY_BACKFILL_H

#include "backfill_rule.h"

enum assay_backfill_action {
	ASSAY_BACKFILL_START,
	ASSAY_BACKFILL_START_TEST,
	ASSAY_BACKFILL_KILL,
};

/* It must not call the scheduler. The CPUs for a start are free, after the kills that came before it. */
typedef void assay_backfill_actor(void *context, uint32_t job, enum assay_backfill_action action);

struct assay_backfill;

/* NULL for lack of memory. The policy must take widths. */
struct assay_backfill *assay_backfill_new(const struct assay_policy *policy, uint32_t cpus, assay_backfill_actor *act,
					  void *context);
void assay_backfill_free(struct assay_backfill *backfill);

/* Calls that return bool fail only for lack of memory. */
bool assay_backfill_arrive(struct assay_backfill *backfill, uint32_t job, const struct assay_wide_offer *offer,
			   assay_clock now);

/* The running job is done, or was lost and waits again. */
void assay_backfill_end(struct assay_backfill *backfill, uint32_t id, assay_clock now);
void assay_backfill_lose(struct assay_backfill *backfill, uint32_t id);

/* So many CPUs that no job holds have failed, or have come back. */
void assay_backfill_remove_cpus(struct assay_backfill *backfill, uint32_t count);
void assay_backfill_add_cpus(struct assay_backfill *backfill, uint32_t count);

void assay_backfill_pass(struct assay_backfill *backfill, assay_clock now);

/* When the next test reaches its length, which calls for a pass. ASSAY_NEVER if there is none. */
assay_clock assay_backfill_next_pass(const struct assay_backfill *backfill);

/* Whether the running job was planned to end just now. */
bool assay_backfill_is_due(struct assay_backfill *backfill, uint32_t job, assay_clock now);

/* Whether the policy wants a pass after each single event, as the published ones do, or one after all of an instant. */
bool assay_backfill_passes_per_event(const struct assay_backfill *backfill);

/* The job that the latest pass has left with the reservation, and its time. False if there is none. */
bool assay_backfill_reservation(const struct assay_backfill *backfill, uint32_t *job, assay_clock *time);

#endif
