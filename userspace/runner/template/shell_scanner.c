#include "shell_scanner.h"

#include <ctype.h>

#include "core/containers/grow.h"
#include "simple_command.h"

#define NESTING_MAX 64
#define HERE_DOCUMENTS_MAX 8 /* on one line */
#define WORD_ENDS " \t\n;&|<>()"

#define UNCLOSED "a quote or a bracket that is never closed"
#define UNCLEAR_HERE_DOCUMENT "a here-document whose end shells do not agree on"

struct scan {
	struct numbering numbering;
	struct site_list *list;
	uint32_t depth;
	size_t doubt_at; /* in the command; from here on nothing is certain */
	const char *doubt;
};

struct here_document {
	char delimiter[128];
	bool is_quoted;
	bool strips_tabs;
};

/* What holds for a construct and all that is within it. */
struct surroundings {
	enum demand demand;
	bool is_nested;
	bool is_in_braces;
	bool is_here_document;
	size_t outer_pending_count; /* here-documents from before the innermost $( */
};

/* It reads the command, or a copy of a part that the shell reads apart: backquotes, or a here-document. */
struct scanner {
	struct scan *scan;
	const char *text;
	const uint32_t *offsets; /* in the command, of each byte and of the end */
	size_t at;
	struct word *word; /* the innermost; NULL in a here-document */
	struct surroundings around;
	uint32_t backquote_depth;
	bool is_in_here_document;
	struct here_document pending[HERE_DOCUMENTS_MAX]; /* their bodies start on the next line */
	size_t pending_count;
};

/* Where text is being expanded. */
enum context {
	IN_WORD,
	IN_DOUBLE_QUOTES,
	IN_QUOTED_TEXT, /* like double quotes, but shells differ on \" */
};

/* A copy of a part of the text. */
struct part {
	char *text;
	uint32_t *offsets;
	size_t length;
};

static void scan_list(struct scanner *scanner, struct command_state state, bool until_bracket);
static void scan_dollar(struct scanner *scanner, enum context context);
static void scan_backquotes(struct scanner *scanner, enum context context);

static const char *here(const struct scanner *scanner)
{
	return scanner->text + scanner->at;
}

static bool is_in(char character, const char *set)
{
	return character != '\0' && strchr(set, character);
}

static bool accept(struct scanner *scanner, const char *token)
{
	if (!starts_with(here(scanner), token))
		return false;
	scanner->at += strlen(token);
	return true;
}

/* `what` completes "{} stands in or after ...". */
static void doubt(const struct scanner *scanner, size_t at, const char *what)
{
	struct scan *scan = scanner->scan;

	if (scanner->offsets[at] < scan->doubt_at) {
		scan->doubt_at = scanner->offsets[at];
		scan->doubt = what;
	}
}

static void expect(struct scanner *scanner, const char *closer, size_t opened_at)
{
	if (!accept(scanner, closer))
		doubt(scanner, opened_at, UNCLOSED);
}

/* If it fails, the rest of the text is skipped. */
static bool descend(struct scanner *scanner)
{
	if (scanner->scan->depth < NESTING_MAX) {
		scanner->scan->depth++;
		return true;
	}
	doubt(scanner, scanner->at, "brackets or quotes that are nested too deeply");
	scanner->at += strlen(here(scanner));
	return false;
}

/* The word that is being read, or NULL outside words and within their expansions. */
static struct command_word *current_word(const struct scanner *scanner)
{
	if (!scanner->word || scanner->word->expansion_depth > 0)
		return NULL;
	return site_list_word(scanner->scan->list, scanner->word->number);
}

static void add_to_word(const struct scanner *scanner, const char *text, size_t length)
{
	struct command_word *word = current_word(scanner);

	if (word)
		text_add(&word->text, text, length);
}

static void begin_expansion(const struct scanner *scanner)
{
	struct command_word *word = current_word(scanner);

	if (word && word->first_expansion == NOT_IN_TEXT)
		word->first_expansion = word->text.length;
	add_to_word(scanner, "_", 1);
	if (scanner->word)
		scanner->word->expansion_depth++;
}

static void end_expansion(const struct scanner *scanner)
{
	if (scanner->word)
		scanner->word->expansion_depth--;
}

