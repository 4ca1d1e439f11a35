#include "template.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "second_reading.h"
#include "shell_scanner.h"
#include "unsupported.h"

/* Whether the site gets a variable of its own, since its value is code and not the bare name. */
static bool holds_code(const struct site *site)
{
	return site->is_command || site->reading.escape_count > 0;
}

static void put_variable_name(struct text *result, const struct site *site, const struct placeholder *placeholder)
{
	if (holds_code(site))
		text_printf(result, "ASSAY_JOB_CODE_%zu", site->start);
	else
		placeholder_put_variable_name(result, placeholder);
}

static void put_variable(struct text *result, const struct site *site, const struct placeholder *placeholder)
{
	static const char *const before[] = {
		[QUOTING_NONE] = "\"", [QUOTING_SINGLE] = "'\"", [QUOTING_DOUBLE] = "", [QUOTING_BARE] = ""};
	static const char *const after[] = {
		[QUOTING_NONE] = "\"", [QUOTING_SINGLE] = "\"'", [QUOTING_DOUBLE] = "", [QUOTING_BARE] = ""};

	text_printf(result, "%s${", before[site->quoting]);
	put_variable_name(result, site, placeholder);
	text_printf(result, "}%s", after[site->quoting]);
}

/* The name of a file stays text even as the command, so that `ls | assay run {}` is safe. */
static void put_names_as_command(struct text *code, const struct site *site, const struct job_values *values)
{
	const uint32_t source = site->placeholder.source;
	const uint32_t first = source > 0 ? source - 1 : 0;

	for (uint32_t i = first; i < (source > 0 ? source : values->source_count); i++) {
		const char *name = job_values_name(values, i);

		text_put(code, i > first ? " " : "");
		if (faccessat(AT_FDCWD, name, F_OK, AT_SYMLINK_NOFOLLOW) == 0)
			text_put_word(code, name);
		else
			text_put(code, name);
	}
}

void template_put_code(struct text *code, const struct site *site, const struct job_values *values)
{
	if (site->is_command)
		put_names_as_command(code, site, values);
	else
		second_reading_put_value(code, site, values);
}

/* Closes the quotes that are open, adds the value as a quoted word, and opens them again. */
static void put_word(struct text *result, const char *value, enum quoting quoting)
{
	const char *quote = "";

	if (quoting == QUOTING_SINGLE)
		quote = "'";
	if (quoting == QUOTING_DOUBLE)
		quote = "\"";
	text_put(result, quote);
	text_put_word(result, value);
	text_put(result, quote);
}

/* Text that could join with a variable's name or a tilde before it, or with a redirection after it, needs quotes. */
static bool could_join(const struct template *template, const struct site *site)
{
	const char *start = template->command + site->start;
	const char next = template->command[site->end];

	if (next == '<' || next == '>' || (site->start > 0 && start[-1] == '~'))
		return true;
	while (start > template->command && start[-1] != '$' && !strchr(" \t\n\"'/.-", start[-1]))
		start--;
	return start > template->command && start[-1] == '$';
}

/* Where a name cannot be written out with certainty, the variable is set before the command. */
static void put_value(struct text *result, struct text *settings, const struct template *template,
		      const struct site *site, const struct placeholder *placeholder, const struct job_values *values)
{
	const bool is_simple = !site->is_nested && site->quoting != QUOTING_BARE;
	/* There the value is a number, which needs no quotes. */
	const bool is_arithmetic = !site->is_nested && site->quoting == QUOTING_BARE && !could_join(template, site);
	struct text value = {0};

	if (holds_code(site))
		template_put_code(&value, site, values);
	else
		placeholder_put_value(&value, placeholder, values);
	if (site->is_command || is_arithmetic) {
		text_put(result, text_string(&value));
	} else if (is_simple && site->quoting == QUOTING_NONE && could_join(template, site)) {
		text_put(result, "''");
		put_word(result, text_string(&value), site->quoting);
	} else if (is_simple) {
		put_word(result, text_string(&value), site->quoting);
	} else {
		put_variable_name(settings, site, placeholder);
		text_put(settings, "=");
		text_put_word(settings, text_string(&value));
		text_put(settings, "; ");
		put_variable(result, site, placeholder);
	}
	result->failed |= value.failed;
	text_free(&value);
}

static void put_as_written(struct text *result, const struct template *template, const struct site *site)
{
	text_add(result, template->command + site->start, site->end - site->start);
}

static void put_escaped(struct text *result, const struct template *template, const struct site *site)
{
	const char *braces = template->command + site->end - site->placeholder.length;
	/* Within ${...}, a bare brace would close it. */
	const char *quote = site->quoting == QUOTING_NONE ? "\"" : "";

	if (site->quoting == QUOTING_NONE && !site->is_in_braces)
		put_as_written(result, template, site);
	else
		text_printf(result, "%s%.*s%s", quote, (int)site->placeholder.length, braces, quote);
}

