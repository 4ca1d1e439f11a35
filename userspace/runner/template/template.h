/*
 * Commands with {} in them. A name never becomes part of the shell's program: each placeholder turns into a variable,
 * quoted as its place requires, and the name travels in the environment.
 */
#ifndef ASSAY_TEMPLATE_H
#define ASSAY_TEMPLATE_H

#include "site.h"

/* All zero is empty. */
struct template
{
	const char *command; /* the caller's */
	struct numbering numbering;
	struct site_list list;
	struct text program; /* for sh */
	bool has_placeholder;
	bool has_numbers; /* as in {1} */
};

/* It refuses a placeholder that could not be given its exact text. Free it after a failure too. */
bool template_compile(struct template *template, const char *command, struct numbering numbering, struct fault *fault);
void template_free(struct template *template);

/* If the command's first word is {} or a number in braces, a name there is shell code, as it is in GNU parallel. */
bool template_let_name_be_command(struct template *template, struct fault *fault);

/* Adds the variables that the program needs beyond those of placeholder_put_variables(), each with a NUL. */
void template_put_variables(struct text *variables, const struct template *template, const struct job_values *values);

/* The shell code for a site that is the command, or that is read a second time. */
void template_put_code(struct text *code, const struct site *site, const struct job_values *values);

/* The command with the names written out, for people and the joblog. A shell makes the same of it. */
void template_show(struct text *shown, const struct template *template, const struct job_values *values);

#endif