static void take_character(struct scanner *scanner)
{
	if (scanner->word)
		word_add_character(scanner->word, *here(scanner));
	add_to_word(scanner, here(scanner), 1);
	scanner->at++;
}

/* A backslash, and the character that it protects. */
static void take_escape(struct scanner *scanner, enum context context)
{
	if (accept(scanner, "\\\n"))
		return;
	/* Within quotes, the backslash stays before any other character. */
	if (context != IN_WORD && !is_in(here(scanner)[1], "$`\"\\"))
		add_to_word(scanner, "\\", 1);
	scanner->at++;
	if (scanner->word)
		scanner->word->is_quoted = true;
	if (*here(scanner))
		take_character(scanner);
}

/* Placeholders */

static bool is_placeholder_at(const struct scanner *scanner, size_t at, struct placeholder *placeholder)
{
	if (!placeholder_at(scanner->text + at, scanner->scan->numbering, placeholder))
		return false;
	return at == 0 || scanner->text[at - 1] != '$' || !placeholder_is_parameter(placeholder);
}

static void add_site(struct scanner *scanner, struct site site)
{
	struct site_list *list = scanner->scan->list;
	struct word *word = scanner->word;

	if (word && site_stands_for_value(&site)) {
		site.word = word->number;
		site.offset_in_word = current_word(scanner) ? current_word(scanner)->text.length : NOT_IN_TEXT;
		site.is_in_inner_quotes = word->inner_quote != '\0';
		word->has_site_before_equals_sign |= !word->has_equals_sign;
	}
	add_to_word(scanner, site.is_escaped ? "__" : "{}", 2);
	if (ASSAY_GROW(list->sites, list->capacity, list->count + 1))
		list->sites[list->count++] = site;
	else
		list->failed = true;
}

static void note_other_brace(const struct scanner *scanner, enum quoting quoting)
{
	struct site_list *list = scanner->scan->list;
	const struct other_brace brace = {.start = scanner->offsets[scanner->at],
					  .quoting = quoting,
					  .word = scanner->word ? scanner->word->number : 0};

	if (ASSAY_GROW(list->braces, list->brace_capacity, list->brace_count + 1))
		list->braces[list->brace_count++] = brace;
	else
		list->failed = true;
}

/* Takes a placeholder, with a backslash before it or without, if there is one. */
static bool take_placeholder(struct scanner *scanner, enum quoting quoting)
{
	const size_t start = scanner->at;
	struct site site = {.is_escaped = *here(scanner) == '\\',
			    .quoting = quoting,
			    .demand = scanner->around.demand,
			    .is_nested = scanner->around.is_nested,
			    .is_in_braces = scanner->around.is_in_braces,
			    .is_in_here_document = scanner->is_in_here_document,
			    .backquote_depth = scanner->backquote_depth};

	if (!is_placeholder_at(scanner, start + site.is_escaped, &site.placeholder)) {
		if (*here(scanner) == '{')
			note_other_brace(scanner, quoting);
		return false;
	}
	scanner->at += site.is_escaped + site.placeholder.length;
	site.start = scanner->offsets[start];
	site.end = scanner->offsets[scanner->at];
	if (site.placeholder.source == NO_SUCH_SOURCE && site_stands_for_value(&site))
		doubt(scanner, start,
		      "a placeholder for a source that is not there; put \\ before it for plain braces");
	/* That backslash could join with what takes the placeholder's place. */
	if (scanner->backquote_depth > 0 && start > 0 && scanner->text[start - 1] == '\\')
		doubt(scanner, start, "a backslash within backquotes; write $(...) instead");
	add_site(scanner, site);
	return true;
}

/* Text in which a backslash is itself. Two of them do not escape a placeholder. */
static void take_literal(struct scanner *scanner, enum quoting quoting)
{
	if (take_placeholder(scanner, quoting))
		return;
	if (starts_with(here(scanner), "\\\\"))
		take_character(scanner);
	take_character(scanner);
}

/* Parts */

