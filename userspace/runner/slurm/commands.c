#include "commands.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "agent.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* Steps from this number on, such as salloc's interactive shell, hold no CPUs. */
#define FIRST_SPECIAL_STEP UINT32_C(0xfffffff0)

static void put_word(struct slurm_command *command, const char *word)
{
	text_add(&command->words, word, strlen(word) + 1);
	text_put_word(&command->line, word);
	text_put_byte(&command->line, ' ');
}

static void put_number(struct slurm_command *command, const char *option, uint64_t number)
{
	put_word(command, option);
	put_word(command, decimal_digits(number, 0).text);
}

static bool is_whole(const struct slurm_command *command, struct fault *fault)
{
	if (command->words.failed || command->line.failed)
		return FAIL_MEMORY(fault);
	return true;
}

/* As under `srun --pty bash`. */
static bool is_in_step_that_holds_cpus(void)
{
	const char *text = getenv("SLURM_STEP_ID");
	uint64_t step = 0;

	return text && !read_whole(text, &step) && step < FIRST_SPECIAL_STEP;
}

static bool chooses_memory(const struct names *options)
{
	for (uint32_t i = 0; i < options->count; i++)
		if (starts_with(names_at(options, i), "--mem-per-"))
			return true;
	return false;
}

bool srun_command(struct slurm_command *command, const struct allocation *allocation, struct fault *fault)
{
	static const char *const usual[] = {"srun",	    "--job-name=assay",	   "--nodes=1",
					    "--ntasks=1",   "--ntasks-per-node=1", "--exact",
					    "--export=ALL", "--mpi=none"};
	const struct slurm_request *request = allocation->request;
	struct path program;

	if (!own_path(&program, fault))
		return false;
	for (size_t i = 0; i < sizeof usual / sizeof usual[0]; i++)
		put_word(command, usual[i]);
	put_number(command, "--jobid", allocation->id);
	put_number(command, "--cpus-per-task", allocation->step_cpus);
	/* With no --mem, one step would claim all the memory of its node. With 0, the steps share it. */
	if (!chooses_memory(&request->srun_options)) {
		char memory[48];

		snprintf(memory, sizeof memory, "--mem=%" PRIu64 "M", mebibytes_for(request->step_bytes));
		put_word(command, memory);
	}
	/* Else the steps would wait for the runner's own, and inherit its binding to CPUs. */
	if (is_in_step_that_holds_cpus()) {
		put_word(command, "--overlap");
		put_word(command, "--cpu-bind=none");
	}
	for (uint32_t i = 0; i < request->srun_options.count; i++)
		put_word(command, names_at(&request->srun_options, i));
	put_word(command, program.text);
	put_word(command, AGENT_COMMAND);
	return is_whole(command, fault);
}

bool squeue_command(struct slurm_command *command, const struct allocation *allocation, struct fault *fault)
{
	put_word(command, "squeue");
	put_word(command, "--noheader");
	put_word(command, "--states=all");
	put_word(command, "--format=%T");
	put_number(command, "--jobs", allocation->id);
	return is_whole(command, fault);
}

void slurm_command_free(struct slurm_command *command)
{
	text_free(&command->words);
	text_free(&command->line);
}

/* For a job array's first id squeue lists every task, so one that lives is enough. */
bool says_allocation_ended(const char *answer)
{
	static const char *const living[] = {"RUNNING", "CONFIGURING", "SUSPENDED", "RESIZING", "SIGNALING", "STOPPED"};

	for (size_t i = 0; i < sizeof living / sizeof living[0]; i++)
		if (strstr(answer, living[i]))
			return false;
	return *answer != '\0';
}

bool says_agent_is_missing(const char *messages)
{
	return strstr(messages, "execve()") != NULL;
}

/* The first error is the cause, and the later ones its effects. */
struct srun_complaint complaint_among(const char *messages)
{
	const char *error = strstr(messages, "error: ");
	const char *line = error ? error + strlen("error: ") : messages;
	struct srun_complaint complaint = {"srun gave no reason"};

	if (*line)
		snprintf(complaint.text, sizeof complaint.text, "%.*s", (int)strcspn(line, "\n"), line);
	return complaint;
}
