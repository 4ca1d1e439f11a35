/*
 * Scheduling with testing inside your own SimGrid simulator, in C or C++.
 *
 *	simgrid_load_platform(...);
 *	assay_simgrid_start(&config, &dispatch);
 *	simgrid_run();
 *	assay_simgrid_finish(dispatch, &outcome);
 *
 * A duration of d seconds becomes d · flops_per_second flops. A step that is lost with its host,
 * or with its route, waits again. Actors must run one at a time (contexts/nthreads:1, the default).
 * A preemptive policy moves a step between cores with no transfer. With traffic or actions it does not preempt,
 * since such a step cannot be stopped; assay_simgrid_preempts() tells.
 * Above some 8,000 cores, set contexts/guard-size:0, or the actors' stacks may pass vm.max_map_count.
 */
#ifndef ASSAY_DISPATCH_H
#define ASSAY_DISPATCH_H

#include <simgrid/forward.h>

#include "core/engine/engine.h"

/* Zero is the default for all but the experiment and the hosts. What it points to must outlive the run. */
struct assay_simgrid_config {
	/* Its observer hears of every step as it ends; a job's last one is its completion. */
	struct assay_experiment experiment;

	/*
	 * Each core is a resource, and the lowest free one is used first. Under a sharing policy each host is one:
	 * a step moves to a host where it would be faster, and is reported with the host on which it ended.
	 */
	const sg_host_t *hosts;
	size_t host_count;
	sg_host_t home; /* of the dispatcher; it must not fail. Default: hosts[0] */

	double flops_per_second; /* default: the speed of the fastest host */
	assay_time tick;	 /* what one unit of SimGrid's clock stands for. Default: a second */
	double patience;	 /* how long to wait for a host when all are down, in those units. Default: 30 days */

	/* One entry per job. A test with bytes fetches them from the server, and a run sends them there. */
	const struct assay_traffic *traffic;
	sg_host_t server;

	/* Your own actions, called in the worker's actor in place of computing. A test returns the p it found. */
	assay_time (*test)(void *context, uint32_t job);
	void (*run)(void *context, uint32_t job, enum assay_step_kind kind);
	void *context;

	/* Two savings of simulation time. */
	bool hosts_never_fail;
	bool load_one_core; /* a shared host shows the load of one core, which misleads energy and traces */
};

struct assay_simgrid;

/*
 * Creates the actors. Time counts from this call. A sharing policy takes neither traffic nor actions. For that, or for
 * a policy that is NULL, it returns ASSAY_BAD_ARGUMENT.
 */
ASSAY_API enum assay_status assay_simgrid_start(const struct assay_simgrid_config *config,
						struct assay_simgrid **dispatch);

enum assay_simgrid_flag {
	/*
	 * Actors may submit jobs until assay_simgrid_close(). It takes no traffic, and no policy that must know the
	 * whole batch.
	 */
	ASSAY_SIMGRID_SUBMISSIONS = 1 << 0,
	/*
	 * Jobs are wide, as for assay_simulate_wide(). Each holds whole cores, numbered through the hosts in order, and
	 * runs as one parallel execution. It is lost if one of its hosts fails. That needs --cfg=host/model:ptask_L07,
	 * and takes neither traffic nor actions.
	 */
	ASSAY_SIMGRID_WIDTHS = 1 << 1,
};

/* The same with such flags. `widths` has one for each of the experiment's jobs, or is NULL if all are 1. */
ASSAY_API enum assay_status assay_simgrid_start_with(const struct assay_simgrid_config *config, uint32_t flags,
						     const uint32_t *widths, struct assay_simgrid **dispatch);

/*
 * Adds a copy of the job, which is released now or at its `release` if that is later. `number` may be NULL; it gets the
 * job's number for observers and actions. Without ASSAY_SIMGRID_WIDTHS the width must be 1. Call it from an actor, or
 * before simgrid_run(), but not from an observer.
 */
ASSAY_API enum assay_status assay_simgrid_submit(struct assay_simgrid *dispatch, const struct assay_job *job,
						 uint32_t width, uint32_t *number);

/* No more jobs will be submitted, so the experiment ends with the last of those that it has. */
ASSAY_API void assay_simgrid_close(struct assay_simgrid *dispatch);

/* Optional, before simgrid_run(). */
ASSAY_API void assay_simgrid_observe_cpus(struct assay_simgrid *dispatch, assay_cpu_observer *observe_cpus);
ASSAY_API void assay_simgrid_observe_turns(struct assay_simgrid *dispatch, assay_turn_observer *observe_turn);

/* Whether a running step may be stopped for a better one. With traffic or actions it is false for every policy. */
ASSAY_API bool assay_simgrid_preempts(const struct assay_simgrid *dispatch);

/*
 * Call it once simgrid_run() or simgrid_run_until() has returned. It ends the experiment's actors and frees the object,
 * and the simulation may go on. ASSAY_NO_HOST means that jobs were left; the outcome is then that of the others.
 */
ASSAY_API enum assay_status assay_simgrid_finish(struct assay_simgrid *dispatch, struct assay_outcome *outcome);

#endif
