/*
 * The state of a simulation. It alone knows p: it releases jobs, answers tests and keeps the score.
 * The exact engine and the SimGrid engine add only the passing of time. Not installed.
 */
#ifndef ASSAY_SIM_STATE_H
#define ASSAY_SIM_STATE_H

#include "core/containers/queue.h"
#include "core/scheduler/online.h"
#include "engine.h"
#include "running_keys.h"
#include "share.h"

/* A job's present step under a preemptive policy. */
struct assay_preemptible {
	assay_clock first_start;
	assay_clock held_since; /* when it got the machine that it has, or had last */
	assay_clock stopped_at;
	uint32_t resource;
	bool has_waited; /* between its last turn and this one */
};

struct assay_sim {
	struct assay_experiment experiment;
	assay_turn_observer *observe_turn; /* may be set after opening */
	struct assay_scheduler *scheduler;
	struct assay_online *online; /* the same one */
	struct assay_queue unreleased;
	struct assay_stretch *shared;	       /* per job, under a sharing policy with an observer */
	uint8_t *shared_kind;		       /* per job, under a sharing policy */
	struct assay_preemptible *preemptible; /* per job, if there is an observer or preemption has a cost */
	struct assay_running_keys running;     /* under a preemptive policy */
	bool expects_jobs;		       /* more may be added, so the end of the present ones is not the end */
	struct assay_job *own_jobs;	       /* the experiment's, once one has been added */
	size_t capacity;		       /* of that, and of each array that is per job */
	struct assay_outcome outcome;
	enum assay_status status; /* the first failure; it ends the experiment */
};

/* Do not move `sim` in memory until it is closed. Close it after a failure too. */
enum assay_status assay_sim_open(struct assay_sim *sim, const struct assay_experiment *experiment, uint32_t machines);
enum assay_status assay_sim_close(struct assay_sim *sim, struct assay_outcome *outcome);

/* The same with no scheduler, for an engine that has its own. All jobs are left unreleased. */
enum assay_status assay_sim_open_unscheduled(struct assay_sim *sim, const struct assay_experiment *experiment);

/* Adds an unreleased job to an experiment that was opened with none. Only a lack of memory ends the experiment. */
enum assay_status assay_sim_add_job(struct assay_sim *sim, const struct assay_job *job);

/* Records a failure, unless there was one already. */
ASSAY_INLINE void assay_sim_check(struct assay_sim *sim, enum assay_status status)
{
	if (status != ASSAY_OK && sim->status == ASSAY_OK)
		sim->status = status;
}

/* Whether all jobs are complete, or something has failed. */
ASSAY_INLINE bool assay_sim_over(const struct assay_sim *sim)
{
	return sim->status != ASSAY_OK || (sim->outcome.completed == sim->experiment.job_count && !sim->expects_jobs);
}

/* ASSAY_NEVER when all jobs are released. */
ASSAY_INLINE assay_clock assay_sim_next_release(const struct assay_sim *sim)
{
	return sim->unreleased.size > 0 ? assay_queue_top(&sim->unreleased).key : ASSAY_NEVER;
}

void assay_sim_release_next(struct assay_sim *sim);

/* Lets every job arrive that is due by `now`. */
ASSAY_INLINE void assay_sim_release(struct assay_sim *sim, assay_clock now)
{
	while (assay_sim_next_release(sim) <= now)
		assay_sim_release_next(sim);
}

ASSAY_INLINE bool assay_sim_preempts(const struct assay_sim *sim)
{
	return (sim->experiment.policy->traits & ASSAY_PREEMPTS) != 0;
}

ASSAY_INLINE assay_job_id assay_sim_id(const struct assay_sim *sim, uint32_t job)
{
	return (assay_job_id)sim->experiment.first_position + job;
}

/* Begins the best waiting step, or goes on with one that was stopped. False if none waits. */
bool assay_sim_begin(struct assay_sim *sim, assay_clock now, uint32_t resource, struct assay_stretch *stretch);
assay_time assay_sim_length(const struct assay_sim *sim, const struct assay_stretch *stretch);

/* A stretch is over, at its `end`. A test shows `p`. */
void assay_sim_end_showing(struct assay_sim *sim, const struct assay_stretch *stretch, assay_time p);
void assay_sim_end(struct assay_sim *sim, const struct assay_stretch *stretch);

/*
 * Under a preemptive policy a step runs in turns. A turn lasts until the step is done or its allowance is used up,
 * unless a better step takes the machine before. After a wait it begins with the policy's switch cost, which is no
 * service.
 */
struct assay_turn {
	assay_time length;
	assay_time told; /* the part of it that the scheduler has heard of, or is not to hear of */
	bool is_last;
};

/* For a step that has just begun. Under other policies, too, where it has one turn. */
struct assay_turn assay_sim_turn(const struct assay_sim *sim, const struct assay_stretch *stretch);

/* The step waits again from its `end`, after `done` of its turn. */
void assay_sim_stop(struct assay_sim *sim, const struct assay_stretch *stretch, const struct assay_turn *turn,
		    assay_time done);

/* The machine whose step ranks last, if by its latest known key that is behind a waiting step. */
bool assay_sim_find_worst(struct assay_sim *sim, uint32_t *resource);

/* Brings that key up to date, after `done` of the turn. Returns whether the step must stop. */
bool assay_sim_must_yield(struct assay_sim *sim, const struct assay_stretch *stretch, struct assay_turn *turn,
			  assay_time done);

/* For sharing policies: puts a begun step into a pool. */
void assay_sim_share(struct assay_sim *sim, struct assay_share *pool, const struct assay_stretch *stretch);

/* Ends the steps that have had all their service. A run takes the place of its test, so no other step may wait. */
void assay_sim_collect(struct assay_sim *sim, struct assay_share *pool, assay_clock now);

/* Moves one step, with the work that it has left, out of a pool that is not empty. `resource` names the new pool. */
void assay_sim_migrate(struct assay_sim *sim, struct assay_share *from, struct assay_share *to, uint32_t resource);

/* Every step in the pool is lost, and waits again. */
void assay_sim_lose_pool(struct assay_sim *sim, struct assay_share *pool, assay_clock now);

#endif
