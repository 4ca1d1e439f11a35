/*
 * Several users on one set of CPUs. Each user has a scheduler of their own, so keys are never compared between users.
 *
 * - A free CPU goes to the user who holds the fewest, and among those to the one who has had the least service.
 *   A user earns no credit while they have no job.
 * - Within a user the keys decide, until a job has waited for longer than the limit in all. Such a job is overdue.
 *   Overdue jobs go first, the earliest first, and no job of the same user preempts them.
 *
 * A host that neither caps the number of steps nor stops any asks assay_fair_admit() in place of assay_fair_peek().
 * A slot is then a busy CPU, and a waiting step may overtake running ones, which run on beside it:
 *
 * - A running step holds its slots against a waiting one unless it would have been preempted for that one.
 * - A user who holds less than an equal share of the slots may always take one more.
 * - A job whose length is a guess may be far shorter than its key says. It needs no slot if the user has no other job
 *   of its class, nor once it has waited, or a step of the user's has run, for ASSAY_FAIR_TRIAL_WAIT. But if its class
 *   has a backlog, as under make -j64, it waits for a slot, unless it has arrived on its own and not in a burst.
 *
 * The host knows a job by a ticket, a small number of its own choice that it may use again. Not installed.
 */
#ifndef ASSAY_FAIR_SHARE_H
#define ASSAY_FAIR_SHARE_H

#include "online.h"

/* A user who holds one CPU more than another keeps it until they are this far ahead in service. */
#define ASSAY_FAIR_QUANTUM (ASSAY_SECOND / 5)

#define ASSAY_FAIR_TRIAL_WAIT (ASSAY_SECOND * 3 / 4)
#define ASSAY_FAIR_LONG_STEP (5 * ASSAY_SECOND)
#define ASSAY_FAIR_BRIEF_STEP (ASSAY_SECOND / 10)
/* A class has a backlog if more of its jobs wait than this. */
#define ASSAY_FAIR_BACKLOG 4

struct assay_fair_share;

struct assay_fair_arrival {
	uint32_t user;
	struct assay_offer offer;
	enum assay_past past;
	assay_time p; /* for ASSAY_PAST_TESTED */
	enum assay_model model;
	bool is_guess; /* nobody has stated its u */
};

/* Users and tickets lie below these counts. `max_wait` may be ASSAY_UNLIMITED. NULL for lack of memory. */
struct assay_fair_share *assay_fair_new(uint32_t users, uint32_t tickets, assay_time max_wait);
void assay_fair_free(struct assay_fair_share *share);

/* For a user who has no job. The scheduler stays the caller's, who must leave all its events to these functions. */
void assay_fair_set_user(struct assay_fair_share *share, uint32_t user, struct assay_online *online);

/* The clock never goes back. */
void assay_fair_set_time(struct assay_fair_share *share, assay_time now);

enum assay_status assay_fair_submit(struct assay_fair_share *share, uint32_t ticket,
				    const struct assay_fair_arrival *arrival, assay_job_id *job);

/* The job whose step goes next. False if none waits. */
bool assay_fair_peek(struct assay_fair_share *share, uint32_t *ticket);

/* The job whose step may begin on so many slots, by the rules for overtaking. False if none may. */
bool assay_fair_admit(struct assay_fair_share *share, uint32_t slots, uint32_t *ticket);

/* How many slots a running step keeps busy. It starts with 1. */
void assay_fair_set_width(struct assay_fair_share *share, uint32_t ticket, uint32_t width);

/*
 * How many times the user's better steps would fill all the slots. A host that can weigh steps should give this one
 * less of the CPUs for each. It is 0 for a job that is overdue. For one whose length is a guess, it is 0 until the step
 * has had ASSAY_FAIR_LONG_STEP, and better steps count only after ASSAY_FAIR_BRIEF_STEP.
 */
uint32_t assay_fair_times_overtaken(const struct assay_fair_share *share, uint32_t slots, uint32_t ticket);

/* The job's step runs from now on, whether or not it is the next. Nothing changes if it runs already. */
void assay_fair_take(struct assay_fair_share *share, uint32_t ticket);

/* The job's present step has had `age` of service in all. It may be a step that was preempted. */
enum assay_status assay_fair_serve(struct assay_fair_share *share, uint32_t ticket, assay_time age);

/* A running step holds no CPU for now, or holds one again. */
void assay_fair_set_aside(struct assay_fair_share *share, uint32_t ticket, bool is_aside);

/* The job's step has ended, after the service last reported. Only a test that has succeeded shows `p`. */
enum assay_status assay_fair_end_step(struct assay_fair_share *share, uint32_t ticket, bool succeeded, assay_time p);

enum assay_status assay_fair_cancel(struct assay_fair_share *share, uint32_t ticket);

/* Which of these running jobs should make way for one that waits. False if none should. */
bool assay_fair_victim(struct assay_fair_share *share, const assay_job_id *tickets, size_t count, uint32_t *victim);
enum assay_status assay_fair_preempt(struct assay_fair_share *share, uint32_t ticket);

/* As assay_online_allowance(). */
assay_time assay_fair_allowance(const struct assay_fair_share *share, uint32_t ticket);

/* The time since the job's arrival, without its service and the time for which it was set aside. */
assay_time assay_fair_waited(const struct assay_fair_share *share, uint32_t ticket);
bool assay_fair_is_overdue(const struct assay_fair_share *share, uint32_t ticket);

/* How many steps hold a CPU. */
uint32_t assay_fair_running(const struct assay_fair_share *share);

#endif
