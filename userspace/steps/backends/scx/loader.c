#include "loader.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/capability.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "call_hook.h"
#include "refusal.h"
#include "userspace/util/embed.h"
#include "userspace/util/files.h"
#include "userspace/util/text.h"

#define SYSFS "/sys/kernel/sched_ext/"
#define OTHERWISE "use --backend user, or try it in the test VM: assay-vm -- COMMAND"
/* Each CPU's kernel threads take about two queues, and the rest are for cgroups, nice levels and users. */
#define QUEUES_BESIDE_CPUS 512
#define QUEUES_PER_CPU 4

EMBED(policy_object, "assay.bpf.o");

static bool read_word(const char *path, char *word, size_t size)
{
	const bool found = read_small_file(path, word, size);

	word[strcspn(word, "\n")] = '\0';
	return found;
}

static bool is_privileged(void)
{
	struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {{0}};

	syscall(SYS_capget, &(struct __user_cap_header_struct){.version = _LINUX_CAPABILITY_VERSION_3}, held);
	const uint64_t effective = (uint64_t)held[1].effective << 32 | held[0].effective;

	return (effective >> CAP_SYS_ADMIN & 1) || (effective >> CAP_BPF & effective >> CAP_PERFMON & 1);
}

bool loader_is_possible(struct fault *fault)
{
	char word[160];

	if (!read_word(SYSFS "state", word, sizeof word))
		return FAIL(
			fault, EXIT_ENVIRONMENT,
			"this kernel has no sched_ext, which needs Linux 6.12 or later with CONFIG_SCHED_CLASS_EXT; " OTHERWISE);
	if (!is_privileged())
		return FAIL(
			fault, EXIT_ENVIRONMENT,
			"loading a scheduler needs the privilege of root, or CAP_BPF and CAP_PERFMON; run it with sudo, or " OTHERWISE);
	/* The policy of a runner that has just ended takes a moment to go. */
	for (uint32_t tries = 0; tries < 100 && strcmp(word, "disabling") == 0; tries++) {
		usleep(20000);
		read_word(SYSFS "state", word, sizeof word);
	}
	if (strcmp(word, "disabled") == 0)
		return true;
	read_word(SYSFS "root/ops", word, sizeof word);
	return FAIL(fault, EXIT_ENVIRONMENT,
		    "another sched_ext scheduler, '%s', is loaded already; stop it first, or use --backend user",
		    EXCERPT(word));
}

bool loader_finds_own_policy(void)
{
	char word[160];

	return read_word(SYSFS "root/ops", word, sizeof word) && strcmp(word, "assay") == 0;
}

