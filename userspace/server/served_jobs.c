#include "served_jobs.h"

#include <stdlib.h>
#include <string.h>

#include "client_executor.h"
#include "peer.h"
#include "userspace/util/number.h"

/* A client that has not begun its step after this loses its slot until it does. */
#define CALL_PATIENCE (2 * ASSAY_SECOND)
/* Longer than a client gives its command to end. */
#define CANCEL_PATIENCE (10 * ASSAY_SECOND)
#define MOST_ANCESTORS 256

static uint32_t slot_of(const struct served_job *job)
{
	return job->connection->slot;
}

static struct served_job *job_at(const struct served_jobs *jobs, struct job_reference reference)
{
	struct served_job *job = jobs->by_slot[reference.slot];

	return job && job->id == reference.id ? job : NULL;
}

static bool is_cancelled(const struct served_job *job)
{
	return job->live && job->live->state == STEP_CANCELLED;
}

static assay_time idle_time_of(const struct served_jobs *jobs, const struct served_job *job)
{
	return job->idle_time + (job->idle_since == UNKNOWN_TIME ? 0 : jobs->steps.now - job->idle_since);
}

assay_time served_jobs_time_run(const struct served_jobs *jobs, const struct served_job *job)
{
	return job->live ? steps_account(&jobs->steps, job->live).age + idle_time_of(jobs, job) : 0;
}

/* Backends */

bool served_jobs_count_busy_cpus(const struct served_jobs *jobs)
{
	return !jobs->is_in_kernel && !jobs->options->has_cap;
}

/* Under a cap without preemption, a step that has begun is neither stopped nor overtaken, and the policy must know. */
static struct backend *open_user_backend(struct served_jobs *jobs, struct fault *fault)
{
	if (jobs->options->has_cap && !jobs->options->preempts)
		users_forgo_preemption(&jobs->users);
	jobs->is_in_kernel = false;
	return user_backend_open(&jobs->backend_options, fault);
}

/* The fault says why the backend is lost. The user backend takes over from the kernel's, with all steps. */
static bool survive_loss(struct served_jobs *jobs, struct fault *fault)
{
	struct backend *lost = jobs->steps.backend;

	if (!jobs->is_in_kernel)
		return false;
	jobs->options->say("%s; going on with the user backend", fault->text);
	struct backend *user = open_user_backend(jobs, fault);

	if (!user)
		return false;
	if (!steps_hand_over(&jobs->steps, user, fault)) {
		user->close(user);
		return false;
	}
	lost->close(lost);
	return true;
}

bool served_jobs_tick(struct served_jobs *jobs, struct fault *fault)
{
	if (!steps_tick(&jobs->steps, fault) && !survive_loss(jobs, fault))
		return false;
	assay_fair_set_time(jobs->share, jobs->steps.now);
	return true;
}

static bool on_step_ended(void *context, struct live_step *step, int status, struct fault *fault)
{
	struct served_jobs *jobs = context;
	struct served_job *job = jobs->by_slot[step->launch.step.job];

	(void)status;
	job->last_age = steps_account(&jobs->steps, step).age;
	assay_fair_set_time(jobs->share, jobs->steps.now);
	return served_jobs_charge(jobs, job, fault);
}

bool served_jobs_open(struct served_jobs *jobs, struct fault *fault)
{
	const struct server_options *options = jobs->options;

	jobs->users.options = options;
	jobs->backend_options = (struct backend_options){.policy = options->policy,
							 .slot_count = SERVER_SLOTS,
							 .user_count = SERVER_USERS,
							 .cpus = options->cpus,
							 .window = SERVER_SLOTS,
							 .lifts_cpu_limits = options->lifts_cpu_limits,
							 .say = options->say};
	jobs->steps = (struct steps){.loop = jobs->connections->loop,
				     .grace = CANCEL_PATIENCE,
				     .say = options->say,
				     .ended = on_step_ended,
				     .context = jobs,
				     .spares_idle_steps = true,
				     .is_tickless = true};
	jobs->share = assay_fair_new(SERVER_USERS, SERVER_SLOTS, options->max_wait);
	if (!jobs->share)
		return FAIL_MEMORY(fault);
	if (!steps_open(&jobs->steps, client_executor_open, SERVER_SLOTS, false, fault))
		return false;
	jobs->is_in_kernel = options->open_kernel_backend != NULL;
	struct backend *backend = jobs->is_in_kernel ? options->open_kernel_backend(&jobs->backend_options, fault)
						     : open_user_backend(jobs, fault);

	steps_begin(&jobs->steps, backend, 0);
	return backend != NULL;
}

