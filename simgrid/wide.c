/*
 * Wide jobs: each run has an actor of its own, which computes on all of the run's cores at once.
 * Where hosts can fail, each has a worker too, which does nothing but show whether its host is up.
 */
#include <inttypes.h>
#include <simgrid/actor.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdio.h>

#include "core/containers/grow.h"
#include "parallel_task.h"
#include "workers.h"

struct wide_host {
	struct assay_cpu_range cores;
	bool is_down;
};

static bool prepare(struct assay_simgrid *dispatcher)
{
	uint32_t first = 0;

	dispatcher->wide_hosts = calloc(dispatcher->config.host_count, sizeof *dispatcher->wide_hosts);
	if (!dispatcher->wide_hosts)
		return false;
	for (size_t i = 0; i < dispatcher->config.host_count; i++) {
		const uint32_t cores = (uint32_t)sg_host_core_count(dispatcher->config.hosts[i]);

		dispatcher->wide_hosts[i].cores = (struct assay_cpu_range){first, cores};
		first += cores;
	}
	return true;
}

static void clean_up(struct assay_simgrid *dispatcher)
{
	for (size_t i = 0; i < dispatcher->run_actors.capacity; i++)
		if (dispatcher->run_actors.entries[i].used)
			sg_actor_unref(dispatcher->run_actors.entries[i].pointer);
	assay_map_free(&dispatcher->run_actors);
	assay_wide_close(&dispatcher->wide);
	free(dispatcher->wide_hosts);
	free(dispatcher->run_hosts);
	free(dispatcher->run_flops);
}

static void work(struct worker *worker)
{
	if (worker->dispatcher->open)
		assay_dispatcher_wake(worker->dispatcher);
	sg_sem_acquire(worker->dispatcher->never);
}

/* The dispatcher is woken next, and looks at the hosts itself. */
static void lose(struct worker *worker)
{
	(void)worker;
}

static size_t host_of(const struct assay_simgrid *dispatcher, uint32_t core)
{
	size_t low = 0;

	for (size_t span = dispatcher->config.host_count; span > 1; span -= span / 2)
		if (dispatcher->wide_hosts[low + span / 2].cores.first <= core)
			low += span / 2;
	return low;
}

/* Lists a host once for each core that the job has on it. SimGrid copies the lists before another actor can run. */
static bool list_cores(struct assay_simgrid *dispatcher, const struct assay_wide_job *job, double flops)
{
	size_t listed = 0;

	if (!ASSAY_GROW(dispatcher->run_hosts, dispatcher->run_hosts_capacity, job->width))
		return false;
	if (!ASSAY_GROW(dispatcher->run_flops, dispatcher->run_flops_capacity, job->width))
		return false;
	for (const struct assay_cpu_range *range = job->cpus.ranges; range < job->cpus.ranges + job->cpus.count;
	     range++) {
		for (uint32_t core = range->first; core < range->first + range->count; core++) {
			dispatcher->run_hosts[listed] = dispatcher->config.hosts[host_of(dispatcher, core)];
			dispatcher->run_flops[listed++] = flops;
		}
	}
	return true;
}

/* False if a host fails. */
static bool compute(struct assay_simgrid *dispatcher, uint32_t index)
{
	const struct assay_wide_job *job = &dispatcher->wide.jobs[index];
	const double flops = assay_dispatcher_flops(dispatcher, dispatcher->sim.experiment.jobs[index].p);

	if (flops == 0)
		return true;
	if (!dispatcher->uses_parallel_tasks) {
		sg_actor_execute(flops);
		return true;
	}
	if (list_cores(dispatcher, job, flops))
		return assay_execute_in_parallel((int)job->width, dispatcher->run_hosts, dispatcher->run_flops);
	assay_sim_check(&dispatcher->sim, ASSAY_NO_MEMORY);
	return false;
}

