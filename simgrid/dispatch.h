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

/* Optional, before simgrid_run(). */
ASSAY_API void assay_simgrid_observe_turns(struct assay_simgrid *dispatch, assay_turn_observer *observe_turn);

/* Whether a running step may be stopped for a better one. With traffic or actions it is false for every policy. */
ASSAY_API bool assay_simgrid_preempts(const struct assay_simgrid *dispatch);

/*
 * Call it once simgrid_run() or simgrid_run_until() has returned. It ends the experiment's actors and frees the object,
 * and the simulation may go on. ASSAY_NO_HOST means that jobs were left; the outcome is then that of the others.
 */
ASSAY_API enum assay_status assay_simgrid_finish(struct assay_simgrid *dispatch, struct assay_outcome *outcome);

#endif
