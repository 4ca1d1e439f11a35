/*
 * Follows the words of shell commands, to learn what quoting alone does not tell: whether a ")" ends a pattern of
 * `case`, whether a word will be read a second time, as by `eval`, `sh -c` or bash's `let`, and whether it names a
 * file that is written.
 */
#ifndef ASSAY_SIMPLE_COMMAND_H
#define ASSAY_SIMPLE_COMMAND_H

#include "site.h"

#define WORD_START_MAX 64

struct word {
	size_t number; /* from 1 */
	size_t first_site;
	char text[WORD_START_MAX]; /* its start, without quotes; an expansion is a "$", and a placeholder is left out */
	size_t length;
	uint32_t expansion_depth; /* at the place that is being read */
	bool is_quoted;		  /* in part, so it is no keyword */
	char inner_quote;	  /* a quote that is open in its text, or 0 */
	bool has_equals_sign;
	bool has_site_before_equals_sign;
};

enum case_part {
	CASE_NONE, /* or the commands of a branch */
	CASE_SUBJECT,
	CASE_IN,
	CASE_FIRST_PATTERN,
	CASE_LATER_PATTERN,
};

enum redirection {
	REDIRECTION_NONE,
	REDIRECTION_INPUT,
	REDIRECTION_APPEND,
	REDIRECTION_TRUNCATE,
	REDIRECTION_DESCRIPTOR, /* >&WORD, which bash expands twice */
};

enum second_shell {
	SECOND_SHELL_NONE,
	SECOND_SHELL_NAMED,
	SECOND_SHELL_WANTS_CODE,
};

/* All zero is the start of a list of commands. */
struct command_state {
	uint32_t open_cases;
	enum case_part case_part;
	enum redirection redirection; /* of which the next word is the target */
	bool is_in_double_brackets;
	struct word previous;

	/* Of the simple command under way. */
	char name[WORD_START_MAX];
	size_t word_count; /* from its name on */
	enum second_shell second_shell;
	size_t code_start;	   /* the number of the first word that `eval` or `trap` takes as code */
	bool has_unknown_reader;   /* a program such as ssh hands the later words to a shell of its own */
	bool has_interpreter;	   /* such as sed or awk */
	bool has_pattern;	   /* if it is a grep */
	enum demand option_demand; /* as after `declare -i` */
};

void word_add_character(struct word *word, char character);

/* Takes a whole word, and completes the sites in it. */
void command_take_word(struct command_state *state, const struct word *word, struct site_list *sites);

/* After a newline, ";", "&", "|" or a bracket. */
void command_end(struct command_state *state);

#endif
