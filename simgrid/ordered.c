/*
 * Key-ordered policies: a worker does one step at a time. A worker that ends a step hands out the
 * next ones itself, which spares two changes of actor per step.
 *
 * SimGrid's C API cannot pause an execution. So under a preemptive policy a second actor, the stepper,
 * does the worker's steps, and the dispatcher replaces it to stop one.
 */
#include <simgrid/actor.h>
#include <simgrid/exec.h>
#include <simgrid/host.h>
#include <simgrid/semaphore.h>
#include <stdlib.h>

#include "workers.h"

static bool prepare(struct assay_simgrid *dispatcher)
{
	dispatcher->to_wake = calloc(dispatcher->worker_count, sizeof *dispatcher->to_wake);
	return dispatcher->to_wake != NULL;
}

static void forget_stepper(struct worker *worker)
{
	if (worker->stepper)
		sg_actor_unref(worker->stepper);
	worker->stepper = NULL;
	worker->execution = NULL;
}

static void clean_up(struct assay_simgrid *dispatcher)
{
	for (uint32_t i = 0; i < dispatcher->worker_count; i++)
		forget_stepper(&dispatcher->workers[i]);
	assay_queue_free(&dispatcher->idle);
	assay_queue_free(&dispatcher->ended);
	free(dispatcher->to_wake);
}

static void become_idle(struct worker *worker)
{
	struct assay_simgrid *dispatcher = worker->dispatcher;

	worker->state = WORKER_IDLE;
	if (!worker->queued && !assay_queue_push(&dispatcher->idle, 0, (uint32_t)(worker - dispatcher->workers)))
		assay_sim_check(&dispatcher->sim, ASSAY_NO_MEMORY);
	worker->queued = true;
}

static void end_step(struct worker *worker, assay_time p)
{
	struct assay_simgrid *dispatcher = worker->dispatcher;

	worker->state = WORKER_ENDED;
	worker->shown = p;
	dispatcher->busy--;
	if (!assay_queue_push(&dispatcher->ended, 0, (uint32_t)(worker - dispatcher->workers)))
		assay_sim_check(&dispatcher->sim, ASSAY_NO_MEMORY);
}

/* In the order of the workers, as in the exact engine, since what a policy learns depends on the order. */
static void report_ends(struct assay_simgrid *dispatcher, assay_clock now)
{
	while (dispatcher->ended.size > 0) {
		struct worker *worker = &dispatcher->workers[assay_queue_pop(&dispatcher->ended).id];

		worker->stretch.end = now;
		if (worker->turn.is_last || worker->stretch.lost)
			assay_sim_end_showing(&dispatcher->sim, &worker->stretch, worker->shown);
		else
			assay_sim_stop(&dispatcher->sim, &worker->stretch, &worker->turn, worker->turn.length);
		if (worker->stretch.lost)
			assay_worker_count_loss(worker);
		become_idle(worker);
	}
}

static void lose(struct worker *worker)
{
	worker->execution = NULL;
	if (worker->state == WORKER_BUSY) {
		worker->stretch.lost = true;
		end_step(worker, 0);
	}
	report_ends(worker->dispatcher, assay_dispatcher_now(worker->dispatcher));
}

static uint64_t bytes_of(const struct worker *worker)
{
	const struct assay_traffic *traffic = worker->dispatcher->config.traffic;

	return traffic ? traffic[worker->stretch.job].bytes[worker->stretch.kind] : 0;
}

static assay_time true_length(const struct worker *worker)
{
	return worker->dispatcher->sim.experiment.jobs[worker->stretch.job].p;
}

static bool takes_no_time(const struct worker *worker)
{
	const struct assay_simgrid *dispatcher = worker->dispatcher;
	const bool has_action = worker->stretch.kind == ASSAY_STEP_TEST ? dispatcher->config.test != NULL
									: dispatcher->config.run != NULL;

	return !has_action && bytes_of(worker) == 0 && worker->turn.length == 0;
}

static void hand_out(struct assay_simgrid *dispatcher, const struct worker *caller, assay_clock now)
{
	while (dispatcher->idle.size > 0) {
		const uint32_t number = assay_queue_top(&dispatcher->idle).id;
		struct worker *worker = &dispatcher->workers[number];
		const bool is_up = worker->state == WORKER_IDLE &&
				   (dispatcher->config.hosts_never_fail || sg_host_is_on(worker->host));

		if (is_up && !assay_sim_begin(&dispatcher->sim, now, number, &worker->stretch))
			break;
		assay_queue_pop(&dispatcher->idle);
		worker->queued = false;
		if (!is_up)
			continue;
		worker->state = WORKER_BUSY;
		worker->turn = assay_sim_turn(&dispatcher->sim, &worker->stretch);
		worker->turns++;
		dispatcher->busy++;
		if (takes_no_time(worker)) {
			end_step(worker, true_length(worker));
		} else if (worker != caller && !worker->due_to_wake) {
			worker->due_to_wake = true;
			dispatcher->to_wake[dispatcher->to_wake_count++] = number;
		}
	}
}

/* The worker that may have to give way to a waiting step, or NULL. */
static struct worker *find_worst(struct assay_simgrid *dispatcher)
{
	uint32_t number = 0;

