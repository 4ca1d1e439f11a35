#include "runner.h"

#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>

#include "job_queue.h"
#include "names/arrivals.h"
#include "output/live_output.h"
#include "output/work_left.h"
#include "state/scratch.h"
#include "step_command.h"
#include "step_result.h"
#include "userspace/steps/preemption/preemption.h"
#include "userspace/steps/signals.h"

/* A backend may let in up to twice its window. */
#define STEPS_MAX (UINT64_C(2) * WINDOW_MAX)

/* While so many jobs are unfinished, no more names are read, so that a writer without end has to wait. */
#define BACKLOG_MAX 100000

/* A burst of launches pauses this often to look for steps that have ended, so that their lengths stay accurate. */
#define LAUNCH_PERIOD MILLISECOND
#define REDRAW_PERIOD (100 * MILLISECOND)
#define SYNC_PERIOD (5 * ASSAY_SECOND)
/* After a signal to stop, a reader that takes nothing for so long is not waited for. */
#define READER_PATIENCE (2 * ASSAY_SECOND)

struct runner {
	const struct run_plan *plan;
	struct run_state *state;
	struct run_report *report;
	struct backend_options backend_options;
	struct event_loop loop;
	struct arrivals arrivals;
	struct job_queue queue;
	struct steps steps;
	struct preemption *preemption; /* NULL without --preempt */
	struct output_queue output;
	struct live_output live;
	struct disk_work disk;
	struct work_left work;
	struct path scratch;
	struct step_command command;
	uint32_t most_running; /* lowered when the machine refuses another process */
	uint32_t failed_before;
	assay_time started;
	assay_time next_start; /* the earliest that --delay allows */
	assay_time next_redraw;
	assay_time next_sync;
};

/* This is global because a backend's `say` callback takes no context argument. */
static struct output_queue *messages;

PRINTF_LIKE(1) static void say_in_turn(const char *format, ...)
{
	char line[4096];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof line, format, arguments);
	va_end(arguments);
	output_queue_add_message(messages, line);
}

/* Launching steps */

static assay_time limit_for(const struct run_plan *plan, const struct launch *launch)
{
	if (launch->step.kind != ASSAY_STEP_TEST || !plan->list)
		return plan->timeout;
	if (plan->probe_timeout != UNKNOWN_TIME)
		return plan->probe_timeout;
	const bool t_is_guess = plan->estimator->estimates[launch->step.job].t_is_guess;

	return assay_min(plan->timeout, probe_time_limit(launch->offer.t, t_is_guess));
}

static bool record_beginning(struct runner *runner, const struct assay_step *step, struct fault *fault)
{
	const assay_time now = runner->steps.now;
	const struct step_record record = {
		.job = step->job, .kind = step->kind, .verdict = VERDICT_BEGUN, .start = now, .end = now};

	if (runner->plan->journal && !journal_append(runner->plan->journal, &record, fault))
		return false;
	return run_state_add(runner->state, &record, fault);
}

static bool launch_step(struct runner *runner, const struct assay_step *step, struct fault *fault)
{
	const struct run_plan *plan = runner->plan;
	const struct launch launch = {
		.offer = assay_job_offer(&plan->backend.workload->jobs[step->job], step->job),
		.step = *step,
		.rule = assay_online_rule(runner->queue.scheduler, step->job),
		.p = runner->state->jobs[step->job].shown,
		.scheduler = runner->queue.scheduler,
		.id = step->job,
	};
	struct step_program program = {.variables = &runner->command.variables, .step = *step};

	if (plan->list) {
		if (!step_command_prepare(&runner->command, &program, steps_next_slot(&runner->steps), fault))
			return false;
		if (step->kind != ASSAY_STEP_TEST && !record_beginning(runner, step, fault))
			return false;
	} else {
		program.function = burn_step;
		program.context = plan->burn;
	}
	const enum start_result result =
		steps_launch(&runner->steps, &launch, &program, limit_for(plan, &launch), fault);

	if (result == STARTED && plan->delay > 0)
		runner->next_start = assay_add(runner->steps.now, plan->delay);
	if (result != START_LATER)
		return result == STARTED;
	runner->most_running = (uint32_t)assay_max(runner->steps.running / 2, 1);
	say_in_turn("%s; going on with at most %" PRIu32 " at once", fault->text, runner->most_running);
	return job_queue_put_back(&runner->queue, step->job, fault);
}

static bool must_halt(const struct runner *runner)
{
	const uint32_t limit = runner->plan->halt.failures;

	return limit > 0 && runner->state->failed >= (uint64_t)runner->failed_before + limit;
}

