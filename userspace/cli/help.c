#include "help.h"

#include <string.h>

enum {
	HELP_COLUMN = 28,
	LINE_WIDTH = 100,
};

/* The cursor stands at `indent` already. */
static void print_wrapped(const char *text, int indent, FILE *stream)
{
	for (int column = indent; *text;) {
		const int length = (int)strcspn(text, " \n");

		if (column > indent && column + 1 + length > LINE_WIDTH)
			column = fprintf(stream, "\n%*s", indent, "") - 1;
		column += fprintf(stream, "%s%.*s", column > indent ? " " : "", length, text);
		text += length;
		if (*text == '\n')
			column = fprintf(stream, "\n%*s", indent, "") - 1;
		text += *text != '\0';
	}
	fputc('\n', stream);
}

static const char *next_line(const char *text, int *length)
{
	text += *length + (text[*length] == '\n');
	*length = (int)strcspn(text, "\n");
	return *text ? text : NULL;
}

/* How one kind of page shows the options. */
struct option_layout {
	void (*heading)(const char *heading, FILE *stream);
	void (*option)(const struct option_spec *spec, FILE *stream);
};

static bool is_common(const struct command *command, const struct option_spec *spec)
{
	for (const char *const *name = command->common_options; name && *name; name++)
		if (strcmp(*name, spec->name) == 0)
			return true;
	return false;
}

static void print_options(const struct command *command, struct option_layout layout, FILE *stream)
{
	layout.heading(command->common_options ? "Common options" : "Options", stream);
	for (const char *const *name = command->common_options; name && *name; name++)
		layout.option(command_find_option(command, *name), stream);
	for (size_t group = 0; group < OPTION_GROUPS && command->options[group]; group++) {
		if (command->headings[group])
			layout.heading(command->headings[group], stream);
		for (const struct option_spec *spec = command->options[group]; spec->name; spec++)
			if (!is_common(command, spec))
				layout.option(spec, stream);
	}
	const struct option_spec *help = command_find_option(command, "help");

	if (!is_common(command, help))
		layout.option(help, stream);
}

static void print_heading(const char *heading, FILE *stream)
{
	fprintf(stream, "\n%s:\n", heading);
}

static void print_option(const struct option_spec *spec, FILE *stream)
{
	int column = spec->letter ? fprintf(stream, "  -%c, ", spec->letter) : fprintf(stream, "      ");

	column += fprintf(stream, "--%s%s%s", spec->name, spec->value ? " " : "", spec->value ? spec->value : "");
	if (column + 2 > HELP_COLUMN)
		column = fprintf(stream, "\n") - 1;
	fprintf(stream, "%*s", HELP_COLUMN - column, "");
	print_wrapped(spec->help, HELP_COLUMN, stream);
}

void help_print(const struct command *command, FILE *stream)
{
	int length = 0;

	for (const char *line = command->operands; (line = next_line(line, &length));)
		fprintf(stream, "%s %s %.*s\n", line == command->operands ? "Usage:" : "      ", command->name, length,
			line);
	fputc('\n', stream);
	print_wrapped(command->description, 0, stream);
	print_options(command, (struct option_layout){print_heading, print_option}, stream);
	fputs("\nExample:\n", stream);
	length = 0;
	for (const char *line = command->example; (line = next_line(line, &length));)
		fprintf(stream, "  %.*s\n", length, line);
}

static void print_roff(const char *before, const char *text, int length, FILE *stream)
{
	fprintf(stream, "%s\\&", before);
	for (int i = 0; text[i] && i != length; i++) {
		if (text[i] == '-' || text[i] == '\\')
			fputc('\\', stream);
		if (text[i] == '\'')
			fputs("\\(aq", stream);
		else
			fputc(text[i], stream);
		if (text[i] == '\n')
			fputs(text[i + 1] == '\n' ? "" : "\\&", stream);
	}
}

static void print_page_name(const struct command *command, FILE *stream)
{
	for (const char *at = command->name; *at; at++)
		fputs(*at == ' ' || *at == '-' ? "\\-" : (const char[]){*at, '\0'}, stream);
}

static void print_manual_heading(const char *heading, FILE *stream)
{
	/* The section has that heading already. */
	if (strcmp(heading, "Options") != 0)
		print_roff("\n.SS ", heading, -1, stream);
}

static void print_manual_option(const struct option_spec *spec, FILE *stream)
{
	fprintf(stream, spec->letter ? "\n.TP\n\\fB\\-%c\\fR, " : "\n.TP\n", spec->letter);
	print_roff("\\fB\\-\\-", spec->name, -1, stream);
	print_roff("\\fR \\fI", spec->value ? spec->value : "", -1, stream);
	print_roff("\\fR\n", spec->help, -1, stream);
}

void help_print_manual(const struct command *command, const struct command *const *children, FILE *stream)
{
	int length = 0;

	fputs(".TH ", stream);
	print_page_name(command, stream);
	fputs(" 1 \"\" \"Assay " ASSAY_VERSION "\"\n.SH NAME\n", stream);
	print_page_name(command, stream);
	print_roff(" \\- ", command->summary, -1, stream);
	fputs("\n.SH SYNOPSIS", stream);
	for (const char *line = command->operands; (line = next_line(line, &length));) {
		print_roff("\n.br\n\\fB", command->name, -1, stream);
		print_roff("\\fR ", line, length, stream);
	}
	print_roff("\n.SH DESCRIPTION\n", command->description, -1, stream);
	for (size_t i = 0; children && children[i]; i++) {
		fputs(i == 0 ? "\n.SH COMMANDS\n.TP\n.BR " : "\n.TP\n.BR ", stream);
		print_page_name(children[i], stream);
		print_roff(" (1)\n", children[i]->summary, -1, stream);
	}
	fputs("\n.SH OPTIONS", stream);
	print_options(command, (struct option_layout){print_manual_heading, print_manual_option}, stream);
	print_roff("\n.SH EXAMPLE\n.nf\n", command->example, -1, stream);
	fputs("\n.fi\n.SH EXIT STATUS\n" EXIT_STATUS_HELP "\n.SH SEE ALSO\n.BR assay (1),\n.BR assay\\-vm (1)\n",
	      stream);
}

void help_print_completion(const struct command *command, const char *policies, FILE *stream)
{
	const struct option_spec *spec = NULL;

	fprintf(stream, "\t'%s')\n\t\toptions='", command->name);
	for (size_t i = 0; (spec = command_option(command, i)); i++)
		fprintf(stream, "--%s ", spec->name);
	fputs("'\n\t\tvalued='", stream);
	for (size_t i = 0; (spec = command_option(command, i)); i++) {
		if (spec->value)
			fprintf(stream, "--%s ", spec->name);
		if (spec->value && spec->letter)
			fprintf(stream, "-%c ", spec->letter);
	}
	fputs("'\n\t\tcase $previous in\n", stream);
	for (size_t i = 0; (spec = command_option(command, i)); i++) {
		const bool is_policy = strcmp(spec->name, "policy") == 0;

		if (!is_policy && !option_has_choices(spec))
			continue;
		fprintf(stream, "\t\t--%s) choices='", spec->name);
		for (const char *at = is_policy ? policies : spec->value; *at; at++)
			fputc(*at == '|' ? ' ' : *at, stream);
		fputs("' ;;\n", stream);
	}
	fputs("\t\tesac\n\t\t;;\n", stream);
}
