#include "run_slurm.h"

#include <inttypes.h>
#include <string.h>

#include "userspace/cli/terminal.h"
#include "userspace/runner/slurm/slurm.h"

const struct option_spec slurm_option_specs[] = {
	{"on", "local|slurm",
	 "where steps run: here (the default), or as Slurm job steps, in the allocation that assay is in or in one that it "
	 "asks for. -j is then the size to ask for, and defaults to what the allocation has",
	 0},
	{"step-cpus", "N", "on Slurm, the CPUs of each step (default: the allocation's --cpus-per-task, or 1)", 0},
	{"step-memory", "SIZE", "on Slurm, the memory of each step (default: the steps share the allocation's)", 0},
	{"salloc", "OPTION",
	 "passed on to salloc, as in --salloc=--partition=short --salloc=--time=30; may be repeated", 0},
	{"srun", "OPTION", "passed on to each step's srun, as in --srun=--gpus=1; may be repeated", 0},
	{0},
};

static bool refuse_stray_options(const struct arguments *arguments, struct fault *fault)
{
	for (const struct option_spec *spec = slurm_option_specs + 1; spec->name; spec++)
		if (option_given(arguments, spec->name))
			return FAIL(fault, EXIT_USAGE, "--%s goes with --on slurm", spec->name);
	return true;
}

static bool check_combination(const struct running *running, struct fault *fault)
{
	if (running->in_kernel)
		return FAIL(fault, EXIT_USAGE,
			    "--backend scx orders only this machine's processes; leave it out with --on slurm");
	if (running->plan.preempts)
		return FAIL(fault, EXIT_USAGE,
			    "--preempt cannot work with --on slurm, since a stopped step keeps its CPUs; leave it out");
	if (running->policy.policy.traits & ASSAY_SHARES)
		return FAIL(
			fault, EXIT_USAGE,
			"%s shares the CPUs among all jobs, but --on slurm gives each step its own; choose another policy",
			running->policy.label);
	return true;
}

/* A word that is no option would be taken for the command to run. */
static bool collect_options(const struct arguments *arguments, const char *name, struct names *options,
			    struct fault *fault)
{
	if (!option_values(arguments, name, options, fault))
		return false;
	for (uint32_t i = 0; i < options->count; i++) {
		const char *word = names_at(options, i);

		if (word[0] != '-')
			return FAIL(fault, EXIT_USAGE, "--%s: '%s' is no option; write one word, as in --%s=--time=30",
				    name, EXCERPT(word), name);
	}
	return true;
}

bool read_slurm_options(const struct arguments *arguments, const struct running *running, struct run_slurm *slurm,
			struct fault *fault)
{
	struct slurm_request *request = &slurm->request;

	slurm->is_wanted = option_is(arguments, "on", "slurm");
	if (!slurm->is_wanted)
		return refuse_stray_options(arguments, fault);
	if (!check_combination(running, fault))
		return false;
	request->is_quiet = option_given(arguments, "quiet");
	if (!option_count(arguments, "step-cpus", 1, UINT16_MAX, &request->step_cpus, fault))
		return false;
	if (!option_bytes(arguments, "step-memory", &request->step_bytes, fault))
		return false;
	if (!collect_options(arguments, "salloc", &request->salloc_options, fault))
		return false;
	if (!collect_options(arguments, "srun", &request->srun_options, fault))
		return false;
	return option_given(arguments, "dry-run") || slurm_is_installed(fault);
}

/* 0 unless -j is a plain number. No more is asked for than the jobs can use. */
static uint32_t steps_to_ask_for(const struct arguments *arguments, const struct running *running)
{
	const char *text = option_text(arguments, "jobs");
	const uint32_t unfinished = running->state.job_count - running->state.finished;
	uint64_t count = 0;

	if (!text || *text == '+' || read_whole(text, &count))
		return 0;
	return (uint32_t)assay_min(count, running->plan.late_names ? WINDOW_MAX : unfinished);
}

bool run_slurm_begin(const struct arguments *arguments, struct running *running, struct run_slurm *slurm,
		     struct fault *fault)
{
	const struct allocation *allocation = &slurm->allocation;
	struct run_plan *plan = &running->plan;

	if (!slurm->is_wanted || (running->state.finished == running->state.job_count && !plan->late_names))
		return true;
	if (is_in_allocation() && option_given(arguments, "salloc") && !slurm->request.is_quiet)
		say("this is inside an allocation already, so --salloc has no effect");
	slurm->request.steps = steps_to_ask_for(arguments, running);
	if (!allocation_open(&slurm->allocation, &slurm->request, fault))
		return false;
	const uint32_t room = (uint32_t)assay_min(allocation->steps, WINDOW_MAX);

	plan->backend.cpus = room;
	if (!read_jobs_option(arguments, running, fault))
		return false;
	/* Any more would wait in Slurm, which would then choose their order. */
	plan->backend.cpus = (uint32_t)assay_min(plan->backend.cpus, room);
	plan->open_executor = slurm_executor_open;
	plan->executor_settings = allocation;
	if (!slurm->request.is_quiet)
		say("in Slurm's allocation %" PRIu64 ": %" PRIu32 " at once, with %" PRIu32 " CPU%s each",
		    allocation->id, plan->backend.cpus, allocation->step_cpus, allocation->step_cpus == 1 ? "" : "s");
	return true;
}

void run_slurm_close(struct run_slurm *slurm)
{
	allocation_close(&slurm->allocation);
	names_free(&slurm->request.salloc_options);
	names_free(&slurm->request.srun_options);
}
