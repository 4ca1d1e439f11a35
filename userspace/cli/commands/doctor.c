#include <unistd.h>

#include "commands.h"
#include "userspace/cli/terminal.h"
#include "userspace/sim/isolate.h"
#include "userspace/steps/backends/scx/loader.h"
#include "userspace/util/command.h"
#include "userspace/util/cpus.h"
#include "userspace/util/files.h"

static bool has_shell(struct fault *fault)
{
	return (access("/bin/sh", X_OK) == 0 && access(temporary_root(), W_OK) == 0) ||
	       FAIL(fault, EXIT_ENVIRONMENT, "it needs /bin/sh and a writable %s; set TMPDIR", temporary_root());
}

static bool has_vm(struct fault *fault)
{
	if (!ASSAY_WITH_BPF)
		return FAIL(fault, EXIT_ENVIRONMENT, "it is left out of a build with BPF=0; build again without that");
	return command_find("qemu-system-x86_64", &(struct path){""}) ||
	       FAIL(fault, EXIT_ENVIRONMENT, "QEMU is missing; install qemu-system-x86 ('make setup' does)");
}

static bool has_guest_kernel(struct fault *fault)
{
	if (access(PATH_IN(cache_folder().text, "chosen-stock/vmlinuz"), R_OK) == 0)
		return true;
	return FAIL(fault, EXIT_ENVIRONMENT, "'assay-vm -- true' fetches it from Debian, once");
}

static bool has_sched_ext(struct fault *fault)
{
	if (!loader_finds_own_policy())
		return loader_is_possible(fault);
	fault_set(fault, EXIT_OK, "Assay is the loaded scheduler now");
	return true;
}

static bool has_slurm(struct fault *fault)
{
	return command_find("sbatch", &(struct path){""}) ||
	       FAIL(fault, EXIT_ENVIRONMENT, "sbatch is missing; use a cluster's login node, or --shard");
}

static bool doctor(const struct arguments *arguments, struct fault *fault)
{
	static const struct {
		const char *what;
		bool (*check)(struct fault *fault);
	} checks[] = {
		{"sim on SimGrid", isolate_load},
		{"run and replay", has_shell},
		{"--backend scx (sched_ext)", has_sched_ext},
		{"assay-vm", has_vm},
		{"its kernel, cached", has_guest_kernel},
		{"KVM", kvm_is_usable},
		{"study --slurm", has_slurm},
	};
	struct table table = {.alignment = "lll"};

	(void)arguments;
	table_cells(&table, (const char *[]){"what", "works", "why not, and what to do", "sim --engine exact", "yes",
					     "", NULL});
	for (size_t i = 0; i < sizeof checks / sizeof checks[0]; i++) {
		struct fault why = {0};
		const bool works = checks[i].check(&why);

		table_cells(&table, (const char *[]){checks[i].what, works ? "yes" : "no",
						     works && why.status != EXIT_OK ? "" : why.text, NULL});
	}
	return table_print(&table, stdout, false, fault);
}

const struct command doctor_command = {
	.name = "assay doctor",
	.summary = "say what this machine can run, and how to get the rest",
	.operands = "[--help]",
	.description =
		"Checks for SimGrid, sched_ext, the test VM, KVM and Slurm. It loads no scheduler and changes nothing.",
	.example = "assay doctor",
	.run = doctor,
};
