/*
 * Sharing policies. With one execution per job SimGrid would solve for all of them at every event,
 * which is quadratic. So the core's pool says how long it is until the next step ends, and the host
 * executes just that: speeds, profiles and failures still come from SimGrid.
 *
 * Hosts that are known to be alike form one pool. Otherwise each host is a pool: a job goes to the one
 * where it gets the most speed, and moves, at no cost, whenever another would give it more.
 */
#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/exec.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>

#include "core/containers/grow.h"
#include "workers.h"

struct pool {
	struct assay_share *share;
	uint32_t cores;
	double capacity;     /* flops a second, of all its cores */
	sg_actor_t actor;    /* executes the time until the next step ends */
	sg_exec_t execution; /* under way */
	assay_clock wait;    /* the time that the execution stands for */
	bool halted;	     /* up to date, and still until the dispatcher restarts it */
	bool failed;
	sg_exec_t other_cores[]; /* executions that only show the load */
};

static bool prepare(struct assay_simgrid *dispatcher)
{
	for (uint32_t i = 0; i < dispatcher->worker_count; i++) {
		struct worker *worker = &dispatcher->workers[i];
		const uint32_t cores =
			dispatcher->one_pool ? dispatcher->core_count : (uint32_t)sg_host_core_count(worker->host);

		worker->pool = calloc(1, sizeof *worker->pool + cores * sizeof(sg_exec_t));
		if (!worker->pool)
			return false;
		worker->pool->share = assay_share_new(&dispatcher->config.experiment.policy->slicing, cores);
		if (!worker->pool->share)
			return false;
		worker->pool->cores = cores;
		worker->pool->capacity = cores * sg_host_get_speed(worker->host);
	}
	return true;
}

static void forget_actor(struct pool *pool)
{
	if (pool->actor)
		sg_actor_unref(pool->actor);
	pool->actor = NULL;
	pool->execution = NULL;
}

static void clean_up(struct assay_simgrid *dispatcher)
{
	for (uint32_t i = 0; i < dispatcher->worker_count && dispatcher->workers[i].pool; i++) {
		forget_actor(dispatcher->workers[i].pool);
		assay_share_free(dispatcher->workers[i].pool->share);
		free(dispatcher->workers[i].pool);
	}
	free(dispatcher->unplaced);
}

/* Here a worker only stands for its host being up. */
static void work(struct worker *worker)
{
	assay_dispatcher_wake(worker->dispatcher);
	sg_sem_acquire(worker->dispatcher->never);
}

static void lose(struct worker *worker)
{
	worker->pool->failed = true;
}

static void pass_time(struct worker *worker, assay_clock time)
{
	assay_share_advance(worker->pool->share, time);
	assay_sim_collect(&worker->dispatcher->sim, worker->pool->share, assay_dispatcher_now(worker->dispatcher));
}

static bool is_usable(const struct worker *worker)
{
	return worker->state != WORKER_DOWN && !worker->pool->failed && worker->pool->capacity > 0 &&
	       (worker->dispatcher->config.hosts_never_fail || sg_host_is_on(worker->host));
}

/* The seconds that a flop of each job would take, with `extra` more jobs in the pool. */
static double slowness(const struct pool *pool, size_t extra)
{
	return (double)assay_max(assay_share_size(pool->share) + extra, pool->cores) / pool->capacity;
}

/*
 * Where one more job would be fastest, or NULL. A host that has just lost steps gets none that are under
 * way until some step has ended. If it fails often, it would otherwise destroy everyone's work for ever.
 */
static struct worker *best_place(const struct assay_simgrid *dispatcher, bool under_way)
{
	struct worker *best = NULL;
	double least = INFINITY;

	for (uint32_t i = 0; i < dispatcher->worker_count; i++) {
		struct worker *worker = &dispatcher->workers[i];
		const double found = slowness(worker->pool, 1);

		if (found >= least || !is_usable(worker) || (under_way && assay_worker_has_just_lost(worker)))
			continue;
		best = worker;
		least = found;
	}
	return best;
}

