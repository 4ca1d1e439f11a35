/* Starts and ends an experiment. In between, the dispatcher actor sleeps until a release or until it is woken. */
#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdlib.h>

#include "parallel_task.h"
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

static bool is_wide(const struct assay_simgrid *dispatcher)
{
	return dispatcher->ops == &assay_wide_ops;
}

/* With no release ahead: whether jobs are left that cannot go on until a host comes back. */
static bool lacks_hosts(const struct assay_simgrid *dispatcher)
{
	if (dispatcher->sim.outcome.completed == dispatcher->sim.experiment.job_count)
		return false;
	return is_wide(dispatcher) ? dispatcher->wide.running == 0 : dispatcher->up == 0;
}

/* Waits to be woken, or for the next release. Ends the experiment if the hosts stay down for too long. */
static void await_event(struct assay_simgrid *dispatcher)
{
	const assay_clock release = is_wide(dispatcher) ? assay_wide_next_decision(&dispatcher->wide)
							: assay_sim_next_release(&dispatcher->sim);

	if (release != ASSAY_NEVER) {
		await_release(dispatcher, release);
		return;
	}
	if (!lacks_hosts(dispatcher))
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
	if (cores == 0 || cores > (is_wide(dispatcher) ? ASSAY_WIDE_CPUS_MAX : ASSAY_MACHINES_MAX) || !(fastest > 0))
		return ASSAY_BAD_ARGUMENT;
	dispatcher->core_count = (uint32_t)cores;
	config->home = config->home ? config->home : config->hosts[0];
	config->tick = config->tick ? config->tick : ASSAY_SECOND;
	config->patience = config->patience > 0 ? config->patience : DEFAULT_PATIENCE / assay_seconds(config->tick);
	dispatcher->flops_per_tick =
		config->flops_per_second > 0 ? config->flops_per_second * assay_seconds(config->tick) : fastest;
	return sg_host_is_on(config->home) ? ASSAY_OK : ASSAY_NO_HOST;
}

static uint32_t workers_needed(const struct assay_simgrid *dispatcher, bool takes_submissions)
{
	const struct assay_simgrid_config *config = &dispatcher->config;

	if (dispatcher->ops == &assay_shared_ops)
		return dispatcher->one_pool ? 1 : (uint32_t)config->host_count;
	if (is_wide(dispatcher))
		return config->hosts_never_fail ? 0 : (uint32_t)config->host_count;
	if (!config->hosts_never_fail || takes_submissions)
		return dispatcher->core_count;
	/* The lowest free core is used first, so those beyond the number of jobs never work. */
	return (uint32_t)assay_min(dispatcher->core_count, assay_max(config->experiment.job_count, 1));
}

static bool allocate_workers(struct assay_simgrid *dispatcher, bool takes_submissions)
{
	const uint32_t needed = workers_needed(dispatcher, takes_submissions);

	dispatcher->workers = calloc(assay_max(needed, 1), sizeof *dispatcher->workers);
	if (!dispatcher->workers)
		return false;
	for (const sg_host_t *host = dispatcher->config.hosts; dispatcher->worker_count < needed; host++) {
		const int on_host = dispatcher->ops == &assay_ordered_ops ? sg_host_core_count(*host) : 1;

		for (int i = 0; i < on_host && dispatcher->worker_count < needed; i++)
			dispatcher->workers[dispatcher->worker_count++] = (struct worker){
				.dispatcher = dispatcher, .host = *host, .down_since = dispatcher->origin};
	}
	return dispatcher->ops->prepare(dispatcher);
}

static enum assay_status add_job(struct assay_simgrid *dispatcher, const struct assay_job *job, uint32_t width)
{
	if (is_wide(dispatcher))
		return assay_wide_add_job(&dispatcher->wide, job, width);
	return width == 1 ? assay_sim_add_job(&dispatcher->sim, job) : ASSAY_BAD_ARGUMENT;
}

static enum assay_status open_state(struct assay_simgrid *dispatcher, const struct assay_experiment *experiment,
				    const uint32_t *widths)
{
	if (is_wide(dispatcher))
		return assay_wide_open(&dispatcher->wide, &dispatcher->sim, experiment, widths, dispatcher->core_count);
	return assay_sim_open(&dispatcher->sim, experiment, dispatcher->core_count);
}

/* The jobs that are there from the start are added like the later ones. */
static enum assay_status open_for_submissions(struct assay_simgrid *dispatcher, const uint32_t *widths)
{
	const struct assay_experiment *experiment = &dispatcher->config.experiment;
	struct assay_experiment empty = *experiment;

	empty.job_count = 0;
	enum assay_status status = open_state(dispatcher, &empty, NULL);

	for (uint32_t job = 0; status == ASSAY_OK && job < experiment->job_count; job++)
		status = add_job(dispatcher, &experiment->jobs[job], widths ? widths[job] : 1);
	dispatcher->sim.expects_jobs = true;
	return status;
}