void served_jobs_close(struct served_jobs *jobs)
{
	if (jobs->steps.backend)
		jobs->steps.backend->close(jobs->steps.backend);
	steps_close(&jobs->steps);
	for (uint32_t slot = 0; slot < jobs->connections->used; slot++)
		free(jobs->by_slot[slot]);
	assay_fair_free(jobs->share);
	users_close(&jobs->users);
	int_map_free(&jobs->begun);
	int_map_free(&jobs->writers);
}

/* Pipelines */

/* A user's pipes are their own, whatever numbers another names. */
static uint64_t pipe_key(uint32_t user, uint64_t inode)
{
	return inode == 0 ? 0 : inode * SERVER_USERS + user;
}

static uint32_t count_writers(const struct served_jobs *jobs, uint64_t pipe)
{
	const uint32_t count = int_map_get(&jobs->writers, pipe);

	return count == INT_MAP_NONE ? 0 : count;
}

/* False for lack of memory. */
static bool set_writers(struct served_jobs *jobs, uint64_t pipe, uint32_t count)
{
	if (pipe != 0 && count > 0)
		return int_map_put(&jobs->writers, pipe, count);
	int_map_remove(&jobs->writers, pipe);
	return true;
}

bool served_jobs_reads_from_job(const struct served_jobs *jobs, const struct served_job *job)
{
	return job->input_pipe != job->output_pipe && count_writers(jobs, job->input_pipe) > 0;
}

/* Slots */

bool served_jobs_have_waiting(const struct served_jobs *jobs)
{
	return jobs->count > jobs->steps.running - jobs->steps.preempted;
}

bool served_jobs_charge(struct served_jobs *jobs, const struct served_job *job, struct fault *fault)
{
	const assay_time age = steps_account(&jobs->steps, job->live).age;

	return core_ok(assay_fair_serve(jobs->share, slot_of(job), age), fault);
}

static bool set_aside(struct served_jobs *jobs, struct served_job *job, bool is_aside, struct fault *fault)
{
	if (is_aside == (job->live->state == STEP_ASIDE))
		return true;
	assay_fair_set_aside(jobs->share, slot_of(job), is_aside);
	return steps_set_aside(&jobs->steps, job->live, is_aside, fault);
}

bool served_jobs_update_slot(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	if (!job->live || is_cancelled(job))
		return true;
	const bool is_in_pipeline = served_jobs_reads_from_job(jobs, job) || job_at(jobs, job->partner);
	const bool needs_no_slot = job->inner_count > 0 || job->is_suspended || is_in_pipeline;
	/* A step that was preempted has no slot to give up. */
	const bool is_idle = served_jobs_count_busy_cpus(jobs) && job->live->idleness.is_idle &&
			     job->live->mode == MODE_SCHEDULED && !needs_no_slot;

	job->idle_time = idle_time_of(jobs, job);
	job->idle_since = is_idle ? jobs->steps.now : UNKNOWN_TIME;
	return set_aside(jobs, job, needs_no_slot || is_idle, fault);
}

static void favour(struct served_jobs *jobs, struct served_job *job)
{
	struct backend *backend = jobs->steps.backend;

	if (!job->is_favoured && backend->favour)
		backend->favour(backend, slot_of(job));
	job->is_favoured = true;
}

/* Arrivals */

/* A client adopts the orphans of its step, so ancestry finds the outer job whatever became of the environment. */
static struct served_job *find_outer_job(const struct served_jobs *jobs, pid_t process)
{
	for (uint32_t depth = 0; jobs->begun.table.count > 0 && process > 1 && depth < MOST_ANCESTORS; depth++) {
		process = process_parent(process);
		const uint32_t slot = int_map_get(&jobs->begun, (uint64_t)process);

		if (slot != INT_MAP_NONE)
			return jobs->by_slot[slot];
	}
	return NULL;
}

/* Some connections are kept free of jobs, for requests such as `assay status`. */
static bool has_room_for(const struct served_jobs *jobs, uint32_t user)
{
	const uint32_t eighth = jobs->connections->capacity / 8;

	if (user == NO_USER_INDEX || jobs->count >= 7 * eighth)
		return false;
	return assay_online_alive(jobs->users.all[user]->scheduler) < (size_t)3 * eighth;
}

static uint64_t traits_of(const struct submission *submission)
{
	const uint64_t traits = submission->past == ASSAY_PAST_TESTED ? 0 : submission->traits;

	return submission->probe_can_save ? traits | JOB_HAS_UNTESTED : traits;
}

