#include "rewrite.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "core/containers/grow.h"

#define FIRST_NON_ASCII 0x80

/* Spelling */

/* Turns "{NAME.}" into "{2.}". Returns the length that it took from the text, or 0. */
static size_t put_column(struct text *result, const char *text, const struct names *columns)
{
	static const char *const endings[] = {"}", ".}", "/}", "//}", "/.}"};

	for (size_t e = 0; e < ASSAY_COUNT(endings); e++) {
		for (uint32_t i = 0; i < columns->count; i++) {
			const char *name = names_at(columns, i);

			if (!*name || !starts_with(text + 1, name) || !starts_with(text + 1 + strlen(name), endings[e]))
				continue;
			text_printf(result, "{%" PRIu32 "%s", i + 1, endings[e]);
			return 1 + strlen(name) + strlen(endings[e]);
		}
	}
	return 0;
}

/* Writes what the text starts with, and returns its length there. */
static size_t put_token(struct text *result, const char *text, bool follows_dollar, const struct spelling *spelling)
{
	const struct numbering numbering = {JOB_NAMES_MAX, spelling->highest};
	struct placeholder placeholder;
	size_t length = text[0] == '\\' && text[1] ? 2 : 1;

	if (spelling->marker && starts_with(text, spelling->marker)) {
		text_put(result, "{}");
		return strlen(spelling->marker);
	}
	const size_t column_length =
		text[0] == '{' && !follows_dollar ? put_column(result, text, &spelling->columns) : 0;

	if (column_length > 0)
		return column_length;
	if (placeholder_at(text, numbering, &placeholder)) {
		const bool is_parameter = follows_dollar && placeholder_is_parameter(&placeholder);

		if (spelling->marker && placeholder.part == PART_WHOLE && !is_parameter)
			text_put(result, "\\");
		length = placeholder.length;
	}
	text_add(result, text, length);
	return length;
}

void rewrite_spelling(struct text *result, const char *text, const struct spelling *spelling)
{
	for (const char *at = text; *at;)
		at += put_token(result, at, at > text && at[-1] == '$', spelling);
}

/* Groups */

struct group_rewrite {
	struct text *result;
	const struct template *template;
	const struct grouping *grouping;
	uint32_t name_count;
};

/* A part of the command. */
struct span {
	size_t start;
	size_t end;
};

static bool is_dropped(const struct group_rewrite *rewrite, const struct site *site)
{
	const struct numbering numbering = {rewrite->name_count, ALL_NUMBERS};
	struct placeholder placeholder;

	if (rewrite->grouping->hides_names)
		return site->placeholder.part < PART_NUMBER;
	placeholder_at(rewrite->template->command + site->start, numbering, &placeholder);
	return rewrite->grouping->size > 1 && placeholder.source == NO_SUCH_SOURCE;
}

static bool parts_quoted_word(const struct group_rewrite *rewrite, const struct site *site)
{
	const bool is_code = site->reading.escape_count > 0;

	return rewrite->grouping->is_quoted && rewrite->grouping->size > 1 && site->quoting == QUOTING_SINGLE &&
	       placeholder_has_all_names(&site->placeholder) && !is_code;
}

/* Turns {.} into {1.}' '{2.}, and so on. */
static void put_each_quoted(const struct group_rewrite *rewrite, const struct site *site)
{
	const char *ending = rewrite->template->command + site->start + 1;

	for (uint32_t source = 1; source <= rewrite->name_count; source++)
		text_printf(rewrite->result, "%s{%" PRIu32 "%.*s", source > 1 ? "' '" : "", source,
			    (int)site->placeholder.length - 1, ending);
}

/* Unless `source` is 0, it is put into each placeholder that stands for all names. */
static void put_span(const struct group_rewrite *rewrite, struct span span, uint32_t source)
{
	const struct template *template = rewrite->template;
	size_t done = span.start;

	for (size_t i = 0; i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		if (site->start < span.start || site->end > span.end || !site_stands_for_value(site))
			continue;
		text_add(rewrite->result, template->command + done, site->start - done);
		done = site->start;
		if (is_dropped(rewrite, site)) {
			done = site->end;
		} else if (source == 0 && parts_quoted_word(rewrite, site)) {
			put_each_quoted(rewrite, site);
			done = site->end;
		} else if (source > 0 && placeholder_has_all_names(&site->placeholder)) {
			text_printf(rewrite->result, "{%" PRIu32, source);
			done++;
		}
	}
	text_add(rewrite->result, template->command + done, span.end - done);
}

static bool is_plain_at(const struct template *template, size_t at)
{
	const uint8_t byte = (uint8_t) template->command[at];

	for (size_t i = 0; i < template->list.count; i++)
		if (at >= template->list.sites[i].start && at < template->list.sites[i].end)
			return true;
	return byte >= FIRST_NON_ASCII || isalnum(byte) || (byte != '\0' && strchr("_./-+:@%,=", byte));
}

/* What is repeated for each name: the site's word, or the plain text around the site if the word holds spaces. */
static struct span context_of(const struct template *template, const struct site *site)
{
	const struct command_word *word = site_list_word(&template->list, site->word);
	struct span span = {site->start, site->end};

	if (site->is_in_braces || (word && !site->is_argument))
		return span;
	if (word && word->start + strcspn(template->command + word->start, " \t\n(`") >= word->end)
		return (struct span){word->start, word->end};
	while (span.start > 0 && is_plain_at(template, span.start - 1))
		span.start--;
	if (span.start > 0 && strchr("$\\", template->command[span.start - 1]))
		span.start = site->start;
	while (is_plain_at(template, span.end))
		span.end++;
	return span;
}

void rewrite_for_group(struct text *result, const struct template *template, const struct grouping *grouping,
		       uint32_t name_count)
{
	const struct group_rewrite rewrite = {result, template, grouping, name_count};
	const bool repeats = grouping->repeats_words && !grouping->hides_names && name_count > 1;
	size_t done = 0;

	for (size_t i = 0; repeats && i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		if (!site_stands_for_value(site) || !placeholder_has_all_names(&site->placeholder))
			continue;
		const struct span context = context_of(template, site);

		if (context.start < done || context.end - context.start == site->placeholder.length)
			continue;
		const bool is_within_quotes =
			parts_quoted_word(&rewrite, site) && template->command[context.start] != '\'';
		const char *separator = is_within_quotes ? "' '" : " ";

		put_span(&rewrite, (struct span){done, context.start}, 0);
		for (uint32_t source = 1; source <= name_count; source++) {
			text_put(result, source > 1 ? separator : "");
			put_span(&rewrite, context, source);
		}
		done = context.end;
	}
	put_span(&rewrite, (struct span){done, strlen(template->command)}, 0);
}
