#include "run_input.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "run_parallel.h"
#include "userspace/runner/template/unsupported.h"
#include "userspace/steps/shell.h"
#include "userspace/util/files.h"

const struct option_spec name_option_specs[] = {
	{"arg-file", "FILE", "read the names from this file, as after ::::; it may be given several times", 'a'},
	{"null", NULL, "names in files and on standard input end with NUL, not with a newline", '0'},
	{"colsep", "REGEX", "split each name into the columns {1}, {2} and so on, as at ',' or '\\t'", 'C'},
	{"header", ":",
	 "take each source's first line as the names of its columns, for placeholders such as {size}; --colsep defaults to a tab",
	 0},
	{"link", NULL, "pair up the names of all sources, and not combine them; a shorter source starts over", 0},
	{"max-args", "N", "give each job N names; with 0, there is a job for each name, but the command gets none",
	 'n'},
	{"max-replace-args", "N", "like -n, but a word such as x{}y is repeated for each name", 'N'},
	{"max-lines", "N", "like -N, but a line that ends with a space goes on in the next", 'L'},
	{"placeholder", "TEXT", "let this text stand for the name, in place of {}", 'I'},
	{"quote", NULL,
	 "keep each word of the command as one argument, whatever spaces or shell code it holds; this is GNU parallel's -q",
	 0},
	{0},
};

const struct option_spec command_option_specs[] = {
	{"probe", "COMMAND", "the test: it exits 0 and prints p, such as 2.5 or 300ms, as its last line", 0},
	{"untested", "COMMAND", "the job when it was not probed (default: the same command)", 0},
	{"run", "COMMAND", "the job, as one text for /bin/sh, in place of the short form's COMMAND", 0},
	DECIMAL_OPTION,
	{0},
};