/* A name in a comment is shown too, since it may be all that tells one job's command from another's. */
static void put_comment(struct text *result, const struct template *template, const struct site *site,
			const struct job_values *values)
{
	struct text value = {0};

	if (values && !site->is_escaped && !site->is_nested && site->placeholder.source != NO_SUCH_SOURCE)
		placeholder_put_value(&value, &site->placeholder, values);
	if (value.length > 0 && !strchr(value.data, '\n'))
		text_put_word(result, value.data);
	else
		put_as_written(result, template, site);
	text_free(&value);
}

/* As in GNU parallel, an argument gets a word from each source. */
static void put_site(struct text *result, struct text *settings, const struct template *template,
		     const struct site *site, const struct job_values *values)
{
	struct placeholder placeholder = site->placeholder;
	const bool splits = template->numbering.source_count > 1 && placeholder_has_all_names(&placeholder) &&
			    site_splits(site) && !holds_code(site);

	for (uint32_t i = 0; i < (splits ? template->numbering.source_count : 1); i++) {
		if (splits)
			placeholder.source = i + 1;
		text_put(result, i > 0 ? " " : "");
		if (values)
			put_value(result, settings, template, site, &placeholder, values);
		else
			put_variable(result, site, &placeholder);
	}
}

/* Writes the command, without its first `skipped` sites and what precedes them. With no values, it puts variables. */
static void substitute(struct text *result, struct text *settings, const struct template *template,
		       const struct job_values *values, size_t skipped)
{
	size_t done = skipped > 0 ? template->list.sites[skipped - 1].end : 0;

	for (size_t i = skipped; i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		text_add(result, template->command + done, site->start - done);
		if (site->quoting == QUOTING_COMMENT)
			put_comment(result, template, site, values);
		else if (site->is_escaped)
			put_escaped(result, template, site);
		else
			put_site(result, settings, template, site, values);
		done = site->end;
	}
	text_put(result, template->command + done);
}

bool template_compile(struct template *template, const char *command, struct numbering numbering, struct fault *fault)
{
	*template = (struct template){.command = command, .numbering = numbering};
	const bool is_scanned = shell_scan(command, numbering, &template->list, fault);

	/* This comes first, since the Perl in a placeholder of GNU parallel may be what the scan failed on. */
	if (!unsupported_check_command(command, &template->list, fault) || !is_scanned)
		return false;
	second_reading_find(&template->list);
	for (size_t i = 0; i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		template->has_placeholder |= !site->is_escaped;
		template->has_numbers |= site->placeholder.source != 0;
	}
	substitute(&template->program, NULL, template, NULL, 0);
	if (template->program.failed || template->list.failed)
		return FAIL_MEMORY(fault);
	return true;
}

static bool starts_with_name(const struct template *template)
{
	const struct site *site = template->list.count > 0 ? &template->list.sites[0] : NULL;

	if (!site || site->is_escaped || site->placeholder.part != PART_WHOLE)
		return false;
	return site->start == strspn(template->command, " \t\n") && strchr(" \t\n;&|<>", template->command[site->end]);
}

bool template_let_name_be_command(struct template *template, struct fault *fault)
{
	struct text rest = {0};

	if (!starts_with_name(template))
		return true;
	struct site *site = &template->list.sites[0];

	site->is_command = true;
	substitute(&rest, NULL, template, NULL, 1);
	/* The leading space keeps a name that starts with "-" from being an option of eval. */
	text_cut(&template->program, 0);
	text_put(&template->program, "eval ' '");
	put_variable(&template->program, site, &site->placeholder);
	text_put_word(&template->program, text_string(&rest));
	const bool has_failed = rest.failed || template->program.failed;

	text_free(&rest);
	return has_failed ? FAIL_MEMORY(fault) : true;
}

void template_free(struct template *template)
{
	site_list_free(&template->list);
	text_free(&template->program);
	*template = (struct template){0};
}

/* A job with very many names gets only those of the numbered variables that its command uses. */
static void put_numbered_variables(struct text *variables, const struct site *site, const struct job_values *values)
{
	struct placeholder placeholder = site->placeholder;

	if (placeholder.source != 0)
		placeholder_put_variable(variables, &placeholder, values);
	if (!placeholder_has_all_names(&placeholder) || !site_splits(site))
		return;
	for (placeholder.source = 1; placeholder.source <= values->source_count; placeholder.source++)
		placeholder_put_variable(variables, &placeholder, values);
}

void template_put_variables(struct text *variables, const struct template *template, const struct job_values *values)
{
	for (size_t i = 0; i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		if (holds_code(site)) {
			put_variable_name(variables, site, &site->placeholder);
			text_put(variables, "=");
			template_put_code(variables, site, values);
			text_put_byte(variables, '\0');
		} else if (values->source_count > SOURCES_MAX && site_stands_for_value(site)) {
			put_numbered_variables(variables, site, values);
		}
	}
}

void template_show(struct text *shown, const struct template *template, const struct job_values *values)
{
	struct text command = {0};

	substitute(&command, shown, template, values, 0);
	text_put(shown, text_string(&command));
	shown->failed |= command.failed;
	text_free(&command);
}
