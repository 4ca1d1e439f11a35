/*
 * Usage: shell_contexts SEED COUNT SHELL [OPTION]
 * Generates commands that put {} into nested shell contexts and print a known text, and names that are hard to quote.
 * Each command is compiled and given to the shell, and so is the form that a joblog shows. It must print exactly that
 * text, unless it is refused. The last line is "N right, N refused".
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "userspace/runner/template/name_check.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

#define DEPTH 4
/* After a here-document, bash 5.2 loses a semicolon for each $(...) that is around it. */
#define SPARE_SEMICOLONS ":; :; :; :; :; :; "

/* Shell source, and the text that it gives. */
struct sample {
	struct text source;
	struct text result;
};

enum place {
	IN_WORD,
	IN_DOUBLE_QUOTES,
	IN_HERE_DOCUMENT,
};

static struct assay_dice dice;
static const char *name;
static bool is_number;
static uint32_t second_readings; /* around what is being generated */

static void put_command(struct sample *sample, uint32_t depth);

static uint32_t pick(size_t count)
{
	return assay_pick(&dice, (uint32_t)count);
}

static void put(struct sample *sample, const char *source, const char *result)
{
	/* Only the outermost command can have an escaped placeholder, so inner code gets a plain letter instead. */
	if (second_readings > 0 && strstr(source, "\\{}")) {
		const bool is_wrapper = !*result;

		source = is_wrapper ? "" : "a";
		result = source;
	}
	text_put(&sample->source, source);
	text_put(&sample->result, result);
}

static void free_sample(struct sample *sample)
{
	text_free(&sample->source);
	text_free(&sample->result);
}

static void put_literal(struct sample *sample, enum place place)
{
	static const char *const in_word[][2] = {
		{"\\'", "'"},	{"\\\"", "\""}, {"a#", "a#"},	{"'\"'", "\""},	  {"'\\'a", "\\a"},
		{"\\\\", "\\"}, {"\\$", "$"},	{"')'", ")"},	{"'\\{}'", "{}"}, {"\\{}", "{}"},
		{"'`'", "`"},	{"a\\\n", "a"}, {"'$('", "$("}, {"' #'", " #"},	  {"'<<E'", "<<E"},
	};
	static const char *const in_text[][2] = {
		{"'", "'"}, {" #", " #"}, {"\\$", "$"},	    {"\\\\", "\\"}, {"\\{}", "{}"},   {")", ")"},
		{"(", "("}, {"\\`", "`"}, {"a\nb", "a\nb"}, {"<<E", "<<E"}, {"${empty}", ""},
	};
	const char *const *literal =
		place == IN_WORD ? in_word[pick(ASSAY_COUNT(in_word))] : in_text[pick(ASSAY_COUNT(in_text))];

	put(sample, literal[0], literal[1]);
	if (place != IN_WORD && pick(4) == 0)
		put(sample, place == IN_DOUBLE_QUOTES ? "\\\"" : "\"", "\"");
}

/* The grammar is recursive, down to a depth of 0. NOLINTBEGIN(misc-no-recursion) */

/* The dot keeps newlines at the end from being removed. */
static void put_substitution(struct sample *sample, enum place place, uint32_t depth)
{
	struct sample inner = {0};

	put_command(&inner, depth);
	put(&inner, "; printf .", ".");
	put(sample, place == IN_WORD ? "\"" : "", text_string(&inner.result));
	if (pick(3) > 0) {
		text_printf(&sample->source, "$( %s)", text_string(&inner.source));
	} else {
		const char *escaped = place != IN_HERE_DOCUMENT && pick(2) ? "\\`$\"" : "\\`$";

		put(sample, "`", "");
		for (const char *at = text_string(&inner.source); *at; at++)
			text_printf(&sample->source, "%s%c", strchr(escaped, *at) ? "\\" : "", *at);
		put(sample, "`", "");
	}
	put(sample, place == IN_WORD ? "\"" : "", "");
	free_sample(&inner);
}

static void put_parameter(struct sample *sample, enum place place)
{
	static const char *const defaults[] = {"${empty:-{}}", "${empty:-\"{}\"}", "${other:+{}}",
					       "${unset-${empty:-{}}}"};
	const char *quote = place == IN_WORD && pick(2) ? "\"" : "";

	put(sample, quote, "");
	switch (pick(5)) {
	case 0:
		put(sample, pick(2) ? "${longer#{}}" : "${longer#'{}'}", "tail");
		break;
	case 1:
		/* The name is no pattern, so it matches nothing. */
		put(sample, "${other%%{}}", "XYZ");
		break;
	case 2:
		put(sample, "${empty:-\\{}}", "{}");
		break;
	default:
		put(sample, defaults[pick(ASSAY_COUNT(defaults))], name);
	}
	put(sample, quote, "");
}

