#include "unsupported.h"

#include <regex.h>
#include <stdio.h>
#include <string.h>

#include "core/containers/grow.h"

/* Braces belong to regular expressions, awk, jq and format strings too, so not every match is a placeholder. */
enum likelihood {
	CERTAIN,  /* refused everywhere */
	LIKELY,	  /* refused outside quotes and scripts, and in the name of a file that is written */
	POSSIBLE, /* refused only in the name of a file that is written */
};

struct foreign_placeholder {
	const char *pattern; /* what follows the "{" */
	enum likelihood likelihood;
	const char *explanation;
};

#define SOURCE "(-?[1-9][0-9]*)?"
#define TEXT "[^{},'\"[:space:]]"
#define PERL \
	"is a Perl expression of GNU parallel, which Assay lacks; use {.}, {/} or shell code, as in $(echo {} | sed ...)"
#define PLUS "is a placeholder of GNU parallel's --plus, which Assay lacks; use shell code, as in \"${ASSAY_JOB%.*.*}\""
#define NO_SOURCE "is a placeholder for a source that is not there; write {} for the name"

static const struct foreign_placeholder foreign_placeholders[] = {
	/* In sed, "{=;p}" prints a line's number. */
	{"= *[^ ;}\n]([^=]|=+[^=}])*=+}", CERTAIN, PERL},
	{SOURCE "(\\+/|\\+\\.{1,3}|\\.\\.|/\\.{2,3}|##|0%|0#|choose_k)}", CERTAIN, PLUS},
	{SOURCE "(\\.\\.\\.|uniq|:-" TEXT "+|:[0-9]+(:[0-9]+)?|[#%^]" TEXT "+|/" TEXT "+/" TEXT "*)}", LIKELY, PLUS},
	{"-?[1-9][0-9]*(\\.|/|//|/\\.)}", LIKELY, NO_SOURCE},
	{"(slot|host|sshlogin|hgrp|agrp)}", POSSIBLE, PLUS},
	{"-?[0-9]+}", POSSIBLE, NO_SOURCE},
};

/* The length of the match at the start of the text, or 0. */
static size_t match_length(const char *pattern, const char *text)
{
	char anchored[256];
	regex_t compiled;
	regmatch_t match = {0};

	snprintf(anchored, sizeof anchored, "^\\{%s", pattern);
	if (regcomp(&compiled, anchored, REG_EXTENDED) != 0)
		return 0;
	const bool matches = regexec(&compiled, text, 1, &match, 0) == 0;

	regfree(&compiled);
	return matches ? (size_t)match.rm_eo : 0;
}

static bool refuse(const char *written, size_t length, const char *explanation, struct fault *fault)
{
	char copy[sizeof(struct excerpt) + 1];

	snprintf(copy, sizeof copy, "%.*s", (int)assay_min(length, sizeof copy), written);
	return FAIL(fault, EXIT_USAGE, "%s %s", EXCERPT(copy), explanation);
}

static bool check_brace(const char *text, size_t start, enum likelihood least_sure, struct fault *fault)
{
	/* Double braces belong to template languages. */
	if (start > 0 && strchr("$\\{", text[start - 1]))
		return true;
	for (size_t i = 0; i < ASSAY_COUNT(foreign_placeholders); i++) {
		const struct foreign_placeholder *foreign = &foreign_placeholders[i];
		const size_t length =
			foreign->likelihood <= least_sure ? match_length(foreign->pattern, text + start) : 0;

		if (length > 0)
			return refuse(text + start, length, foreign->explanation, fault);
	}
	return true;
}

/* The shell expands a range before any variable, so it would leave this one as it is. */
static bool check_range(const char *command, const struct site_list *list, const struct other_brace *brace,
			struct fault *fault)
{
#define END "([[:alpha:]]|([-+0-9]|\\{[-0-9./#%]*})+)"
	const struct command_word *word = site_list_word(list, brace->word);

	/* Code that is read a second time holds the name by then. */
	if (brace->quoting != QUOTING_NONE || !word || word->code_start != 0)
		return true;
	const size_t length = match_length(END "\\.\\." END "(\\.\\." END ")?}", command + brace->start);

	for (size_t i = 0; i < list->count; i++)
		if (list->sites[i].start > brace->start && list->sites[i].end < brace->start + length)
			return refuse(command + brace->start, length,
				      "would stay as it is, since a shell expands a range before the name is in it; "
				      "write it as in $(seq 1 {})",
				      fault);
	return true;
#undef END
}

/* The weakest match that is refused at this brace. */
static enum likelihood least_sure_at(const struct site_list *list, const struct other_brace *brace)
{
	const struct command_word *word = site_list_word(list, brace->word);

	if (word && word->is_destination)
		return POSSIBLE;
	return brace->quoting != QUOTING_NONE || (word && word->may_be_script) ? CERTAIN : LIKELY;
}

bool unsupported_check_command(const char *command, const struct site_list *list, struct fault *fault)
{
	for (size_t i = 0; i < list->brace_count; i++) {
		const struct other_brace *brace = &list->braces[i];

		if (brace->quoting == QUOTING_COMMENT)
			continue;
		if (!check_brace(command, brace->start, least_sure_at(list, brace), fault))
			return false;
		if (!check_range(command, list, brace, fault))
			return false;
	}
	return true;
}

bool unsupported_check_columns(const char *command, const struct site_list *list, struct fault *fault)
{
	for (size_t i = 0; i < list->brace_count; i++) {
		const struct other_brace *brace = &list->braces[i];
		const char *text = command + brace->start;

		/* curl has %{name}, and git has @{name} and ^{name}. */
		if (least_sure_at(list, brace) == CERTAIN || (brace->start > 0 && strchr("$\\{%@^", text[-1])))
			continue;
		const size_t length = match_length("[[:alpha:]_][-[:alnum:]_ ]*(\\.|/|//|/\\.)?}", text);

		if (length > 0)
			return refuse(text, length, "names no column", fault);
	}
	return true;
}

bool unsupported_check_text(const char *text, struct fault *fault)
{
	const struct numbering any = {JOB_NAMES_MAX, ALL_NUMBERS};
	struct placeholder placeholder;

	for (const char *at = strchr(text, '{'); at; at = strchr(at + 1, '{'))
		if (!placeholder_at(at, any, &placeholder) && !check_brace(text, (size_t)(at - text), LIKELY, fault))
			return false;
	return true;
}
