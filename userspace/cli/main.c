/* The assay command: finds the subcommand and reports how it ended. */
#include <fcntl.h>
#include <malloc.h>
#include <string.h>
#include <unistd.h>

#include "dispatch.h"
#include "help.h"
#include "userspace/cli/commands/commands.h"
#include "userspace/io/policy_text.h"
#include "userspace/runner/slurm/agent.h"

static const struct command *const commands[] = {
	&sim_command,	    &run_command,   &serve_command,  &exec_command, &status_command,  &replay_command,
	&probe_command,	    &study_command, &report_command, &gen_command,  &convert_command, &policies_command,
	&adversary_command, &paper_command, &doctor_command, NULL,
};

static const struct option_spec options[] = {{"version", NULL, "show the version", 0}, {0}};

static const struct command assay_command = {
	.name = "assay",
	.summary = "schedule jobs that can be tested before they run",
	.operands = "COMMAND [ARGUMENT...]",
	.description =
		"A job can run blind, for its upper bound u, or be tested first, for time t, which reveals its true length p. "
		"Assay decides what to test and what goes next, so that jobs finish early on average.",
	.example = "assay gen cache | assay sim -\nassay run --help",
	.options = {options},
};

static const char *short_name(const struct command *command)
{
	return command->name + strlen("assay ");
}

static void print_overview(FILE *stream)
{
	help_print(&assay_command, stream);
	fputs("\nCommands:\n", stream);
	for (size_t i = 0; commands[i]; i++)
		fprintf(stream, "  %-11s%s\n", short_name(commands[i]), commands[i]->summary);
	fputs("\nExit status: " EXIT_STATUS_HELP "\n", stream);
}

static const struct command *find_command(const char *name, struct fault *fault)
{
	struct suggestion suggestion = {.typed = name};

	for (size_t i = 0; commands[i]; i++) {
		if (strcmp(short_name(commands[i]), name) == 0)
			return commands[i];
		suggestion_offer(&suggestion, short_name(commands[i]));
	}
	suggestion_offer(&suggestion, "--help");
	suggestion_offer(&suggestion, "--version");
	if (suggestion.best)
		fault_set(fault, EXIT_USAGE, "unknown command '%s'; did you mean %s?", EXCERPT(name), suggestion.best);
	else
		fault_set(fault, EXIT_USAGE, "unknown command '%s'; see 'assay --help'", EXCERPT(name));
	return NULL;
}

/* What packaging/completion.bash needs to know. */
static void print_completion(void)
{
	struct text policies = {0};

	put_policy_names(&policies, 0, 0, " ");
	fputs("_assay_describe() {\n\tcase $1 in\n\tassay) options='--help --version' choices='", stdout);
	for (size_t i = 0; commands[i]; i++)
		printf("%s ", short_name(commands[i]));
	fputs("' ;;\n", stdout);
	for (size_t i = 0; commands[i]; i++)
		help_print_completion(commands[i], text_string(&policies), stdout);
	fputs("\tesac\n}\n", stdout);
	text_free(&policies);
}

/* `assay help [COMMAND]`, and `assay manual [COMMAND]`, from which the man pages are made. */
static bool explain(bool as_manual, const char *name, struct fault *fault)
{
	const struct command *command = name ? find_command(name, fault) : &assay_command;

	if (!command)
		return false;
	if (as_manual)
		help_print_manual(command, name ? NULL : commands, stdout);
	else if (name)
		help_print(command, stdout);
	else
		print_overview(stdout);
	return true;
}

static bool dispatch(int count, char **words, struct fault *fault)
{
	const char *name = words[1];

	if (count < 2) {
		print_overview(stderr);
		return FAIL(fault, EXIT_USAGE, "name a command");
	}
	if (strcmp(name, "help") == 0 || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 ||
	    strcmp(name, "manual") == 0)
		return explain(strcmp(name, "manual") == 0, words[2], fault);
	if (strcmp(name, "--version") == 0) {
		puts("assay " ASSAY_VERSION);
		return true;
	}
	if (strcmp(name, "completion") == 0) {
		print_completion();
		return true;
	}
	if (strcmp(name, AGENT_COMMAND) == 0)
		return slurm_agent_run(fault);
	const struct command *command = find_command(name, fault);

	if (!command)
		return false;
	return command_run(command, count - 1, words + 1, fault);
}

int main(int count, char **words)
{
	struct fault fault = {0};

	/* Left to itself the threshold rises, and large arrays are then copied as they grow, not remapped. */
	mallopt(M_MMAP_THRESHOLD, 1 << 20);
	/* A closed standard stream would otherwise lend its number to the next file opened. */
	for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++)
		if (fcntl(file, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
			return EXIT_ENVIRONMENT;
	return exit_status_of(dispatch(count, words, &fault), &fault);
}
