/* The jobs of a real run and their commands: from a jobs CSV, or from commands with {} and lists of names. */
#ifndef ASSAY_JOBS_H
#define ASSAY_JOBS_H

#include "userspace/runner/names/columns.h"
#include "userspace/runner/template/template.h"
#include "userspace/workload/workload.h"

#define STEP_KINDS 3
/* Linux passes no longer argument or variable to a program. */
#define ARGUMENT_LIMIT 131000

/* All zero is empty. */
struct job_list {
	struct workload workload; /* t and u are UNKNOWN_TIME until they are estimated */
	struct text warnings;	  /* like its notes, but not to be left out */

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
	struct template templates[SOURCES_MAX][STEP_KINDS]; /* for jobs with one name, with two, and so on */
	struct names source_names;			    /* with several sources or with columns */
	uint32_t *first_names;				    /* per job, and one more: where its names start there */
	size_t first_names_capacity;
};

/* The texts stay the caller's. All but `run` may be NULL. */
struct job_commands {
	const char *probe;
	const char *run; /* "" if the names are the commands */
	const char *untested;
	const char *column_separator;
	/* Then `run` gets the name if it has no placeholder, and commands go to the user's shell, or to none. */
	bool is_short_form;
};

/* Each needs the list freed after a failure too. */
bool jobs_read_csv(const char *path, char decimal_mark, struct job_list *list, struct fault *fault);

/* Add the jobs afterwards. */
bool jobs_from_templates(const struct job_commands *commands, uint32_t source_count, struct job_list *list,
			 struct fault *fault);

/* Adds a job with a name from each source. */
bool jobs_add(struct job_list *list, const char *const *names, struct fault *fault);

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

/* Adds the variables that the job's commands get, each as "NAME=value" and a NUL. */
void jobs_put_variables(struct text *variables, const struct job_list *list, uint32_t job, uint32_t slot);

/* Of the job's names, chained after `previous`. It is part of the journal's and the history's formats. */
uint64_t jobs_fingerprint(const struct job_list *list, uint32_t job, uint64_t previous);

/* The names that may be the job's input files, from 0 on; NULL after the last. */
const char *jobs_file(const struct job_list *list, uint32_t job, uint32_t index);

#endif
