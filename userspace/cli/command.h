/* The table that describes a command. Its parser, its --help, its man page and its completion are all made from it. */
#ifndef ASSAY_CLI_COMMAND_H
#define ASSAY_CLI_COMMAND_H

#include "userspace/util/fault.h"

#define OPTION_GROUPS 10

/* A group of options ends with an entry that has no name. */
struct option_spec {
	const char *name;
	const char *value; /* NULL for a flag; "a|b" lists the only choices */
	const char *help;
	char letter;
};

/* Another way to write an option, which --help does not list. A list ends with an entry that has no `option`. */
struct option_alias {
	const char *name; /* NULL if it has only a letter */
	char letter;
	const char *option;
};

struct arguments;

struct command {
	const char *name; /* as typed, with the program's name */
	const char *summary;
	const char *operands; /* one way of calling per line */
	const char *description;
	const char *example;
	const struct option_spec *options[OPTION_GROUPS];
	const char *headings[OPTION_GROUPS]; /* for --help; a group with none goes under the one before */
	const char *const *common_options;   /* listed first, whatever their groups; ends with NULL, or is NULL */
	const struct option_alias *aliases;  /* may be NULL */
	uint32_t least_operands;
	uint32_t most_operands;
	bool takes_command; /* its first operand ends the options */
	bool takes_names;   /* after ::: or :::: */
	/* May be NULL. It sees the options before the first operand, and says whether that operand ends them. */
	bool (*finds_command)(const struct arguments *arguments);
	/* May be NULL. It gets an unknown option as "-x" or "--name", and fails if it can say more about it. */
	bool (*explain_option)(const char *option, struct fault *fault);
	bool (*run)(const struct arguments *arguments, struct fault *fault);
};

/* The command's options in order, --help last; NULL past that. */
const struct option_spec *command_option(const struct command *command, size_t index);

/* NULL if the command has no option of that name. */
const struct option_spec *command_find_option(const struct command *command, const char *name);

bool option_has_choices(const struct option_spec *spec);

#endif