/* Whether launching waits for a worker. */
static bool is_backed_up(const struct runner *runner)
{
	if (output_queue_is_full(&runner->output) || disk_work_is_full(&runner->disk))
		return true;
	return runner->output.files > 0 && !steps_have_room(&runner->steps, runner->output.files);
}

static bool can_start_process(const struct runner *runner)
{
	const struct steps *steps = &runner->steps;

	if (steps->now < runner->next_start)
		return false;
	return steps->running < runner->most_running && !is_backed_up(runner) && steps_have_room(steps, 0);
}

static bool has_room_for(struct runner *runner, const struct assay_step *step)
{
	struct steps *steps = &runner->steps;

	if (!can_start_process(runner) && !steps_find_preempted(steps, step->job))
		return false;
	return steps->backend->has_room(steps->backend, steps_scheduled(steps), step);
}

static bool may_launch(struct runner *runner)
{
	const struct backend_options *options = &runner->plan->backend;
	struct assay_step step;

	if (must_halt(runner) || !job_queue_peek(&runner->queue, &step))
		return false;
	if (has_room_for(runner, &step))
		return true;
	if ((options->policy->traits & ASSAY_SHARES) || steps_scheduled(&runner->steps) < options->cpus)
		runner->report->held_back = true;
	return false;
}

static void report_backend(const struct backend *backend, struct run_report *report)
{
	struct text sentence = {0};

	report->counter_count = backend->count(backend, report->counters);
	if (backend->describe)
		backend->describe(backend, &sentence);
	snprintf(report->backend_note, sizeof report->backend_note, "%s", text_string(&sentence));
	text_free(&sentence);
}

static bool fall_back(struct runner *runner, const struct fault *why, struct fault *fault)
{
	struct backend *lost = runner->steps.backend;

	say_in_turn("%s; the jobs go on under the user backend", why->text);
	runner->report->backend_lost = true;
	report_backend(lost, runner->report);
	struct backend *user = user_backend_open(&runner->backend_options, fault);

	if (!user)
		return false;
	if (!steps_hand_over(&runner->steps, user, fault)) {
		user->close(user);
		return false;
	}
	lost->close(lost);
	assay_online_forgo_preemption(runner->queue.scheduler);
	return true;
}

static bool make_way(struct runner *runner, struct fault *fault)
{
	struct assay_step best;

	if (!runner->preemption || must_halt(runner) || !job_queue_peek(&runner->queue, &best))
		return true;
	return preemption_make_way(runner->preemption, can_start_process(runner), fault);
}

static bool begin_or_resume(struct runner *runner, const struct assay_step *step, struct fault *fault)
{
	struct live_step *preempted = steps_find_preempted(&runner->steps, step->job);

	return preempted ? steps_resume(&runner->steps, preempted, fault) : launch_step(runner, step, fault);
}

static bool catch_up_with_clock(struct runner *runner, struct fault *fault)
{
	struct fault why;

	if (!steps_tick(&runner->steps, &why) && !fall_back(runner, &why, fault))
		return false;
	if (!job_queue_release(&runner->queue, runner->steps.now, fault))
		return false;
	return make_way(runner, fault);
}

/* Launches steps for up to LAUNCH_PERIOD, and tells whether more are ready. */
static bool launch_steps(struct runner *runner, bool *has_more, struct fault *fault)
{
	if (!catch_up_with_clock(runner, fault))
		return false;
	const assay_time until = runner->steps.now + LAUNCH_PERIOD;

	for (*has_more = may_launch(runner); *has_more && runner->steps.now < until; *has_more = may_launch(runner)) {
		struct assay_step step;

		job_queue_take(&runner->queue, &step);
		if (!begin_or_resume(runner, &step, fault))
			return false;
		if (!catch_up_with_clock(runner, fault))
			return false;
	}
	return true;
}

/* Ends of steps */

static bool take_record(struct runner *runner, const struct step_record *record, struct fault *fault)
{
	const struct run_plan *plan = runner->plan;
	struct job_status *job = &runner->state->jobs[record->job];
	const bool probes_again = record->verdict == VERDICT_RETRY && job->needs_probe_files;

	job->needs_probe_files = false;
	job->has_dirty_scratch = record->verdict == VERDICT_RETRY;
	work_left_subtract(&runner->work, plan->backend.workload, runner->state, record);
	if (plan->list && step_finishes_job(record) && jobs_use_scratch(plan->list, record->job))
		disk_work_remove(&runner->disk, scratch_of(runner->scratch.text, plan->journal, record->job).text);
	if (probes_again && !job_queue_probe_again(&runner->queue, record->job, fault))
		return false;
	if (!probes_again && !job_queue_step_ended(&runner->queue, record, fault))
		return false;
	return run_state_add(runner->state, record, fault);
}