static struct served_job *add_job(struct served_jobs *jobs, struct connection *connection, uint32_t user,
				  const struct message *message, struct fault *fault)
{
	const struct submission *submission = &message->submit;
	const uint64_t traits = traits_of(submission);
	const struct assay_fair_arrival arrival = {
		.user = user,
		.offer = {.t = submission->t, .u = submission->u, .class_id = (uint32_t)submission->class_id},
		.past = (enum assay_past)submission->past,
		.p = submission->past == ASSAY_PAST_TESTED ? submission->p : 0,
		.model = model_for_job(jobs->options, (traits & JOB_HAS_UNTESTED) != 0),
		.is_guess = (traits & JOB_GUESSES_U) != 0,
	};
	struct served_job *job = malloc(sizeof *job);

	if (!job) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	*job = (struct served_job){
		.id = ++jobs->last_id,
		.connection = connection,
		.launch = {.offer = arrival.offer,
			   .p = arrival.p,
			   .scheduler = jobs->users.all[user]->scheduler,
			   .user = user,
			   .client = connection->process},
		.idle_since = UNKNOWN_TIME,
		.input_pipe = pipe_key(user, submission->input_pipe),
		.output_pipe = pipe_key(user, submission->output_pipe),
		.traits = traits,
		.probe_can_save = submission->probe_can_save != 0,
	};
	memcpy(job->class_name, message->name, sizeof job->class_name);
	memcpy(job->command, message->text, sizeof job->command);
	jobs->by_slot[connection->slot] = job;
	jobs->count++;
	assay_fair_set_user(jobs->share, user, job->launch.scheduler);
	if (!core_ok(assay_fair_submit(jobs->share, connection->slot, &arrival, &job->launch.id), fault))
		return NULL;
	job->launch.offer.position = (uint32_t)job->launch.id;
	return job;
}

bool served_jobs_submit(struct served_jobs *jobs, struct connection *connection, const struct message *message,
			struct fault *fault)
{
	struct served_job *outer = find_outer_job(jobs, connection->process);
	uint32_t user = 0;

	if (jobs->is_draining && !outer) {
		connection_refuse(connection, REFUSED_DRAINING);
		return true;
	}
	if (!served_jobs_tick(jobs, fault))
		return false;
	if (!users_find(&jobs->users, connection->user, &user, fault))
		return false;
	if (!has_room_for(jobs, user)) {
		connection_refuse(connection, outer ? REFUSED_RUN_ANYWAY : REFUSED_FULL);
		return true;
	}
	struct served_job *job = add_job(jobs, connection, user, message, fault);

	if (!job)
		return false;
	if (!set_writers(jobs, job->output_pipe, count_writers(jobs, job->output_pipe) + 1))
		return FAIL_MEMORY(fault);
	connection->deadline = UNKNOWN_TIME;
	connection_send(connection, &(struct message){.kind = MESSAGE_ACCEPTED, .accepted = {jobs->is_on_demand}});
	if (!outer)
		return true;
	job->outer = (struct job_reference){outer->id, slot_of(outer)};
	outer->inner_count++;
	return served_jobs_update_slot(jobs, outer, fault);
}

/* Steps */

static bool launch(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	const uint32_t step_slot = steps_next_slot(&jobs->steps);
	const pid_t process = job->connection->process;

	assay_online_state(job->launch.scheduler, job->launch.id, &job->launch.step);
	job->launch.step.job = slot_of(job);
	const struct step_program program = {.context = job->connection, .step = job->launch.step};

	while (steps_launch(&jobs->steps, &job->launch, &program, UNKNOWN_TIME, fault) != STARTED)
		if (!survive_loss(jobs, fault))
			return false;
	job->live = &jobs->steps.live[step_slot];
	job->phase = JOB_CALLED;
	if (process > 0 && !int_map_put(&jobs->begun, (uint64_t)process, slot_of(job)))
		return FAIL_MEMORY(fault);
	if (assay_fair_is_overdue(jobs->share, slot_of(job)))
		favour(jobs, job);
	return served_jobs_update_slot(jobs, job, fault);
}

bool served_jobs_begin(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	/* The kernel must not be given a process that may be another user's. Its client runs the command unscheduled.
	 */
	if (jobs->is_in_kernel && !peer_belongs_to(job->connection->process, job->connection->user)) {
		connection_refuse(job->connection, REFUSED_RUN_ANYWAY);
		return served_jobs_abandon(jobs, job, fault);
	}
	assay_fair_take(jobs->share, slot_of(job));
	return job->live ? steps_resume(&jobs->steps, job->live, fault) : launch(jobs, job, fault);
}

bool served_jobs_step_begun(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	job->phase = JOB_BEGUN;
	job->is_suspended = false;
	return served_jobs_update_slot(jobs, job, fault);
}

static bool review_step(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	if (!served_jobs_charge(jobs, job, fault))
		return false;
	if (job->live->state != STEP_ASIDE && assay_fair_is_overdue(jobs->share, slot_of(job)))
		favour(jobs, job);
	/* In the kernel a step that sleeps takes nothing, and a client may be slow only because better jobs run. */
	if (!jobs->is_in_kernel) {
		const bool is_silent =
			job->phase == JOB_CALLED && jobs->steps.now > job->live->launched + CALL_PATIENCE;

		job->is_suspended = is_silent || process_state(job->connection->process) == 'T';
	}
	return served_jobs_update_slot(jobs, job, fault);
}

