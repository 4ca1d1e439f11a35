#include "steps.h"

#include <signal.h>
#include <stdlib.h>

#include "signals.h"

/* A step that waits for a CPU does not age, so it can stay just below its limit for long. This keeps the checks apart.
 */
#define LEAST_CHECK_PERIOD (10 * MILLISECOND)
#define STOP_CHECK_PERIOD (2 * MILLISECOND)
#define FULL_SAMPLE_PERIOD (400 * MILLISECOND)
#define DEFERRED_STOP_PERIOD (50 * MILLISECOND)
/* A process that is stuck in the kernel outlasts KILL, and is given up after this. */
#define KILL_PATIENCE (10 * ASSAY_SECOND)

bool steps_tick(struct steps *steps, struct fault *fault)
{
	steps->now = time_now() - steps->origin;
	return steps->backend->watch(steps->backend, steps->now, fault);
}

/* A loss of the backend is ignored here, since the host's next steps_tick() reports it again. */
static void read_clock(struct steps *steps)
{
	struct fault lost;

	steps_tick(steps, &lost);
}

static void forget_step(struct steps *steps, struct live_step *step)
{
	for (enum stream stream = 0; stream < STREAM_COUNT; stream++)
		output_buffer_free(&step->buffers[stream]);
	if (step->mode == MODE_SCHEDULED)
		steps->backend->retire(steps->backend, step->launch.step.job);
	else
		steps->preempted--;
	if (step->state == STEP_ASIDE)
		steps->aside--;
	step->state = STEP_FREE;
	steps->running--;
	/* Without memory, the slot is merely not used again. */
	assay_queue_push(&steps->free_slots, step->slot, step->slot);
}

static void tell_to_end(struct steps *steps, struct live_step *step, enum step_state state)
{
	step->state = state;
	step->kill_at = steps->now + steps->grace;
	steps->next_check = assay_min(steps->next_check, step->kill_at);
	steps->backend->hurry(steps->backend, step->launch.step.job);
	steps->executor->signal(steps->executor, step->slot, STEP_SIGNAL_TERMINATE);
	if (step->mode == MODE_STOPPED)
		steps_boost(steps, step);
}

void steps_cancel(struct steps *steps, struct live_step *step)
{
	tell_to_end(steps, step, STEP_CANCELLED);
}

static bool on_output(void *context, uint32_t slot, enum stream stream, const char *data, size_t size,
		      struct fault *fault)
{
	struct steps *steps = context;
	struct live_step *step = &steps->live[slot];

	if (stream == STREAM_OUTPUT && step->launch.step.kind == ASSAY_STEP_TEST) {
		probe_output_add(&step->probe_output, data, size);
		return true;
	}
	if (step->has_lost_output)
		return true;
	step->has_lost_output = !output_buffer_add(&step->buffers[stream], data, size, steps->folder, fault);
	return !step->has_lost_output;
}

static void on_terminal_wanted(void *context, uint32_t slot)
{
	struct steps *steps = context;

	read_clock(steps);
	if (steps->live[slot].state == STEP_RUNNING)
		tell_to_end(steps, &steps->live[slot], STEP_WANTED_TERMINAL);
}

static void on_suspended(void *context, uint32_t slot, int signal)
{
	struct steps *steps = context;
	const assay_time before = time_now();

	(void)slot;
	steps->suspended(steps->context, signal);
	/* The caller has been stopped too, and that does not count as time. */
	steps->origin += time_now() - before;
}

static void on_began(void *context, uint32_t slot)
{
	struct steps *steps = context;
	struct live_step *step = &steps->live[slot];

	read_clock(steps);
	step->phase = PHASE_COMMAND;
	step->launched = steps->now;
	if (step->limit != UNKNOWN_TIME)
		steps->next_check = assay_min(steps->next_check, steps->now + step->limit);
}

