#include "run_input.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/steps/shell.h"
#include "userspace/util/files.h"

const struct option_spec input_option_specs[] = {
	{"arg-file", "FILE", "read the names from this file, as after ::::; it may be given several times", 'a'},
	{"null", NULL, "names in files and on standard input end with NUL, not with a newline", '0'},
	{"colsep", "REGEX", "split each name into the columns {1}, {2} and so on, as at ',' or '\\t'", 'C'},
	{"quote", NULL, "keep each word of the command as one argument, whatever spaces or shell code it holds", 0},
	{"probe", "COMMAND", "the test: it exits 0 and prints p, such as 2.5 or 300ms, as its last line", 0},
	{"untested", "COMMAND", "the job when it was not probed (default: the same command)", 0},
	{"run", "COMMAND", "the job, as one text for /bin/sh, in place of the short form's COMMAND", 0},
	DECIMAL_OPTION,
	{0},
};

static bool has_options_for_names(const struct arguments *arguments)
{
	static const char *const options[] = {"arg-file", "null", "colsep", "quote", "probe", "untested", "run"};

	for (size_t i = 0; i < sizeof options / sizeof options[0]; i++)
		if (option_given(arguments, options[i]))
			return true;
	return arguments->names != NULL;
}

/* Some file systems make every file executable, so the mode alone does not tell. */
static bool starts_like_program(const char *path, const struct stat *file)
{
	char start[sizeof "\177ELF"];

	if (!S_ISREG(file->st_mode) || access(path, X_OK) != 0)
		return false;
	if (!read_small_file(path, start, sizeof start))
		return access(path, R_OK) != 0;
	return starts_with(start, "#!") || starts_with(start, "\177ELF");
}

static bool may_be_jobs_file(const char *word)
{
	struct stat file;

	if (strcmp(word, "-") == 0)
		return true;
	return stat(word, &file) == 0 && !S_ISDIR(file.st_mode) && !starts_like_program(word, &file);
}

bool run_finds_command(const struct arguments *arguments)
{
	const char *first = arguments->operands[0];

	if (!first || option_given(arguments, "run"))
		return false;
	if (has_options_for_names(arguments) || (arguments->has_dashes && arguments->operand_count > 1))
		return shell_knows(first) || !may_be_jobs_file(first);
	return !may_be_jobs_file(first) && shell_knows(first);
}

const char *jobs_file_of(const struct arguments *arguments)
{
	return arguments->has_command ? NULL : arguments->operands[0];
}

bool is_short_form(const struct arguments *arguments)
{
	return !option_given(arguments, "run") && !jobs_file_of(arguments);
}

static bool read_jobs_file(const char *path, const struct arguments *arguments, struct job_list *list,
			   struct fault *fault)
{
	if (has_options_for_names(arguments))
		return FAIL(fault, EXIT_USAGE,
			    "give either a jobs file, or a command with the names after :::; '%s' stands before those",
			    EXCERPT(path));
	if (strcmp(path, "-") != 0 && access(path, F_OK) != 0)
		return FAIL_ERRNO(fault, EXIT_USAGE, "%s is no command, and cannot be opened as a jobs file", path);
	if (arguments->operand_count > 1)
		return FAIL(fault, EXIT_USAGE,
			    "unexpected argument '%s' after the jobs file %s; see 'assay run --help'",
			    EXCERPT(arguments->operands[1]), path);
	return jobs_read_csv(path, option_decimal_mark(arguments), list, fault);
}

/* As in GNU parallel, the words are joined and the shell reads them, so that a quoted | or > works. */
static void put_command(struct text *command, const struct arguments *arguments)
{
	if (option_given(arguments, "run"))
		text_put(command, option_text(arguments, "run"));
	for (uint32_t i = 0; arguments->operands[i]; i++) {
		const char *word = arguments->operands[i];

		text_put(command, i > 0 ? " " : "");
		if (option_given(arguments, "quote") && strcmp(word, "{}") != 0)
			text_put_word(command, word);
		else
			text_put(command, word);
	}
}

static bool find_sources(const struct arguments *arguments, struct name_sources *sources, struct fault *fault)
{
	for (uint32_t i = 0; i < arguments->option_count; i++) {
		const struct given_option *given = &arguments->options[i];

		if (strcmp(given->spec->name, "arg-file") == 0 && !name_sources_add_file(sources, given->value, fault))
			return false;
	}
	if (arguments->names)
		return name_sources_add_words(sources, arguments->names, arguments->name_count,
					      arguments->names_are_files, fault);
	if (sources->count > 0)
		return true;
	if (isatty(STDIN_FILENO))
		return FAIL(fault, EXIT_USAGE, "give the names after :::, or pipe them in; see 'assay run --help'");
	return name_sources_add_file(sources, "-", fault);
}

/* Names are run as commands only where nothing shows that a command was meant, and has gone missing. */
static bool lacks_command(const struct arguments *arguments, const char *command)
{
	const bool expects_one = arguments->operand_count > 0 || option_given(arguments, "run") ||
				 option_given(arguments, "probe") || option_given(arguments, "untested");

	return expects_one && !command[strspn(command, " \t\n")];
}

bool read_job_list(const struct arguments *arguments, bool may_stream, struct run_input *input, struct job_list *list,
		   struct fault *fault)
{
	const char *path = jobs_file_of(arguments);

	if (path)
		return read_jobs_file(path, arguments, list, fault);
	put_command(&input->command, arguments);
	const struct job_commands commands = {.probe = option_text(arguments, "probe"),
					      .run = text_string(&input->command),
					      .untested = option_text(arguments, "untested"),
					      .column_separator = option_text(arguments, "colsep"),
					      .is_short_form = is_short_form(arguments)};
	const char separator = option_given(arguments, "null") ? '\0' : '\n';

	if (input->command.failed)
		return FAIL_MEMORY(fault);
	if (lacks_command(arguments, commands.run))
		return FAIL(fault, EXIT_USAGE, "give a command, or name a jobs file; see 'assay run --help'");
	if (!find_sources(arguments, &input->sources, fault))
		return false;
	if (!jobs_from_templates(&commands, input->sources.count, list, fault))
		return false;
	if (!name_sources_add_jobs(&input->sources, separator, may_stream, list, fault))
		return false;
	if (list->workload.count == 0 && !commands.is_short_form)
		return FAIL(fault, EXIT_USAGE, "there are no jobs; give names after :::, or on standard input");
	return true;
}

void run_input_free(struct run_input *input)
{
	text_free(&input->command);
	name_sources_close(&input->sources);
}