static bool part_open(struct part *part, const struct scanner *scanner, size_t most)
{
	*part = (struct part){calloc(most + 1, 1), calloc(most + 1, sizeof *part->offsets), 0};
	if (part->text && part->offsets)
		return true;
	scanner->scan->list->failed = true;
	free(part->text);
	free(part->offsets);
	return false;
}

static void part_add(struct part *part, char character, uint32_t offset)
{
	part->text[part->length] = character;
	part->offsets[part->length] = offset;
	part->length++;
}

static struct scanner scanner_for(const struct part *part, const struct scanner *outer)
{
	return (struct scanner){.scan = outer->scan,
				.text = part->text,
				.offsets = part->offsets,
				.around.is_nested = true,
				.backquote_depth = outer->backquote_depth,
				.is_in_here_document = outer->is_in_here_document};
}

static void part_close(struct part *part)
{
	free(part->text);
	free(part->offsets);
}

/* Quotes and expansions. The grammar is recursive, and descend() bounds the depth. NOLINTBEGIN(misc-no-recursion) */

/* One piece of text in which $ and backquotes are active. */
static void scan_piece(struct scanner *scanner, enum context context, enum quoting quoting)
{
	if (take_placeholder(scanner, quoting))
		return;
	if (*here(scanner) == '\\') {
		take_escape(scanner, context);
	} else if (is_in(*here(scanner), "$`")) {
		begin_expansion(scanner);
		if (*here(scanner) == '$')
			scan_dollar(scanner, context);
		else
			scan_backquotes(scanner, context);
		end_expansion(scanner);
	} else {
		take_character(scanner);
	}
}

static size_t open_quotes(struct scanner *scanner)
{
	if (scanner->word)
		scanner->word->is_quoted = true;
	return scanner->at++;
}

static void scan_single_quotes(struct scanner *scanner)
{
	const size_t start = open_quotes(scanner);

	while (*here(scanner) && *here(scanner) != '\'')
		take_literal(scanner, QUOTING_SINGLE);
	expect(scanner, "'", start);
}

static void scan_double_quotes(struct scanner *scanner, enum context context)
{
	const size_t start = open_quotes(scanner);

	while (*here(scanner) && *here(scanner) != '"')
		scan_piece(scanner, context, QUOTING_DOUBLE);
	expect(scanner, "\"", start);
}

/* bash has escapes in $'...', and dash takes it for a $ and single quotes. */
static void scan_dollar_quotes(struct scanner *scanner)
{
	const size_t start = scanner->at;
	const size_t sites = scanner->scan->list->count;

	scan_single_quotes(scanner);
	size_t backslashes = 0;

	while (scanner->at >= start + backslashes + 3 && scanner->text[scanner->at - 2 - backslashes] == '\\')
		backslashes++;
	if (backslashes % 2 == 1 || scanner->scan->list->count > sites)
		doubt(scanner, start, "$'...', which shells read differently; use other quotes");
}

/* Up to the bracket that closes `depth` open ones. `brackets` is "()" or "[]". */
static void scan_arithmetic(struct scanner *scanner, const char *brackets, size_t depth)
{
	const size_t start = scanner->at;
	const enum demand outer_demand = scanner->around.demand;

	scanner->around.demand = DEMAND_NUMBER;
	while (depth > 0 && *here(scanner)) {
		depth += *here(scanner) == brackets[0];
		depth -= *here(scanner) == brackets[1];
		if (is_in(*here(scanner), "'\""))
			doubt(scanner, scanner->at, "a quote within arithmetic, which shells read differently");
		scan_piece(scanner, IN_QUOTED_TEXT, QUOTING_BARE);
	}
	if (depth > 0)
		doubt(scanner, start, UNCLOSED);
	scanner->around.demand = outer_demand;
}

static void skip_parameter_name(struct scanner *scanner)
{
	if (is_in(here(scanner)[0], "#!") && (isalnum((uint8_t)here(scanner)[1]) || here(scanner)[1] == '_'))
		scanner->at++;
	const size_t start = scanner->at;

	while (isalnum((uint8_t)*here(scanner)) || *here(scanner) == '_')
		scanner->at++;
	if (scanner->at == start && is_in(*here(scanner), "@*#?-$!"))
		scanner->at++;
}

