#include "allocation.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "userspace/util/command.h"
#include "userspace/util/number.h"

/* It prints its environment and an empty entry, and then waits for the end of its input. */
#define HOLDER "env -0 && printf '\\0' && read -r line; exit 0"
/* After so long salloc is left to give the nodes back by itself. */
#define RELEASE_PATIENCE_MS 10000
#define CANNOT_START 127

bool slurm_is_installed(struct fault *fault)
{
	static const char *const programs[] = {"srun", "salloc", "squeue"};
	struct path found;

	for (size_t i = 0; i < sizeof programs / sizeof programs[0]; i++)
		if (!command_find(programs[i], &found))
			return FAIL(fault, EXIT_ENVIRONMENT,
				    "there is no %s here; use a cluster's login node, or leave out --on slurm",
				    programs[i]);
	return true;
}

bool is_in_allocation(void)
{
	const char *id = getenv("SLURM_JOB_ID");

	return id && *id;
}

uint64_t mebibytes_for(uint64_t bytes)
{
	return (bytes >> 20) + (bytes % (1U << 20) != 0);
}

/* Asking for one */

/* Each word ends with a NUL. The user's options come last, so they win. */
static void put_salloc_words(struct text *words, const struct slurm_request *request)
{
	/* Without --no-kill, the loss of one node would end the whole allocation. */
	text_printf(words, "salloc%c--job-name=assay%c--no-kill%c--no-bell%c", 0, 0, 0, 0);
	if (request->is_quiet)
		text_printf(words, "--quiet%c", 0);
	if (request->steps > 0)
		text_printf(words, "--ntasks=%" PRIu32 "%c", request->steps, 0);
	if (request->step_cpus > 0)
		text_printf(words, "--cpus-per-task=%" PRIu32 "%c", request->step_cpus, 0);
	if (request->step_bytes > 0) {
		const uint64_t cpus = assay_max(request->step_cpus, 1);

		text_printf(words, "--mem-per-cpu=%" PRIu64 "M%c",
			    (mebibytes_for(request->step_bytes) + cpus - 1) / cpus, 0);
	}
	for (uint32_t i = 0; i < request->salloc_options.count; i++)
		text_printf(words, "%s%c", names_at(&request->salloc_options, i), 0);
	text_printf(words, "/bin/sh%c-c%c%s%c", 0, 0, HOLDER, 0);
}

static _Noreturn void be_salloc(const struct text *words, pid_t runner, int input, int output)
{
	char **arguments = calloc(words->length + 1, sizeof *arguments);
	size_t count = 0;

	/* Ctrl-C must not take the nodes away while the steps have their grace. */
	setsid();
	/* The pipe is not read while the request is queued. On HUP salloc withdraws it. */
	signal(SIGHUP, SIG_DFL);
	prctl(PR_SET_PDEATHSIG, SIGHUP);
	/* It must outlive a reader of its messages. */
	signal(SIGPIPE, SIG_IGN);
	if (!arguments || getppid() != runner)
		_exit(CANNOT_START);
	if (dup2(input, STDIN_FILENO) < 0 || dup2(output, STDOUT_FILENO) < 0)
		_exit(CANNOT_START);
	for (size_t at = 0; at < words->length; at += strlen(words->data + at) + 1)
		arguments[count++] = words->data + at;
	execvp("salloc", arguments);
	_exit(CANNOT_START);
}

static bool start_salloc(struct allocation *allocation, const struct text *words, struct fault *fault)
{
	const pid_t runner = getpid();
	int input[2] = {-1, -1};
	int output[2] = {-1, -1};
	pid_t process = -1;

	if (pipe2(input, O_CLOEXEC) == 0 && pipe2(output, O_CLOEXEC) == 0)
		process = fork();
	if (process == 0)
		be_salloc(words, runner, input[0], output[1]);
	if (process < 0) {
		fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot run salloc");
		close_file(&input[1]);
		close_file(&output[0]);
	}
	close_file(&input[0]);
	close_file(&output[1]);
	allocation->salloc = process > 0 ? process : 0;
	allocation->lifeline = input[1];
	allocation->answers = output[0];
	return process > 0;
}

