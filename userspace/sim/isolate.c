#include "isolate.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "userspace/util/files.h"

/* SimGrid keeps a little of every actor that has been. */
#define RESIDENT_EXPERIMENTS_MAX 2000

struct resident {
	pid_t process; /* 0 while there is none */
	int socket;
	struct channels channels;
	uint32_t experiments;
};

static standalone_entry *standalone;

/* Beside the program in a build, in ../lib once installed, or else wherever the loader finds it. */
static struct path find_library(const char *program_folder)
{
	static const char *const places[] = {"", "../lib/"};

	for (size_t i = 0; i < sizeof places / sizeof places[0]; i++) {
		const struct path path = path_in(PATH_IN(program_folder, places[i]), ASSAY_SIMGRID_LIBRARY);

		if (access(path.text, F_OK) == 0)
			return path;
	}
	return (struct path){ASSAY_SIMGRID_LIBRARY};
}

bool isolate_load(struct fault *fault)
{
	struct path own;

	if (!ASSAY_WITH_SIMGRID)
		return FAIL(fault, EXIT_ENVIRONMENT,
			    "this assay was built without SimGrid; use --engine exact, or build it without SIMGRID=0");
	if (standalone)
		return true;
	if (!own_path(&own, fault))
		return false;
	*strrchr(own.text, '/') = '\0';
	const struct path path = find_library(own.text);
	void *library = dlopen(path.text, RTLD_LAZY);

	if (!library && strchr(path.text, '/'))
		return FAIL(fault, EXIT_ENVIRONMENT, "%s; install SimGrid, or use --engine exact", dlerror());
	if (library)
		*(void **)&standalone = dlsym(library, "assay_simgrid_standalone_metered");
	if (!standalone)
		return FAIL(fault, EXIT_ENVIRONMENT, "%s; install Assay again, or use --engine exact", dlerror());
	return true;
}

/* SimGrid's error message, without its prefixes and its backtrace. */
static void put_complaint(struct text *complaint, const struct isolated *run, const struct channels *channels)
{
	char messages[4096] = "";
	char *rest = messages;
	const ssize_t length = pread(channels->messages, messages, sizeof messages - 1, 0);

	for (char *line; length > 0 && complaint->length < 400 && (line = strsep(&rest, "\n"));) {
		const char *tag = strstr(line, "] ");

		if (starts_with(line, "Backtrace") || starts_with(line, "  ->") || strstr(line, "Current backtrace") ||
		    strstr(line, "/INFO]"))
			continue;
		for (; tag && tag - line < 120 && strchr(line, '[') < tag; tag = strstr(line, "] "))
			line += tag - line + 2;
		const char *path = strstr(line, channels->platform_path);

		text_put(complaint, complaint->length > 0 && *line ? " " : "");
		text_add(complaint, line, path ? (size_t)(path - line) : strlen(line));
		if (path)
			text_printf(complaint, "%s%s", run->platform_name, path + strlen(channels->platform_path));
	}
}

static bool explain_death(const struct isolated *run, const struct channels *channels, int status, struct fault *fault)
{
	struct text complaint = {0};

	if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
		return FAIL(fault, EXIT_ENVIRONMENT, "SimGrid was killed, perhaps for lack of memory");
	put_complaint(&complaint, run, channels);
	fault_set(fault, EXIT_USAGE, "%s: SimGrid %s: %s", run->platform_name,
		  run->request.experiment.policy ? "stopped" : "refuses this platform or an option",
		  run->verbose ? "see its message above" : text_string(&complaint));
	text_free(&complaint);
	return false;
}

static void replay_stretches(const struct isolated *run, int records, size_t count)
{
	const struct assay_experiment *experiment = &run->request.experiment;
	struct stretch_record some[256];

	for (size_t done = 0; done < count;) {
		const ssize_t size = pread(records, some, sizeof some, (off_t)(done * sizeof *some));
		const size_t taken = assay_min(size > 0 ? (size_t)size / sizeof *some : 0, count - done);

		if (taken == 0)
			return;
		for (const struct stretch_record *record = some; record < some + taken; record++) {
			if (record->kind == RECORD_STEP)
				experiment->observe(experiment->context, &record->stretch);
			else if (record->kind == RECORD_CPUS)
				run->wide.observe_cpus(experiment->context, record->stretch.resource,
						       record->cpu_count);
			else if (run->observe_turn)
				run->observe_turn(experiment->context, &record->stretch);
		}
		done += taken;
	}
}