/* Finds the slowest jobs, and a host on which one of them would be faster. False if there is none. */
static bool find_move(const struct assay_simgrid *dispatcher, struct worker **source, struct worker **target)
{
	*source = NULL;
	*target = best_place(dispatcher, true);
	if (!*target)
		return false;
	double most = slowness((*target)->pool, 1);

	for (uint32_t i = 0; i < dispatcher->worker_count; i++) {
		struct worker *worker = &dispatcher->workers[i];

		if (assay_share_size(worker->pool->share) > 0 && slowness(worker->pool, 0) > most &&
		    is_usable(worker)) {
			*source = worker;
			most = slowness(worker->pool, 0);
		}
	}
	return *source != NULL;
}

/* Keeps `count` cores busy beside the first, on the worker's host and then on the later ones of its pool. */
static void load_other_cores(struct worker *worker, uint64_t count, double flops)
{
	const sg_host_t *next_host = worker->dispatcher->config.hosts + 1;
	sg_host_t host = worker->host;
	int spare_cores = count > 0 ? sg_host_core_count(host) - 1 : 0;

	for (uint64_t i = 0; i < count; i++, spare_cores--) {
		if (spare_cores == 0) {
			host = *next_host++;
			spare_cores = sg_host_core_count(host);
		}
		sg_exec_t execution = sg_actor_exec_init(flops);

		if (host != worker->host)
			sg_exec_set_host(execution, host);
		sg_exec_start(execution);
		worker->pool->other_cores[i] = execution;
	}
}

static void execute_wait(struct worker *worker)
{
	struct pool *pool = worker->pool;
	const double flops = assay_dispatcher_flops(worker->dispatcher, pool->wait);
	const uint64_t busy = assay_min(assay_share_size(pool->share), pool->cores);
	const uint64_t others = worker->dispatcher->config.load_one_core ? 0 : busy - 1;

	load_other_cores(worker, others, flops);
	pool->execution = sg_actor_exec_async(flops);
	sg_exec_wait(pool->execution);
	pool->execution = NULL;
	pass_time(worker, pool->wait);
	for (uint64_t i = 0; i < others; i++)
		sg_exec_wait(pool->other_cores[i]);
}

/* Serves the pool until the next step ends. If a job should then move, it wakes the dispatcher. */
static void serve(struct worker *worker)
{
	struct pool *pool = worker->pool;
	struct worker *source = NULL;
	struct worker *target = NULL;

	if (pool->wait == 0)
		pass_time(worker, 0);
	else
		execute_wait(worker);
	if (worker->dispatcher->worker_count > 1 && find_move(worker->dispatcher, &source, &target))
		assay_dispatcher_wake(worker->dispatcher);
}

static void pool_actor(int argc, char **argv)
{
	struct worker *worker = assay_worker_enter(argc, argv);

	if (!worker)
		return;
	struct assay_sim *sim = &worker->dispatcher->sim;
	struct pool *pool = worker->pool;

	while (!pool->halted && assay_share_size(pool->share) > 0 && !assay_sim_over(sim)) {
		/* A job that arrives at this instant joins before the next slices are laid out. */
		if (assay_sim_next_release(sim) <= assay_dispatcher_now(worker->dispatcher))
			pool->halted = true;
		else if (!assay_share_next(pool->share, &pool->wait))
			assay_sim_check(sim, ASSAY_NO_MEMORY);
		else
			serve(worker);
	}
	if (assay_sim_over(sim))
		assay_dispatcher_wake(worker->dispatcher);
}

