#include "simple_command.h"

#include <string.h>

void word_add_character(struct word *word, char character)
{
	if (word->length < sizeof word->text - 1)
		word->text[word->length] = character;
	word->length++;
	if (character == '=')
		word->has_equals_sign = true;
	if (character == word->inner_quote)
		word->inner_quote = '\0';
	else if (!word->inner_quote && (character == '\'' || character == '"'))
		word->inner_quote = character;
}

/* `choices` has a space after each. */
static bool is_one_of(const char *text, const char *choices)
{
	const size_t length = strlen(text);

	for (const char *choice = choices; *choice; choice = strchr(choice, ' ') + 1)
		if (strcspn(choice, " ") == length && strncmp(choice, text, length) == 0)
			return true;
	return false;
}

static size_t count_sites(const struct word *word, const struct site_list *list)
{
	size_t count = 0;

	for (size_t i = word->first_site; i < list->count; i++)
		count += list->sites[i].word == word->number;
	return count;
}

static bool is_keyword(const struct word *word, const struct site_list *list, const char *choices)
{
	return !word->is_quoted && is_one_of(word->text, choices) && count_sites(word, list) == 0;
}

static void demand_of(const struct word *word, struct site_list *list, enum demand demand)
{
	for (size_t i = word->first_site; i < list->count; i++)
		if (list->sites[i].word == word->number)
			site_demand(&list->sites[i], demand);
}

/* Code that is nothing but a placeholder, as in `sh -c {}`, says that the names are meant to be commands. */
static void take_code(const struct command_state *state, const struct word *word, struct site_list *list,
		      size_t code_start)
{
	struct command_word *code = site_list_word(list, word->number);

	code->is_name_as_code = word->number == code_start && word->length == 0 && count_sites(word, list) == 1;
	if (!state->has_unknown_reader)
		code->code_start = code_start;
	else if (!code->is_name_as_code)
		demand_of(word, list, DEMAND_PLAIN);
}

static const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

static bool is_option_with(const struct word *word, const char *letters)
{
	return word->text[0] == '-' && word->text[1] != '-' && strpbrk(word->text, letters);
}

static void follow_second_shell(struct command_state *state, const struct word *word, struct site_list *list)
{
	if (state->second_shell == SECOND_SHELL_WANTS_CODE && word->text[0] != '-') {
		take_code(state, word, list, word->number);
		state->second_shell = SECOND_SHELL_NONE;
	} else if (state->second_shell == SECOND_SHELL_NAMED && is_option_with(word, "c")) {
		state->second_shell = SECOND_SHELL_WANTS_CODE;
	} else if (state->second_shell == SECOND_SHELL_NAMED && word->text[0] != '-') {
		/* A script, unless it is the value of -o. */
		if (!is_option_with(&state->previous, "oO"))
			state->second_shell = SECOND_SHELL_NONE;
	} else if (is_one_of(base_name(word->text), "sh bash dash ash ksh zsh ")) {
		state->second_shell = SECOND_SHELL_NAMED;
	} else if (is_one_of(base_name(word->text), "ssh rsh pdsh adb su watch parallel assay tmux ")) {
		state->has_unknown_reader = true;
	}
}

/* `eval` joins all its arguments into code. `trap` takes the first. */
static void follow_code_builtin(struct command_state *state, const struct word *word, struct site_list *list)
{
	if (state->code_start == 0 && strcmp(word->text, "--") == 0 && count_sites(word, list) == 0)
		return;
	if (state->code_start == 0)
		state->code_start = word->number;
	if (state->code_start == word->number || strcmp(state->name, "eval") == 0)
		take_code(state, word, list, state->code_start);
	else
		demand_of(word, list, DEMAND_PLAIN);
}

static void follow_grep(struct command_state *state, const struct word *word, const struct site_list *list)
{
	const bool is_count = is_option_with(&state->previous, "ABCm") && strchr("0123456789", word->text[0]);
	const bool may_precede_pattern = word->text[0] == '-' || is_count || strcmp(word->text, "^") == 0;

	state->has_pattern |= !may_precede_pattern || count_sites(word, list) > 0;
}

static void take_redirection(const struct command_state *state, const struct word *word, struct site_list *list)
{
	struct command_word *target = site_list_word(list, word->number);
	const bool is_grep = state->word_count > 0 && is_one_of(base_name(state->name), "grep egrep fgrep zgrep rg ");

	if (state->redirection == REDIRECTION_DESCRIPTOR)
		demand_of(word, list, DEMAND_PLAIN);
	target->is_destination = state->redirection != REDIRECTION_INPUT;
	/* After >&, bash takes a word that is no number for a file. */
	target->is_truncated = state->redirection == REDIRECTION_TRUNCATE ||
			       (state->redirection == REDIRECTION_DESCRIPTOR && count_sites(word, list) > 0);
	target->follows_bare_grep = is_grep && !state->has_pattern;
}