/* What follows the name in ${...}. A pattern is read as if no quotes were around the whole. */
static void scan_brace_operand(struct scanner *scanner, enum context context)
{
	const bool has_colon = accept(scanner, ":");
	const bool is_value = is_in(*here(scanner), "-=?+");

	if (has_colon && !is_value)
		scanner->around.demand = DEMAND_NUMBER;
	else if (!is_value && !is_in(*here(scanner), "#%/^,@}"))
		doubt(scanner, scanner->at, "the name in a ${...}");
	/* In a here-document, dash takes no notice of quotes in a pattern. */
	if (!is_value && scanner->around.is_here_document && scanner->around.demand < DEMAND_PLAIN)
		scanner->around.demand = DEMAND_PLAIN;
	const enum context inner = context != IN_WORD && is_value ? IN_QUOTED_TEXT : IN_WORD;
	const enum quoting quoting = scanner->around.demand == DEMAND_NUMBER ? QUOTING_BARE : QUOTING_NONE;

	while (*here(scanner) && *here(scanner) != '}') {
		if (*here(scanner) == '\'' && inner == IN_WORD)
			scan_single_quotes(scanner);
		else if (*here(scanner) == '"')
			scan_double_quotes(scanner, context == IN_WORD ? IN_DOUBLE_QUOTES : IN_QUOTED_TEXT);
		else if (*here(scanner) == '`' && context != IN_WORD)
			scan_backquotes(scanner, IN_QUOTED_TEXT);
		else
			scan_piece(scanner, inner, quoting);
	}
}

static void scan_braces(struct scanner *scanner, enum context context)
{
	const size_t start = scanner->at;
	const struct surroundings outer = scanner->around;
	struct placeholder placeholder;

	if (is_placeholder_at(scanner, start, &placeholder))
		doubt(scanner, start, "a ${ that names no variable; write \\$ for a dollar sign before a name");
	scanner->at++;
	scanner->around.is_nested = true;
	scanner->around.is_in_braces = true;
	skip_parameter_name(scanner);
	if (accept(scanner, "["))
		scan_arithmetic(scanner, "[]", 1);
	scan_brace_operand(scanner, context);
	expect(scanner, "}", start);
	scanner->around = outer;
}

/* After the "$(". */
static void scan_substitution(struct scanner *scanner)
{
	const size_t start = scanner->at;
	const struct surroundings outer = scanner->around;

	scanner->around =
		(struct surroundings){.is_nested = outer.is_nested, .outer_pending_count = scanner->pending_count};
	scan_list(scanner, (struct command_state){0}, true);
	if (scanner->pending_count > scanner->around.outer_pending_count)
		doubt(scanner, start, UNCLEAR_HERE_DOCUMENT);
	scanner->around = outer;
}

static void check_continuation(const struct scanner *scanner)
{
	if (starts_with(here(scanner), "\\\n"))
		doubt(scanner, scanner->at, "a line that is continued in the middle of an operator");
}

static void scan_dollar(struct scanner *scanner, enum context context)
{
	struct placeholder placeholder;

	take_character(scanner);
	check_continuation(scanner);
	if (*here(scanner) == '\\' && is_placeholder_at(scanner, scanner->at + 1, &placeholder))
		doubt(scanner, scanner->at, "a $ that would join with it; write \\$ for a dollar sign");
	if (!descend(scanner))
		return;
	if (accept(scanner, "((")) {
		scan_arithmetic(scanner, "()", 2);
	} else if (accept(scanner, "(")) {
		check_continuation(scanner);
		scan_substitution(scanner);
	} else if (accept(scanner, "[")) {
		scan_arithmetic(scanner, "[]", 1);
	} else if (*here(scanner) == '{') {
		scan_braces(scanner, context);
	} else if (*here(scanner) == '\'' && context == IN_WORD) {
		scan_dollar_quotes(scanner);
	} else {
		accept(scanner, "$");
	}
	scanner->scan->depth--;
}

