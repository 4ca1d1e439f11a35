/*
 * Usage: mock_server. A server for one CPU, whose backend stands in for the kernel's: it lets two steps run, prints
 * what it is told, and is lost once the file `eject` exists. Jobs are overdue after a second.
 */
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "userspace/server/server.h"

static void PRINTF_LIKE(1) say(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	fflush(stdout);
}

static bool has_room(struct backend *backend, uint32_t running, const struct assay_step *next)
{
	(void)backend;
	(void)next;
	return running < 2;
}

static bool prepare(struct backend *backend, const struct launch *launch, struct fault *fault)
{
	(void)backend;
	(void)fault;
	say("prepare %d", launch->client);
	return true;
}

static void adopt(struct backend *backend, const struct launch *launch, pid_t process)
{
	(void)backend;
	(void)launch;
	say("begin %d", process);
}

static struct account account(const struct backend *backend, uint32_t job, assay_time wall)
{
	(void)backend;
	(void)job;
	(void)wall;
	return (struct account){0};
}

static void retire(struct backend *backend, uint32_t job)
{
	(void)backend;
	say("end %u", job);
}

static void favour(struct backend *backend, uint32_t job)
{
	(void)backend;
	say("favour %u", job);
}

static bool watch(struct backend *backend, assay_time now, struct fault *fault)
{
	(void)backend;
	(void)now;
	return access("eject", F_OK) != 0 || FAIL(fault, EXIT_ENVIRONMENT, "ejected");
}

static void close_backend(struct backend *backend)
{
	(void)backend;
	say("close");
}

static struct backend *open_backend(const struct backend_options *options, struct fault *fault)
{
	static struct backend backend = {.name = "mock",
					 .has_room = has_room,
					 .prepare = prepare,
					 .adopt = adopt,
					 .account = account,
					 .hurry = favour,
					 .retire = retire,
					 .watch = watch,
					 .close = close_backend,
					 .favour = favour};

	(void)options;
	(void)fault;
	return &backend;
}

int main(void)
{
	const struct server_options options = {.policy = assay_policy_find("auto"),
					       .cpus = 1,
					       .has_cap = true,
					       .say = say,
					       .open_kernel_backend = open_backend,
					       .policy_label = "auto",
					       .max_wait = ASSAY_SECOND,
					       .idle_exit = ASSAY_UNLIMITED};
	struct fault fault;

	if (server_run(&options, &fault))
		return EXIT_OK;
	say("%s", fault.text);
	return EXIT_FAILED;
}
