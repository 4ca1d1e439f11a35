#include "turn_backend.h"

#include <stdlib.h>

#include "peer.h"
#include "userspace/steps/preemption/preemption.h"

/* By the server's slot, which is the `job` of its launch. */
struct turn {
	struct live_step *live; /* NULL unless it has begun, and is not set aside */
	struct launch launch;
	pid_t process;
	assay_time age; /* when it was set aside */
};

struct turn_backend {
	struct server_backend backend;
	struct executor executor;
	struct backend accounting;
	struct turn_backend_host host;
	uint32_t cpus;
	struct steps steps;
	struct preemption *preemption; /* may be NULL */
	struct turn turns[SERVER_SLOTS];
};

#define OWNER_OF(pointer, member) ((struct turn_backend *)((char *)(pointer)-offsetof(struct turn_backend, member)))

/* The executor, whose slots are not the server's */

static uint32_t job_in(const struct turn_backend *self, uint32_t step_slot)
{
	return self->steps.live[step_slot].launch.step.job;
}

static enum start_result start_step(struct executor *executor, uint32_t step_slot, const struct step_program *program,
				    enum start start, pid_t *process, struct fault *fault)
{
	struct turn_backend *self = OWNER_OF(executor, executor);
	struct turn *turn = &self->turns[job_in(self, step_slot)];

	(void)program;
	(void)start;
	(void)fault;
	turn->live = &self->steps.live[step_slot];
	turn->live->age_before = turn->age;
	*process = turn->process;
	return STARTED;
}

/* The client goes on stopping its processes until all are at rest. */
static bool stop_step(struct executor *executor, uint32_t step_slot)
{
	const struct turn_backend *self = OWNER_OF(executor, executor);

	self->host.tell(self->host.context, job_in(self, step_slot), true);
	return true;
}

static void resume_step(struct executor *executor, uint32_t step_slot)
{
	const struct turn_backend *self = OWNER_OF(executor, executor);

	self->host.tell(self->host.context, job_in(self, step_slot), false);
}

/* What a step waits for is asked of the client's child, since the client itself always waits. */
static struct step_usage inspect_step(struct executor *executor, uint32_t step_slot)
{
	const struct turn_backend *self = OWNER_OF(executor, executor);

	return peer_usage(self->turns[job_in(self, step_slot)].process, &self->steps.live[step_slot].process);
}

/* The runner's kind of backend, which here only keeps time */

static bool prepare_nothing(struct backend *backend, const struct launch *launch, struct fault *fault)
{
	(void)backend;
	(void)launch;
	(void)fault;
	return true;
}

static void adopt_nothing(struct backend *backend, const struct launch *launch, pid_t process)
{
	(void)backend;
	(void)launch;
	(void)process;
}

static void retire_nothing(struct backend *backend, uint32_t job)
{
	(void)backend;
	(void)job;
}

static struct account account_turn(const struct backend *backend, uint32_t job, assay_time wall)
{
	const struct turn_backend *self = OWNER_OF(backend, accounting);

	(void)wall;
	return (struct account){.age = self->steps.now - self->turns[job].live->turn_began};
}

/* The scheduler, as preemption sees it */

static enum assay_status serve_job(void *context, uint32_t job, assay_time age, assay_time *allowance)
{
	const struct turn_backend *self = context;
	const enum assay_status status = assay_fair_serve(self->host.share, job, age);

	*allowance = assay_fair_allowance(self->host.share, job);
	return status;
}

static bool best_job(void *context, uint32_t *job)
{
	const struct turn_backend *self = context;

	return assay_fair_peek(self->host.share, job);
}

static bool victim_job(void *context, const assay_job_id *running, size_t count, uint32_t *victim)
{
	const struct turn_backend *self = context;

	return assay_fair_victim(self->host.share, running, count, victim);
}

static enum assay_status preempt_job(void *context, uint32_t job)
{
	const struct turn_backend *self = context;

	(*self->host.preemptions)++;
	return assay_fair_preempt(self->host.share, job);
}

/* The server's backend */

static bool has_room(struct server_backend *backend, uint32_t running, const struct served_step *next)
{
	(void)next;
	return running < OWNER_OF(backend, backend)->cpus;
}

