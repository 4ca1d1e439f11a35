#include "plain_words.h"

#include <string.h>

/* Only what means nothing to any shell, wherever it stands in an argument. */
#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-+:@%,="
#define FIRST_NON_ASCII 0x80

struct splitter {
	struct text *words;
	size_t count;
	bool is_in_word; /* which may be empty, as a name may */
};

static void end_word(struct splitter *splitter)
{
	if (!splitter->is_in_word)
		return;
	text_put_byte(splitter->words, '\0');
	splitter->count++;
	splitter->is_in_word = false;
}

static bool take_text(struct splitter *splitter, const char *text, size_t length)
{
	for (const char *at = text; at < text + length; at++) {
		if (*at == ' ' || *at == '\t') {
			end_word(splitter);
			continue;
		}
		const bool may_assign = *at == '=' && splitter->count == 0;

		if (may_assign || ((uint8_t)*at < FIRST_NON_ASCII && !strchr(PLAIN, *at)))
			return false;
		text_put_byte(splitter->words, *at);
		splitter->is_in_word = true;
	}
	return true;
}

/* With several sources, {} gives a word for each. */
static void take_site(struct splitter *splitter, struct placeholder placeholder, const struct job_values *values)
{
	const bool splits = placeholder_has_all_names(&placeholder);

	for (uint32_t i = 0; i < (splits ? values->source_count : 1); i++) {
		if (i > 0)
			end_word(splitter);
		if (splits)
			placeholder.source = i + 1;
		placeholder_put_value(splitter->words, &placeholder, values);
		splitter->is_in_word = true;
	}
}

static bool take_command_site(struct splitter *splitter, const struct site *site, const struct job_values *values)
{
	struct text code = {0};

	template_put_code(&code, site, values);
	const bool is_plain = !code.failed && take_text(splitter, text_string(&code), code.length);

	text_free(&code);
	return is_plain;
}

static bool take_rest(struct splitter *splitter, const char *rest)
{
	if (!take_text(splitter, rest, strlen(rest)))
		return false;
	end_word(splitter);
	return splitter->count > 0 && !splitter->words->failed;
}

bool plain_words_of_template(struct text *words, const struct template *template, const struct job_values *values)
{
	struct splitter splitter = {.words = words};
	size_t done = 0;

	for (size_t i = 0; i < template->list.count; i++) {
		const struct site *site = &template->list.sites[i];

		if (site->is_escaped || site->reading.escape_count > 0)
			return false;
		if (!take_text(&splitter, template->command + done, site->start - done))
			return false;
		if (!site->is_command)
			take_site(&splitter, site->placeholder, values);
		else if (!take_command_site(&splitter, site, values))
			return false;
		done = site->end;
	}
	return take_rest(&splitter, template->command + done);
}

bool plain_words_of_line(struct text *words, const char *line)
{
	struct splitter splitter = {.words = words};

	return take_rest(&splitter, line);
}
