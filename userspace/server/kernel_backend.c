/* It drives the runner's kernel backend, with a client in the place of each process that the runner would make. */
#include "kernel_backend.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "userspace/steps/backends/backend.h"
#include "userspace/steps/backends/scx/loader.h"
#include "userspace/util/number.h"

/* The kernel gives its first PID namespace this inode on every system. */
#define FIRST_PID_NAMESPACE 0xeffffffcU

struct begun_step {
	assay_time began;
	bool is_enrolled;
};

struct kernel_backend {
	struct server_backend backend;
	struct backend *scx;
	assay_time opened;
	struct begun_step steps[SERVER_SLOTS];
};

/* In the kernel a step is known by its slot. */
static struct assay_step step_of(const struct served_step *served)
{
	return (struct assay_step){served->step.key, served->slot, served->step.kind};
}

static bool has_room(struct server_backend *backend, uint32_t running, const struct served_step *next)
{
	struct backend *scx = ((struct kernel_backend *)backend)->scx;
	const struct assay_step step = step_of(next);

	return scx->has_room(scx, running, &step);
}

/* A client that the server cannot see runs like any program outside the batch. */
static bool begin(struct server_backend *backend, const struct served_step *step, struct fault *fault)
{
	struct kernel_backend *kernel = (struct kernel_backend *)backend;
	struct begun_step *begun = &kernel->steps[step->slot];
	const struct launch launch = {
		.offer = step->offer,
		.step = step_of(step),
		.p = step->p,
		.scheduler = step->scheduler,
		.id = step->job,
		.user = step->user,
		.client = step->process,
	};

	*begun = (struct begun_step){.began = time_now()};
	if (step->process == 0)
		return true;
	if (!kernel->scx->prepare(kernel->scx, &launch, fault))
		return false;
	kernel->scx->adopt(kernel->scx, &launch, step->process);
	begun->is_enrolled = true;
	return true;
}

static assay_time age(struct server_backend *backend, uint32_t slot)
{
	const struct kernel_backend *kernel = (const struct kernel_backend *)backend;
	const assay_time wall = time_now() - kernel->steps[slot].began;

	return kernel->steps[slot].is_enrolled ? kernel->scx->account(kernel->scx, slot, wall).age : wall;
}

static void end(struct server_backend *backend, uint32_t slot)
{
	struct kernel_backend *kernel = (struct kernel_backend *)backend;

	if (kernel->steps[slot].is_enrolled)
		kernel->scx->retire(kernel->scx, slot);
	kernel->steps[slot].is_enrolled = false;
}

static bool watch(struct server_backend *backend, assay_time now, struct fault *fault)
{
	const struct kernel_backend *kernel = (const struct kernel_backend *)backend;

	return kernel->scx->watch(kernel->scx, now - kernel->opened, fault);
}

static void favour(struct server_backend *backend, uint32_t slot)
{
	const struct kernel_backend *kernel = (const struct kernel_backend *)backend;

	if (kernel->steps[slot].is_enrolled)
		kernel->scx->favour(kernel->scx, slot);
}

static assay_time next_wake(struct server_backend *backend)
{
	const struct kernel_backend *kernel = (const struct kernel_backend *)backend;
	const assay_time wake = kernel->scx->next_wake(kernel->scx);

	/* A time that has passed asks for nothing. */
	return wake != UNKNOWN_TIME && kernel->opened + wake > time_now() ? kernel->opened + wake : UINT64_MAX;
}

static void close_backend(struct server_backend *backend)
{
	struct kernel_backend *kernel = (struct kernel_backend *)backend;

	kernel->scx->close(kernel->scx);
	free(kernel);
}

static bool has_the_kernels_pids(struct fault *fault)
{
	struct stat namespace;

	if (stat("/proc/self/ns/pid", &namespace) != 0 || namespace.st_ino == FIRST_PID_NAMESPACE)
		return true;
	return FAIL(
		fault, EXIT_ENVIRONMENT,
		"in a PID namespace the server cannot name its clients to the kernel; run it outside the container, or use --backend user");
}

struct server_backend *kernel_backend_open(const struct server_backend_options *options, struct fault *fault)
{
	const struct backend_options scx_options = {
		.policy = options->policy,
		.slot_count = SERVER_SLOTS,
		.user_count = SERVER_USERS,
		.cpus = options->cpus,
		.window = SERVER_SLOTS,
		.lifts_cpu_limits = options->lifts_cpu_limits,
		.say = options->say,
	};

	if (!loader_is_possible(fault) || !has_the_kernels_pids(fault))
		return NULL;
	struct backend *scx = scx_backend_open(&scx_options, fault);

	if (!scx)
		return NULL;
	struct kernel_backend *kernel = calloc(1, sizeof *kernel);

	if (!kernel) {
		scx->close(scx);
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	kernel->backend = (struct server_backend){
		.name = scx->name,
		.has_room = has_room,
		.begin = begin,
		.age = age,
		.end = end,
		.watch = watch,
		.close = close_backend,
		.favour = favour,
		.next_wake = next_wake,
	};
	kernel->scx = scx;
	kernel->opened = time_now();
	return &kernel->backend;
}