static bool launch_turn(struct turn_backend *self, const struct turn *turn, struct fault *fault)
{
	self->steps.now = time_now();
	if (turn->live)
		return steps_resume(&self->steps, turn->live, fault);
	return steps_launch(&self->steps, &turn->launch, NULL, UNKNOWN_TIME, fault) == STARTED;
}

static bool begin(struct server_backend *backend, const struct served_step *step, struct fault *fault)
{
	struct turn_backend *self = OWNER_OF(backend, backend);
	struct turn *turn = &self->turns[step->slot];

	if (!turn->live) {
		*turn = (struct turn){.launch = {.offer = step->offer, .step = step->step, .p = step->p},
				      .process = step->process};
		turn->launch.step.job = step->slot;
	}
	return launch_turn(self, turn, fault);
}

static assay_time age(struct server_backend *backend, uint32_t slot)
{
	struct turn_backend *self = OWNER_OF(backend, backend);
	const struct turn *turn = &self->turns[slot];

	self->steps.now = time_now();
	return turn->live ? steps_account(&self->steps, turn->live).age : turn->age;
}

static void end(struct server_backend *backend, uint32_t slot)
{
	struct turn_backend *self = OWNER_OF(backend, backend);
	struct turn *turn = &self->turns[slot];

	if (turn->live)
		steps_forget(&self->steps, turn->live);
	turn->live = NULL;
}

static bool set_aside(struct server_backend *backend, uint32_t slot, bool is_aside, struct fault *fault)
{
	struct turn_backend *self = OWNER_OF(backend, backend);
	struct turn *turn = &self->turns[slot];

	if (!is_aside)
		return launch_turn(self, turn, fault);
	self->host.tell(self->host.context, slot, false);
	turn->age = age(backend, slot);
	end(backend, slot);
	return true;
}

static bool watch(struct server_backend *backend, assay_time now, struct fault *fault)
{
	struct turn_backend *self = OWNER_OF(backend, backend);

	self->steps.now = assay_max(self->steps.now, now);
	return !self->preemption || preemption_make_way(self->preemption, true, fault);
}

static assay_time next_wake(struct server_backend *backend)
{
	struct turn_backend *self = OWNER_OF(backend, backend);

	return self->preemption ? preemption_settle(self->preemption) : UNKNOWN_TIME;
}

static void close_backend(struct server_backend *backend)
{
	struct turn_backend *self = OWNER_OF(backend, backend);

	preemption_close(self->preemption);
	assay_queue_free(&self->steps.free_slots);
	free(self->steps.live);
	free(self);
}

static bool prepare(struct turn_backend *self, const struct server_options *options, struct fault *fault)
{
	const struct preemption_scheduler scheduler = {serve_job, best_job, victim_job, preempt_job, self};
	const struct preemption_limits limits = {.cpus = self->cpus, .stopped_bytes = options->stopped_bytes};

	self->steps.executor = &self->executor;
	self->steps.backend = &self->accounting;
	self->steps.live = calloc(SERVER_SLOTS, sizeof *self->steps.live);
	if (!self->steps.live)
		return FAIL_MEMORY(fault);
	if (!options->preempts)
		return true;
	self->preemption = preemption_open(&self->steps, scheduler, &limits, fault);
	return self->preemption != NULL;
}

struct server_backend *turn_backend_open(const struct server_options *options, const struct turn_backend_host *host,
					 struct fault *fault)
{
	struct turn_backend *self = calloc(1, sizeof *self);

	if (!self) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	self->backend = (struct server_backend){.name = "user",
						.has_room = has_room,
						.begin = begin,
						.age = age,
						.end = end,
						.watch = watch,
						.close = close_backend,
						.set_aside = set_aside,
						.next_wake = next_wake};
	self->executor = (struct executor){.capacity = SERVER_SLOTS,
					   .start = start_step,
					   .stop = stop_step,
					   .resume = resume_step,
					   .inspect = inspect_step};
	self->accounting = (struct backend){
		.prepare = prepare_nothing, .adopt = adopt_nothing, .account = account_turn, .retire = retire_nothing};
	self->host = *host;
	self->cpus = options->backend.cpus;
	if (prepare(self, options, fault))
		return &self->backend;
	close_backend(&self->backend);
	return NULL;
}