static void *map_memory(const struct loader *loader, const char *name, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED,
			    bpf_object__find_map_fd_by_name(loader->object, name), 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static struct bpf_program *program_named(const struct loader *loader, const char *name)
{
	return bpf_object__find_program_by_name(loader->object, name);
}

static struct bpf_map *map_named(const struct loader *loader, const char *name)
{
	return bpf_object__find_map_by_name(loader->object, name);
}

static bool can_see_returns(void)
{
#ifdef __x86_64__
	return access("/proc/sys/kernel/ftrace_enabled", F_OK) == 0;
#else
	return false;
#endif
}

static bool load_programs(struct loader *loader, struct loader_sizes sizes, bool sees_returns)
{
	const struct bpf_object_open_opts options = {.sz = sizeof options, .object_name = "assay"};
	const struct assay_scx_features features = {.user_count = sizes.users, .has_tables = sizes.tables > 0};

	loader->object = bpf_object__open_mem(policy_object, EMBEDDED_SIZE(policy_object), &options);
	if (!loader->object)
		return false;
	if (bpf_map__set_max_entries(map_named(loader, "jobs"), loader->job_count) != 0)
		return false;
	if (bpf_map__set_max_entries(map_named(loader, "key_tables"), loader->table_count) != 0)
		return false;
	if (bpf_map__set_initial_value(map_named(loader, ".rodata.features"), &features, sizeof features) != 0)
		return false;
	if (bpf_program__set_autoload(program_named(loader, "enrol"), sizes.users > 0) != 0)
		return false;
	if (bpf_program__set_autoload(program_named(loader, "assay_return"), sees_returns) != 0)
		return false;
	return bpf_object__load(loader->object) == 0;
}

bool loader_open(struct loader *loader, struct loader_sizes sizes, struct fault *fault)
{
	*loader = (struct loader){.job_count = sizes.jobs, .table_count = (uint32_t)assay_max(sizes.tables, 1)};
	refusal_listen();
	bool is_loaded = load_programs(loader, sizes, can_see_returns());

	/* A kernel may lack the function that assay_return attaches to. */
	if (!is_loaded && can_see_returns()) {
		bpf_object__close(loader->object);
		refusal_listen();
		is_loaded = load_programs(loader, sizes, false);
	}
	if (!is_loaded)
		return refusal_explain(errno, fault);
	/* Loading leaves much freed memory, which each step's fork would have to map and unmap. */
	malloc_trim(0);
	loader->admit = bpf_program__fd(program_named(loader, "admit"));
	loader->reveal = bpf_program__fd(program_named(loader, "reveal"));
	loader->enrol = bpf_program__fd(program_named(loader, "enrol"));
	loader->state = map_memory(loader, ".data.state", sizeof *loader->state);
	loader->jobs = map_memory(loader, "jobs", loader->job_count * sizeof *loader->jobs);
	loader->tables = map_memory(loader, "key_tables", loader->table_count * sizeof *loader->tables);
	if (!loader->state || !loader->jobs || !loader->tables)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot map the policy's state");
	return true;
}

bool loader_enforces_limits(const struct loader *loader)
{
	struct bpf_test_run_opts run = {.sz = sizeof run};
	const int error = bpf_prog_test_run_opts(bpf_program__fd(program_named(loader, "enforces_limits")), &run);

	return error == 0 && run.retval != 0;
}

/* bpf/kernel_runs.h has two ways to see a task leave the kernel. The better one needs x86 and ftrace. */
static bool watch_returns(struct loader *loader)
{
	const struct bpf_program *program = program_named(loader, "assay_return");

	if (bpf_program__autoload(program))
		loader->return_link = bpf_program__attach(program);
	loader->state->sees_returns = loader->return_link != NULL;
	if (!loader->return_link)
		loader->call_hook = call_hook_open(loader->object);
	return loader->return_link || loader->call_hook;
}

static bool attach_tracepoints(struct loader *loader)
{
	static const char *const names[LOADER_TRACEPOINTS] = {"assay_signal", "assay_switch", "assay_waking",
							      "assay_exec"};

	for (size_t i = 0; i < LOADER_TRACEPOINTS; i++) {
		loader->tracepoint_links[i] = bpf_program__attach(program_named(loader, names[i]));
		if (!loader->tracepoint_links[i])
			return false;
	}
	return true;
}

bool loader_attach(struct loader *loader, uint32_t batch_cpus, assay_time quantum, struct fault *fault)
{
	const int cpus = libbpf_num_possible_cpus();
	struct timespec tick = {0};

	if (cpus <= 0 || cpus > ASSAY_SCX_CPUS_MAX || clock_getres(CLOCK_MONOTONIC_COARSE, &tick) != 0 ||
	    tick.tv_nsec <= 0)
		return FAIL(fault, EXIT_ENVIRONMENT,
			    "the policy needs a kernel with a tick and at most %d CPUs; use --backend user",
			    ASSAY_SCX_CPUS_MAX);
	loader->state->cpu_count = (uint32_t)cpus;
	loader->state->online_cpu_count = (uint32_t)sysconf(_SC_NPROCESSORS_ONLN);
	loader->state->queue_count =
		(uint32_t)assay_min(QUEUES_BESIDE_CPUS + QUEUES_PER_CPU * (uint64_t)cpus, ASSAY_SCX_QUEUES_MAX);
	loader->state->batch_cpu_count = batch_cpus;
	loader->state->jiffies_per_second = (ASSAY_SECOND + (uint64_t)tick.tv_nsec / 2) / (uint64_t)tick.tv_nsec;
	loader->state->quantum = quantum;
	if (!watch_returns(loader))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot start the thread that serves the policy");
	if (attach_tracepoints(loader))
		loader->policy_link = bpf_map__attach_struct_ops(map_named(loader, "assay"));
	/* Attaching can succeed although the policy failed to start. */
	if (!loader_is_in_charge(loader, fault))
		return false;
	if (!loader->policy_link)
		return FAIL_ERRNO(
			fault, EXIT_ENVIRONMENT,
			"cannot attach the policy (is another scheduler loaded, or isolcpus= set? --backend user works without it)");
	return true;
}

void loader_close(struct loader *loader)
{
	/* A step that has not reached its exec still holds the link, so closing it is not enough. */
	if (loader->policy_link)
		bpf_link__detach(loader->policy_link);
	bpf_link__destroy(loader->policy_link);
	for (size_t i = 0; i < LOADER_TRACEPOINTS; i++)
		bpf_link__destroy(loader->tracepoint_links[i]);
	bpf_link__destroy(loader->return_link);
	call_hook_close(loader->call_hook);
	if (loader->state)
		munmap((void *)loader->state, sizeof *loader->state);
	if (loader->jobs)
		munmap((void *)loader->jobs, loader->job_count * sizeof *loader->jobs);
	if (loader->tables)
		munmap((void *)loader->tables, loader->table_count * sizeof *loader->tables);
	bpf_object__close(loader->object);
	*loader = (struct loader){0};
}

static bool hand_over(int program, const void *argument, uint32_t size, struct fault *fault)
{
	struct bpf_test_run_opts run = {.sz = sizeof run, .ctx_in = argument, .ctx_size_in = size};

	if (bpf_prog_test_run_opts(program, &run) != 0 || run.retval != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot hand a job to the kernel policy");
	return true;
}

bool loader_call(const struct loader *loader, bool after_test, struct assay_scx_call *call, struct fault *fault)
{
	return hand_over(after_test ? loader->reveal : loader->admit, call, sizeof *call, fault);
}

bool loader_enrol(const struct loader *loader, struct assay_scx_enrolment enrolment, struct fault *fault)
{
	return hand_over(loader->enrol, &enrolment, sizeof enrolment, fault);
}

assay_time loader_time_of_ticks(const struct loader *loader, uint64_t ticks)
{
	return ticks * (ASSAY_SECOND / loader->state->jiffies_per_second);
}

bool loader_is_in_charge(const struct loader *loader, struct fault *fault)
{
	if (loader->state->exit.kind == 0)
		return true;
	const struct assay_scx_exit record = loader->state->exit;

	return FAIL(fault, EXIT_ENVIRONMENT, "the kernel ejected the policy: %.*s%s%.*s", (int)sizeof record.reason,
		    record.reason, record.message[0] ? ": " : "", (int)sizeof record.message, record.message);
}
