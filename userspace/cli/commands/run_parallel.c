#include "run_parallel.h"

#include <string.h>
#include <unistd.h>

#include "core/containers/grow.h"

const struct option_alias run_aliases[] = {
	/* GNU parallel's. */
	{NULL, 'P', "jobs"},
	{"max-procs", 0, "jobs"},
	{"maxprocs", 0, "jobs"},
	{"lb", 0, "line-buffer"},
	{"linebuffer", 0, "line-buffer"},
	{"line-buffered", 0, "line-buffer"},
	{"linebuffered", 0, "line-buffer"},
	{"keeporder", 0, "keep-order"},
	{"xapply", 0, "link"},
	{"tag-string", 0, "tagstring"},
	{"argfile", 0, "arg-file"},
	{"col-sep", 0, "colsep"},
	{"jl", 0, "joblog"},
	{"willcite", 0, "will-cite"},
	{"no-notice", 0, "will-cite"},
	{"nonotice", 0, "will-cite"},
	{"nn", 0, "will-cite"},
	{"gnu", 0, "will-cite"},
	{"resumefailed", 0, "resume-failed"},
	{"halt-on-error", 0, "halt"},
	{"maxargs", 0, "max-args"},
	{"maxreplaceargs", 0, "max-replace-args"},
	{"maxlines", 0, "max-lines"},
	/* Abbreviations that a release accepted, and that later options would make ambiguous. */
	{"b", 0, "backend"},
	{"ba", 0, "backend"},
	{"d", 0, "dry-run"},
	{"de", 0, "decimal"},
	{"dr", 0, "dry-run"},
	{"dry", 0, "dry-run"},
	{"g", 0, "grace"},
	{"he", 0, "help"},
	{"lin", 0, "line-buffer"},
	{"no", 0, "no-history"},
	{"no-", 0, "no-history"},
	{"q", 0, "quiet"},
	{"qu", 0, "quiet"},
	{"st", 0, "stats"},
	{"ta", 0, "tag"},
	{"un", 0, "untested"},
	{"w", 0, "window"},
	{"wi", 0, "window"},
	{0},
};

/* Those of GNU parallel 20221122 that Assay lacks. */
static const struct {
	const char *names;
	const char *advice; /* may be NULL */
} missing_options[] = {
	{"pipe spreadstdin pipe-part cat fifo block block-size recstart recend round-robin",
	 "cut the input into files with split, and give their names"},
	{"S sshlogin sshloginfile slf onall nonall", "put ssh into the command, or see --on slurm"},
	{"X m xargs", "-n N or -N N gives each job N names"},
	{"i replace", "write {}, or choose another placeholder with -I"},
	{"l", "write -L"},
	{"d delimiter", "use -0, after tr , '\\0' or the like"},
	{"r no-run-if-empty", "empty lines are skipped without it"},
	{"group g", "output is grouped without it"},
	{"t v verbose", "--dryrun prints the commands, and --joblog records them"},
	{"results result res files", "redirect in the command, as in 'COMMAND {} >{/}.out'"},
	{"retry-failed", "see --out and --resume-failed"},
	{"skip-first-line", "see --header"},
	{"work-dir wd", "start the command with cd"},
	{"tmpdir tempdir", "set TMPDIR"},
	{"version V", "see 'assay --version'"},
	{"B D E e H J M o p s T U W x Y arg-file-sep arg-sep basefile basenameextensionreplace basenamereplace bf "
	 "bg bin block-timeout bner bnr bt bug cf cleanup color color-fail color-failed colour colour-fail "
	 "colour-failed compress compress-program controlmaster csv ctag ctag-string ctrl-c debug "
	 "decompress-program dirnamereplace dnr embed env eof er exit extensionreplace fg filter filter-host "
	 "filter-hosts group-by hashbang hgrp hostgroup hostgroups hostgrp id interactive latest-line limit "
	 "linkinputsource ll load max-chars max-line-length-allowed memfree memsuspend min-version no-ctrl-c no-k "
	 "no-keep-order noswap number-of-cores number-of-cpus number-of-sockets number-of-threads open-tty "
	 "output-as-files parens plain plus process-slot-var profile record-env regex regexp remove-rec-sep return "
	 "round rpl rrs rsync-opts semaphore semaphore-name semaphore-timeout seqreplace shard shebang "
	 "shell-completion shell-quote show-limits shuf silent slotreplace sql sql-and-worker sql-master "
	 "sql-worker ssh ssh-delay st tee template term-seq tf tmpl tmux tmux-pane tollef total total-jobs "
	 "transfer transfer-file transfer-files trc trim tty use-compress-program use-cores-instead-of-threads "
	 "use-cpus-instead-of-cores use-decompress-program use-sockets-instead-of-threads wait xapplyinputsource ",
	 NULL},
};

/* GNU parallel takes its long options with and without their inner dashes. */
static bool is_same_name(const char *typed, const char *name)
{
	for (;; typed++, name++) {
		typed += strspn(typed, "-_");
		name += strspn(name, "-");
		if (!*name || *name == ' ')
			return !*typed;
		if (*typed != *name)
			return false;
	}
}

static bool is_listed(const char *option, const char *names)
{
	for (const char *name = names; *name; name += strspn(name, " ")) {
		if (is_same_name(option, name))
			return true;
		name += strcspn(name, " ");
	}
	return false;
}

bool refuse_parallel_option(const char *option, struct fault *fault)
{
	for (size_t i = 0; i < ASSAY_COUNT(missing_options); i++) {
		const char *advice = missing_options[i].advice;

		if (is_listed(option, missing_options[i].names))
			return FAIL(fault, EXIT_USAGE, "%s is an option of GNU parallel that Assay lacks; %s", option,
				    advice ? advice : "see 'assay run --help'");
	}
	return true;
}

/* Whether the text has an opening character, and a closing one after it. */
static bool has_in_order(const char *text, const char *opening, const char *closing)
{
	const char *found = strstr(text, opening);

	return found && strstr(found, closing);
}

static bool is_changed_by_shell(const char *word)
{
	if (!*word || *word == '~' || *word == '#' || strpbrk(word, " \t\n;&|<>()$`\\\"'*?"))
		return true;
	if (has_in_order(word, "[", "]"))
		return true;
	/* bash expands {a,b} and {1..3}. */
	for (const char *brace = strchr(word, '{'); brace; brace = strchr(brace + 1, '{')) {
		const size_t length = strcspn(brace, "}");

		if (brace[length] && (memchr(brace, ',', length) || memmem(brace, length, "..", 2)))
			return true;
	}
	return false;
}

static bool has_letter_q(const struct arguments *arguments)
{
	for (uint32_t i = 0; i < arguments->option_count; i++)
		if (arguments->options[i].is_letter && arguments->options[i].spec->letter == 'q')
			return true;
	return false;
}

const char *word_that_q_would_quote(const struct arguments *arguments)
{
	const char *first = arguments->operands[0];

	if (!arguments->has_command || !first || !has_letter_q(arguments) || option_given(arguments, "quote"))
		return NULL;
	/* Quoted, a first word such as 'sort {} | uniq' would name no program, so that line is none for GNU's -q. */
	if (is_changed_by_shell(first) && access(first, X_OK) != 0)
		return NULL;
	for (uint32_t i = 0; arguments->operands[i]; i++)
		if (is_changed_by_shell(arguments->operands[i]))
			return arguments->operands[i];
	return NULL;
}