bool served_jobs_review(struct served_jobs *jobs, struct fault *fault)
{
	FOR_EACH_SERVED_JOB(job, jobs)
		if (job->live && !review_step(jobs, job, fault))
			return false;
	return true;
}

/* Ends */

static bool close_step(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	const uint64_t process = (uint64_t)job->connection->process;
	const bool fine = client_executor_end(jobs->steps.executor, job->live->slot, fault);

	if (int_map_get(&jobs->begun, process) == slot_of(job))
		int_map_remove(&jobs->begun, process);
	job->live = NULL;
	job->phase = JOB_WAITING;
	job->idle_time = 0;
	job->idle_since = UNKNOWN_TIME;
	job->times_overtaken = 0;
	job->is_suspended = false;
	job->is_favoured = false;
	return fine;
}

/* For a job that the scheduler no longer has. */
static bool remove_job(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	struct served_job *outer = job_at(jobs, job->outer);

	connection_drop(job->connection);
	jobs->by_slot[slot_of(job)] = NULL;
	set_writers(jobs, job->output_pipe, count_writers(jobs, job->output_pipe) - 1);
	jobs->count--;
	jobs->totals.finished++;
	free(job);
	if (!outer)
		return true;
	outer->inner_count--;
	return served_jobs_update_slot(jobs, outer, fault);
}

bool served_jobs_abandon(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	if (job->live && !close_step(jobs, job, fault))
		return false;
	if (!core_ok(assay_fair_cancel(jobs->share, slot_of(job)), fault))
		return false;
	jobs->totals.cancelled++;
	return remove_job(jobs, job, fault);
}

/* The policy learns for how long a step has held a slot. The totals count its idle time too. */
static void record_step(struct served_jobs *jobs, const struct served_job *job, bool succeeded, assay_time idle_time)
{
	const struct launch *launch = &job->launch;
	const enum assay_step_kind kind = launch->step.kind;
	const assay_time stated[] = {[ASSAY_STEP_TEST] = launch->offer.t,
				     [ASSAY_STEP_RUN] = launch->p,
				     [ASSAY_STEP_UNTESTED] = launch->offer.u};
	const struct observation observation = {launch->offer.class_id, kind, launch->offer.u, stated[kind],
						job->last_age};
	const assay_time length = job->last_age + idle_time;
	struct server_totals *totals = &jobs->totals;

	if (kind == ASSAY_STEP_TEST) {
		totals->probes++;
		totals->probe_time = assay_add(totals->probe_time, length);
	} else if (!succeeded) {
		totals->failed++;
	} else if (kind == ASSAY_STEP_RUN && job->probe_can_save) {
		totals->saved_time =
			assay_add(totals->saved_time, launch->offer.u - assay_min(length, launch->offer.u));
	}
	if (succeeded)
		users_observe(&jobs->users, launch->user, (job->traits & JOB_HAS_UNTESTED) != 0, &observation);
}

bool served_jobs_step_ended(struct served_jobs *jobs, struct served_job *job, bool succeeded, assay_time p,
			    struct fault *fault)
{
	if (is_cancelled(job))
		return served_jobs_abandon(jobs, job, fault);
	if (!served_jobs_tick(jobs, fault))
		return false;
	const assay_time idle_time = idle_time_of(jobs, job);

	if (!close_step(jobs, job, fault))
		return false;
	if (!core_ok(assay_fair_end_step(jobs->share, slot_of(job), succeeded, p), fault))
		return false;
	record_step(jobs, job, succeeded, idle_time);
	if (job->launch.step.kind != ASSAY_STEP_TEST)
		return remove_job(jobs, job, fault);
	job->launch.p = p;
	job->has_probed = true;
	return true;
}

bool served_jobs_cancel(struct served_jobs *jobs, struct served_job *job, struct fault *fault)
{
	if (is_cancelled(job))
		return true;
	if (!job->live) {
		connection_send(job->connection, &(struct message){.kind = MESSAGE_CANCELLED});
		return served_jobs_abandon(jobs, job, fault);
	}
	if (!served_jobs_tick(jobs, fault) || !set_aside(jobs, job, false, fault))
		return false;
	favour(jobs, job);
	steps_cancel(&jobs->steps, job->live);
	return true;
}

bool served_jobs_drain(struct served_jobs *jobs, struct fault *fault)
{
	jobs->is_draining = true;
	FOR_EACH_SERVED_JOB(job, jobs) {
		if (job->phase != JOB_WAITING || job->has_probed || job->outer.id != 0)
			continue;
		connection_refuse(job->connection, REFUSED_DRAINING);
		if (!served_jobs_abandon(jobs, job, fault))
			return false;
	}
	return true;
}