static void put_pieces(struct sample *sample, enum place place, uint32_t depth)
{
	for (uint32_t count = 1 + pick(3); count > 0; count--) {
		const uint32_t choice = pick(depth > 0 ? 10 : 7);

		if (choice < 2) {
			put(sample, "{}", name);
		} else if (choice == 2) {
			put(sample, "'{}'", place == IN_WORD ? "" : "'");
			put(sample, "", name);
			put(sample, "", place == IN_WORD ? "" : "'");
		} else if (choice == 3) {
			put_parameter(sample, place);
		} else if (choice == 4 && (is_number || pick(10) == 0)) {
			put(sample, pick(2) ? "$(({}))" : "$(( (0 + {}) * 1 ))", name);
		} else if (choice < 7) {
			put_literal(sample, place);
		} else if (choice == 7 && place == IN_WORD) {
			put(sample, "\"", "");
			put_pieces(sample, IN_DOUBLE_QUOTES, depth - 1);
			put(sample, "\"", "");
		} else {
			put_substitution(sample, place, depth - 1);
		}
	}
}

static void put_here_document(struct sample *sample, uint32_t depth)
{
	const bool strips_tabs = pick(2);

	text_printf(&sample->source, "{ cat <<%sEND%u # it's here\n", strips_tabs ? "-" : " ", depth);
	put_pieces(sample, IN_HERE_DOCUMENT, depth);
	text_printf(&sample->source, ".\n%sEND%u\n" SPARE_SEMICOLONS "}", strips_tabs ? "\t" : "", depth);
	put(sample, "", ".\n");
}

/* Has a second shell read a command, in one of three kinds of quotes. A placeholder stays one. */
static void put_second_reading(struct sample *sample, uint32_t depth)
{
	static const char *const readers[][2] = {
		{"sh -c ", ""}, {"bash -c ", " name"}, {"eval ", ""}, {"eval ':;' ", ""}, {"( trap ", " EXIT )"},
	};
	static const char *const quotes[] = {"'", "\"", ""};
	const char *const *reader = readers[pick(ASSAY_COUNT(readers))];
	const char *quote = quotes[pick(ASSAY_COUNT(quotes))];
	struct sample inner = {0};

	second_readings++;
	put_command(&inner, depth);
	second_readings--;
	text_printf(&sample->source, "%s%s", reader[0], quote);
	for (const char *at = text_string(&inner.source); *at; at++) {
		if (starts_with(at, "{}"))
			text_add(&sample->source, at++, 2);
		else if (*quote == '\'' && *at == '\'')
			text_put(&sample->source, "'\\''");
		else if (!*quote && *at == '\n')
			text_put(&sample->source, "'\n'");
		else if (*quote == '"' ? strchr("$`\"\\", *at) != NULL : !*quote && !isalnum((uint8_t)*at))
			text_printf(&sample->source, "\\%c", *at);
		else
			text_put_byte(&sample->source, *at);
	}
	text_printf(&sample->source, "%s%s", quote, reader[1]);
	put(sample, "", text_string(&inner.result));
	free_sample(&inner);
}

static void put_command(struct sample *sample, uint32_t depth)
{
	static const char *const wrappers[][2] = {
		{"case a in a) ", ";; esac"},
		{"case a in b) : \"'\";; (b|esac|a) ", "\nesac"},
		{"case {} in\n'it is not') ;; {}) ", ";; esac"},
		{"case XYZ in {}) printf wrong;; *) ", ";; esac"},
		{"( ", " )"},
		{"if true; then ", "; fi"},
		{"f() { ", "; }; f"},
		{"for word in case esac; do :; done; ", ""},
		{": case a in; ", ""},
		{"# don't \" ( $( {}\n", ""},
		{": a#'\n'; ", ""},
		{":;#'\n", ""},
		{": <<'Q' <<\\R\nit's \" $( \\{}\nQ\n'\nR\n" SPARE_SEMICOLONS, ""},
		{": $((1 << 2)) ${#} $$ 2>&1; ", ""},
	};
	const uint32_t choice = pick(depth > 0 ? 9 : 2);

	if (choice == 0 || choice == 2) {
		put(sample, "printf %s ", "");
		put_pieces(sample, IN_WORD, depth);
	} else if (choice == 1) {
		put(sample, "value=", "");
		put_pieces(sample, IN_WORD, depth);
		put(sample, "; printf %s \"$value\"", "");
	} else if (choice == 3) {
		put_here_document(sample, depth - 1);
	} else if (choice < 6) {
		put_second_reading(sample, depth - 1);
	} else {
		const char *const *wrapper = wrappers[pick(ASSAY_COUNT(wrappers))];

		put(sample, wrapper[0], "");
		put_command(sample, depth - 1);
		put(sample, wrapper[1], "");
	}
}

