#include "requests.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "served_jobs.h"

/* A page fits into the socket's buffer, so the server keeps nothing for a client that reads slowly. */
#define ROWS_PER_PAGE 128

static bool is_administrator(const struct connection *connection)
{
	return connection->user == 0 || connection->user == geteuid();
}

static bool may_handle(const struct connection *connection, const struct served_job *job)
{
	return is_administrator(connection) || connection->user == job->connection->user;
}

static enum row_state state_of(const struct served_job *job)
{
	if (!job->live)
		return ROW_WAITING;
	if (job->is_suspended)
		return ROW_SUSPENDED;
	if (job->live->state == STEP_ASIDE)
		return job->idle_since == UNKNOWN_TIME ? ROW_ASIDE : ROW_RUNNING;
	return job->live->mode == MODE_STOPPED && !job->live->is_stop_deferred ? ROW_STOPPED : ROW_RUNNING;
}

static struct message summary_of(const struct served_jobs *jobs)
{
	struct message message = {.kind = MESSAGE_SUMMARY,
				  .summary = {.process = (uint64_t)getpid(),
					      .cpus = jobs->options->cpus,
					      .is_draining = jobs->is_draining,
					      .totals = jobs->totals}};

	FOR_EACH_SERVED_JOB(job, jobs)
		if (state_of(job) == ROW_WAITING || state_of(job) == ROW_STOPPED)
			message.summary.waiting++;
	message.summary.running = jobs->count - message.summary.waiting;
	snprintf(message.name, sizeof message.name, "%s", jobs->steps.backend->name);
	snprintf(message.text, sizeof message.text, "%s", jobs->options->policy_label);
	return message;
}

static struct message row_of(const struct served_jobs *jobs, const struct served_job *job, bool is_hidden)
{
	struct assay_step step = {0};

	assay_online_state(job->launch.scheduler, job->launch.id, &step);
	struct message message = {.kind = MESSAGE_ROW,
				  .row = {.id = job->id,
					  .user = job->connection->user,
					  .is_hidden = is_hidden,
					  .state = state_of(job),
					  .step = step.kind,
					  .key = step.key,
					  .waited = assay_fair_waited(jobs->share, job->connection->slot),
					  .age = served_jobs_time_run(jobs, job),
					  .is_overdue = assay_fair_is_overdue(jobs->share, job->connection->slot)}};

	if (is_hidden)
		return message;
	message.row.process = (uint64_t)job->connection->process;
	memcpy(message.name, job->class_name, sizeof message.name);
	memcpy(message.text, job->command, sizeof message.text);
	return message;
}

static void add_message(struct text *page, struct message message)
{
	uint8_t bytes[MESSAGE_MAX];
	const size_t size = message_encode(&message, bytes);

	text_add(page, (const char *)bytes, size);
}

static bool list(struct served_jobs *jobs, struct connection *connection, uint64_t from, struct fault *fault)
{
	struct text page = {0};
	uint64_t slot = from;

	if (!served_jobs_tick(jobs, fault))
		return false;
	add_message(&page, summary_of(jobs));
	for (uint32_t rows = 0; slot < jobs->connections->used && rows < ROWS_PER_PAGE; slot++) {
		const struct served_job *job = jobs->by_slot[slot];

		if (!job)
			continue;
		/* The time that it has waited is what its service leaves. */
		if (job->live && !served_jobs_charge(jobs, job, fault)) {
			text_free(&page);
			return false;
		}
		add_message(&page, row_of(jobs, job, !may_handle(connection, job)));
		rows++;
	}
	add_message(&page, (struct message){.kind = MESSAGE_DONE, .done = {slot < jobs->connections->used ? slot : 0}});
	if (page.failed)
		connection_drop(connection);
	else
		connection_send_bytes(connection, page.data, page.length);
	text_free(&page);
	return true;
}

static bool cancel(struct served_jobs *jobs, struct connection *connection, uint64_t id, struct fault *fault)
{
	struct served_job *found = NULL;

	FOR_EACH_SERVED_JOB(job, jobs)
		if (job->id == id)
			found = job;
	if (!found || !may_handle(connection, found)) {
		connection_refuse(connection, found ? REFUSED_NOT_ALLOWED : REFUSED_NO_SUCH_JOB);
		return true;
	}
	connection_send(connection, &(struct message){.kind = MESSAGE_DONE});
	return served_jobs_cancel(jobs, found, fault);
}

static bool drain(struct served_jobs *jobs, struct connection *connection, struct fault *fault)
{
	if (!is_administrator(connection)) {
		connection_refuse(connection, REFUSED_NOT_ALLOWED);
		return true;
	}
	connection_send(connection, &(struct message){.kind = MESSAGE_DONE});
	return served_jobs_drain(jobs, fault);
}

bool requests_answer(void *context, struct connection *connection, const struct message *message, struct fault *fault)
{
	struct served_jobs *jobs = context;
	struct served_job *job = jobs->by_slot[connection->slot];

	if (job && job->phase == JOB_CALLED && message->kind == MESSAGE_BEGUN)
		return served_jobs_step_begun(jobs, job, fault);
	if (job && job->phase == JOB_BEGUN && message->kind == MESSAGE_ENDED)
		return served_jobs_step_ended(jobs, job, message->ended.succeeded != 0, message->ended.p, fault);
	if (!job && message->kind == MESSAGE_SUBMIT)
		return served_jobs_submit(jobs, connection, message, fault);
	if (!job && message->kind == MESSAGE_LIST)
		return list(jobs, connection, message->list.from, fault);
	if (!job && message->kind == MESSAGE_CANCEL)
		return cancel(jobs, connection, message->cancel.id, fault);
	if (!job && message->kind == MESSAGE_DRAIN)
		return drain(jobs, connection, fault);
	connection_drop(connection);
	return true;
}

bool requests_hang_up(void *context, struct connection *connection, struct fault *fault)
{
	struct served_jobs *jobs = context;
	struct served_job *job = jobs->by_slot[connection->slot];

	return !job || served_jobs_abandon(jobs, job, fault);
}
