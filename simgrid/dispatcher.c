/* Starts and ends an experiment. In between, the dispatcher actor sleeps until a release or until it is woken. */
#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdlib.h>

#include "workers.h"

#define DEFAULT_PATIENCE (30 * 86400.0)

static void await_release(struct assay_simgrid *dispatcher, assay_clock release)
{
	const double wait = dispatcher->origin + assay_dispatcher_ticks(dispatcher, release) - simgrid_get_clock();
	bool timed_out = true;

	if (wait > 0)
		timed_out = sg_sem_acquire_timeout(dispatcher->wake, wait);
	if (timed_out)
		dispatcher->reached = release;
	else
		dispatcher->woken = false;
}

/* Waits to be woken, or for the next release. Ends the experiment if the hosts stay down for too long. */
static void await_event(struct assay_simgrid *dispatcher)
{
	const assay_clock release = assay_sim_next_release(&dispatcher->sim);

	if (release != ASSAY_NEVER) {
		await_release(dispatcher, release);
		return;
	}
	if (dispatcher->up > 0)
		sg_sem_acquire(dispatcher->wake);
	else if (sg_sem_acquire_timeout(dispatcher->wake, dispatcher->config.patience))
		assay_sim_check(&dispatcher->sim, ASSAY_NO_HOST);
	dispatcher->woken = false;
}

static void dispatcher_actor(int argc, char **argv)
{
	struct assay_simgrid *dispatcher = sg_actor_self_get_data();
	uint32_t hosts_on = 0;

	(void)argc;
	(void)argv;
	/* The experiment was finished before this actor began. */
	if (!dispatcher)
		return;
	/* All workers come up before the first decision. */
	do {
		sg_actor_yield();
		hosts_on = 0;
		for (uint32_t i = 0; i < dispatcher->worker_count; i++)
			hosts_on += sg_host_is_on(dispatcher->workers[i].host) != 0;
	} while (dispatcher->up < hosts_on);
	dispatcher->open = true;
	while (!assay_sim_over(&dispatcher->sim)) {
		dispatcher->ops->dispatch(dispatcher);
		if (!assay_sim_over(&dispatcher->sim))
			await_event(dispatcher);
		/* The steps that end at this instant are told first. */
		sg_actor_yield();
	}
}

/* Counts the cores, and fills in the defaults of the configuration. */
static enum assay_status measure_hosts(struct assay_simgrid *dispatcher)
{
	struct assay_simgrid_config *config = &dispatcher->config;
	double fastest = 0;
	uint64_t cores = 0;

	for (size_t i = 0; i < config->host_count; i++) {
		fastest = fmax(fastest, sg_host_get_speed(config->hosts[i]));
		cores += (uint64_t)sg_host_core_count(config->hosts[i]);
	}
	if (cores == 0 || cores > ASSAY_MACHINES_MAX || !(fastest > 0))
		return ASSAY_BAD_ARGUMENT;
	dispatcher->core_count = (uint32_t)cores;
	config->home = config->home ? config->home : config->hosts[0];
	config->tick = config->tick ? config->tick : ASSAY_SECOND;
	config->patience = config->patience > 0 ? config->patience : DEFAULT_PATIENCE / assay_seconds(config->tick);
	dispatcher->flops_per_tick =
		config->flops_per_second > 0 ? config->flops_per_second * assay_seconds(config->tick) : fastest;
	return sg_host_is_on(config->home) ? ASSAY_OK : ASSAY_NO_HOST;
}

static uint32_t workers_needed(const struct assay_simgrid *dispatcher)
{
	const struct assay_simgrid_config *config = &dispatcher->config;

	if (dispatcher->ops == &assay_shared_ops)
		return dispatcher->one_pool ? 1 : (uint32_t)config->host_count;
	if (!config->hosts_never_fail)
		return dispatcher->core_count;
	/* The lowest free core is used first, so those beyond the number of jobs never work. */
	return (uint32_t)assay_min(dispatcher->core_count, assay_max(config->experiment.job_count, 1));
}

static bool allocate_workers(struct assay_simgrid *dispatcher)
{
	const uint32_t needed = workers_needed(dispatcher);

	dispatcher->workers = calloc(assay_max(needed, 1), sizeof *dispatcher->workers);
	if (!dispatcher->workers)
		return false;
	for (const sg_host_t *host = dispatcher->config.hosts; dispatcher->worker_count < needed; host++) {
		const int on_host = dispatcher->ops == &assay_shared_ops ? 1 : sg_host_core_count(*host);

		for (int i = 0; i < on_host && dispatcher->worker_count < needed; i++)
			dispatcher->workers[dispatcher->worker_count++] = (struct worker){
				.dispatcher = dispatcher, .host = *host, .down_since = dispatcher->origin};
	}
	return dispatcher->ops->prepare(dispatcher);
}