static void replay_hosts(const struct isolated *run, int records)
{
	void *context = run->request.experiment.context;
	struct host_record host;

	for (off_t at = 0; pread(records, &host, sizeof host, at) == sizeof host; at += (off_t)sizeof host) {
		if (host.is_service)
			run->describe_service_host(context, host.name);
		else
			run->request.describe(context, host.name, host.speed, host.cores);
	}
}

static bool open_channels(struct channels *channels, const struct text *xml, struct fault *fault)
{
	int records = memfd_create("records", MFD_CLOEXEC);

	channels->platform = memfd_create("platform", MFD_CLOEXEC);
	channels->messages = memfd_create("messages", MFD_CLOEXEC);
	channels->records = records >= 0 ? fdopen(records, "w+") : NULL;
	if (!channels->records)
		close_file(&records);
	snprintf(channels->platform_path, sizeof channels->platform_path, "/proc/self/fd/%d", channels->platform);
	if (channels->messages < 0 || !channels->records || xml->failed)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot prepare SimGrid's input");
	if (!write_all(channels->platform, xml->data, xml->length))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write SimGrid's input");
	return true;
}

static bool start_child(struct resident *child, const struct isolated *run, struct fault *fault)
{
	int ends[2];

	if (!open_channels(&child->channels, run->xml, fault))
		return false;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot start SimGrid");
	child->socket = ends[0];
	fflush(NULL);
	const pid_t process = fork();

	if (process == 0) {
		close(ends[0]);
		sim_child_run(standalone, run, &child->channels, ends[1]);
	}
	if (process < 0)
		fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot start SimGrid");
	else
		child->process = process;
	close(ends[1]);
	return process > 0;
}

/* Returns its wait status. Other children may hold the socket too, so closing it would not end a resident. */
static int await_child(struct resident *child)
{
	int status = 0;

	if (child->process == 0)
		return 0;
	shutdown(child->socket, SHUT_RDWR);
	while (waitpid(child->process, &status, 0) < 0 && errno == EINTR)
		;
	child->process = 0;
	return status;
}

static const struct resident no_child = {.socket = -1, .channels = {.platform = -1, .messages = -1}};

static void end_child(struct resident *child)
{
	await_child(child);
	close_file(&child->socket);
	close_file(&child->channels.platform);
	close_file(&child->channels.messages);
	if (child->channels.records)
		fclose(child->channels.records);
	*child = no_child;
}

struct resident *resident_new(void)
{
	struct resident *resident = malloc(sizeof *resident);

	if (resident)
		*resident = no_child;
	return resident;
}

void resident_free(struct resident *resident)
{
	if (resident)
		end_child(resident);
	free(resident);
}

static bool ask_child(struct resident *child, const struct isolated *run, struct answer *answer, struct fault *fault)
{
	const struct assay_experiment *experiment = &run->request.experiment;

	if (child->process != 0) {
		const struct order order = {*experiment, *experiment->policy, run->request.tick};

		sim_transmit(child->socket, &order, sizeof order);
		sim_transmit(child->socket, experiment->jobs, experiment->job_count * sizeof *experiment->jobs);
	} else if (!start_child(child, run, fault)) {
		return false;
	}
	child->experiments++;
	if (sim_receive(child->socket, answer, sizeof *answer))
		return true;
	return explain_death(run, &child->channels, await_child(child), fault);
}

bool isolate_run(const struct isolated *run, struct answer *answer, struct fault *fault)
{
	struct resident single = no_child;
	struct resident *child = run->resident ? run->resident : &single;

	*answer = (struct answer){0};
	if (!isolate_load(fault))
		return false;
	bool fine = ask_child(child, run, answer, fault);

	if (fine && !answer->is_exact && child->experiments > 1) {
		end_child(child);
		fine = ask_child(child, run, answer, fault);
	}
	if (fine && run->request.experiment.policy)
		replay_stretches(run, fileno(child->channels.records),
				 (size_t)answer->record_bytes / sizeof(struct stretch_record));
	else if (fine)
		replay_hosts(run, fileno(child->channels.records));
	const bool is_sound = fine && answer->is_exact && answer->result.status == ASSAY_OK;

	if (!run->resident || !is_sound || child->experiments == RESIDENT_EXPERIMENTS_MAX)
		end_child(child);
	return fine;
}
