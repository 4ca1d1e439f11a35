#include "workers.h"

#include <inttypes.h>
#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST_LOSSES_IN_A_ROW 1000
#define SMALL_STACK_KIB 256

assay_clock assay_dispatcher_now(const struct assay_simgrid *dispatcher)
{
	const double ticks = simgrid_get_clock() - dispatcher->origin;
	const uint64_t whole = ticks < 0x1p63 ? (uint64_t)ticks : 0;
	const double rest = (ticks - (double)whole) * (double)dispatcher->config.tick;
	const assay_clock now =
		(assay_clock)whole * dispatcher->config.tick + (rest > 0 ? (assay_clock)round(rest) : 0);

	return now > dispatcher->reached ? now : dispatcher->reached;
}

double assay_dispatcher_ticks(const struct assay_simgrid *dispatcher, assay_clock time)
{
	return (time <= UINT64_MAX ? (double)(uint64_t)time : (double)time) / (double)dispatcher->config.tick;
}

double assay_dispatcher_flops(const struct assay_simgrid *dispatcher, assay_clock time)
{
	return assay_dispatcher_ticks(dispatcher, time) * dispatcher->flops_per_tick;
}

assay_clock assay_dispatcher_work(const struct assay_simgrid *dispatcher, double flops)
{
	return (assay_clock)round(flops / dispatcher->flops_per_tick * (double)dispatcher->config.tick);
}

void assay_dispatcher_wake(struct assay_simgrid *dispatcher)
{
	if (dispatcher->woken)
		return;
	dispatcher->woken = true;
	sg_sem_release(dispatcher->wake);
}

/* SimGrid may start an actor after its experiment is freed, so an actor looks for it here, and is given no address. */
static struct assay_simgrid *under_way;

void assay_workers_open(struct assay_simgrid *dispatcher)
{
	static uint64_t last_serial;

	dispatcher->serial = ++last_serial;
	dispatcher->next = under_way;
	under_way = dispatcher;
}

/* All actors but the workers' own have the experiment as their data. In a worker's, the data is free for actions. */
static void kill_helpers(const struct assay_simgrid *dispatcher)
{
	const size_t count = sg_actor_count();
	sg_actor_t *actors = count > 0 ? sg_actor_list() : NULL;

	for (size_t i = 0; i < count; i++) {
		if (sg_actor_get_data(actors[i]) != dispatcher)
			continue;
		sg_actor_set_data(actors[i], NULL);
		sg_actor_kill(actors[i]);
	}
	free(actors);
}

void assay_workers_close(struct assay_simgrid *dispatcher)
{
	struct assay_simgrid **link = &under_way;

	while (*link != dispatcher)
		link = &(*link)->next;
	*link = dispatcher->next;
	kill_helpers(dispatcher);
	for (uint32_t i = 0; i < dispatcher->worker_count; i++) {
		sg_actor_t actor = dispatcher->workers[i].actor;

		if (actor && sg_actor_by_pid(sg_actor_get_pid(actor)))
			sg_actor_kill(actor);
	}
}

sg_actor_t assay_dispatcher_spawn(const char *name, sg_host_t host, void (*code)(int, char **), char *address,
				  bool small_stack)
{
	sg_actor_t actor = sg_actor_init(name, host);

	sg_actor_ref(actor);
	if (small_stack)
		sg_actor_set_stacksize(actor, SMALL_STACK_KIB);
	sg_actor_start(actor, code, 1, (char *[]){address, NULL});
	return actor;
}

struct assay_simgrid *assay_dispatcher_enter(const char *address, char **rest)
{
	struct assay_simgrid *dispatcher = under_way;
	const uint64_t serial = strtoull(address, rest, 10);

	/* SimGrid starts an actor even if its host has just failed, and then never answers its first call. */
	if (!sg_host_is_on(sg_host_self()))
		return NULL;
	while (dispatcher && dispatcher->serial != serial)
		dispatcher = dispatcher->next;
	if (!dispatcher)
		return NULL;
	sg_actor_self_set_data(dispatcher);
	/* An actor must do this itself: SimGrid crashes if the actor has not started yet, or has ended. */
	sg_actor_daemonize(sg_actor_self());
	return dispatcher;
}