	if (!assay_sim_preempts(&dispatcher->sim) || !assay_sim_find_worst(&dispatcher->sim, &number))
		return NULL;
	return &dispatcher->workers[number];
}

static void dispatch_from(struct assay_simgrid *dispatcher, const struct worker *caller)
{
	const assay_clock now = assay_dispatcher_now(dispatcher);

	do {
		report_ends(dispatcher, now);
		assay_sim_release(&dispatcher->sim, now);
		hand_out(dispatcher, caller, now);
	} while (dispatcher->ended.size > 0);
	/* Other actors run during a SimGrid call, so the workers are woken only after all decisions are made. */
	while (dispatcher->to_wake_count > 0) {
		struct worker *worker = &dispatcher->workers[dispatcher->to_wake[--dispatcher->to_wake_count]];

		worker->due_to_wake = false;
		sg_sem_release(worker->wake);
	}
	if (assay_sim_over(&dispatcher->sim) || (caller && find_worst(dispatcher)))
		assay_dispatcher_wake(dispatcher);
}

/* False if the host fails. */
static bool compute(struct worker *worker)
{
	const double flops = assay_dispatcher_flops(worker->dispatcher, worker->turn.length);

	if (!assay_sim_preempts(&worker->dispatcher->sim)) {
		sg_actor_execute(flops);
		return true;
	}
	worker->execution = sg_actor_exec_async(flops);
	const sg_error_t error = sg_exec_wait(worker->execution);

	worker->execution = NULL;
	return error == SG_OK;
}

/* Returns the p that a test shows. */
static assay_time perform(struct worker *worker)
{
	const struct assay_simgrid *dispatcher = worker->dispatcher;
	const struct assay_simgrid_config *config = &dispatcher->config;
	struct assay_stretch *stretch = &worker->stretch;

	if (stretch->kind == ASSAY_STEP_TEST && config->test)
		return config->test(config->context, stretch->job);
	if (stretch->kind != ASSAY_STEP_TEST && config->run)
		config->run(config->context, stretch->job, stretch->kind);
	else if (bytes_of(worker) > 0)
		stretch->lost = !assay_transfer(worker, bytes_of(worker));
	else
		stretch->lost = !compute(worker);
	return true_length(worker);
}

static void do_steps(struct worker *worker)
{
	struct assay_simgrid *dispatcher = worker->dispatcher;

	for (;;) {
		while (worker->state != WORKER_BUSY)
			sg_sem_acquire(worker->wake);
		end_step(worker, perform(worker));
		/* Other steps that end at this instant are told before anything is decided. */
		if (dispatcher->busy > 0)
			sg_actor_yield();
		dispatch_from(dispatcher, worker);
	}
}

static void stepper_actor(int argc, char **argv)
{
	struct worker *worker = assay_worker_enter(argc, argv);

	if (worker)
		do_steps(worker);
}

static void start_stepper(struct worker *worker)
{
	forget_stepper(worker);
	worker->stepper = assay_worker_spawn("assay-stepper", worker->host, stepper_actor, worker, true);
}

static void work(struct worker *worker)
{
	struct assay_simgrid *dispatcher = worker->dispatcher;

	become_idle(worker);
	if (dispatcher->open)
		assay_dispatcher_wake(dispatcher);
	if (!assay_sim_preempts(&dispatcher->sim))
		do_steps(worker);
	start_stepper(worker);
	/* From here on, this actor only stands for its host being up. SimGrid 4.0 crashes if it logs a suspension. */
	sg_sem_acquire(dispatcher->never);
}

/* Finds how much of its turn the worker has done. False if the turn is not under way, or ends meanwhile. */
static bool measure(const struct worker *worker, assay_time *done)
{
	const uint64_t turn = worker->turns;

	/* An execution that has just ended must not be asked what it has left. */
	sg_actor_yield();
	if (worker->turns != turn || !worker->execution)
		return false;
	const assay_clock left = assay_dispatcher_work(worker->dispatcher, sg_exec_get_remaining(worker->execution));

	*done = left < worker->turn.length ? worker->turn.length - (assay_time)left : 0;
	return worker->turns == turn && worker->execution != NULL;
}

static void stop(struct worker *worker, assay_time done)
{
	struct assay_simgrid *dispatcher = worker->dispatcher;

	worker->stretch.end = assay_dispatcher_now(dispatcher);
	assay_sim_stop(&dispatcher->sim, &worker->stretch, &worker->turn, done);
	worker->execution = NULL;
	dispatcher->busy--;
	become_idle(worker);
	sg_actor_kill(worker->stepper);
	if (dispatcher->config.hosts_never_fail || sg_host_is_on(worker->host))
		start_stepper(worker);
}

static void dispatch(struct assay_simgrid *dispatcher)
{
	dispatch_from(dispatcher, NULL);
	for (struct worker *worker = find_worst(dispatcher); worker; worker = find_worst(dispatcher)) {
		assay_time done = 0;

		if (!measure(worker, &done))
			continue;
		if (!assay_sim_must_yield(&dispatcher->sim, &worker->stretch, &worker->turn, done))
			continue;
		stop(worker, done);
		dispatch_from(dispatcher, NULL);
	}
}

const struct worker_ops assay_ordered_ops = {prepare, work, lose, dispatch, clean_up};
