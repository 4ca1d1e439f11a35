/* The dispatcher, and the coming and going of workers. */
#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#include "crew.h"

#define DEFAULT_PATIENCE (30 * 86400.0)
#define FUTILE_LOSSES 1000
#define SMALL_STACK_KIB 256

assay_clock assay_crew_now(const struct assay_simgrid *crew)
{
	const double ticks = simgrid_get_clock() - crew->origin;
	const uint64_t whole = ticks < 0x1p63 ? (uint64_t)ticks : 0;
	const double rest = (ticks - (double)whole) * (double)crew->config.tick;
	const assay_clock now = (assay_clock)whole * crew->config.tick + (rest > 0 ? (assay_clock)round(rest) : 0);

	return now > crew->reached ? now : crew->reached;
}

static double ticks_in(const struct assay_simgrid *crew, assay_clock time)
{
	return (time <= UINT64_MAX ? (double)(uint64_t)time : (double)time) / (double)crew->config.tick;
}

double assay_crew_flops(const struct assay_simgrid *crew, assay_clock time)
{
	return ticks_in(crew, time) * crew->flops_per_tick;
}

void assay_crew_wake_dispatcher(struct assay_simgrid *crew)
{
	if (crew->has_news)
		return;
	crew->has_news = true;
	sg_sem_release(crew->news);
}

sg_actor_t assay_crew_spawn(const char *name, sg_host_t host, void (*code)(int, char **), struct worker *worker,
			    bool small)
{
	sg_actor_t actor = sg_actor_init(name, host);
	char address[32];

	/* An actor that restarts with its host keeps its arguments, but not its data. */
	snprintf(address, sizeof address, "%p", (void *)worker);
	sg_actor_ref(actor);
	if (small)
		sg_actor_set_stacksize(actor, SMALL_STACK_KIB);
	sg_actor_start(actor, code, 1, (char *[]){address, NULL});
	return actor;
}

struct worker *assay_crew_enter(int argc, char **argv)
{
	void *worker = NULL;

	sscanf(argv[argc - 1], "%p", &worker);
	/* Only here is it safe: SimGrid crashes on a daemon that has not started, or has ended. */
	sg_actor_daemonize(sg_actor_self());
	return worker;
}

static uint64_t progress(const struct assay_simgrid *crew)
{
	return (uint64_t)crew->world.outcome.completed + crew->world.outcome.tested;
}

static bool is_hopeless(const struct worker *worker)
{
	const struct assay_simgrid *crew = worker->crew;

	return (worker->futile_since == progress(crew) && worker->futile_losses >= FUTILE_LOSSES) ||
	       (worker->state == WORKER_DOWN && simgrid_get_clock() - worker->down_since >= crew->config.patience);
}

void assay_crew_count_loss(struct worker *worker)
{
	struct assay_simgrid *crew = worker->crew;

	worker->futile_losses = worker->futile_since == progress(crew) ? worker->futile_losses + 1 : 1;
	worker->futile_since = progress(crew);
	for (uint32_t i = 0; i < crew->worker_count; i++)
		if (!is_hopeless(&crew->workers[i]))
			return;
	assay_world_check(&crew->world, ASSAY_NO_HOST);
}

static void go_down(struct worker *worker)
{
	worker->crew->way->lose(worker);
	worker->state = WORKER_DOWN;
	worker->down_since = simgrid_get_clock();
	worker->crew->up--;
}

/* A dying actor can wake nobody, so each worker has a watcher on the dispatcher's host. */
static void watcher_actor(int argc, char **argv)
{
	struct worker *worker = assay_crew_enter(argc, argv);
	sg_actor_t watched = worker->actor;

	sg_actor_ref(watched);
	sg_actor_join(watched, -1);
	if (worker->actor == watched && worker->state != WORKER_DOWN)
		go_down(worker);
	sg_actor_unref(watched);
	assay_crew_wake_dispatcher(worker->crew);
}

static void worker_actor(int argc, char **argv)
{
	struct worker *worker = assay_crew_enter(argc, argv);
	struct assay_simgrid *crew = worker->crew;

	/* The host may be back before the watcher has had its turn. */
	if (worker->state != WORKER_DOWN)
		go_down(worker);
	if (worker->actor)
		sg_actor_unref(worker->actor);
	worker->actor = sg_actor_self();
	sg_actor_ref(worker->actor);
	if (!crew->config.hosts_never_fail)
		sg_actor_unref(assay_crew_spawn("assay-watcher", crew->config.home, watcher_actor, worker, true));
	worker->state = WORKER_IDLE;
	crew->up++;
	crew->way->work(worker);
}

/* Waits for news or for the next release. False if the hosts have stayed down for too long. */
static bool await_event(struct assay_simgrid *crew)
{
	const assay_clock release = assay_world_next_release(&crew->world);
	const double until_release = fmax(crew->origin + ticks_in(crew, release) - simgrid_get_clock(), 0);
	bool timed_out = false;

	if (release != ASSAY_NEVER)
		timed_out = until_release == 0 || sg_sem_acquire_timeout(crew->news, until_release);
	else if (crew->up == 0)
		timed_out = sg_sem_acquire_timeout(crew->news, crew->config.patience);
	else
		sg_sem_acquire(crew->news);
	if (!timed_out)
		crew->has_news = false;
	else if (release != ASSAY_NEVER)
		crew->reached = release;
	return !timed_out || release != ASSAY_NEVER;
}