/* A step that was lost with its node is not the job's failure, so it uses up none of --retries. */
static bool repeat_lost_step(struct runner *runner, struct live_step *step, struct fault *fault)
{
	const uint32_t id = step->launch.step.job;
	struct job_status *job = &runner->state->jobs[id];
	const bool probes_again = job->needs_probe_files;
	struct step_output result = lost_step_result(runner->plan, step);

	job->losses++;
	job->needs_probe_files = false;
	job->has_dirty_scratch = step->launch.step.kind != ASSAY_STEP_TEST;
	if (!output_queue_add_step(&runner->output, &result, fault))
		return false;
	if (probes_again)
		return job_queue_probe_again(&runner->queue, id, fault);
	return job_queue_put_back(&runner->queue, id, fault);
}

/* Such a run shows no length, but that the job takes at least so long. */
static void note_early_end(struct runner *runner, const struct live_step *step, const struct step_output *result)
{
	struct job_status *job = &runner->state->jobs[result->record.job];
	const bool was_stopped = !result->has_record || step->state == STEP_TIMED_OUT;

	if (was_stopped && result->record.kind != ASSAY_STEP_TEST)
		job->stopped_after = assay_max(job->stopped_after, result->record.age);
}

/* The scheduler is told of the end at once, but the journal only after the step's output has been written. */
static bool step_ended(void *context, struct live_step *step, int status, struct fault *fault)
{
	struct runner *runner = context;
	const uint64_t passed_on = live_output_end_step(&runner->live, step->slot);

	if (step->state == STEP_LOST && runner->state->jobs[step->launch.step.job].losses + 1 < LOSSES_MAX)
		return repeat_lost_step(runner, step, fault);
	struct step_output result = step_result(runner->plan, runner->state, &runner->steps, step, status, passed_on);
	struct fault later;

	note_early_end(runner, step, &result);
	if (!result.has_record)
		stopped_jobs_add(&runner->report->stopped, &result.record);
	if (result.has_record && !take_record(runner, &result.record, fault)) {
		result.has_record = false;
		output_queue_add_step(&runner->output, &result, &later);
		return false;
	}
	return output_queue_add_step(&runner->output, &result, fault);
}

/* The loop */

static bool take_arrivals(struct runner *runner, struct fault *fault)
{
	const struct workload *workload = runner->plan->backend.workload;
	struct run_state *state = runner->state;
	struct fault why;

	if (!arrivals_collect(&runner->arrivals, runner->steps.now, &why)) {
		say_in_turn("%s; no more names are read", why.text);
		runner->report->has_bad_input = true;
	}
	for (uint32_t job = state->job_count; job < workload->count; job++) {
		if (!run_state_add_job(state, fault))
			return false;
		if (!job_queue_add(&runner->queue, job, fault))
			return false;
		work_left_add_job(&runner->work, &workload->jobs[job]);
	}
	if (state->job_count - state->finished < BACKLOG_MAX)
		arrivals_ask(&runner->arrivals);
	return true;
}

static void draw_progress(struct runner *runner)
{
	const struct run_state *state = runner->state;

	if (!runner->plan->display.show_progress || runner->steps.now < runner->next_redraw)
		return;
	const struct run_progress progress = {
		.finished = state->finished,
		.failed = state->failed,
		.job_count = state->job_count,
		.may_grow = runner->arrivals.is_open,
		.seconds_spent = assay_seconds(runner->steps.now - runner->started),
		.seconds_left = work_left_seconds(&runner->work, state, &runner->steps, runner->plan->backend.cpus),
	};

	runner->next_redraw = runner->steps.now + REDRAW_PERIOD;
	output_queue_add_progress(&runner->output, &progress);
}

static void sync_journal(struct runner *runner)
{
	struct journal *journal = runner->plan->journal;

	if (!journal || runner->steps.now < runner->next_sync)
		return;
	runner->next_sync = runner->steps.now + SYNC_PERIOD;
	if (journal_has_news(journal))
		disk_work_sync(&runner->disk, journal);
}