sg_actor_t assay_worker_spawn(const char *name, sg_host_t host, void (*code)(int, char **), struct worker *worker,
			      bool small_stack)
{
	const struct assay_simgrid *dispatcher = worker->dispatcher;
	char address[48];

	/* An actor that restarts with its host keeps its arguments, but not its data. */
	snprintf(address, sizeof address, "%" PRIu64 " %td", dispatcher->serial, worker - dispatcher->workers);
	return assay_dispatcher_spawn(name, host, code, address, small_stack);
}

struct worker *assay_worker_enter(int argc, char **argv)
{
	char *rest = NULL;
	struct assay_simgrid *dispatcher = assay_dispatcher_enter(argv[argc - 1], &rest);

	return dispatcher ? &dispatcher->workers[strtoul(rest, NULL, 10)] : NULL;
}

static uint64_t progress(const struct assay_simgrid *dispatcher)
{
	return (uint64_t)dispatcher->sim.outcome.completed + dispatcher->sim.outcome.tested;
}

bool assay_worker_has_just_lost(const struct worker *worker)
{
	return worker->losses_in_a_row > 0 && worker->progress_at_loss == progress(worker->dispatcher);
}

static bool is_stuck(const struct worker *worker)
{
	const struct assay_simgrid *dispatcher = worker->dispatcher;

	return (worker->progress_at_loss == progress(dispatcher) && worker->losses_in_a_row >= MOST_LOSSES_IN_A_ROW) ||
	       (worker->state == WORKER_DOWN &&
		simgrid_get_clock() - worker->down_since >= dispatcher->config.patience);
}

void assay_worker_count_loss(struct worker *worker)
{
	struct assay_simgrid *dispatcher = worker->dispatcher;

	worker->losses_in_a_row = worker->progress_at_loss == progress(dispatcher) ? worker->losses_in_a_row + 1 : 1;
	worker->progress_at_loss = progress(dispatcher);
	for (uint32_t i = 0; i < dispatcher->worker_count; i++)
		if (!is_stuck(&dispatcher->workers[i]))
			return;
	assay_sim_check(&dispatcher->sim, ASSAY_NO_HOST);
}

static void go_down(struct worker *worker)
{
	worker->dispatcher->ops->lose(worker);
	worker->state = WORKER_DOWN;
	worker->down_since = simgrid_get_clock();
	worker->dispatcher->up--;
}

/* A dying actor can wake nobody, so each worker has a watcher on the dispatcher's host. */
static void watcher_actor(int argc, char **argv)
{
	struct worker *worker = assay_worker_enter(argc, argv);

	if (!worker)
		return;
	sg_actor_t watched = worker->actor;

	sg_actor_ref(watched);
	worker->watched = watched;
	sg_actor_join(watched, -1);
	if (worker->actor == watched && worker->state != WORKER_DOWN)
		go_down(worker);
	if (worker->watched == watched)
		worker->watched = NULL;
	sg_actor_unref(watched);
	assay_dispatcher_wake(worker->dispatcher);
}

static void worker_actor(int argc, char **argv)
{
	struct worker *worker = assay_worker_enter(argc, argv);

	if (!worker)
		return;
	struct assay_simgrid *dispatcher = worker->dispatcher;

	/* The host may be back before the watcher has had its turn. */
	if (worker->state != WORKER_DOWN)
		go_down(worker);
	if (worker->actor)
		sg_actor_unref(worker->actor);
	worker->actor = sg_actor_self();
	sg_actor_ref(worker->actor);
	sg_actor_self_set_data(NULL);
	if (!dispatcher->config.hosts_never_fail)
		sg_actor_unref(
			assay_worker_spawn("assay-watcher", dispatcher->config.home, watcher_actor, worker, true));
	worker->state = WORKER_IDLE;
	dispatcher->up++;
	dispatcher->ops->work(worker);
}

void assay_worker_start(struct worker *worker)
{
	const struct assay_simgrid_config *config = &worker->dispatcher->config;
	/* SimGrid creates no actor on a host that is off. So turn it on for a moment, to have one restarted later. */
	const bool is_off = !sg_host_is_on(worker->host);

	if (is_off)
		sg_host_turn_on(worker->host);
	worker->wake = sg_sem_init(0);
	sg_actor_t actor =
		assay_worker_spawn("assay-worker", worker->host, worker_actor, worker, !config->test && !config->run);

	if (!config->hosts_never_fail)
		sg_actor_set_auto_restart(actor, 1);
	sg_actor_unref(actor);
	if (is_off)
		sg_host_turn_off(worker->host);
}