/* The shell first removes some backslashes between the backquotes, and then reads the result as commands. */
static void scan_backquotes(struct scanner *scanner, enum context context)
{
	const char *escapable = context == IN_WORD ? "$`\\" : "$`\\\"";
	const size_t start = scanner->at;
	size_t end = start + 1;
	struct part part;

	take_character(scanner);
	while (scanner->text[end] && scanner->text[end] != '`')
		end += scanner->text[end] == '\\' && scanner->text[end + 1] ? 2 : 1;
	if (!part_open(&part, scanner, end - start))
		return;
	while (scanner->at < end) {
		const uint32_t offset = scanner->offsets[scanner->at];

		if (context == IN_QUOTED_TEXT && starts_with(here(scanner), "\\\""))
			doubt(scanner, start,
			      "backquotes with \\\" in them, which shells read differently; write $(...)");
		if (*here(scanner) == '\\' && is_in(here(scanner)[1], escapable))
			scanner->at++;
		part_add(&part, *here(scanner), offset);
		scanner->at++;
	}
	part.offsets[part.length] = scanner->offsets[end];
	expect(scanner, "`", start);
	struct scanner inner = scanner_for(&part, scanner);

	inner.backquote_depth++;
	scan_list(&inner, (struct command_state){0}, false);
	if (inner.pending_count > 0)
		doubt(scanner, start, UNCLEAR_HERE_DOCUMENT);
	part_close(&part);
}

/* Here-documents */

static void add_to_delimiter(struct scanner *scanner, struct here_document *document)
{
	const size_t length = strlen(document->delimiter);
	struct placeholder placeholder;

	if (length == sizeof document->delimiter - 1 || is_in(*here(scanner), "$`\\\n") ||
	    is_placeholder_at(scanner, scanner->at, &placeholder))
		doubt(scanner, scanner->at, "a here-document's delimiter that is not a plain word");
	else
		document->delimiter[length] = *here(scanner);
	scanner->at++;
}

/* After the "<<". */
static void scan_delimiter(struct scanner *scanner)
{
	struct here_document document = {.strips_tabs = accept(scanner, "-")};
	char quote = '\0';

	scanner->at += strspn(here(scanner), " \t");
	const size_t start = scanner->at;

	while (*here(scanner) && (quote || !is_in(*here(scanner), WORD_ENDS))) {
		const char character = *here(scanner);

		if (character == quote || (!quote && is_in(character, "'\""))) {
			quote = (char)(quote ? '\0' : character);
			document.is_quoted = true;
			scanner->at++;
			continue;
		}
		if (!quote && character == '\\' && here(scanner)[1]) {
			document.is_quoted = true;
			scanner->at++;
		}
		add_to_delimiter(scanner, &document);
	}
	if (quote || scanner->at == start || scanner->pending_count == HERE_DOCUMENTS_MAX)
		doubt(scanner, start, UNCLEAR_HERE_DOCUMENT);
	else
		scanner->pending[scanner->pending_count++] = document;
}

/* Moves past a line, and those that continue it. Returns whether it is the delimiter. */
static bool take_body_line(struct scanner *scanner, const struct here_document *document)
{
	const size_t start = scanner->at;
	const char *wanted = document->delimiter;
	bool is_continued = false;
	bool matches = true;

	if (document->strips_tabs)
		scanner->at += strspn(here(scanner), "\t");
	while (*here(scanner) && *here(scanner) != '\n') {
		if (!document->is_quoted && accept(scanner, "\\\n")) {
			is_continued = true;
			continue;
		}
		matches = matches && *wanted == *here(scanner);
		wanted += matches;
		scanner->at += !document->is_quoted && starts_with(here(scanner), "\\\\") ? 2 : 1;
	}
	accept(scanner, "\n");
	matches = matches && !*wanted;
	if (matches && is_continued)
		doubt(scanner, start, UNCLEAR_HERE_DOCUMENT);
	return matches;
}

static void scan_body_text(struct scanner *body, bool is_quoted)
{
	struct placeholder placeholder;

	body->around.is_here_document = true;
	body->is_in_here_document = true;
	while (*here(body)) {
		if (is_quoted && is_placeholder_at(body, body->at, &placeholder))
			doubt(body, body->at,
			      "a here-document with a quoted delimiter, where nothing expands; "
			      "leave out the quotes, or put \\ before it for plain braces");
		if (is_quoted)
			take_literal(body, QUOTING_BARE);
		else
			scan_piece(body, IN_QUOTED_TEXT, QUOTING_BARE);
	}
}