static enum assay_status prepare(struct assay_simgrid *dispatcher, const struct dispatcher_options *options)
{
	struct assay_simgrid_config *config = &dispatcher->config;
	const bool takes_submissions = options->flags & ASSAY_SIMGRID_SUBMISSIONS;
	const enum assay_status status = measure_hosts(dispatcher);

	dispatcher->policy = *config->experiment.policy;
	config->experiment.policy = &dispatcher->policy;
	if (config->traffic || config->test || config->run || is_wide(dispatcher))
		dispatcher->policy.traits &= ~(uint32_t)ASSAY_PREEMPTS;
	if (status != ASSAY_OK)
		return status;
	if (!allocate_workers(dispatcher, takes_submissions))
		return ASSAY_NO_MEMORY;
	if (takes_submissions)
		return open_for_submissions(dispatcher, options->widths);
	return open_state(dispatcher, &config->experiment, options->widths);
}

static const struct worker_ops *ops_for(const struct assay_simgrid_config *config, uint32_t flags)
{
	if (flags & ASSAY_SIMGRID_WIDTHS)
		return &assay_wide_ops;
	return config->experiment.policy->traits & ASSAY_SHARES ? &assay_shared_ops : &assay_ordered_ops;
}

static bool needs_parallel_tasks(const struct assay_simgrid_config *config, uint32_t flags)
{
	const bool one_core_will_do = config->host_count == 1 && config->hosts_never_fail && config->load_one_core;

	return (flags & ASSAY_SIMGRID_WIDTHS) && !one_core_will_do;
}

static bool can_be_played(const struct assay_simgrid_config *config, const struct dispatcher_options *options)
{
	const struct assay_policy *policy = config->experiment.policy;
	const uint32_t flags = options->flags;

	if (!policy || (flags & ~(uint32_t)(ASSAY_SIMGRID_SUBMISSIONS | ASSAY_SIMGRID_WIDTHS)))
		return false;
	if ((config->traffic && !config->server) || (options->widths && !(flags & ASSAY_SIMGRID_WIDTHS)))
		return false;
	if (ops_for(config, flags) != &assay_ordered_ops && (config->traffic || config->test || config->run))
		return false;
	if ((flags & ASSAY_SIMGRID_SUBMISSIONS) &&
	    (config->traffic || (policy->traits & (ASSAY_SEES_BATCH | ASSAY_EQUAL_TESTS))))
		return false;
	return !needs_parallel_tasks(config, flags) || assay_has_parallel_tasks();
}

enum assay_status assay_dispatcher_start(const struct assay_simgrid_config *config,
					 const struct dispatcher_options *options, struct assay_simgrid **dispatch)
{
	*dispatch = NULL;
	if (!can_be_played(config, options))
		return ASSAY_BAD_ARGUMENT;
	const struct worker_ops *ops = ops_for(config, options->flags);
	struct assay_simgrid *dispatcher = calloc(1, sizeof *dispatcher);

	if (!dispatcher)
		return ASSAY_NO_MEMORY;
	*dispatcher = (struct assay_simgrid){
		.config = *config,
		.ops = ops,
		.origin = simgrid_get_clock(),
		.one_pool = ops == &assay_shared_ops && options->hosts_are_alike,
		.uses_parallel_tasks = needs_parallel_tasks(config, options->flags),
	};
	const enum assay_status status = prepare(dispatcher, options);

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
	return assay_simgrid_start_with(config, 0, NULL, dispatch);
}

enum assay_status assay_simgrid_start_with(const struct assay_simgrid_config *config, uint32_t flags,
					   const uint32_t *widths, struct assay_simgrid **dispatch)
{
	const struct dispatcher_options options = {.flags = flags, .widths = widths};

	return assay_dispatcher_start(config, &options, dispatch);
}

enum assay_status assay_simgrid_submit(struct assay_simgrid *dispatch, const struct assay_job *job, uint32_t width,
				       uint32_t *number)
{
	if (!dispatch || !job || !dispatch->sim.expects_jobs)
		return ASSAY_BAD_ARGUMENT;
	const assay_clock now = assay_dispatcher_now(dispatch);
	struct assay_job released = *job;

	if (now > ASSAY_TIME_MAX)
		return ASSAY_BAD_ARGUMENT;
	released.release = assay_max(job->release, (assay_time)now);
	const enum assay_status status = add_job(dispatch, &released, width);

	if (status == ASSAY_OK && number)
		*number = dispatch->sim.experiment.job_count - 1;
	if (dispatch->open && !assay_sim_over(&dispatch->sim))
		assay_dispatcher_wake(dispatch);
	return status;
}

void assay_simgrid_close(struct assay_simgrid *dispatch)
{
	if (!dispatch || !dispatch->sim.expects_jobs)
		return;
	dispatch->sim.expects_jobs = false;
	if (dispatch->open)
		assay_dispatcher_wake(dispatch);
}

void assay_simgrid_observe_cpus(struct assay_simgrid *dispatch, assay_cpu_observer *observe_cpus)
{
	if (dispatch)
		dispatch->wide.observe_cpus = observe_cpus;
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
	dispatch->sim.expects_jobs = false;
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
