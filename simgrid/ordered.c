/*
 * Key-ordered policies: a worker does one step at a time. A worker that ends a step hands out the
 * next ones itself, which spares two changes of actor per step.
 */
#include <simgrid/actor.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdlib.h>

#include "crew.h"

static bool prepare(struct assay_simgrid *crew)
{
	crew->to_wake = calloc(crew->worker_count, sizeof *crew->to_wake);
	return crew->to_wake != NULL;
}

static void clean_up(struct assay_simgrid *crew)
{
	assay_queue_free(&crew->idle);
	assay_queue_free(&crew->ended);
	free(crew->to_wake);
}

static void offer(struct worker *worker)
{
	struct assay_simgrid *crew = worker->crew;

	worker->state = WORKER_IDLE;
	if (!worker->queued && !assay_queue_push(&crew->idle, 0, (uint32_t)(worker - crew->workers)))
		assay_world_check(&crew->world, ASSAY_NO_MEMORY);
	worker->queued = true;
}

static void end_step(struct worker *worker, assay_time p)
{
	struct assay_simgrid *crew = worker->crew;

	worker->state = WORKER_ENDED;
	worker->shown = p;
	crew->busy--;
	if (!assay_queue_push(&crew->ended, 0, (uint32_t)(worker - crew->workers)))
		assay_world_check(&crew->world, ASSAY_NO_MEMORY);
}

/* By worker, as in the exact engine: a policy that learns depends on the order. */
static void report_ends(struct assay_simgrid *crew, assay_clock now)
{
	while (crew->ended.size > 0) {
		struct worker *worker = &crew->workers[assay_queue_pop(&crew->ended).id];

		worker->stretch.end = now;
		assay_world_end_showing(&crew->world, &worker->stretch, worker->shown);
		if (worker->stretch.lost)
			assay_crew_count_loss(worker);
		offer(worker);
	}
}

static void lose(struct worker *worker)
{
	if (worker->state == WORKER_BUSY) {
		worker->stretch.lost = true;
		end_step(worker, 0);
	}
	report_ends(worker->crew, assay_crew_now(worker->crew));
}

static uint64_t bytes_of(const struct worker *worker)
{
	const struct assay_traffic *traffic = worker->crew->config.traffic;

	return traffic ? traffic[worker->stretch.job].bytes[worker->stretch.kind] : 0;
}

static assay_time true_length(const struct worker *worker)
{
	return worker->crew->config.experiment.jobs[worker->stretch.job].p;
}

static bool takes_no_time(const struct worker *worker)
{
	const struct assay_simgrid *crew = worker->crew;
	const bool has_action =
		worker->stretch.kind == ASSAY_STEP_TEST ? crew->config.test != NULL : crew->config.run != NULL;

	return !has_action && bytes_of(worker) == 0 && assay_world_length(&crew->world, &worker->stretch) == 0;
}

static void hand_out(struct assay_simgrid *crew, const struct worker *caller, assay_clock now)
{
	while (crew->idle.size > 0) {
		const uint32_t number = assay_queue_top(&crew->idle).id;
		struct worker *worker = &crew->workers[number];
		const bool is_up =
			worker->state == WORKER_IDLE && (crew->config.hosts_never_fail || sg_host_is_on(worker->host));

		if (is_up && !assay_world_begin(&crew->world, now, number, &worker->stretch))
			break;
		assay_queue_pop(&crew->idle);
		worker->queued = false;
		if (!is_up)
			continue;
		worker->state = WORKER_BUSY;
		crew->busy++;
		if (takes_no_time(worker)) {
			end_step(worker, true_length(worker));
		} else if (worker != caller && !worker->due_to_wake) {
			worker->due_to_wake = true;
			crew->to_wake[crew->to_wake_count++] = number;
		}
	}
}

static void dispatch_from(struct assay_simgrid *crew, const struct worker *caller)
{
	const assay_clock now = assay_crew_now(crew);

	do {
		report_ends(crew, now);
		assay_world_release(&crew->world, now);
		hand_out(crew, caller, now);
	} while (crew->ended.size > 0);
	/* Other actors run during a SimGrid call, so these come after all the decisions. */
	while (crew->to_wake_count > 0) {
		struct worker *worker = &crew->workers[crew->to_wake[--crew->to_wake_count]];

		worker->due_to_wake = false;
		sg_sem_release(worker->wake);
	}
	if (assay_world_over(&crew->world))
		assay_crew_wake_dispatcher(crew);
}

static void dispatch(struct assay_simgrid *crew)
{
	dispatch_from(crew, NULL);
}

/* Returns the p that a test shows. */
static assay_time perform(struct worker *worker)
{
	const struct assay_simgrid *crew = worker->crew;
	const struct assay_simgrid_config *config = &crew->config;
	struct assay_stretch *stretch = &worker->stretch;

	if (stretch->kind == ASSAY_STEP_TEST && config->test)
		return config->test(config->context, stretch->job);
	if (stretch->kind != ASSAY_STEP_TEST && config->run)
		config->run(config->context, stretch->job, stretch->kind);
	else if (bytes_of(worker) > 0)
		stretch->lost = !assay_transfer(worker, bytes_of(worker));
	else
		sg_actor_execute(assay_crew_flops(crew, assay_world_length(&crew->world, stretch)));
	return true_length(worker);
}

static void work(struct worker *worker)
{
	struct assay_simgrid *crew = worker->crew;

	offer(worker);
	if (crew->open)
		assay_crew_wake_dispatcher(crew);
	for (;;) {
		while (worker->state != WORKER_BUSY)
			sg_sem_acquire(worker->wake);
		end_step(worker, perform(worker));
		/* Other steps that end at this instant are told before anything is decided. */
		if (crew->busy > 0)
			sg_actor_yield();
		dispatch_from(crew, worker);
	}
}

const struct way_of_working assay_in_order = {prepare, work, lose, dispatch, clean_up};
