/* A site is a placeholder in a command, with what the shell's grammar says of that place. */
#ifndef ASSAY_SITE_H
#define ASSAY_SITE_H

#include "placeholder.h"

/* Those of a shell variable's name. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

enum quoting {
	QUOTING_NONE,
	QUOTING_SINGLE,
	QUOTING_DOUBLE,
	QUOTING_BARE, /* a here-document or arithmetic: variables expand, and quotes are no quotes */
	QUOTING_COMMENT,
};

/* What a name must be like where the shell reads a variable's value a second time. Each is stricter than the last. */
enum demand {
	DEMAND_NOTHING,
	DEMAND_QUOTABLE, /* it is read again within quotes */
	DEMAND_PLAIN,	 /* it is read again as code */
	DEMAND_NUMBER,	 /* it is read as arithmetic */
};

/* How text is written so that a shell, reading it as code, arrives at that text again. */
enum escape {
	ESCAPE_UNQUOTED,
	ESCAPE_SINGLE_QUOTES,
	ESCAPE_DOUBLE_QUOTES,
	ESCAPE_BRACES, /* within ${...} */
	ESCAPE_HERE_DOCUMENT,
	ESCAPE_BACKQUOTES,
	ESCAPE_AFTER_VARIABLE,	   /* as in $x{} */
	ESCAPE_BEFORE_REDIRECTION, /* as in {}>file, where a number would be a descriptor */
};

#define ESCAPES_MAX 16
#define NOT_IN_TEXT SIZE_MAX

/* Of a site in code that a shell reads again, as after `eval` or `sh -c`. */
struct second_reading {
	enum escape escapes[ESCAPES_MAX]; /* in the order in which they are applied, so the innermost shell's first */
	uint32_t escape_count;
	bool splits;	     /* the innermost shell is to get each of several names as a word */
	bool needs_one_line; /* no escape could keep a newline from ending something there */
};

struct site {
	size_t start; /* in the command */
	size_t end;
	struct placeholder placeholder;
	bool is_escaped; /* written as \{}, so it stands for itself */
	enum quoting quoting;
	enum demand demand;
	bool is_nested; /* in backquotes, a here-document or ${...}, which have rules of their own for text */
	bool is_in_braces;
	bool is_in_here_document;
	uint32_t backquote_depth;
	bool is_argument; /* so the names of several sources can be several words */
	bool is_command;  /* it is the command's first word, and the name is shell code */
	struct second_reading reading;

	size_t word;		 /* the number of the word that it is directly part of; 0 for none */
	size_t offset_in_word;	 /* in that word's text; NOT_IN_TEXT within an expansion */
	bool is_in_inner_quotes; /* judging by the quote characters in that word alone */
};

/* A word of the command. Words are numbered from 1, in the order in which they start. */
struct command_word {
	size_t start; /* in the command */
	size_t end;
	struct text text;	/* without its quotes. A site is "{}" in it, and an expansion starts with "_". */
	size_t first_expansion; /* in the text, or NOT_IN_TEXT */
	size_t code_start;	/* if it is read again as code, the number of that code's first word; else 0 */
	bool is_name_as_code;	/* as in `sh -c {}`, where the name is meant to be a command */
	bool is_destination;	/* it may name a file that the command writes */
	bool may_be_script;	/* for sed, awk or the like, which have braces of their own */
	bool is_truncated;	/* it follows ">" */
	bool follows_bare_grep; /* a grep that has no pattern yet, so that the ">" may be meant as one */
};

/* A "{" that starts no placeholder of ours. */
struct other_brace {
	size_t start; /* in the command */
	enum quoting quoting;
	size_t word;
};

/* All that a scan finds, in the order of the command. All zero is empty. */
struct site_list {
	struct site *sites;
	size_t count;
	size_t capacity;
	struct command_word *words;
	size_t word_count;
	size_t word_capacity;
	struct other_brace *braces;
	size_t brace_count;
	size_t brace_capacity;
	bool failed; /* for lack of memory */
};

/* False for an escaped placeholder, and for one in a comment. */
bool site_stands_for_value(const struct site *site);

/* Whether each of several names becomes a word of its own there. */
bool site_splits(const struct site *site);

/* Makes the demand at least this strict. Within quotes, DEMAND_PLAIN counts as DEMAND_QUOTABLE. */
void site_demand(struct site *site, enum demand demand);

/* NULL for the number 0. */
struct command_word *site_list_word(const struct site_list *list, size_t number);

void site_list_free(struct site_list *list);

#endif
