/* The jobs of a real run and their commands: from a jobs CSV, or from commands with {} and lists of names. */
#ifndef ASSAY_JOBS_H
#define ASSAY_JOBS_H

#include "userspace/runner/names/columns.h"
#include "userspace/runner/template/rewrite.h"
#include "userspace/workload/workload.h"

#define STEP_KINDS 3
/* Linux passes no longer argument or variable to a program. */
#define ARGUMENT_LIMIT 131000

/* The commands of the jobs that have a certain number of names. */
struct step_templates {
	struct template of[STEP_KINDS];	   /* by enum assay_step_kind */
	struct text rewritten[STEP_KINDS]; /* their sources, with -n, -N or -L */
};

/* All zero is empty. */
struct job_list {
	struct workload workload; /* t and u are UNKNOWN_TIME until they are estimated */
	struct text warnings;	  /* like the workload's notes, but shown even with --quiet */

	/* Of a CSV. */
	struct names commands; /* STEP_KINDS for each job */
	struct names files;    /* if it has that column */

	/* Of commands with names. */
	uint32_t source_count; /* 0 for a CSV */
	bool is_short_form;
	const char *shell;		 /* of the short form */
	const char *written[STEP_KINDS]; /* by enum assay_step_kind */
	struct text run_with_name;	 /* the run command, if a {} was appended */
	struct column_separator separator;
	struct grouping grouping;
	bool is_quoted; /* as in struct job_commands */
	bool may_lack_quotes;
	struct template written_templates[STEP_KINDS]; /* for as many names as a job can have */
	struct step_templates *templates; /* by the number of names; compiled when a job first has that many */
	size_t templates_capacity;
	struct names source_names; /* if a job can have several */
	uint32_t *first_names;	   /* per job, and one more: where its names start there */
	size_t first_names_capacity;
	struct names group;    /* the names of the next job, while more may join them */
	uint32_t group_rows;   /* how many calls of jobs_add() they came from */
	bool skips_empty_jobs; /* those whose names are all empty; it may be set before jobs are added */
};

/* The texts stay the caller's. All but `run` may be NULL. */
struct job_commands {
	const char *probe;
	const char *run; /* "" if the names are the commands */
	const char *untested;
	const char *column_separator;
	/* Then `run` gets the name if it has no placeholder, and commands go to the user's shell, or to none. */
	bool is_short_form;
	bool is_quoted;		  /* by --quote, so a name is text even as the first word */
	bool may_lack_quotes;	  /* -q was given, which quotes in GNU parallel */
	struct grouping grouping; /* a size of 0 counts as 1 */
};

/* Each needs the list freed after a failure too. */
bool jobs_read_csv(const char *path, char decimal_mark, struct job_list *list, struct fault *fault);

/* Add the jobs afterwards. */
bool jobs_from_templates(const struct job_commands *commands, uint32_t source_count, struct job_list *list,
			 struct fault *fault);

/* Which of {1}, {2} and so on are placeholders in these commands, as in struct numbering. */
uint32_t jobs_highest_number(const struct job_commands *commands, uint32_t source_count);

/* Takes a name from each source. They make a job, or with -n, -N or -L wait until there are enough for one. */
bool jobs_add(struct job_list *list, const char *const *names, struct fault *fault);

/* Makes a job of the names that still wait. */
bool jobs_end_group(struct job_list *list, struct fault *fault);

/* Whether a job can have more than one name. */
bool jobs_have_several_names(const struct job_list *list);

/* Whether there is no command, so that each name is one. */
bool jobs_run_lines(const struct job_list *list);

void jobs_free(struct job_list *list);

/* For sh; "" for the probe of a job that has none. */
const char *jobs_command(const struct job_list *list, uint32_t job, enum assay_step_kind kind);

/* Adds the command's words, each with a NUL. False if it needs a shell. Slots count from 0 here. */
bool jobs_put_words(struct text *words, const struct job_list *list, uint32_t job, enum assay_step_kind kind,
		    uint32_t slot);

/* NULL for /bin/sh. */
const char *jobs_shell(const struct job_list *list, uint32_t job, enum assay_step_kind kind);

/* Whether the job gets a folder $ASSAY_SCRATCH. The short form spares very short jobs its cost. */
bool jobs_use_scratch(const struct job_list *list, uint32_t job);

/* As the user wrote it: with its placeholders, and "" for an untested run that has no command of its own. */
const char *jobs_written_command(const struct job_list *list, uint32_t job, enum assay_step_kind kind);

/* For people, with the names written out. Slots count from 0 here. */
void jobs_show_command(struct text *shown, const struct job_list *list, uint32_t job, enum assay_step_kind kind,
		       uint32_t slot);

/* Adds the variables that the command gets, each as "NAME=value" and a NUL. */
void jobs_put_variables(struct text *variables, const struct job_list *list, uint32_t job, enum assay_step_kind kind,
			uint32_t slot);

/* Adds the pattern of --tagstring, with its placeholders replaced. */
void jobs_put_tag(struct text *tag, const char *pattern, const struct job_list *list, uint32_t job, uint32_t slot);

/* Of the job's names, chained after `previous`. It is part of the journal's and the history's formats. */
uint64_t jobs_fingerprint(const struct job_list *list, uint32_t job, uint64_t previous);

/* The names that may be the job's input files, from 0 on; NULL after the last. */
const char *jobs_file(const struct job_list *list, uint32_t job, uint32_t index);

#endif