/* bash evaluates a subscript in the name of a variable, so a name in such a place is code. */
static void follow_builtin(struct command_state *state, const struct word *word, struct site_list *list)
{
	const bool declares = is_one_of(state->name, "declare typeset local readonly ");
	const bool follows_v = strcmp(state->previous.text, "-v") == 0;

	if (is_one_of(state->name, "eval trap "))
		follow_code_builtin(state, word, list);
	else if (is_one_of(state->name, "alias read unset "))
		demand_of(word, list, DEMAND_PLAIN);
	if (follows_v && is_one_of(state->name, "printf test [ "))
		demand_of(word, list, DEMAND_PLAIN);
	if (strcmp(state->name, "let") == 0)
		demand_of(word, list, DEMAND_NUMBER);
	if (declares && word->has_site_before_equals_sign)
		demand_of(word, list, DEMAND_PLAIN);
	if (declares && is_option_with(word, "i"))
		state->option_demand = DEMAND_NUMBER;
	else if (declares && is_option_with(word, "aAn") && state->option_demand == DEMAND_NOTHING)
		state->option_demand = DEMAND_PLAIN;
	demand_of(word, list, state->option_demand);
}

static void follow_double_brackets(struct command_state *state, const struct word *word, struct site_list *list)
{
	static const char comparisons[] = "-eq -ne -lt -le -gt -ge ";

	if (is_one_of(word->text, comparisons))
		demand_of(&state->previous, list, DEMAND_NUMBER);
	if (is_one_of(state->previous.text, comparisons))
		demand_of(word, list, DEMAND_NUMBER);
	if (strcmp(state->previous.text, "-v") == 0)
		demand_of(word, list, DEMAND_PLAIN);
	if (is_keyword(word, list, "]] "))
		state->is_in_double_brackets = false;
}

static void close_case(struct command_state *state)
{
	state->open_cases -= state->open_cases > 0;
	state->case_part = CASE_NONE;
}

static void follow_case(struct command_state *state, const struct word *word, const struct site_list *list)
{
	if (state->case_part == CASE_FIRST_PATTERN && is_keyword(word, list, "esac "))
		close_case(state);
	else if (state->case_part != CASE_LATER_PATTERN)
		state->case_part++;
}

/* "NAME=", or bash's "NAME+=" and "NAME[SUBSCRIPT]=". Inside bash's "(...)" a subscript has no name. */
static bool take_assignment(const struct word *word, struct site_list *list)
{
	const size_t name_length = strspn(word->text, NAME_CHARACTERS);
	const char *rest = word->text + name_length;

	if (rest[0] == '[' && word->has_equals_sign) {
		if (word->has_site_before_equals_sign)
			demand_of(word, list, DEMAND_NUMBER);
		return true;
	}
	return name_length > 0 && !word->has_site_before_equals_sign && (rest[0] == '=' || starts_with(rest, "+="));
}

/* Returns whether the command's name is still to come. */
static bool take_prefix(struct command_state *state, const struct word *word, struct site_list *list)
{
	if (is_keyword(word, list, "case ")) {
		state->open_cases++;
		state->case_part = CASE_SUBJECT;
	} else if (is_keyword(word, list, "esac ")) {
		close_case(state);
	} else if (is_keyword(word, list, "[[ ")) {
		state->is_in_double_brackets = true;
	} else if (!is_keyword(word, list, "if then elif else fi while until do done ! { } time command builtin ")) {
		return take_assignment(word, list);
	}
	return true;
}

static void take_argument(struct command_state *state, const struct word *word, struct site_list *list)
{
	/* As in `for name do` and `function name {`. */
	if (state->word_count == 2 && is_one_of(state->name, "for function ") && is_keyword(word, list, "do { ")) {
		command_end(state);
		return;
	}
	if (state->word_count == 0) {
		memcpy(state->name, word->text, sizeof state->name);
	} else {
		follow_builtin(state, word, list);
		follow_grep(state, word, list);
		site_list_word(list, word->number)->is_destination =
			is_one_of(base_name(state->name), "mv cp ln install tee ");
	}
	site_list_word(list, word->number)->may_be_script = state->has_interpreter;
	state->has_interpreter |= is_one_of(base_name(word->text), "sed awk gawk mawk perl ruby python python3 jq ");
	/* A shell among the words of eval is found when those are scanned as code. */
	if (strcmp(state->name, "eval") != 0)
		follow_second_shell(state, word, list);
	state->word_count++;
	const bool assigns = is_one_of(state->name, "export local readonly declare typeset ") && word->has_equals_sign;

	for (size_t i = word->first_site; i < list->count; i++)
		if (list->sites[i].word == word->number)
			list->sites[i].is_argument = !assigns;
}

void command_take_word(struct command_state *state, const struct word *word, struct site_list *sites)
{
	if (state->redirection != REDIRECTION_NONE) {
		take_redirection(state, word, sites);
		state->redirection = REDIRECTION_NONE;
		return;
	}
	if (state->case_part != CASE_NONE)
		follow_case(state, word, sites);
	else if (state->is_in_double_brackets)
		follow_double_brackets(state, word, sites);
	else if (state->word_count > 0 || !take_prefix(state, word, sites))
		take_argument(state, word, sites);
	state->previous = *word;
}

void command_end(struct command_state *state)
{
	state->redirection = REDIRECTION_NONE;
	state->word_count = 0;
	state->second_shell = SECOND_SHELL_NONE;
	state->option_demand = DEMAND_NOTHING;
	state->code_start = 0;
	state->has_unknown_reader = false;
	state->has_pattern = false;
	state->has_interpreter = false;
}