/* Brings the pool up to now. SimGrid's C API cannot pause an execution, so the pool's actor is killed. */
static void halt(struct worker *worker)
{
	struct pool *pool = worker->pool;

	pool->halted = true;
	if (!pool->actor)
		return;
	/* An execution that has just ended must not be asked what it has left. */
	sg_actor_yield();
	const bool under_way = pool->execution != NULL;
	const double left = under_way ? sg_exec_get_remaining(pool->execution) : 0;

	sg_actor_kill(pool->actor);
	forget_actor(pool);
	if (under_way) {
		const assay_clock time_left = assay_dispatcher_work(worker->dispatcher, left);

		pass_time(worker, time_left < pool->wait ? pool->wait - time_left : 0);
	}
}

static void take_waiting_steps(struct assay_simgrid *dispatcher, assay_clock now)
{
	for (struct assay_stretch stretch; assay_sim_begin(&dispatcher->sim, now, 0, &stretch);) {
		if (ASSAY_GROW(dispatcher->unplaced, dispatcher->unplaced_capacity, dispatcher->unplaced_count + 1))
			dispatcher->unplaced[dispatcher->unplaced_count++] = stretch;
		else
			assay_sim_check(&dispatcher->sim, ASSAY_NO_MEMORY);
	}
}

static void lose_steps(struct worker *worker, assay_clock now)
{
	struct pool *pool = worker->pool;

	forget_actor(pool);
	pool->failed = false;
	if (assay_share_size(pool->share) > 0)
		assay_worker_count_loss(worker);
	assay_sim_lose_pool(&worker->dispatcher->sim, pool->share, now);
}

static void place_steps(struct assay_simgrid *dispatcher, assay_clock now)
{
	size_t placed = 0;

	for (; placed < dispatcher->unplaced_count; placed++) {
		struct assay_stretch *stretch = &dispatcher->unplaced[placed];
		struct worker *worker = best_place(dispatcher, false);

		if (!worker)
			break;
		if (!worker->pool->halted)
			halt(worker);
		stretch->start = now;
		stretch->resource = (uint32_t)(worker - dispatcher->workers);
		assay_sim_share(&dispatcher->sim, worker->pool->share, stretch);
	}
	dispatcher->unplaced_count -= placed;
	if (dispatcher->unplaced_count > 0)
		memmove(dispatcher->unplaced, dispatcher->unplaced + placed,
			dispatcher->unplaced_count * sizeof *dispatcher->unplaced);
}

/* Each move speeds up the slowest jobs and slows none down as far, so this ends. */
static void rebalance(struct assay_simgrid *dispatcher)
{
	while (dispatcher->worker_count > 1 && !assay_sim_over(&dispatcher->sim)) {
		struct worker *source = NULL;
		struct worker *target = NULL;

		if (!find_move(dispatcher, &source, &target))
			return;
		/* Steps may end as a pool is brought up to date, so the choice is made again after that. */
		if (!source->pool->halted)
			halt(source);
		else if (!target->pool->halted)
			halt(target);
		else
			assay_sim_migrate(&dispatcher->sim, source->pool->share, target->pool->share,
					  (uint32_t)(target - dispatcher->workers));
	}
}

static void dispatch(struct assay_simgrid *dispatcher)
{
	const assay_clock now = assay_dispatcher_now(dispatcher);
	struct worker *const end = dispatcher->workers + dispatcher->worker_count;

	for (struct worker *worker = dispatcher->workers; worker < end; worker++)
		if (worker->pool->failed)
			lose_steps(worker, now);
	assay_sim_release(&dispatcher->sim, now);
	take_waiting_steps(dispatcher, now);
	place_steps(dispatcher, now);
	rebalance(dispatcher);
	for (struct worker *worker = dispatcher->workers; worker < end; worker++) {
		const bool restart = worker->pool->halted && is_usable(worker);

		worker->pool->halted = false;
		if (!restart)
			continue;
		forget_actor(worker->pool);
		worker->pool->actor = assay_worker_spawn("assay-pool", worker->host, pool_actor, worker, true);
	}
}

const struct worker_ops assay_shared_ops = {prepare, work, lose, dispatch, clean_up};