/* Adds the next entry that the holder prints. False if there is no more. */
static bool read_entry(int file, struct text *entry)
{
	char byte = 0;

	while (read(file, &byte, 1) == 1) {
		if (byte == '\0')
			return true;
		text_put_byte(entry, byte);
	}
	return false;
}

/* Takes over the variables that salloc has set for its command. */
static bool await_grant(const struct allocation *allocation, struct fault *fault)
{
	struct text entry = {0};
	bool has_memory = true;

	while (read_entry(allocation->answers, &entry) && entry.length > 0) {
		char *equals = strchr(entry.data, '=');

		if (equals && starts_with(entry.data, "SLURM_")) {
			*equals = '\0';
			if (setenv(entry.data, equals + 1, 1) != 0)
				has_memory = false;
		}
		text_cut(&entry, 0);
	}
	if (entry.failed)
		has_memory = false;
	text_free(&entry);
	if (!has_memory)
		return FAIL_MEMORY(fault);
	if (!is_in_allocation())
		return FAIL(fault, EXIT_ENVIRONMENT, "Slurm has granted no allocation; see -j and --salloc");
	return true;
}

static bool ask_slurm(struct allocation *allocation, struct fault *fault)
{
	struct text words = {0};

	put_salloc_words(&words, allocation->request);
	const bool has_started = words.failed ? FAIL_MEMORY(fault) : start_salloc(allocation, &words, fault);

	text_free(&words);
	if (!has_started)
		return false;
	return await_grant(allocation, fault);
}

/* Reading what it has */

/* 0 if it is not set, or no number. */
static uint64_t number_in_variable(const char *name)
{
	const char *text = getenv(name);
	uint64_t number = 0;

	return text && !read_whole(text, &number) ? number : 0;
}

/* The nodes' CPUs are written as in "72(x2),36". A step does not span nodes. */
static uint64_t steps_that_fit(const char *cpus_per_node, uint32_t step_cpus)
{
	uint64_t steps = 0;

	for (const char *at = cpus_per_node; *at; at += *at == ',') {
		char *rest = NULL;
		const uint64_t cpus = strtoull(at, &rest, 10);
		const uint64_t nodes = starts_with(rest, "(x") ? strtoull(rest + 2, NULL, 10) : 1;

		steps += cpus / step_cpus * nodes;
		at += strcspn(at, ",");
	}
	return steps;
}

static bool read_environment(struct allocation *allocation, struct fault *fault)
{
	const char *cpus_per_node = getenv("SLURM_JOB_CPUS_PER_NODE");

	allocation->id = number_in_variable("SLURM_JOB_ID");
	if (allocation->id == 0 || !cpus_per_node)
		return FAIL(fault, EXIT_ENVIRONMENT,
			    "SLURM_JOB_ID and SLURM_JOB_CPUS_PER_NODE do not describe an allocation; "
			    "unset the first to ask for a new one");
	allocation->step_cpus = allocation->request->step_cpus;
	if (allocation->step_cpus == 0)
		allocation->step_cpus = (uint32_t)number_in_variable("SLURM_CPUS_PER_TASK");
	if (allocation->step_cpus == 0)
		allocation->step_cpus = 1;
	allocation->steps = (uint32_t)assay_min(steps_that_fit(cpus_per_node, allocation->step_cpus), UINT32_MAX);
	if (allocation->steps == 0)
		return FAIL(fault, EXIT_ENVIRONMENT,
			    "no node of allocation %" PRIu64 " has %" PRIu32 " CPUs for a step; see --step-cpus",
			    allocation->id, allocation->step_cpus);
	return true;
}

bool allocation_open(struct allocation *allocation, const struct slurm_request *request, struct fault *fault)
{
	*allocation = (struct allocation){.request = request};
	if (!is_in_allocation() && !ask_slurm(allocation, fault))
		return false;
	return read_environment(allocation, fault);
}

/* The executor may have reaped salloc already, so it is the pipe that tells when it has gone. */
void allocation_close(struct allocation *allocation)
{
	if (allocation->salloc == 0)
		return;
	close_file(&allocation->lifeline);
	poll(&(struct pollfd){.fd = allocation->answers}, 1, RELEASE_PATIENCE_MS);
	waitpid(allocation->salloc, NULL, WNOHANG);
	close_file(&allocation->answers);
	allocation->salloc = 0;
}
