#include "options.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "userspace/runner/names/name_sources.h"
#include "userspace/util/number.h"
#include "userspace/util/text.h"

enum {
	MOST_OPTIONS = 160, /* with the aliases */
	FIRST_LONG_CODE = 256,
};

/* A command's options as getopt_long() wants them. A long option's code is FIRST_LONG_CODE + its index. */
struct getopt_table {
	struct option names[MOST_OPTIONS + 1];
	size_t name_count;
	char letters[2 * MOST_OPTIONS + 2];
};

static const struct option_spec *option_of_code(const struct command *command, int code)
{
	const struct option_spec *spec = NULL;

	if (code == 0)
		return NULL;
	for (const struct option_alias *alias = command->aliases; alias && alias->option; alias++)
		if (code == alias->letter)
			return command_find_option(command, alias->option);
	for (size_t i = 0; (spec = command_option(command, i)); i++)
		if (code == spec->letter || code == FIRST_LONG_CODE + (int)i)
			break;
	return spec;
}

static void add_spelling(struct getopt_table *table, const struct option_spec *spec, int code, const char *name,
			 char letter)
{
	const size_t length = strlen(table->letters);

	if (name && table->name_count < MOST_OPTIONS)
		table->names[table->name_count++] =
			(struct option){name, spec->value ? required_argument : no_argument, NULL, code};
	if (letter)
		snprintf(table->letters + length, sizeof table->letters - length, "%c%s", letter,
			 spec->value ? ":" : "");
}

static void fill_table(struct getopt_table *table, const struct command *command)
{
	const struct option_spec *spec = NULL;

	for (size_t i = 0; (spec = command_option(command, i)); i++) {
		const int code = FIRST_LONG_CODE + (int)i;

		add_spelling(table, spec, code, spec->name, spec->letter);
		for (const struct option_alias *alias = command->aliases; alias && alias->option; alias++)
			if (strcmp(alias->option, spec->name) == 0)
				add_spelling(table, spec, code, alias->name, alias->letter);
	}
}

static bool refuse_option(const struct command *command, const char *word, struct fault *fault)
{
	const struct option_spec *spec = option_of_code(command, optopt);
	struct excerpt typed = excerpt_of(optopt != 0 ? (const char[]){'-', (char)optopt, '\0'} : word);
	struct suggestion suggestion = {.typed = typed.text + strspn(typed.text, "-")};

	if (spec)
		return FAIL(fault, EXIT_USAGE, spec->value ? "--%s needs a value: %s" : "--%s takes no value%s",
			    spec->name, spec->value ? spec->value : "");
	if (optopt == 0)
		typed.text[strcspn(typed.text, "=")] = '\0';
	if (command->explain_option && !command->explain_option(typed.text, fault))
		return false;
	for (size_t i = 0; optopt == 0 && (spec = command_option(command, i)); i++)
		suggestion_offer(&suggestion, spec->name);
	if (suggestion.best)
		return FAIL(fault, EXIT_USAGE, "unknown option %s; did you mean --%s?", typed.text, suggestion.best);
	return FAIL(fault, EXIT_USAGE, "unknown option %s; see '%s --help'", typed.text, command->name);
}

static bool is_choice(const struct option_spec *spec, const char *value)
{
	if (!spec->value || !option_has_choices(spec))
		return true;
	for (const char *choice = spec->value; *choice;) {
		const size_t length = strcspn(choice, "|");

		if (length == strlen(value) && strncmp(choice, value, length) == 0)
			return true;
		choice += length + (choice[length] != '\0');
	}
	return false;
}

static bool parse_options(struct arguments *arguments, int count, char **words, struct fault *fault)
{
	const struct command *command = arguments->command;
	struct getopt_table table = {.letters = "+"};

	fill_table(&table, command);
	/* With the "+", the first operand ends the options. */
	const char *letters = arguments->has_command ? table.letters : table.letters + 1;

	arguments->option_count = 0;
	opterr = 0;
	optind = 0;
	for (int code; (code = getopt_long(count, words, letters, table.names, NULL)) != -1;) {
		const struct option_spec *spec = option_of_code(command, code);

		if (!spec)
			return refuse_option(command, words[optind - 1], fault);
		const char *value = optarg ? optarg : "";

		if (!is_choice(spec, value))
			return FAIL(fault, EXIT_USAGE, "--%s: '%s' is not one of %s", spec->name, EXCERPT(value),
				    spec->value);
		arguments->options[arguments->option_count++] =
			(struct given_option){spec, value, code < FIRST_LONG_CODE};
	}
	arguments->has_dashes = strcmp(words[optind - 1], "--") == 0;
	arguments->operands = words + optind;
	arguments->operand_count = (uint32_t)(count - optind);
	return true;
}

