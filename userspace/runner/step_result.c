#include "step_result.h"

#include <string.h>
#include <sys/wait.h>
#include <time.h>

#include "userspace/steps/signals.h"
#include "userspace/workload/joblog.h"

static bool was_cut_short(const struct live_step *step, int status)
{
	if (step->state == STEP_CANCELLED || step->has_lost_output)
		return true;
	if (step->state != STEP_RUNNING || status == 0)
		return false;
	/* The signal that stops the runner may have reached this step too, and that is no failure of its own. */
	signals_poll();
	return signals_stop() != 0;
}

/* The fault's text completes "the job ...". */
static bool has_succeeded(const struct live_step *step, int status, assay_time *shown, struct fault *how)
{
	if (step->state == STEP_TIMED_OUT)
		return FAIL(how, EXIT_FAILED, "timed out after %s", ROUGHLY(step->limit));
	if (step->state == STEP_WANTED_TERMINAL)
		return FAIL(how, EXIT_FAILED,
			    "stopped to use the terminal, as for a password, and was ended, since jobs cannot have it");
	if (step->state == STEP_LOST)
		return FAIL(how, EXIT_FAILED, "was lost %d times, last %s", LOSSES_MAX, step->how_lost);
	if (WIFSIGNALED(status))
		return FAIL(how, EXIT_FAILED, "was ended by signal %d (%s)", WTERMSIG(status),
			    strsignal(WTERMSIG(status)));
	if (status != 0)
		return FAIL(how, EXIT_FAILED, "failed with exit status %d", WEXITSTATUS(status));
	if (step->launch.step.kind == ASSAY_STEP_TEST)
		return probe_output_read(&step->probe_output, shown, how);
	return true;
}

static int32_t exit_value_of(const struct live_step *step, int status)
{
	if (step->state != STEP_RUNNING)
		return -1;
	return WIFEXITED(status) ? WEXITSTATUS(status) : 0;
}

static void put_joblog_row(struct step_output *result, const struct job_list *list, const struct live_step *step,
			   int status, uint64_t passed_on)
{
	const struct step_record *record = &result->record;
	const assay_time wall = record->end - record->start;
	struct timespec today = {0};
	struct text command = {0};

	clock_gettime(CLOCK_REALTIME, &today);
	jobs_show_command(&command, list, record->job, record->kind, step->slot);
	const struct joblog_row row = {
		.sequence = (uint64_t)record->job + 1,
		.start = (assay_time)today.tv_sec * ASSAY_SECOND + (assay_time)today.tv_nsec - wall,
		/* A joblog can serve as a history, so the time that the job was stopped stays out of it. */
		.runtime = step->was_preempted || step->phase == PHASE_AFTER_COMMAND ? record->age : wall,
		.received = passed_on + result->output.size,
		.exit_value = exit_value_of(step, status),
		.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0,
		.command = text_string(&command),
	};

	joblog_format(&result->joblog_row, &row);
	result->joblog_row.failed |= command.failed;
	text_free(&command);
}

static struct excerpt name_of(const struct run_plan *plan, uint32_t job)
{
	struct digits spare;

	return excerpt_of(workload_id(plan->backend.workload, job, &spare));
}

static void note_failure(struct step_output *result, const struct run_plan *plan, const struct run_state *state,
			 const char *how)
{
	struct step_record *record = &result->record;
	const struct excerpt name = name_of(plan, record->job);

	record->verdict = VERDICT_FAILED;
	record->shown = 0;
	if (record->kind == ASSAY_STEP_TEST) {
		text_printf(&result->message, "the probe of job '%s' %s; the job runs untested", name.text, how);
		return;
	}
	text_printf(&result->message, "job '%s' %s", name.text, how);
	if (state->jobs[record->job].retries + 1 < plan->attempts) {
		record->verdict = VERDICT_RETRY;
		text_put(&result->message, "; trying again");
		if (plan->style.mode == OUTPUT_WHOLE)
			output_buffer_free(&result->output);
	}
}

static struct text tag_of(const struct run_plan *plan, const struct live_step *step)
{
	struct text tag = {0};

	if (plan->style.tag) {
		jobs_put_tag(&tag, plan->style.tag, plan->list, step->launch.step.job, step->slot);
		text_put(&tag, "\t");
	}
	return tag;
}

struct step_output step_piece(const struct run_plan *plan, const struct live_step *step)
{
	const uint32_t job = step->launch.step.job;

	return (struct step_output){.output = EMPTY_OUTPUT_BUFFER,
				    .errors = EMPTY_OUTPUT_BUFFER,
				    .record.job = job,
				    .tag = tag_of(plan, step)};
}

struct step_output lost_step_result(const struct run_plan *plan, struct live_step *step)
{
	const uint32_t job = step->launch.step.job;
	struct step_output result = step_piece(plan, step);

	result.errors = output_buffer_take(&step->buffers[STREAM_ERRORS]);
	if (plan->style.mode != OUTPUT_WHOLE)
		result.output = output_buffer_take(&step->buffers[STREAM_OUTPUT]);
	text_printf(&result.message, "%sjob '%s' was lost %s; running it again",
		    step->launch.step.kind == ASSAY_STEP_TEST ? "the probe of " : "", name_of(plan, job).text,
		    step->how_lost);
	return result;
}

struct step_output step_result(const struct run_plan *plan, const struct run_state *state, const struct steps *steps,
			       struct live_step *step, int status, uint64_t passed_on)
{
	const struct account account = steps_account(steps, step);
	struct step_output result = {
		.output = output_buffer_take(&step->buffers[STREAM_OUTPUT]),
		.errors = output_buffer_take(&step->buffers[STREAM_ERRORS]),
		.has_record = !was_cut_short(step, status),
		.record = {.job = step->launch.step.job,
			   .kind = step->launch.step.kind,
			   .verdict = VERDICT_OK,
			   .resource = account.resource,
			   .start = assay_min(step->launched + account.delay, steps->now),
			   .end = steps->now,
			   .age = account.age},
		.tag = tag_of(plan, step),
	};
	struct fault how;

	if (!result.has_record) {
		if (passed_on + result.output.size + result.errors.size > 0)
			text_printf(&result.message, "job '%s' was stopped, so its output may be incomplete",
				    name_of(plan, result.record.job).text);
		return result;
	}
	if (!has_succeeded(step, status, &result.record.shown, &how))
		note_failure(&result, plan, state, how.text);
	if (step->has_cut_output)
		text_printf(&result.message,
			    "%sjob '%s' left a process running, and what that prints from now on is dropped",
			    result.message.length > 0 ? "; " : "", name_of(plan, result.record.job).text);
	if (plan->joblog >= 0 && step_finishes_job(&result.record))
		put_joblog_row(&result, plan->list, step, status, passed_on);
	return result;
}
