#include "name_check.h"

#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "userspace/util/inputs.h"

#define DIGITS "0123456789"

/* Those that end or expand quoted text, and those that also mean something outside quotes. */
#define ACTIVE_IN_QUOTES "'\"`$\\"
#define ACTIVE ACTIVE_IN_QUOTES " \t\n;&|<>()*?[]{}"

static bool is_number(const char *text)
{
	const char *digits = text + (text[0] == '-' || text[0] == '+');
	const bool is_hexadecimal = starts_with(digits, "0x") || starts_with(digits, "0X");

	digits += is_hexadecimal ? 2 : 0;
	return *digits && !digits[strspn(digits, is_hexadecimal ? DIGITS "abcdefABCDEF" : DIGITS)];
}

static bool is_plain(const char *text)
{
	return *text && *text != '#' && *text != '~' && !strpbrk(text, ACTIVE);
}

static bool meets(const char *text, enum demand demand)
{
	switch (demand) {
	case DEMAND_QUOTABLE:
		return !strpbrk(text, ACTIVE_IN_QUOTES);
	case DEMAND_PLAIN:
		return is_plain(text);
	case DEMAND_NUMBER:
		return is_number(text);
	default:
		return true;
	}
}

/* Whether GNU parallel's shell would make a home folder of "~" and the name. A variable after "~" is never one. */
static bool would_be_home(const struct template *template, const struct site *site, const char *value)
{
	const struct command_word *word = site_list_word(&template->list, site->word);
	char user[256];

	if (!word || word->code_start != 0 || word->start + 1 != site->start || template->command[word->start] != '~')
		return false;
	snprintf(user, sizeof user, "%.*s", (int)strcspn(value, "/"), value);
	return !*user || getpwnam(user);
}

static bool check_site(const struct template *template, const struct site *site, const char *value, struct fault *fault)
{
	const int length = (int)site->placeholder.length;
	const char *written = template->command + site->end - length;

	if (would_be_home(template, site, value))
		return FAIL(fault, EXIT_USAGE,
			    "~%.*s would not become a home folder, since a shell expands ~ before the name is there; "
			    "put eval before the command",
			    length, written);
	if (meets(value, site->demand) && !(site->reading.needs_one_line && strchr(value, '\n')))
		return true;
	if (site->demand == DEMAND_NUMBER)
		return FAIL(fault, EXIT_USAGE, "%.*s stands in arithmetic, and '%s' is not a whole number", length,
			    written, EXCERPT(value));
	return FAIL(fault, EXIT_USAGE,
		    "%.*s stands where a shell reads it a second time, and '%s' would not stay text; "
		    "pass it as an argument, as in sh -c 'wc \"$1\"' - {}, or use \"$ASSAY_JOB\" in that code",
		    length, written, EXCERPT(value));
}

static bool takes_any_name(const struct template *template, const struct site *site)
{
	const bool follows_tilde = site->start > 0 && template->command[site->start - 1] == '~';

	return site->demand == DEMAND_NOTHING && !site->reading.needs_one_line && !follows_tilde;
}

bool template_check(const struct template *template, const struct job_values *values, struct fault *fault)
{
	struct text value = {0};
	bool fine = true;

	for (size_t i = 0; fine && i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		if (!site_stands_for_value(site) || takes_any_name(template, site))
			continue;
		text_cut(&value, 0);
		placeholder_put_value(&value, &site->placeholder, values);
		if (value.failed)
			fine = FAIL_MEMORY(fault);
		else
			fine = check_site(template, site, text_string(&value), fault);
	}
	text_free(&value);
	return fine;
}

/* What the shell makes of a word that has no expansion in it. */
static void put_word_value(struct text *path, const struct site_list *list, size_t number,
			   const struct job_values *values)
{
	const char *text = text_string(&site_list_word(list, number)->text);
	size_t done = 0;

	for (size_t i = 0; i < list->count; i++) {
		const struct site *site = &list->sites[i];

		if (site->word != number)
			continue;
		text_add(path, text + done, site->offset_in_word - done);
		placeholder_put_value(path, &site->placeholder, values);
		done = site->offset_in_word + strlen("{}");
	}
	text_put(path, text + done);
}

static bool has_contents(const char *path)
{
	struct stat file;

	return stat(path, &file) == 0 && S_ISREG(file.st_mode) && file.st_size > 0;
}

static bool is_named_by_job(const char *path, const struct job_values *values)
{
	for (uint32_t i = 0; i < values->source_count; i++)
		if (same_file(path, job_values_name(values, i)))
			return true;
	return false;
}

static bool check_target(const struct command_word *word, const char *path, const struct job_values *values,
			 bool may_lack_quotes, struct fault *fault)
{
	if (!has_contents(path))
		return true;
	if (!is_named_by_job(path, values) && !(may_lack_quotes && word->follows_bare_grep))
		return true;
	if (!may_lack_quotes)
		return FAIL(fault, EXIT_USAGE,
			    "the shell would take > for a redirection, and empty the input '%s'; "
			    "--quote keeps each word as it is",
			    EXCERPT(path));
	return FAIL(fault, EXIT_USAGE,
		    "the shell would take > for a redirection, and empty the input '%s'; "
		    "write --quote for GNU parallel's -q, or --quiet if that file is to be overwritten",
		    EXCERPT(path));
}

bool template_check_truncation(const struct template *template, const struct job_values *values, bool may_lack_quotes,
			       struct fault *fault)
{
	struct text path = {0};
	bool fine = true;

	for (size_t number = 1; fine && number <= template->list.word_count; number++) {
		const struct command_word *word = site_list_word(&template->list, number);
		const bool is_in_doubt = may_lack_quotes || word->follows_bare_grep;

		if (!word->is_truncated || !is_in_doubt || word->first_expansion != NOT_IN_TEXT)
			continue;
		text_cut(&path, 0);
		put_word_value(&path, &template->list, number, values);
		if (path.failed)
			fine = FAIL_MEMORY(fault);
		else
			fine = check_target(word, text_string(&path), values, may_lack_quotes, fault);
	}
	text_free(&path);
	return fine;
}