static bool has_options_for_names(const struct arguments *arguments)
{
	for (const struct option_spec *spec = name_option_specs; spec->name; spec++)
		if (option_given(arguments, spec->name))
			return true;
	if (option_given(arguments, "probe") || option_given(arguments, "untested") || option_given(arguments, "run"))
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
static void put_command(struct text *command, const struct arguments *arguments, const struct spelling *spelling)
{
	struct text word = {0};

	for (uint32_t i = 0; arguments->operands[i]; i++) {
		text_cut(&word, 0);
		rewrite_spelling(&word, arguments->operands[i], spelling);
		text_put(command, i > 0 ? " " : "");
		if (option_given(arguments, "quote") && strcmp(text_string(&word), "{}") != 0)
			text_put_word(command, text_string(&word));
		else
			text_put(command, text_string(&word));
	}
	command->failed |= word.failed;
	text_free(&word);
}

static bool find_sources(const struct arguments *arguments, struct name_sources *sources, struct fault *fault)
{
	for (uint32_t i = 0; i < arguments->option_count; i++) {
		const struct given_option *given = &arguments->options[i];

		if (strcmp(given->spec->name, "arg-file") == 0 && !name_sources_add_file(sources, given->value, fault))
			return false;
	}
	if (arguments->names)
		return name_sources_add_words(sources, arguments->names_marker, arguments->names, arguments->name_count,
					      fault);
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

/* If several are given, -N goes before -n, and that before -L, as in GNU parallel. */
static bool read_grouping(const struct arguments *arguments, struct grouping *grouping, struct fault *fault)
{
	static const char *const options[] = {"max-lines", "max-args", "max-replace-args"};
	uint32_t size = 1;

	for (size_t i = 0; i < ASSAY_COUNT(options); i++)
		if (!option_count(arguments, options[i], 0, UINT32_MAX, &size, fault))
			return false;
	*grouping = (struct grouping){
		.size = size,
		.hides_names = size == 0,
		.repeats_words = option_given(arguments, "max-lines") || option_given(arguments, "max-replace-args"),
		.is_quoted = option_given(arguments, "quote"),
	};
	return true;
}

static bool read_name_options(const struct arguments *arguments, struct job_commands *commands,
			      struct name_sources *sources, struct fault *fault)
{
	commands->column_separator = option_text(arguments, "colsep");
	if (!commands->column_separator && option_given(arguments, "header"))
		commands->column_separator = "\t";
	if (!read_grouping(arguments, &commands->grouping, fault))
		return false;
	sources->links_all = option_given(arguments, "link");
	sources->format = (struct name_format){
		.separator = option_given(arguments, "null") ? '\0' : '\n',
		.has_columns = commands->column_separator != NULL,
		.has_header = option_given(arguments, "header") && !option_is(arguments, "header", "0"),
		.joins_lines = option_given(arguments, "max-lines") && !option_is(arguments, "max-lines", "0"),
		.keeps_empty = commands->grouping.size > 1,
	};
	return find_sources(arguments, sources, fault);
}

/* With --header 0, each file's path is the name of its source. */
static bool name_columns(struct name_sources *sources, const char *pattern, struct names *columns, struct fault *fault)
{
	struct column_separator separator = {0};

	if (!sources->format.has_header) {
		for (uint32_t i = 0; i < sources->count; i++)
			if (names_append(columns, sources->sources[i].path ? sources->sources[i].path : "") == NO_NAME)
				return FAIL_MEMORY(fault);
		return true;
	}
	bool fine = column_separator_open(&separator, pattern, fault) || FAIL_WITHIN(fault, "--colsep");

	if (fine)
		fine = name_sources_read_headers(sources, &separator, columns, fault);
	column_separator_close(&separator);
	return fine;
}

static bool read_spelling(const struct arguments *arguments, const struct job_commands *commands,
			  struct run_input *input, struct fault *fault)
{
	struct spelling *spelling = &input->spelling;

	if (option_is(arguments, "placeholder", ""))
		return option_valid(arguments, "placeholder", "is empty; give a text such as @@", fault);
	if (!option_is(arguments, "placeholder", "{}"))
		spelling->marker = option_text(arguments, "placeholder");
	spelling->highest = jobs_highest_number(commands, input->sources.count);
	if (!option_given(arguments, "header"))
		return true;
	return name_columns(&input->sources, commands->column_separator, &spelling->columns, fault);
}

static bool read_commands(const struct arguments *arguments, struct run_input *input, struct job_commands *commands,
			  struct fault *fault)
{
	static const char *const options[STEP_KINDS] = {
		[ASSAY_STEP_TEST] = "probe", [ASSAY_STEP_RUN] = "run", [ASSAY_STEP_UNTESTED] = "untested"};
	struct text *texts = input->commands;

	if (commands->is_short_form)
		put_command(&texts[ASSAY_STEP_RUN], arguments, &input->spelling);
	for (size_t kind = 0; kind < STEP_KINDS; kind++) {
		if (option_given(arguments, options[kind]))
			rewrite_spelling(&texts[kind], option_text(arguments, options[kind]), &input->spelling);
		if (texts[kind].failed)
			return FAIL_MEMORY(fault);
	}
	commands->probe = text_string(&texts[ASSAY_STEP_TEST]);
	commands->run = text_string(&texts[ASSAY_STEP_RUN]);
	commands->untested = text_string(&texts[ASSAY_STEP_UNTESTED]);
	if (lacks_command(arguments, commands->run))
		return FAIL(fault, EXIT_USAGE, "give a command, or name a jobs file; see 'assay run --help'");
	return true;
}

static bool read_tag(const struct arguments *arguments, struct run_input *input, struct fault *fault)
{
	if (option_given(arguments, "tagstring"))
		rewrite_spelling(&input->tag, option_text(arguments, "tagstring"), &input->spelling);
	if (input->tag.length == 0 && option_given(arguments, "tag"))
		text_put(&input->tag, "{}");
	if (input->tag.failed)
		return FAIL_MEMORY(fault);
	if (!unsupported_check_text(text_string(&input->tag), fault))
		return FAIL_WITHIN(fault, "--tagstring");
	return true;
}

/* A misspelt column, or the wrong separator, would leave the same text in every job's command. */
static bool check_column_names(const struct names *columns, const struct job_list *list, struct fault *fault)
{
	const bool is_header_empty = columns->pool.length == columns->count;

	for (size_t kind = 0; kind < STEP_KINDS && !is_header_empty; kind++) {
		const struct template *template = &list->written_templates[kind];

		if (!unsupported_check_columns(template->command, &template->list, fault))
			return FAIL_WITHIN(fault, "--header finds %" PRIu32 " column%s, starting with '%s'",
					   columns->count, columns->count == 1 ? "" : "s",
					   EXCERPT(names_at(columns, 0)));
	}
	return true;
}

static bool read_named_jobs(const struct arguments *arguments, bool may_stream, struct run_input *input,
			    struct job_list *list, struct fault *fault)
{
	const char *unquoted = word_that_q_would_quote(arguments);
	struct job_commands commands = {.is_short_form = is_short_form(arguments),
					.is_quoted = option_given(arguments, "quote"),
					.may_lack_quotes = unquoted != NULL};

	if (!read_name_options(arguments, &commands, &input->sources, fault))
		return false;
	if (!read_spelling(arguments, &commands, input, fault))
		return false;
	if (!read_commands(arguments, input, &commands, fault))
		return false;
	if (!read_tag(arguments, input, fault))
		return false;
	const bool has_commands = jobs_from_templates(&commands, input->sources.count, list, fault);

	/* Also before a refusal, which the missing quotes may have caused. */
	if (unquoted)
		text_printf(&list->warnings,
			    "-q is --quiet here, so a shell reads '%s' as code; "
			    "write --quote for GNU parallel's -q, or --quiet to be rid of this warning\n",
			    EXCERPT(unquoted));
	if (!has_commands || !check_column_names(&input->spelling.columns, list, fault))
		return false;
	if (!name_sources_add_jobs(&input->sources, may_stream, list, fault))
		return false;
	if (list->workload.count == 0 && !commands.is_short_form)
		return FAIL(fault, EXIT_USAGE, "there are no jobs; give names after :::, or on standard input");
	return true;
}

bool read_job_list(const struct arguments *arguments, bool may_stream, struct run_input *input, struct job_list *list,
		   struct fault *fault)
{
	const char *path = jobs_file_of(arguments);

	if (!path)
		return read_named_jobs(arguments, may_stream, input, list, fault);
	return read_tag(arguments, input, fault) && read_jobs_file(path, arguments, list, fault);
}

void run_input_free(struct run_input *input)
{
	for (size_t kind = 0; kind < STEP_KINDS; kind++)
		text_free(&input->commands[kind]);
	text_free(&input->tag);
	names_free(&input->spelling.columns);
	name_sources_close(&input->sources);
}