static void scan_body(struct scanner *scanner, const struct here_document *document)
{
	const size_t start = scanner->at;
	size_t end = start;
	struct part part;

	while (*here(scanner) && !take_body_line(scanner, document))
		end = scanner->at;
	if (!part_open(&part, scanner, end - start))
		return;
	for (size_t at = start; at < end; at++)
		part_add(&part, scanner->text[at], scanner->offsets[at]);
	part.offsets[part.length] = scanner->offsets[end];
	struct scanner body = scanner_for(&part, scanner);

	scan_body_text(&body, document->is_quoted);
	part_close(&part);
}

/* After a newline. */
static void scan_pending_bodies(struct scanner *scanner)
{
	if (scanner->around.outer_pending_count > 0)
		doubt(scanner, scanner->at, UNCLEAR_HERE_DOCUMENT);
	for (size_t i = scanner->around.outer_pending_count; i < scanner->pending_count; i++)
		scan_body(scanner, &scanner->pending[i]);
	scanner->pending_count = scanner->around.outer_pending_count;
}

/* Commands */

static bool is_process_substitution(const struct scanner *scanner)
{
	return is_in(here(scanner)[0], "<>") && here(scanner)[1] == '(';
}

/* If it fails, the rest of the text is skipped. */
static bool add_word(struct scanner *scanner)
{
	struct site_list *list = scanner->scan->list;

	if (!ASSAY_GROW(list->words, list->word_capacity, list->word_count + 1)) {
		list->failed = true;
		scanner->at += strlen(here(scanner));
		return false;
	}
	list->words[list->word_count++] =
		(struct command_word){.start = scanner->offsets[scanner->at], .first_expansion = NOT_IN_TEXT};
	return true;
}

static void scan_word(struct scanner *scanner, struct command_state *state)
{
	struct site_list *list = scanner->scan->list;
	struct word *outer_word = scanner->word;
	struct word word = {.number = list->word_count + 1, .first_site = list->count};

	if (!add_word(scanner))
		return;
	scanner->word = &word;
	while (*here(scanner) && (!is_in(*here(scanner), WORD_ENDS) || is_process_substitution(scanner))) {
		if (*here(scanner) == '\'') {
			scan_single_quotes(scanner);
		} else if (*here(scanner) == '"') {
			scan_double_quotes(scanner, IN_DOUBLE_QUOTES);
		} else if (is_process_substitution(scanner)) {
			begin_expansion(scanner);
			take_character(scanner);
			take_character(scanner);
			scan_substitution(scanner);
			end_expansion(scanner);
		} else {
			scan_piece(scanner, IN_WORD, QUOTING_NONE);
		}
	}
	current_word(scanner)->end = scanner->offsets[scanner->at];
	list->failed |= current_word(scanner)->text.failed;
	scanner->word = outer_word;
	/* The 2 of 2>FILE is no word. */
	if (!is_in(*here(scanner), "<>") || word.length == 0 || word.text[strspn(word.text, "0123456789")] ||
	    state->redirection != REDIRECTION_NONE || word.has_site_before_equals_sign)
		command_take_word(state, &word, list);
}

static void scan_comment(struct scanner *scanner)
{
	struct word *outer_word = scanner->word;

	scanner->word = NULL;
	while (*here(scanner) && *here(scanner) != '\n')
		take_literal(scanner, QUOTING_COMMENT);
	scanner->word = outer_word;
}

static void scan_redirection(struct scanner *scanner, struct command_state *state)
{
	state->redirection = *here(scanner) == '<' ? REDIRECTION_INPUT : REDIRECTION_TRUNCATE;
	if (accept(scanner, "<<<") || accept(scanner, ">|"))
		return;
	if (accept(scanner, ">>") || accept(scanner, "<>")) {
		state->redirection = REDIRECTION_APPEND;
	} else if (accept(scanner, "<<")) {
		state->redirection = REDIRECTION_NONE;
		scan_delimiter(scanner);
	} else if (accept(scanner, ">&") || accept(scanner, "<&")) {
		state->redirection = REDIRECTION_DESCRIPTOR;
	} else {
		scanner->at++;
		check_continuation(scanner);
	}
}