bool arguments_parse(struct arguments *arguments, int count, char **words, struct fault *fault)
{
	/* A word such as -abc can hold an option for each of its letters. */
	size_t most_options = 1;
	const struct command *command = arguments->command;

	for (int i = 1; i < count; i++) {
		if (command->takes_names && is_names_marker(words[i])) {
			arguments->names_marker = words[i];
			arguments->names = words + i + 1;
			arguments->name_count = (uint32_t)(count - i - 1);
			words[i] = NULL;
			count = i;
		} else {
			most_options += strnlen(words[i], 256);
		}
	}
	arguments->options = calloc(most_options, sizeof *arguments->options);
	if (!arguments->options)
		return FAIL_MEMORY(fault);
	arguments->has_command = command->takes_command || command->finds_command;
	if (!parse_options(arguments, count, words, fault))
		return false;
	if (!command->finds_command || command->finds_command(arguments))
		return true;
	arguments->has_command = false;
	return parse_options(arguments, count, words, fault);
}

const char *option_text(const struct arguments *arguments, const char *name)
{
	for (uint32_t i = arguments->option_count; i > 0; i--)
		if (strcmp(arguments->options[i - 1].spec->name, name) == 0)
			return arguments->options[i - 1].value;
	return NULL;
}

bool option_given(const struct arguments *arguments, const char *name)
{
	return option_text(arguments, name) != NULL;
}

bool option_values(const struct arguments *arguments, const char *name, struct names *values, struct fault *fault)
{
	for (uint32_t i = 0; i < arguments->option_count; i++) {
		const struct given_option *given = &arguments->options[i];

		if (strcmp(given->spec->name, name) == 0 && names_append(values, given->value) == NO_NAME)
			return FAIL_MEMORY(fault);
	}
	return true;
}

bool option_is(const struct arguments *arguments, const char *name, const char *value)
{
	const char *text = option_text(arguments, name);

	return text && strcmp(text, value) == 0;
}

bool option_valid(const struct arguments *arguments, const char *name, const char *cause, struct fault *fault)
{
	const char *text = option_text(arguments, name);

	if (cause)
		return FAIL(fault, EXIT_USAGE, "--%s: '%s' %s", name, EXCERPT(text ? text : ""), cause);
	return true;
}

bool option_whole(const struct arguments *arguments, const char *name, uint64_t least, uint64_t most, uint64_t *value,
		  struct fault *fault)
{
	const char *text = option_text(arguments, name);

	if (text && (read_whole(text, value) || *value < least || *value > most))
		return FAIL(fault, EXIT_USAGE, "--%s: '%s' is not a whole number from %" PRIu64 " to %" PRIu64, name,
			    EXCERPT(text), least, most);
	return true;
}

bool option_count(const struct arguments *arguments, const char *name, uint32_t least, uint32_t most, uint32_t *value,
		  struct fault *fault)
{
	uint64_t wide = *value;
	const bool fine = option_whole(arguments, name, least, most, &wide, fault);

	*value = (uint32_t)wide;
	return fine;
}

bool option_duration(const struct arguments *arguments, const char *name, assay_time *value, struct fault *fault)
{
	const char *text = option_text(arguments, name);

	if (!text)
		return true;
	return option_valid(arguments, name, read_duration(text, value), fault);
}

bool option_factor(const struct arguments *arguments, const char *name, assay_factor *value, struct fault *fault)
{
	const char *text = option_text(arguments, name);

	if (!text)
		return true;
	return option_valid(arguments, name, read_decimal(text, ASSAY_ONE, value), fault);
}

bool option_bytes(const struct arguments *arguments, const char *name, uint64_t *value, struct fault *fault)
{
	const char *text = option_text(arguments, name);

	if (!text)
		return true;
	return option_valid(arguments, name, read_bytes(text, value), fault);
}

bool options_apart(const struct arguments *arguments, const char *one, const char *other, struct fault *fault)
{
	if (option_given(arguments, one) && option_given(arguments, other))
		return FAIL(fault, EXIT_USAGE, "--%s and --%s do not go together; give one of them", one, other);
	return true;
}