static void on_finished(void *context, uint32_t slot, assay_time length)
{
	struct steps *steps = context;

	steps->live[slot].phase = PHASE_AFTER_COMMAND;
	steps->live[slot].length = length;
}

static bool on_end(void *context, uint32_t slot, const struct step_exit *exit, struct fault *fault)
{
	struct steps *steps = context;
	struct live_step *step = &steps->live[slot];

	read_clock(steps);
	if (exit->fate != FATE_ENDED && step->state == STEP_RUNNING)
		step->state = exit->fate == FATE_LOST ? STEP_LOST : STEP_CANCELLED;
	step->how_lost = exit->how_lost;
	step->has_cut_output = exit->has_cut_output;
	if (steps->backend->step_used)
		steps->backend->step_used(steps->backend, step->launch.step.job, exit->peak_bytes);
	const bool fine = steps->ended(steps->context, step, exit->status, fault);

	forget_step(steps, step);
	return fine;
}

bool steps_open(struct steps *steps, executor_opener *open_executor, uint32_t most_steps, bool is_temporary,
		struct fault *fault)
{
	const struct executor_options options = {
		.loop = steps->loop,
		.events = {on_output, on_terminal_wanted, on_end, steps, on_began, on_finished, on_suspended},
		.most_steps = most_steps,
		.files_per_step = STREAM_COUNT,
		.temporary_folder = is_temporary ? steps->folder : NULL,
		.settings = steps->executor_settings,
		.say = steps->say,
	};

	steps->executor = open_executor(&options, fault);
	if (!steps->executor)
		return false;
	steps->live = calloc(steps->executor->capacity, sizeof *steps->live);
	if (!steps->live)
		return FAIL_MEMORY(fault);
	return true;
}

void steps_close(struct steps *steps)
{
	if (steps->executor)
		steps->executor->close(steps->executor);
	assay_queue_free(&steps->free_slots);
	free(steps->live);
	steps->executor = NULL;
	steps->live = NULL;
}

void steps_begin(struct steps *steps, struct backend *backend, assay_time elapsed)
{
	steps->backend = backend;
	steps->origin = time_now() - elapsed;
	steps->now = elapsed;
	steps->next_check = UNKNOWN_TIME;
}

uint32_t steps_next_slot(const struct steps *steps)
{
	return steps->free_slots.size > 0 ? assay_queue_top(&steps->free_slots).id : steps->used;
}

bool steps_have_room(const struct steps *steps, uint32_t other_files)
{
	const struct executor *executor = steps->executor;

	return steps_next_slot(steps) < executor->capacity &&
	       (uint64_t)(steps->running + 1) * STREAM_COUNT + other_files <= executor->caller_files;
}

enum start_result steps_launch(struct steps *steps, const struct launch *launch, const struct step_program *program,
			       assay_time limit, struct fault *fault)
{
	struct backend *backend = steps->backend;

	/* The kernel backend gives the job to the next process that this thread makes, so no other may come between. */
	if (!backend->prepare(backend, launch, fault))
		return START_FAILED;
	const uint32_t slot = steps->free_slots.size > 0 ? assay_queue_pop(&steps->free_slots).id : steps->used++;
	struct live_step *step = &steps->live[slot];

	*step = (struct live_step){.state = STEP_RUNNING,
				   .slot = slot,
				   .serial = ++steps->launch_count,
				   .launch = *launch,
				   .buffers = {EMPTY_OUTPUT_BUFFER, EMPTY_OUTPUT_BUFFER},
				   .is_held = backend->start == START_TOGETHER,
				   .phase = steps->executor->is_remote ? PHASE_BEFORE_COMMAND : PHASE_COMMAND,
				   .launched = steps->now,
				   .mode_since = steps->now,
				   .idleness = idleness_at_start(steps->now),
				   .limit = limit};
	steps->running++;
	const enum start_result result =
		steps->executor->start(steps->executor, slot, program, backend->start, &step->process, fault);

	if (result != STARTED) {
		forget_step(steps, step);
		return result == START_LATER && steps->running > 0 ? START_LATER : START_FAILED;
	}
	backend->adopt(backend, launch, step->process);
	steps->has_held_steps |= step->is_held;
	if (limit != UNKNOWN_TIME)
		steps->next_check = assay_min(steps->next_check, steps->now + limit);
	return STARTED;
}