/* NOLINTEND(misc-no-recursion) */

static void make_name(struct text *text)
{
	static const char *const numbers[] = {"0", "7", "-12", "123456"};
	static const char *const pieces[] = {
		"a",
		" ",
		"\n",
		"\t",
		"'",
		"\"",
		"\\",
		"$",
		"`",
		"*",
		"?",
		"[X]",
		"#",
		"~",
		"&",
		";",
		"|",
		"(",
		")",
		"{}",
		"}",
		"!",
		"-n",
		"%s",
		"$other",
		"$(touch hacked)",
		"`touch hacked`",
		";touch hacked;",
		"x[$(touch hacked)]",
		"\nEND0\n",
		"\xff",
		"\x81",
		"\x01",
		"\x7f",
		"\xc3\xa9",
	};

	is_number = pick(6) == 0;
	if (is_number)
		text_put(text, numbers[pick(ASSAY_COUNT(numbers))]);
	for (uint32_t count = is_number ? 0 : 1 + pick(3); count > 0; count--)
		text_put(text, pieces[pick(ASSAY_COUNT(pieces))]);
	name = text_string(text);
}

static _Noreturn void be_shell(char **shell, const char *program, const struct text *variables)
{
	struct text longer = {0};

	text_printf(&longer, "%stail", name);
	setenv("longer", text_string(&longer), 1);
	setenv("other", "XYZ", 1);
	setenv("empty", "", 1);
	for (size_t at = 0; at < variables->length; at += strlen(variables->data + at) + 1)
		putenv(variables->data + at);
	if (shell[1])
		execlp(shell[0], shell[0], shell[1], "-c", program, NULL);
	else
		execlp(shell[0], shell[0], "-c", program, NULL);
	_exit(127);
}

static bool prints(char **shell, const char *program, const struct text *variables, const struct sample *sample)
{
	struct text output = {0};
	int ends[2];
	int status = -1;

	if (pipe(ends) != 0)
		return false;
	const pid_t child = fork();

	if (child == 0) {
		dup2(ends[1], STDOUT_FILENO);
		be_shell(shell, program, variables);
	}
	close(ends[1]);
	read_all(ends[0], &output);
	close(ends[0]);
	waitpid(child, &status, 0);
	const bool is_right = status == 0 && strcmp(text_string(&output), text_string(&sample->result)) == 0 &&
			      access("hacked", F_OK) != 0;

	if (!is_right)
		fprintf(stderr, "name: [%s]\ncommand: [%s]\nprogram: [%s]\nwanted: [%s]\ngot: [%s]\n", name,
			text_string(&sample->source), program, text_string(&sample->result), text_string(&output));
	text_free(&output);
	return is_right;
}

enum outcome {
	RIGHT,
	REFUSED,
	WRONG,
};

static enum outcome try_sample(char **shell, const struct sample *sample)
{
	struct names names = {0};
	const struct job_values values = {.names = &names, .source_count = 1, .number = 1, .slot = 1};
	enum outcome outcome = REFUSED;
	struct text variables = {0};
	struct text shown = {0};
	struct template template;
	struct fault fault;

	names_append(&names, name);
	if (!template_compile(&template, text_string(&sample->source), (struct numbering){.source_count = 1}, &fault))
		goto done;
	if (!template_check(&template, &values, &fault))
		goto done;
	placeholder_put_variables(&variables, &values, false);
	template_put_variables(&variables, &template, &values);
	template_show(&shown, &template, &values);
	outcome = WRONG;
	if (!prints(shell, text_string(&template.program), &variables, sample))
		goto done;
	if (prints(shell, text_string(&shown), &(struct text){0}, sample))
		outcome = RIGHT;

done:
	template_free(&template);
	names_free(&names);
	text_free(&variables);
	text_free(&shown);
	return outcome;
}

int main(int count, char **words)
{
	uint32_t outcomes[WRONG + 1] = {0};
	uint64_t samples = 0;

	if (count < 4 || read_whole(words[1], &dice.seed) || read_whole(words[2], &samples))
		return 2;
	for (uint64_t i = 0; i < samples; i++) {
		struct sample sample = {0};
		struct text name_text = {0};

		make_name(&name_text);
		put_command(&sample, 1 + pick(DEPTH));
		outcomes[try_sample(words + 3, &sample)]++;
		free_sample(&sample);
		text_free(&name_text);
	}
	printf("%u right, %u refused\n", outcomes[RIGHT], outcomes[REFUSED]);
	return outcomes[WRONG] > 0;
}