/* Returns the actor of that run with its reference, or NULL if it has not begun or has ended. */
static sg_actor_t forget_actor(struct assay_simgrid *dispatcher, uint64_t run)
{
	const struct assay_map_entry *entry = assay_map_find(&dispatcher->run_actors, run);
	sg_actor_t actor = entry ? entry->pointer : NULL;

	if (entry)
		assay_map_remove(&dispatcher->run_actors, run);
	return actor;
}

static void do_run(struct assay_simgrid *dispatcher, uint32_t job, uint64_t run)
{
	struct assay_map_entry *entry = assay_map_add(&dispatcher->run_actors, run);

	if (!entry) {
		assay_sim_check(&dispatcher->sim, ASSAY_NO_MEMORY);
		return;
	}
	entry->pointer = sg_actor_self();
	sg_actor_ref(entry->pointer);
	const bool is_done = compute(dispatcher, job);
	sg_actor_t self = forget_actor(dispatcher, run);

	if (self)
		sg_actor_unref(self);
	/* The run may have been killed at this very instant. */
	if (dispatcher->wide.jobs[job].run != run)
		return;
	if (is_done)
		assay_wide_note_end(&dispatcher->wide, job);
	else
		assay_wide_lose(&dispatcher->wide, job, assay_dispatcher_now(dispatcher));
}

static void run_actor(int argc, char **argv)
{
	char *rest = NULL;
	struct assay_simgrid *dispatcher = assay_dispatcher_enter(argv[argc - 1], &rest);

	if (!dispatcher)
		return;
	const uint32_t job = (uint32_t)strtoul(rest, &rest, 10);
	const uint64_t run = strtoull(rest, NULL, 10);

	if (dispatcher->wide.jobs[job].run != run)
		return;
	do_run(dispatcher, job, run);
	assay_dispatcher_wake(dispatcher);
}

/* The actor lives on the dispatcher's host, so that it outlasts the failure of the hosts on which it computes. */
static void start_run(struct assay_simgrid *dispatcher, struct assay_wide_change change)
{
	sg_host_t host = dispatcher->uses_parallel_tasks ? dispatcher->config.home : dispatcher->config.hosts[0];
	char address[72];

	snprintf(address, sizeof address, "%" PRIu64 " %" PRIu32 " %" PRIu64, dispatcher->serial, change.job,
		 change.run);
	sg_actor_unref(assay_dispatcher_spawn("assay-run", host, run_actor, address, true));
}

static void kill_run(struct assay_simgrid *dispatcher, uint64_t run)
{
	sg_actor_t actor = forget_actor(dispatcher, run);

	if (!actor)
		return;
	sg_actor_kill(actor);
	sg_actor_unref(actor);
}

static void look_at_hosts(struct assay_simgrid *dispatcher, assay_clock now)
{
	for (size_t i = 0; i < dispatcher->config.host_count && !assay_sim_over(&dispatcher->sim); i++) {
		struct wide_host *host = &dispatcher->wide_hosts[i];
		const bool is_down = !sg_host_is_on(dispatcher->config.hosts[i]);

		if (is_down && !host->is_down)
			assay_wide_fail(&dispatcher->wide, host->cores, now);
		if (!is_down && host->is_down)
			assay_wide_repair(&dispatcher->wide, host->cores);
		host->is_down = is_down;
	}
}

static void dispatch(struct assay_simgrid *dispatcher)
{
	const assay_clock now = assay_dispatcher_now(dispatcher);
	struct assay_wide_changes *changes = &dispatcher->wide.changes;

	if (!dispatcher->config.hosts_never_fail)
		look_at_hosts(dispatcher, now);
	assay_wide_decide(&dispatcher->wide, now);
	/* Other actors run during a SimGrid call, and may add to the list. */
	for (size_t i = 0; i < changes->count; i++) {
		if (changes->items[i].begins)
			start_run(dispatcher, changes->items[i]);
		else
			kill_run(dispatcher, changes->items[i].run);
	}
	changes->count = 0;
}

const struct worker_ops assay_wide_ops = {prepare, work, lose, dispatch, clean_up};