struct account steps_account(const struct steps *steps, const struct live_step *step)
{
	const assay_time wall = step->is_held ? 0 : steps->now - step->launched;
	struct account account = {.resource = step->last_resource};

	if (step->mode == MODE_SCHEDULED)
		account = steps->backend->account(steps->backend, step->launch.step.job, wall);
	else if (step->mode == MODE_BOOSTED)
		account.age = steps->now - step->mode_since;
	account.age -= assay_min(step->excused, account.age);
	account.age += step->age_before;
	if (step->phase != PHASE_COMMAND)
		account.age = step->length;
	return account;
}

/* Preemption */

uint32_t steps_scheduled(const struct steps *steps)
{
	return steps->running - steps->preempted - steps->aside;
}

struct live_step *steps_find(const struct steps *steps, uint32_t job)
{
	FOR_EACH_LIVE_STEP(step, steps)
		if (step->launch.step.job == job)
			return step;
	return NULL;
}

struct live_step *steps_find_preempted(const struct steps *steps, uint32_t job)
{
	struct live_step *step = steps->preempted > 0 ? steps_find(steps, job) : NULL;

	return step && step->mode != MODE_SCHEDULED ? step : NULL;
}

void steps_inspect(struct steps *steps, struct live_step *step)
{
	step->usage = steps->executor->inspect(steps->executor, step->slot);
	step->inspected_at = steps->now;
}

static void change_mode(struct steps *steps, struct live_step *step, enum step_mode mode)
{
	const struct account account = steps_account(steps, step);

	step->age_before = account.age;
	step->last_resource = account.resource;
	step->excused = 0;
	step->mode = mode;
	step->mode_since = steps->now;
	step->is_stopping = false;
	step->is_stop_deferred = false;
	if (step->limit != UNKNOWN_TIME)
		steps->next_check = steps->now;
}

/* Returns when to look at it again. */
static assay_time go_on_stopping(struct steps *steps, struct live_step *step)
{
	step->is_stopping = !steps->executor->stop(steps->executor, step->slot);
	return step->is_stopping ? steps->now + STOP_CHECK_PERIOD : UNKNOWN_TIME;
}

void steps_stop(struct steps *steps, struct live_step *step)
{
	const bool was_scheduled = step->mode == MODE_SCHEDULED;

	change_mode(steps, step, MODE_STOPPED);
	if (was_scheduled) {
		steps->backend->retire(steps->backend, step->launch.step.job);
		steps->preempted++;
		step->was_preempted = true;
	}
	step->is_stop_deferred = steps->spares_idle_steps && (step->idleness.is_idle || !step->usage.is_runnable);
	if (!step->is_stop_deferred)
		steps->next_check = assay_min(steps->next_check, go_on_stopping(steps, step));
}

void steps_boost(struct steps *steps, struct live_step *step)
{
	change_mode(steps, step, MODE_BOOSTED);
	steps->executor->resume(steps->executor, step->slot);
}

bool steps_resume(struct steps *steps, struct live_step *step, struct fault *fault)
{
	if (!steps->backend->prepare(steps->backend, &step->launch, fault))
		return false;
	change_mode(steps, step, MODE_SCHEDULED);
	steps->preempted--;
	steps->executor->resume(steps->executor, step->slot);
	return true;
}

/* Steps that need no CPU */

assay_time steps_next_sample(const struct steps *steps, const struct live_step *step,
			     const struct sample_periods *periods)
{
	/* A step that is stopped would look idle. */
	if (step->mode == MODE_STOPPED && !step->is_stop_deferred)
		return UNKNOWN_TIME;
	/* It runs without a slot, so it should not be busy for long unnoticed. */
	if (step->is_stop_deferred)
		return step->idleness.sampled_at + DEFERRED_STOP_PERIOD;
	return idleness_next_sample(&step->idleness, periods, steps->running);
}

