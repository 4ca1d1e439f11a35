/*
 * The backend that needs no privilege. It runs -j steps at a time. Under a sharing policy it starts all steps that
 * memory allows, confines them to -j CPUs, and leaves the sharing to the kernel's own scheduler.
 */
#include <inttypes.h>
#include <sys/resource.h>

#include "backend.h"
#include "core/containers/grow.h"
#include "core/containers/queue.h"
#include "core/scheduler/levels.h"
#include "memory_gate.h"

#define NICEST 19

struct admitted_step {
	assay_time service_at_launch;
	assay_time age_when_set_aside;
	bool is_aside;
	uint32_t resource;
};

struct user_backend {
	struct backend backend;
	uint32_t cpus;
	cpu_set_t cpu_set;
	struct admitted_step *steps; /* per job */
	size_t step_capacity;
	struct assay_queue free_resources;
	uint32_t resources;
	uint32_t running; /* without those that are set aside */
	assay_time now;
	assay_time service;	     /* what a step that ran from the start would have had, with equal shares */
	struct assay_levels *levels; /* only with --nice */
	int32_t least_nice;
	struct memory_gate *gate; /* only under a sharing policy */
};

static bool has_room(struct backend *backend, uint32_t running, const struct assay_step *next)
{
	struct user_backend *user = (struct user_backend *)backend;

	if (running >= backend->window)
		return false;
	if (!user->gate)
		return true;
	return memory_gate_allows(user->gate, next->kind, false, user->now);
}

static bool prepare(struct backend *backend, const struct launch *launch, struct fault *fault)
{
	struct user_backend *user = (struct user_backend *)backend;

	if (!ASSAY_GROW_ZEROED(user->steps, user->step_capacity, (size_t)launch->step.job + 1))
		return FAIL_MEMORY(fault);
	struct admitted_step *step = &user->steps[launch->step.job];

	*step = (struct admitted_step){.service_at_launch = user->service};
	if (backend->start == START_AT_ONCE && user->free_resources.size > 0)
		step->resource = assay_queue_pop(&user->free_resources).id;
	else if (backend->start == START_AT_ONCE)
		step->resource = user->resources++;
	user->running++;
	return true;
}

static void adopt(struct backend *backend, const struct launch *launch, pid_t process)
{
	const struct user_backend *user = (const struct user_backend *)backend;

	if (backend->start == START_TOGETHER)
		sched_setaffinity(process, sizeof user->cpu_set, &user->cpu_set);
	if (user->gate)
		memory_gate_add(user->gate, &launch->step, process);
	if (user->levels) {
		const uint32_t level = assay_levels_of(user->levels, &launch->offer, launch->step.kind, launch->p);

		setpriority(PRIO_PROCESS, (id_t)process, user->least_nice + (int32_t)level);
	}
}

static struct account account(const struct backend *backend, uint32_t job, assay_time wall)
{
	const struct user_backend *user = (const struct user_backend *)backend;
	const struct admitted_step *step = &user->steps[job];
	const assay_time age = step->is_aside ? step->age_when_set_aside : user->service - step->service_at_launch;

	return (struct account){.age = assay_min(age, wall), .resource = step->resource};
}

static void set_aside(struct backend *backend, uint32_t job, bool is_aside)
{
	struct user_backend *user = (struct user_backend *)backend;
	struct admitted_step *step = &user->steps[job];

	step->is_aside = is_aside;
	if (is_aside) {
		step->age_when_set_aside = user->service - step->service_at_launch;
		user->running--;
	} else {
		step->service_at_launch = user->service - step->age_when_set_aside;
		user->running++;
	}
}

static void hurry(struct backend *backend, uint32_t job)
{
	(void)backend;
	(void)job;
}

static void retire(struct backend *backend, uint32_t job)
{
	struct user_backend *user = (struct user_backend *)backend;

	if (!user->steps[job].is_aside)
		user->running--;
	if (user->gate)
		memory_gate_remove(user->gate, job);
	/* Without memory, the number is merely not used again. */
	if (backend->start == START_AT_ONCE)
		assay_queue_push(&user->free_resources, 0, user->steps[job].resource);
}