static bool await_events(struct runner *runner, struct fault *fault)
{
	assay_time until = runner->preemption ? preemption_settle(runner->preemption) : UNKNOWN_TIME;

	until = assay_min(until, job_queue_next_release(&runner->queue));
	if (runner->next_start > runner->steps.now)
		until = assay_min(until, runner->next_start);
	if (is_backed_up(runner) || runner->live.is_waiting) {
		worker_await(&runner->output.worker);
		worker_await(&runner->disk.worker);
	}
	return steps_await(&runner->steps, until, fault);
}

static bool take_turn(struct runner *runner, struct fault *fault)
{
	bool has_more = false;

	if (!launch_steps(runner, &has_more, fault))
		return false;
	if (has_more && !steps_poll(&runner->steps, fault))
		return false;
	if (!has_more && !await_events(runner, fault))
		return false;
	if (!output_queue_collect(&runner->output, fault))
		return false;
	if (!live_output_pass_on(&runner->live, fault))
		return false;
	if (!take_arrivals(runner, fault))
		return false;
	draw_progress(runner);
	sync_journal(runner);
	return disk_work_collect(&runner->disk, fault);
}

static bool is_over(const struct runner *runner)
{
	if (signals_stop())
		return true;
	if (runner->state->finished == runner->state->job_count && !runner->arrivals.is_open)
		return true;
	return must_halt(runner) && (runner->plan->halt.now || runner->steps.running == 0);
}

static void announce_limits(const struct runner *runner)
{
	const struct backend *backend = runner->steps.backend;
	const uint32_t jobs = runner->state->job_count - runner->state->finished;
	const uint32_t capacity = runner->steps.executor->capacity;

	if (capacity < assay_min(backend->window, jobs))
		say_in_turn("the limit on open files allows only %" PRIu32 " jobs at once, not %" PRIu32
			    "; raise it with ulimit -n",
			    capacity, backend->window);
	else if (backend->start == START_TOGETHER && backend->window < jobs)
		say_in_turn("only %" PRIu32 " jobs share the CPUs at once (see --window)", backend->window);
}

static bool drive(struct runner *runner, struct fault *fault)
{
	bool fine = true;

	runner->report->started = true;
	draw_progress(runner);
	announce_limits(runner);
	arrivals_ask(&runner->arrivals);
	while (fine && !is_over(runner))
		fine = take_turn(runner, fault);
	output_queue_end_progress(&runner->output);
	if (must_halt(runner))
		say_in_turn("halting, as --halt asks");
	if (runner->state->finished < runner->state->job_count)
		steps_cancel_all(&runner->steps);
	output_queue_end_steps(&runner->output);
	return fine;
}

/* Opening and closing */

static bool open_preemption(struct runner *runner, struct fault *fault)
{
	const struct run_plan *plan = runner->plan;
	const struct preemption_limits limits = {plan->backend.cpus, plan->backend.window, plan->stopped_bytes};

	runner->preemption =
		preemption_open(&runner->steps, preemption_scheduler_of(runner->queue.scheduler), &limits, fault);
	return runner->preemption != NULL;
}

static void report_preemption(const struct preemption *preemption, struct run_report *report)
{
	struct text sentence = {0};

	preemption_count(preemption, report->counters + report->counter_count);
	report->counter_count += PREEMPTION_COUNTERS;
	preemption_describe(preemption, &sentence);
	snprintf(report->backend_note, sizeof report->backend_note, "%s", text_string(&sentence));
	text_free(&sentence);
}

static bool run_with_backend(struct runner *runner, struct fault *fault)
{
	struct backend *backend = runner->plan->open_backend(&runner->backend_options, fault);

	if (!backend)
		return false;
	steps_begin(&runner->steps, backend, runner->started);
	const bool fine = drive(runner, fault);

	backend = runner->steps.backend;
	if (!runner->report->backend_lost)
		report_backend(backend, runner->report);
	if (runner->preemption)
		report_preemption(runner->preemption, runner->report);
	backend->close(backend);
	return fine;
}

/*
 * Waits until all output is written. After a signal to stop, it gives up on a reader that makes no progress, and after
 * a second signal it gives up almost at once.
 */
static bool deliver_rest(struct runner *runner, struct fault *fault)
{
	struct output_queue *output = &runner->output;
	uint64_t written = output->written;
	assay_time since = time_now();

	while (!output_queue_is_empty(output)) {
		const bool is_hurried = signals_stop_count() > 1;

		if (!signals_stop() || (output->written != written && !is_hurried))
			since = time_now();
		if (time_now() - since > (is_hurried ? BACKEND_PERIOD : READER_PATIENCE))
			break;
		written = output->written;
		worker_await(&output->worker);
		if (!event_loop_turn(&runner->loop, BACKEND_PERIOD, fault))
			return false;
		if (!output_queue_collect(output, fault))
			return false;
		if (signals_take_suspend())
			raise(SIGSTOP);
	}
	return true;
}