/*
 * Usually the one process that was busy last time still is. Checking that reads one file in /proc, while inspecting all
 * of the step's processes reads about twenty.
 */
static bool seems_unchanged(const struct steps *steps, const struct live_step *step)
{
	if (steps->now >= step->inspected_at + FULL_SAMPLE_PERIOD || step->usage.runnable_threads != 1)
		return false;
	return step->usage.busy_process && process_state(step->usage.busy_process) == 'R';
}

bool steps_sample(struct steps *steps, struct live_step *step, const struct sample_periods *periods)
{
	if (steps->now < steps_next_sample(steps, step, periods))
		return false;
	if (!seems_unchanged(steps, step))
		steps_inspect(steps, step);
	idleness_add_sample(&step->idleness, step->usage.is_runnable, steps->now);
	busy_cpus_add_sample(&step->busy_cpus, step->usage.runnable_threads, steps->now);
	if (step->is_stop_deferred && !step->idleness.is_idle && step->usage.is_runnable) {
		step->is_stop_deferred = false;
		steps->next_check = assay_min(steps->next_check, go_on_stopping(steps, step));
	}
	return true;
}

bool steps_set_aside(struct steps *steps, struct live_step *step, bool is_aside, struct fault *fault)
{
	if (step->mode != MODE_SCHEDULED && !steps_resume(steps, step, fault))
		return false;
	step->state = is_aside ? STEP_ASIDE : STEP_RUNNING;
	steps->aside = is_aside ? steps->aside + 1 : steps->aside - 1;
	if (steps->backend->set_aside)
		steps->backend->set_aside(steps->backend, step->launch.step.job, is_aside);
	return true;
}

/* Time limits and the loop */

/* Returns when the step is next to be looked at. */
static assay_time check_step(struct steps *steps, struct live_step *step)
{
	if (step->mode == MODE_STOPPED)
		return step->is_stopping ? go_on_stopping(steps, step) : UNKNOWN_TIME;
	if (step->state == STEP_ASIDE)
		return UNKNOWN_TIME;
	if (step->state == STEP_RUNNING) {
		if (step->limit == UNKNOWN_TIME || step->phase != PHASE_COMMAND)
			return UNKNOWN_TIME;
		const assay_time age = steps_account(steps, step).age;

		if (age < step->limit)
			return steps->now + assay_max(step->limit - age, LEAST_CHECK_PERIOD);
		tell_to_end(steps, step, STEP_TIMED_OUT);
	}
	if (steps->now >= step->kill_at) {
		steps->executor->signal(steps->executor, step->slot, STEP_SIGNAL_KILL);
		step->kill_at = steps->now + BACKEND_PERIOD;
	}
	return step->kill_at;
}

static void signal_all(struct steps *steps, enum step_signal signal)
{
	FOR_EACH_LIVE_STEP(step, steps)
		steps->executor->signal(steps->executor, step->slot, signal);
}

/* Ctrl-Z reaches only the runner. The pause does not count as time. */
static void suspend(struct steps *steps)
{
	signal_all(steps, STEP_SIGNAL_PAUSE);
	const assay_time before = time_now();

	raise(SIGSTOP);
	steps->origin += time_now() - before;
	/* A step that was being preempted goes on too. The executor then stops it in the way that it can undo later. */
	FOR_EACH_LIVE_STEP(step, steps)
		if (step->mode != MODE_STOPPED || step->is_stopping)
			steps->executor->signal(steps->executor, step->slot, STEP_SIGNAL_CONTINUE);
}