static bool watch(struct backend *backend, assay_time now, struct fault *fault)
{
	struct user_backend *user = (struct user_backend *)backend;

	(void)fault;
	user->service += user->running > user->cpus ? (now - user->now) * user->cpus / user->running : now - user->now;
	user->now = now;
	return true;
}

static size_t count(const struct backend *backend, struct counter *counters)
{
	const struct user_backend *user = (const struct user_backend *)backend;

	if (!user->gate)
		return 0;
	counters[0] = (struct counter){"memory_delays", memory_gate_delays(user->gate)};
	return 1;
}

static assay_time next_wake(const struct backend *backend)
{
	const struct user_backend *user = (const struct user_backend *)backend;

	return user->gate ? memory_gate_next_look(user->gate) : UNKNOWN_TIME;
}

static void step_used(struct backend *backend, uint32_t job, uint64_t peak_bytes)
{
	const struct user_backend *user = (const struct user_backend *)backend;

	if (user->gate)
		memory_gate_note_peak(user->gate, job, peak_bytes);
}

static void describe(const struct backend *backend, struct text *sentence)
{
	const struct user_backend *user = (const struct user_backend *)backend;

	if (user->gate && memory_gate_delays(user->gate) > 0)
		text_printf(sentence, "%" PRIu32 " steps waited for memory, so not all jobs shared the CPUs at once",
			    memory_gate_delays(user->gate));
}

static void close_backend(struct backend *backend)
{
	struct user_backend *user = (struct user_backend *)backend;

	assay_queue_free(&user->free_resources);
	free(user->steps);
	assay_levels_free(user->levels);
	if (user->gate)
		memory_gate_close(user->gate);
	free(user);
}

/* The levels are all the nice values that this user may set. */
static bool prepare_nice(struct user_backend *user, const struct workload *workload)
{
	user->least_nice = geteuid() == 0 ? PRIO_MIN : getpriority(PRIO_PROCESS, 0);
	user->levels = assay_levels_new(workload->jobs, workload->count, (uint32_t)(NICEST + 1 - user->least_nice));
	return user->levels != NULL;
}

static bool prepare_for_workload(struct user_backend *user, const struct backend_options *options)
{
	if (!ASSAY_GROW_ZEROED(user->steps, user->step_capacity, options->workload->count))
		return false;
	return !options->nice || prepare_nice(user, options->workload);
}

static bool shares(const struct backend_options *options)
{
	return options->policy && (options->policy->traits & ASSAY_SHARES);
}

static uint32_t window_for(const struct backend_options *options)
{
	if (!shares(options))
		return options->cpus;
	return options->window ? options->window : WINDOW_MAX;
}

struct backend *user_backend_open(const struct backend_options *options, struct fault *fault)
{
	struct user_backend *user = calloc(1, sizeof *user);

	if (!user) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	user->backend = (struct backend){
		.name = "user",
		.start = shares(options) ? START_TOGETHER : START_AT_ONCE,
		.window = window_for(options),
		.has_room = has_room,
		.prepare = prepare,
		.adopt = adopt,
		.account = account,
		.hurry = hurry,
		.retire = retire,
		.watch = watch,
		.count = count,
		.close = close_backend,
		.next_wake = next_wake,
		.describe = describe,
		.set_aside = set_aside,
		.step_used = step_used,
	};
	user->cpus = options->cpus;
	user->cpu_set = first_cpus(options->cpus);
	if (options->workload && !prepare_for_workload(user, options))
		goto no_memory;
	if (user->backend.start == START_TOGETHER) {
		user->gate = memory_gate_open(options, (struct start_check){0});
		if (!user->gate)
			goto no_memory;
	}
	return &user->backend;

no_memory:
	(void)FAIL_MEMORY(fault);
	close_backend(&user->backend);
	return NULL;
}
