#include "command.h"

#include <string.h>

const struct option_spec *command_option(const struct command *command, size_t index)
{
	static const struct option_spec help = {"help", NULL, "show this text", 'h'};

	for (size_t group = 0; group < OPTION_GROUPS && command->options[group]; group++)
		for (const struct option_spec *spec = command->options[group]; spec->name; spec++)
			if (index-- == 0)
				return spec;
	return index == 0 ? &help : NULL;
}

const struct option_spec *command_find_option(const struct command *command, const char *name)
{
	const struct option_spec *spec = NULL;

	for (size_t i = 0; (spec = command_option(command, i)); i++)
		if (strcmp(spec->name, name) == 0)
			break;
	return spec;
}

bool option_has_choices(const struct option_spec *spec)
{
	return spec->value && strchr(spec->value, '|') && !strpbrk(spec->value, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
}