static bool handle_events(struct steps *steps, assay_time patience, struct fault *fault)
{
	const bool fine = event_loop_turn(steps->loop, patience, fault);
	assay_time next_check = UNKNOWN_TIME;

	read_clock(steps);
	if (fine && steps->now >= steps->next_check) {
		FOR_EACH_LIVE_STEP(step, steps)
			next_check = assay_min(next_check, check_step(steps, step));
		steps->next_check = next_check;
	}
	if (signals_take_suspend())
		suspend(steps);
	return fine;
}

bool steps_poll(struct steps *steps, struct fault *fault)
{
	return handle_events(steps, 0, fault);
}

/* The time that it took to launch the others is no part of a step's own. */
static void start_held_steps(struct steps *steps)
{
	read_clock(steps);
	FOR_EACH_LIVE_STEP(step, steps) {
		if (step->is_held)
			step->launched = steps->now;
		step->is_held = false;
	}
	steps->has_held_steps = false;
}

bool steps_await(struct steps *steps, assay_time until, struct fault *fault)
{
	const struct backend *backend = steps->backend;

	if (steps->has_held_steps)
		start_held_steps(steps);
	if (steps->executor->settle)
		steps->executor->settle(steps->executor);
	const assay_time wake = backend->next_wake ? backend->next_wake(backend) : UNKNOWN_TIME;
	const assay_time now = time_now() - steps->origin;
	assay_time deadline = assay_min(until, steps->next_check);

	if (!steps->is_tickless)
		deadline = assay_min(deadline, now + BACKEND_PERIOD);
	if (wake > steps->now)
		deadline = assay_min(deadline, wake);
	return handle_events(steps, deadline - assay_min(deadline, now), fault);
}

bool steps_hand_over(struct steps *steps, struct backend *backend, struct fault *fault)
{
	if (!backend->watch(backend, steps->now, fault))
		return false;
	FOR_EACH_LIVE_STEP(step, steps)
		if (!backend->prepare(backend, &step->launch, fault))
			return false;
	FOR_EACH_LIVE_STEP(step, steps) {
		step->age_before = steps_account(steps, step).age;
		if (step->state == STEP_ASIDE && backend->set_aside)
			backend->set_aside(backend, step->launch.step.job, true);
	}
	steps->backend = backend;
	return true;
}

/* A second Ctrl-C does not wait for the grace to pass. */
static void terminate_all(struct steps *steps)
{
	struct executor *executor = steps->executor;
	const uint32_t stops = signals_stop_count();
	const assay_time deadline = steps->now + steps->grace;
	struct fault ignored;

	FOR_EACH_LIVE_STEP(step, steps)
		if (step->state == STEP_RUNNING && step->phase != PHASE_AFTER_COMMAND)
			tell_to_end(steps, step, STEP_CANCELLED);
	while (steps->running > 0 && steps->now < deadline && signals_stop_count() == stops)
		steps_await(steps, deadline, &ignored);
	for (bool is_left = executor->signal_rest(executor, STEP_SIGNAL_TERMINATE);
	     is_left && steps->now < deadline && signals_stop_count() == stops;
	     is_left = executor->signal_rest(executor, STEP_SIGNAL_NONE))
		steps_await(steps, deadline, &ignored);
}

static void kill_all(struct steps *steps)
{
	const assay_time deadline = steps->now + KILL_PATIENCE;
	struct fault ignored;

	signal_all(steps, STEP_SIGNAL_KILL);
	while (steps->now < deadline) {
		const bool is_left = steps->executor->signal_rest(steps->executor, STEP_SIGNAL_KILL);

		if (!is_left && steps->running == 0)
			return;
		steps_await(steps, deadline, &ignored);
	}
}

void steps_cancel_all(struct steps *steps)
{
	struct fault ignored;

	/* A step that has ended by itself still counts. */
	steps_poll(steps, &ignored);
	terminate_all(steps);
	kill_all(steps);
	FOR_EACH_LIVE_STEP(step, steps) {
		steps->ended(steps->context, step, SIGKILL, &ignored);
		forget_step(steps, step);
	}
}
