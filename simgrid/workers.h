/*
 * The state of one experiment in SimGrid: a dispatcher actor and its worker actors. Not installed.
 *
 *	dispatcher.c	starts and ends the experiment, and waits for releases
 *	workers.c	keeps track of workers as their hosts fail and come back
 *	ordered.c	a worker for each core, doing one step at a time
 *	shared.c	a worker for each pool of cores that its jobs share
 *	wide.c		an actor for each run of a job that holds several cores
 */
#ifndef ASSAY_WORKERS_H
#define ASSAY_WORKERS_H

#include "core/engine/wide_state.h"
#include "dispatch.h"

enum worker_state {
	WORKER_DOWN,
	WORKER_IDLE,
	WORKER_BUSY,
	WORKER_ENDED, /* its step is over, and the scheduler has yet to hear of it */
};

struct worker {
	struct assay_simgrid *dispatcher;
	sg_host_t host;
	sg_sem_t wake;
	sg_actor_t actor;   /* the latest; each restart of the host makes a new one */
	sg_actor_t watched; /* its watcher's reference, which is left over if the experiment ends first */
	enum worker_state state;
	double down_since;
	uint64_t losses_in_a_row;  /* of its steps, while no step ended anywhere */
	uint64_t progress_at_loss; /* how many steps had ended at its latest loss */

	/* Ordered policies. */
	struct assay_stretch stretch;
	assay_time shown; /* the p that its test found */
	bool queued;	  /* in the dispatcher's idle queue */
	bool due_to_wake;

	/* Preemptive policies. */
	struct assay_turn turn;
	uint64_t turns;	     /* begun so far */
	sg_actor_t stepper;  /* the actor that does its steps, and is killed to stop one */
	sg_exec_t execution; /* under way */

	/* The message under way. */
	sg_mailbox_t mailbox;
	uint64_t message_bytes;
	bool sending;
	uint64_t route_failures;

	/* Sharing policies. */
	struct pool *pool;
};

/* What differs between ordered policies, sharing policies and wide jobs. */
struct worker_ops {
	bool (*prepare)(struct assay_simgrid *dispatcher);  /* false for lack of memory */
	void (*work)(struct worker *worker);		    /* the life of a worker that has come up */
	void (*lose)(struct worker *worker);		    /* it is going down; makes no SimGrid call */
	void (*dispatch)(struct assay_simgrid *dispatcher); /* after a release, or when woken */
	void (*clean_up)(struct assay_simgrid *dispatcher);
};

extern const struct worker_ops assay_ordered_ops;
extern const struct worker_ops assay_shared_ops;
extern const struct worker_ops assay_wide_ops;

struct assay_simgrid {
	uint64_t serial;	    /* by which its actors find it */
	struct assay_simgrid *next; /* in the list of experiments that are under way */
	struct assay_simgrid_config config;
	struct assay_policy policy; /* the experiment's, without preemption if steps cannot be stopped */
	const struct worker_ops *ops;
	struct assay_sim sim;
	double origin; /* SimGrid's clock at the start */
	double flops_per_tick;
	assay_clock reached; /* a release that the dispatcher has slept until */
	struct worker *workers;
	uint32_t worker_count;
	uint32_t core_count;
	bool open; /* the workers of time 0 have all come up */
	uint32_t up;
	sg_sem_t never; /* for an actor that waits until it is killed */
	sg_sem_t wake;
	bool woken; /* `wake` was released, and the dispatcher has yet to take it */

	/* Ordered policies. */
	struct assay_queue idle;
	struct assay_queue ended;
	uint32_t busy;
	uint32_t *to_wake;
	uint32_t to_wake_count;

	/* Sharing policies. */
	bool one_pool;			/* a single worker stands for all hosts */
	struct assay_stretch *unplaced; /* begun steps that no host has yet */
	size_t unplaced_count;
	size_t unplaced_capacity;

	/* Wide jobs. */
	struct assay_wide wide;
	struct wide_host *wide_hosts;
	struct assay_map run_actors; /* by the number of the run */
	bool uses_parallel_tasks;    /* else one core stands for all of a job's, on the only host */
	sg_host_t *run_hosts;	     /* the lists for starting one parallel execution */
	size_t run_hosts_capacity;
	double *run_flops;
	size_t run_flops_capacity;
};

struct dispatcher_options {
	uint32_t flags; /* enum assay_simgrid_flag */
	const uint32_t *widths;
	bool hosts_are_alike; /* they have one constant speed and never fail, so sharing can treat them as one */
};

enum assay_status assay_dispatcher_start(const struct assay_simgrid_config *config,
					 const struct dispatcher_options *options, struct assay_simgrid **dispatch);

/* Conversions between SimGrid's units and nanoseconds. */
assay_clock assay_dispatcher_now(const struct assay_simgrid *dispatcher);
double assay_dispatcher_ticks(const struct assay_simgrid *dispatcher, assay_clock time);
double assay_dispatcher_flops(const struct assay_simgrid *dispatcher, assay_clock time);
assay_clock assay_dispatcher_work(const struct assay_simgrid *dispatcher, double flops);

void assay_dispatcher_wake(struct assay_simgrid *dispatcher);

/* From here on, actors that start can find the experiment. */
void assay_workers_open(struct assay_simgrid *dispatcher);

/* Kills the experiment's actors. Those that start later, as when a host comes back, return at once. */
void assay_workers_close(struct assay_simgrid *dispatcher);

/* Creates the worker's actor, which restarts with its host. */
void assay_worker_start(struct worker *worker);

/* Ends the experiment if every worker keeps losing its steps, or is gone. */
void assay_worker_count_loss(struct worker *worker);

/* Whether no step has ended anywhere since the worker last lost one. */
bool assay_worker_has_just_lost(const struct worker *worker);

/* Starts an actor whose argument begins with the experiment's serial number. The caller gets a reference. */
sg_actor_t assay_dispatcher_spawn(const char *name, sg_host_t host, void (*code)(int, char **), char *address,
				  bool small_stack);

/* What such an actor does first: it becomes a daemon, and gets the rest of its argument. At NULL it must return at
 * once. */
struct assay_simgrid *assay_dispatcher_enter(const char *address, char **rest);

/* The same for an actor on behalf of a worker. The host must be on. */
sg_actor_t assay_worker_spawn(const char *name, sg_host_t host, void (*code)(int, char **), struct worker *worker,
			      bool small_stack);

struct worker *assay_worker_enter(int argc, char **argv);

/* Carries out the worker's step over the network. False if the route or the server fails. */
bool assay_transfer(struct worker *worker, uint64_t bytes);

#endif