static void dispatcher_actor(int argc, char **argv)
{
	struct assay_simgrid *crew = sg_actor_self_get_data();
	uint32_t hosts_on = 0;

	(void)argc;
	(void)argv;
	/* All workers come up before the first decision. */
	do {
		sg_actor_yield();
		hosts_on = 0;
		for (uint32_t i = 0; i < crew->worker_count; i++)
			hosts_on += sg_host_is_on(crew->workers[i].host) != 0;
	} while (crew->up < hosts_on);
	crew->open = true;
	while (!assay_world_over(&crew->world)) {
		crew->way->dispatch(crew);
		if (!assay_world_over(&crew->world) && !await_event(crew))
			assay_world_check(&crew->world, ASSAY_NO_HOST);
		/* The steps that end at this instant are told first. */
		sg_actor_yield();
	}
}

static void start_worker(struct worker *worker)
{
	const struct assay_simgrid_config *config = &worker->crew->config;
	/* SimGrid creates no actor on a host that is off, yet it must know of one to restart there. */
	const bool is_off = !sg_host_is_on(worker->host);

	if (is_off)
		sg_host_turn_on(worker->host);
	worker->wake = sg_sem_init(0);
	sg_actor_t actor =
		assay_crew_spawn("assay-worker", worker->host, worker_actor, worker, !config->test && !config->run);

	if (!config->hosts_never_fail)
		sg_actor_set_auto_restart(actor, 1);
	sg_actor_unref(actor);
	if (is_off)
		sg_host_turn_off(worker->host);
}

static uint32_t workers_on(const struct assay_simgrid *crew, sg_host_t host)
{
	return crew->way == &assay_in_shares ? 1 : (uint32_t)sg_host_core_count(host);
}

static enum assay_status hire(struct assay_simgrid *crew)
{
	struct assay_simgrid_config *config = &crew->config;
	double fastest = 0;
	uint64_t cores = 0;

	for (size_t i = 0; i < config->host_count; i++) {
		fastest = fmax(fastest, sg_host_get_speed(config->hosts[i]));
		cores += (uint64_t)sg_host_core_count(config->hosts[i]);
	}
	if (cores == 0 || cores > ASSAY_MACHINES_MAX || !(fastest > 0))
		return ASSAY_BAD_ARGUMENT;
	config->home = config->home ? config->home : config->hosts[0];
	config->tick = config->tick ? config->tick : ASSAY_SECOND;
	config->patience = config->patience > 0 ? config->patience : DEFAULT_PATIENCE / assay_seconds(config->tick);
	crew->flops_per_tick =
		config->flops_per_second > 0 ? config->flops_per_second * assay_seconds(config->tick) : fastest;
	crew->workers = calloc(cores, sizeof *crew->workers);
	if (!crew->workers)
		return ASSAY_NO_MEMORY;
	for (size_t i = 0; i < config->host_count; i++)
		for (uint32_t core = 0; core < workers_on(crew, config->hosts[i]); core++)
			crew->workers[crew->worker_count++] =
				(struct worker){.crew = crew, .host = config->hosts[i], .down_since = crew->origin};
	if (!sg_host_is_on(config->home))
		return ASSAY_NO_HOST;
	return crew->way->prepare(crew) ? assay_world_open(&crew->world, &config->experiment, (uint32_t)cores)
					: ASSAY_NO_MEMORY;
}

enum assay_status assay_simgrid_start(const struct assay_simgrid_config *config, struct assay_simgrid **dispatch)
{
	const bool shares = config->experiment.policy->traits & ASSAY_SHARES;

	*dispatch = NULL;
	if ((shares && (config->traffic || config->test || config->run)) || (config->traffic && !config->server))
		return ASSAY_BAD_ARGUMENT;
	struct assay_simgrid *crew = calloc(1, sizeof *crew);

	if (!crew)
		return ASSAY_NO_MEMORY;
	*crew = (struct assay_simgrid){
		.config = *config, .way = shares ? &assay_in_shares : &assay_in_order, .origin = simgrid_get_clock()};
	const enum assay_status status = hire(crew);

	if (status != ASSAY_OK) {
		assay_simgrid_finish(crew, NULL);
		return status;
	}
	crew->news = sg_sem_init(0);
	for (uint32_t i = 0; i < crew->worker_count; i++)
		start_worker(&crew->workers[i]);
	sg_actor_t dispatcher = sg_actor_init("assay-dispatcher", crew->config.home);

	sg_actor_set_data(dispatcher, crew);
	sg_actor_start(dispatcher, dispatcher_actor, 0, NULL);
	*dispatch = crew;
	return ASSAY_OK;
}

enum assay_status assay_simgrid_finish(struct assay_simgrid *dispatch, struct assay_outcome *outcome)
{
	if (!dispatch)
		return ASSAY_BAD_ARGUMENT;
	if (!assay_world_over(&dispatch->world))
		assay_world_check(&dispatch->world, ASSAY_NO_HOST);
	const enum assay_status status = assay_world_close(&dispatch->world, outcome);

	dispatch->way->clean_up(dispatch);
	for (uint32_t i = 0; dispatch->news && i < dispatch->worker_count; i++) {
		sg_sem_destroy(dispatch->workers[i].wake);
		if (dispatch->workers[i].actor)
			sg_actor_unref(dispatch->workers[i].actor);
	}
	if (dispatch->news)
		sg_sem_destroy(dispatch->news);
	free(dispatch->workers);
	free(dispatch);
	return status;
}