/* To dash "((" opens two subshells. To bash it does only if they do not close together. */
static bool may_be_arithmetic(const char *text)
{
	size_t depth = 0;

	if (!starts_with(text, "(("))
		return false;
	for (const char *at = text + 1; *at; at++) {
		if (is_in(*at, "'\"`\\"))
			return strstr(at, "))") != NULL;
		depth += *at == '(';
		depth -= *at == ')';
		if (depth == 0)
			return at[1] == ')';
	}
	return false;
}

static void scan_open_bracket(struct scanner *scanner, struct command_state *state)
{
	if (state->case_part >= CASE_FIRST_PATTERN) {
		state->case_part = CASE_LATER_PATTERN;
		scanner->at++;
		return;
	}
	if (may_be_arithmetic(here(scanner))) {
		scanner->at += 2;
		scan_arithmetic(scanner, "()", 2);
	} else {
		scanner->at++;
		check_continuation(scanner);
		scan_list(scanner, (struct command_state){.is_in_double_brackets = state->is_in_double_brackets}, true);
	}
	command_end(state);
}

static void scan_separator(struct scanner *scanner, struct command_state *state)
{
	if (accept(scanner, "\n")) {
		scan_pending_bodies(scanner);
	} else if (accept(scanner, ";;") || accept(scanner, ";&")) {
		if (state->open_cases > 0)
			state->case_part = CASE_FIRST_PATTERN;
	} else if (accept(scanner, ")")) {
		state->case_part = CASE_NONE;
	} else {
		scanner->at++;
	}
	command_end(state);
}

static void scan_token(struct scanner *scanner, struct command_state *state)
{
	const char character = *here(scanner);

	if (is_in(character, " \t"))
		scanner->at++;
	else if (starts_with(here(scanner), "\\\n"))
		scanner->at += 2;
	else if (character == '#')
		scan_comment(scanner);
	else if (character == '(')
		scan_open_bracket(scanner, state);
	else if (is_in(character, "\n;&|)"))
		scan_separator(scanner, state);
	else if (is_in(character, "<>") && !is_process_substitution(scanner))
		scan_redirection(scanner, state);
	else
		scan_word(scanner, state);
}

static void scan_list(struct scanner *scanner, struct command_state state, bool until_bracket)
{
	const size_t start = scanner->at;

	if (!descend(scanner))
		return;
	while (*here(scanner) && !(until_bracket && *here(scanner) == ')' && state.case_part < CASE_FIRST_PATTERN))
		scan_token(scanner, &state);
	if (until_bracket)
		expect(scanner, ")", start);
	scanner->scan->depth--;
}

/* NOLINTEND(misc-no-recursion) */

static bool check_doubt(const struct scanner *scanner, struct fault *fault)
{
	const struct scan *scan = scanner->scan;
	struct placeholder placeholder;
	size_t line = 1;

	for (size_t at = 0; scan->doubt && scanner->text[at]; at++) {
		line += scanner->text[at] == '\n';
		if (at >= scan->doubt_at && is_placeholder_at(scanner, at, &placeholder))
			return FAIL(fault, EXIT_USAGE, "line %zu: %.*s stands in or after %s", line,
				    (int)assay_min(placeholder.length, 20), scanner->text + at, scan->doubt);
	}
	return true;
}

bool shell_scan(const char *command, struct numbering numbering, struct site_list *sites, struct fault *fault)
{
	const size_t length = strlen(command);
	uint32_t *offsets = calloc(length + 1, sizeof *offsets);
	struct scan scan = {.numbering = numbering, .list = sites, .doubt_at = SIZE_MAX};
	struct scanner scanner = {.scan = &scan, .text = command, .offsets = offsets};

	if (!offsets)
		return FAIL_MEMORY(fault);
	for (size_t i = 0; i <= length; i++)
		offsets[i] = (uint32_t)i;
	scan_list(&scanner, (struct command_state){0}, false);
	free(offsets);
	if (sites->failed)
		return FAIL_MEMORY(fault);
	return check_doubt(&scanner, fault);
}