static enum assay_status prepare(struct assay_simgrid *dispatcher)
{
	struct assay_simgrid_config *config = &dispatcher->config;
	const enum assay_status status = measure_hosts(dispatcher);

	dispatcher->policy = *config->experiment.policy;
	config->experiment.policy = &dispatcher->policy;
	if (config->traffic || config->test || config->run)
		dispatcher->policy.traits &= ~(uint32_t)ASSAY_PREEMPTS;
	if (status != ASSAY_OK)
		return status;
	if (!allocate_workers(dispatcher))
		return ASSAY_NO_MEMORY;
	return assay_sim_open(&dispatcher->sim, &dispatcher->config.experiment, dispatcher->core_count);
}

enum assay_status assay_dispatcher_start(const struct assay_simgrid_config *config, bool hosts_are_alike,
					 struct assay_simgrid **dispatch)
{
	*dispatch = NULL;
	if (!config->experiment.policy)
		return ASSAY_BAD_ARGUMENT;
	const bool shares = config->experiment.policy->traits & ASSAY_SHARES;

	if ((shares && (config->traffic || config->test || config->run)) || (config->traffic && !config->server))
		return ASSAY_BAD_ARGUMENT;
	struct assay_simgrid *dispatcher = calloc(1, sizeof *dispatcher);

	if (!dispatcher)
		return ASSAY_NO_MEMORY;
	*dispatcher = (struct assay_simgrid){
		.config = *config,
		.ops = shares ? &assay_shared_ops : &assay_ordered_ops,
		.origin = simgrid_get_clock(),
		.one_pool = shares && hosts_are_alike,
	};
	const enum assay_status status = prepare(dispatcher);

	if (status != ASSAY_OK) {
		assay_simgrid_finish(dispatcher, NULL);
		return status;
	}
	assay_workers_open(dispatcher);
	dispatcher->wake = sg_sem_init(0);
	dispatcher->never = sg_sem_init(0);
	for (uint32_t i = 0; i < dispatcher->worker_count; i++)
		assay_worker_start(&dispatcher->workers[i]);
	sg_actor_t actor = sg_actor_init("assay-dispatcher", dispatcher->config.home);

	sg_actor_set_data(actor, dispatcher);
	sg_actor_start(actor, dispatcher_actor, 0, NULL);
	*dispatch = dispatcher;
	return ASSAY_OK;
}

enum assay_status assay_simgrid_start(const struct assay_simgrid_config *config, struct assay_simgrid **dispatch)
{
	return assay_dispatcher_start(config, false, dispatch);
}

void assay_simgrid_observe_turns(struct assay_simgrid *dispatch, assay_turn_observer *observe_turn)
{
	if (dispatch)
		dispatch->sim.observe_turn = observe_turn;
}

bool assay_simgrid_preempts(const struct assay_simgrid *dispatch)
{
	return dispatch && assay_sim_preempts(&dispatch->sim);
}

enum assay_status assay_simgrid_finish(struct assay_simgrid *dispatch, struct assay_outcome *outcome)
{
	if (!dispatch)
		return ASSAY_BAD_ARGUMENT;
	if (dispatch->wake)
		assay_workers_close(dispatch);
	if (!assay_sim_over(&dispatch->sim))
		assay_sim_check(&dispatch->sim, ASSAY_NO_HOST);
	const enum assay_status status = assay_sim_close(&dispatch->sim, outcome);

	dispatch->ops->clean_up(dispatch);
	for (uint32_t i = 0; dispatch->wake && i < dispatch->worker_count; i++) {
		sg_sem_destroy(dispatch->workers[i].wake);
		if (dispatch->workers[i].actor)
			sg_actor_unref(dispatch->workers[i].actor);
		if (dispatch->workers[i].watched)
			sg_actor_unref(dispatch->workers[i].watched);
	}
	if (dispatch->wake) {
		sg_sem_destroy(dispatch->wake);
		sg_sem_destroy(dispatch->never);
	}
	free(dispatch->workers);
	free(dispatch);
	return status;
}