static bool run_in_loop(struct runner *runner, struct fault *fault)
{
	const struct run_plan *plan = runner->plan;
	const uint64_t most_jobs = plan->late_names ? STEPS_MAX : assay_max(runner->state->job_count, 1);
	const uint32_t most_steps = (uint32_t)assay_min(most_jobs, STEPS_MAX);
	struct fault later;
	bool fine = false;

	if (!signals_open(&runner->loop, fault))
		return false;
	if (!steps_open(&runner->steps, plan->open_executor, most_steps, !plan->scratch, fault))
		goto close;
	runner->command.may_lose_steps = runner->steps.executor->is_remote;
	if (plan->preempts && !open_preemption(runner, fault))
		goto close;
	/* The threads start now: later the machine may allow no more, and a backend may claim the next one for a job.
	 */
	if (!output_queue_open(&runner->output, &runner->loop, fault))
		goto close;
	if (plan->list && !disk_work_open(&runner->disk, &runner->loop, fault))
		goto close;
	if (plan->late_names &&
	    !arrivals_open(&runner->arrivals, plan->late_names, plan->estimator, &runner->loop, fault))
		goto close;
	messages = &runner->output;
	fine = run_with_backend(runner, fault);
	messages = NULL;
	/* Clean up now: the guard process ends with the steps, and could not do it if we are killed while writing. */
	disk_work_close(&runner->disk);
	if (!plan->scratch)
		remove_tree(runner->scratch.text);
	steps_close(&runner->steps);
	if (!deliver_rest(runner, fine ? fault : &later))
		fine = false;

close:
	arrivals_close(&runner->arrivals);
	preemption_close(runner->preemption);
	runner->report->outputs_dropped = output_queue_close(&runner->output);
	disk_work_close(&runner->disk);
	steps_close(&runner->steps);
	return fine;
}

static bool run_in_folder(struct runner *runner, const char *folder, struct fault *fault)
{
	const struct run_plan *plan = runner->plan;
	bool fine = false;

	/* Jobs may change their directory, so the path is made absolute. */
	if (!realpath(folder, runner->scratch.text))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot find %s", folder);
	if (!event_loop_open(&runner->loop, fault))
		return false;
	if (job_queue_open(&runner->queue, plan->backend.policy, plan->backend.cpus, plan->learner, fault))
		fine = run_in_loop(runner, fault);
	job_queue_close(&runner->queue);
	event_loop_close(&runner->loop);
	live_output_close(&runner->live);
	step_command_close(&runner->command);
	return fine;
}

bool run_jobs(const struct run_plan *plan, struct run_state *state, struct run_report *report, struct fault *fault)
{
	const struct workload *workload = plan->backend.workload;
	struct runner runner = {
		.plan = plan,
		.state = state,
		.report = report,
		.backend_options = plan->backend,
		.queue = {.workload = workload,
			  .list = plan->list,
			  .estimator = plan->estimator,
			  .state = state,
			  .model = plan->model},
		.steps = {.loop = &runner.loop,
			  .folder = runner.scratch.text,
			  .grace = plan->grace,
			  .executor_settings = plan->executor_settings,
			  .say = say_in_turn,
			  .ended = step_ended,
			  .context = &runner},
		.command = {.plan = plan, .state = state, .disk = &runner.disk, .scratch = runner.scratch.text},
		.live = {.plan = plan, .steps = &runner.steps, .queue = &runner.output},
		.output = {.display = plan->display,
			   .keeps_order = plan->style.keeps_order,
			   .folder = runner.scratch.text,
			   .joblog = plan->joblog,
			   .journal = plan->journal,
			   .state = state},
		.work = work_left_at_start(workload, state),
		.most_running = UINT32_MAX,
		.failed_before = state->failed,
		.started = state->latest,
		.next_sync = state->latest + SYNC_PERIOD,
	};
	struct path temporary = {""};
	const char *folder = plan->scratch ? plan->scratch : temporary.text;

	runner.backend_options.say = say_in_turn;
	*report = (struct run_report){0};
	if (plan->scratch && !make_folder(folder, fault))
		return false;
	if (!plan->scratch && !make_temporary_folder(&temporary, fault))
		return false;
	const bool fine = run_in_folder(&runner, folder, fault);

	if (!plan->scratch || state->finished == state->job_count)
		remove_tree(folder);
	return fine;
}
