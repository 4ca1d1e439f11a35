/* `assay run`: loads the jobs, resumes from the journal, hands all to the runner, and saves what was measured. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "run_files.h"
#include "run_input.h"
#include "run_options.h"
#include "run_parallel.h"
#include "run_slurm.h"
#include "run_summary.h"
#include "userspace/cli/terminal.h"
#include "userspace/history/store.h"
#include "userspace/io/csv.h"
#include "userspace/runner/job_queue.h"
#include "userspace/runner/jobs/remember.h"
#include "userspace/runner/state/scratch.h"
#include "userspace/steps/signals.h"

/* For how many jobs the history is read while names are still coming. */
#define LIKELY_LATE_JOBS 10000

struct batch {
	const struct arguments *arguments;
	struct running running;
	struct run_slurm slurm;
	struct run_input input;
	struct job_list list;
	struct history_store store;
	struct estimator estimator;
	struct journal journal;
	struct path scratch;
	struct workload measured; /* the list's, with jobs of its own */
	const char **unknown;	  /* per job: which of its values are still estimates */
};

static bool is_dry_run(const struct arguments *arguments)
{
	return option_given(arguments, "dry-run") || option_given(arguments, "dryrun");
}

/* Whether something needs the whole list before the first job starts. */
static bool needs_all_jobs(const struct batch *batch)
{
	const struct arguments *arguments = batch->arguments;
	const struct running *running = &batch->running;
	const char *halt = option_text(arguments, "halt");

	if (!is_short_form(arguments) || is_dry_run(arguments) || option_given(arguments, "out"))
		return true;
	if (running->in_kernel || running->plan.backend.nice || (halt && strchr(halt, '%')))
		return true;
	return (running->policy.policy.traits & (ASSAY_SEES_BATCH | ASSAY_EQUAL_TESTS)) != 0;
}

static bool load_history(struct batch *batch, struct fault *fault)
{
	const char *path = option_text(batch->arguments, "history");
	const uint32_t job_count = batch->list.workload.count + (batch->running.plan.late_names ? LIKELY_LATE_JOBS : 0);

	if (!path && batch->list.is_short_form && !option_given(batch->arguments, "no-history"))
		history_store_open_default(&batch->store, history_group_of(&batch->list, 0), job_count);
	if (!path)
		return true;
	if (strcmp(path, "-") == 0)
		return option_valid(batch->arguments, "history", "is not a file; name one", fault);
	return history_store_open_named(&batch->store, path, &batch->list.workload.notes, fault);
}

static bool load_jobs(struct batch *batch, struct fault *fault)
{
	const struct arguments *arguments = batch->arguments;
	struct run_plan *plan = &batch->running.plan;
	struct estimator *estimator = &batch->estimator;

	*estimator = (struct estimator){.list = &batch->list, .history = &batch->store.history};
	if (!read_estimate_options(arguments, &estimator->options, fault))
		return false;
	if (!read_job_list(arguments, !needs_all_jobs(batch), &batch->input, &batch->list, fault))
		return false;
	plan->style.tag = batch->input.tag.data;
	plan->late_names = name_sources_unfinished(&batch->input.sources);
	if (!read_failure_options(arguments, batch->list.workload.count, plan, fault))
		return false;
	if (!load_history(batch, fault))
		return false;
	estimator->options.only_ranks = batch->list.is_short_form;
	if (!estimator_open(estimator, fault))
		return false;
	plan->list = &batch->list;
	plan->estimator = estimator;
	if (!(plan->backend.policy->traits & ASSAY_LEARNS))
		return true;
	plan->learner = assay_learner_new();
	if (!plan->learner)
		return FAIL_MEMORY(fault);
	return teach_from_history(plan->learner, &batch->list, &batch->store.history, fault);
}

/* On a resume, a job is probed again unless the files that its probe left are sure to be intact. */
static bool must_start_again(const struct batch *batch, uint32_t job)
{
	switch (batch->running.state.jobs[job].stage) {
	case STAGE_RUNNING_AFTER_PROBE:
		return true;
	case STAGE_PROBED:
		return access(scratch_of(batch->scratch.text, &batch->journal, job).text, F_OK) != 0;
	case STAGE_FAILED:
		return option_given(batch->arguments, "resume-failed");
	default:
		return false;
	}
}

static void reopen_jobs(struct batch *batch)
{
	struct run_state *state = &batch->running.state;

	for (uint32_t job = 0; job < state->job_count; job++) {
		if (must_start_again(batch, job))
			run_state_reopen(state, job);
		state->jobs[job].retries = 0;
	}
	state->resumed_steps = state->step_count;
	if (state->step_count > 0)
		text_printf(&batch->list.workload.notes, "resuming: %u of %u jobs are finished already%s\n",
			    state->finished, state->job_count,
			    state->failed > 0 ? "; --resume-failed also runs those that failed" : "");
}

static enum journal_mode journal_mode_of(const struct arguments *arguments)
{
	if (option_resumes(arguments))
		return is_dry_run(arguments) ? JOURNAL_READ : JOURNAL_RESUME;
	return option_given(arguments, "overwrite") ? JOURNAL_OVERWRITE : JOURNAL_NEW;
}

static bool open_journal(struct batch *batch, struct fault *fault)
{
	const struct arguments *arguments = batch->arguments;
	const char *folder = option_text(arguments, "out");

	if (option_resumes(arguments) && !folder)
		return FAIL(fault, EXIT_USAGE, "--resume needs the --out folder of the earlier run");
	if (!folder || (is_dry_run(arguments) && !option_resumes(arguments)))
		return true;
	batch->scratch = path_in(folder, SCRATCH_FOLDER);
	batch->running.plan.journal = &batch->journal;
	batch->running.plan.scratch = batch->scratch.text;
	if (!journal_open(&batch->journal, folder, journal_mode_of(arguments), &batch->list, &batch->running.state,
			  fault))
		return false;
	reopen_jobs(batch);
	return true;
}

static bool prepare(struct batch *batch, struct fault *fault)
{
	const struct arguments *arguments = batch->arguments;
	const bool is_dry = is_dry_run(arguments);

	if (is_short_form(arguments)) {
		batch->running.default_policy = "auto";
		batch->running.default_model =
			option_given(arguments, "untested") ? ASSAY_MODEL_BOUND : ASSAY_MODEL_REVEAL;
	}
	batch->running.default_goal = default_goal_of(arguments, is_short_form(arguments));
	batch->running.is_quiet = option_given(arguments, "quiet");
	if (!options_apart(arguments, "history", "no-history", fault))
		return false;
	if (!read_runner_options(arguments, &batch->running, fault))
		return false;
	if (!read_slurm_options(arguments, &batch->running, &batch->slurm, fault))
		return false;
	read_output_options(arguments, &batch->running.plan);
	if (!options_apart(arguments, "resume", "overwrite", fault))
		return false;
	if (!options_apart(arguments, "resume-failed", "overwrite", fault))
		return false;
	if (!load_jobs(batch, fault))
		return false;
	if (batch->list.workload.count == 0)
		return true;
	if (!begin_running(&batch->running, &batch->list.workload, fault))
		return false;
	if (!is_dry && !check_run_files(arguments, &batch->list, &batch->store.history, fault))
		return false;
	if (!open_journal(batch, fault))
		return false;
	if (is_dry)
		return true;
	/* Only now, since these may lie in the folder that the journal has made. */
	if (!batch->store.history.is_joblog && !check_writable(option_text(arguments, "history"), fault))
		return false;
	return check_writable(option_text(arguments, "measured"), fault);
}

static void print_first_steps(const struct batch *batch, struct job_queue *queue)
{
	const struct workload *workload = &batch->list.workload;
	struct text command = {0};

	puts("job,step,t,u,command");
	for (struct assay_step step; job_queue_preview(queue, &step);) {
		text_cut(&command, 0);
		jobs_show_command(&command, &batch->list, step.job, step.kind, 0);
		csv_write_text(stdout, names_at(&workload->ids, step.job));
		printf(",%s,%s,%s,", assay_step_name(step.kind), SECONDS(workload->jobs[step.job].t),
		       SECONDS(workload->jobs[step.job].u));
		csv_write_text(stdout, text_string(&command));
		putchar('\n');
	}
	text_free(&command);
}

/* As GNU parallel prints them: in the order of the input, and fit for a shell. */
static bool print_commands(const struct batch *batch, struct fault *fault)
{
	const char *tag = batch->running.plan.style.tag;
	struct text line = {0};

	for (uint32_t job = 0; job < batch->list.workload.count && !line.failed; job++) {
		if (run_state_is_finished(&batch->running.state, job))
			continue;
		const uint32_t slot = job % batch->running.plan.backend.cpus;

		text_cut(&line, 0);
		if (tag) {
			jobs_put_tag(&line, tag, &batch->list, job, slot);
			text_put(&line, "\t");
		}
		jobs_show_command(&line, &batch->list, job, ASSAY_STEP_UNTESTED, slot);
		puts(text_string(&line));
	}
	const bool has_failed = line.failed;

	text_free(&line);
	return has_failed ? FAIL_MEMORY(fault) : true;
}

static bool dry_run(const struct batch *batch, struct fault *fault)
{
	const struct run_plan *plan = &batch->running.plan;
	struct job_queue queue = {.workload = &batch->list.workload,
				  .list = &batch->list,
				  .estimator = &batch->estimator,
				  .state = &batch->running.state,
				  .model = plan->model};
	bool fine = job_queue_open(&queue, plan->backend.policy, plan->backend.cpus, plan->learner, fault);

	if (fine)
		fine = job_queue_release(&queue, ASSAY_TIME_MAX, fault);
	if (fine)
		print_first_steps(batch, &queue);
	job_queue_close(&queue);
	return fine;
}

static bool save_news(const struct batch *batch, struct fault *fault)
{
	const struct running *running = &batch->running;
	struct history news = {0};
	bool fine = remember_run(&news, &batch->estimator, &running->state, running->plan.model, fault);

	if (fine)
		fine = history_store_save(&batch->store, &news, fault);
	history_free(&news);
	return fine;
}

static bool save_history(struct batch *batch, struct fault *fault)
{
	struct fault why;

	if (!history_store_is_writable(&batch->store))
		return true;
	if (batch->store.kind == STORE_NAMED)
		return save_news(batch, fault);
	/* Nobody has asked for the default history, so its loss is no failure of the run. */
	if (!save_news(batch, &why))
		text_printf(&batch->list.workload.notes, "the jobs' times are not kept (see --no-history): %s\n",
			    why.text);
	return true;
}

static bool sum_up(struct batch *batch, struct fault *fault)
{
	const struct workload *workload = &batch->list.workload;
	struct running *running = &batch->running;

	batch->measured = *workload;
	batch->measured.jobs = calloc(workload->count, sizeof *workload->jobs);
	batch->unknown = calloc(workload->count, sizeof *batch->unknown);
	if (!batch->measured.jobs || !batch->unknown)
		return FAIL_MEMORY(fault);
	memcpy(batch->measured.jobs, workload->jobs, workload->count * sizeof *workload->jobs);
	measure_workload(batch->measured.jobs, batch->unknown, &running->state, running->plan.model);
	if (!sum_up_running(running, batch->measured.jobs, fault))
		return false;
	running->summary.command = "run";
	running->summary.name = jobs_file_of(batch->arguments) ? jobs_file_of(batch->arguments) : "names";
	running->summary.bound_is_estimated = true;
	return true;
}

static bool save_results(struct batch *batch, struct fault *fault)
{
	const char *folder = option_text(batch->arguments, "out");

	if (!folder)
		return true;
	if (!journal_sync(&batch->journal, fault))
		return false;
	return write_run_results(folder, &batch->running.summary, &batch->running.state, fault);
}

static bool save_measured(struct batch *batch, struct fault *fault)
{
	struct output output;

	if (!output_open(&output, option_text(batch->arguments, "measured"), fault))
		return false;
	workload_write(&batch->measured, batch->unknown, output.stream);
	return output_commit(&output, fault);
}

static void say_notes(struct batch *batch)
{
	say_lines(&batch->list.warnings);
	if (!option_given(batch->arguments, "quiet"))
		say_lines(&batch->list.workload.notes);
	text_cut(&batch->list.warnings, 0);
	text_cut(&batch->list.workload.notes, 0);
}

/* The names that came late are checked as the first ones were, before the remaining files are written. */
static bool review_late_names(struct batch *batch, struct fault *fault)
{
	const struct arguments *arguments = batch->arguments;

	name_stream_warn(batch->running.plan.late_names, &batch->list);
	if (!option_given(arguments, "measured") && !option_given(arguments, "history"))
		return true;
	return protect_run_inputs(arguments, &batch->list, fault);
}

/* Takes the step even after a failure. The first fault is the one to report. */
static bool also(bool fine, bool (*step)(struct batch *, struct fault *), struct batch *batch, struct fault *fault)
{
	struct fault later;
	const bool has_succeeded = step(batch, fine ? fault : &later);

	return fine && has_succeeded;
}

/* Whatever went wrong, what was done is kept. Files come first, since a reader may keep the rest waiting. */
static bool save_all(struct batch *batch, bool fine, struct fault *fault)
{
	const char *measured = option_text(batch->arguments, "measured");
	const bool measures_to_stream = measured && is_stream(measured);

	if (batch->running.plan.late_names)
		fine = also(fine, review_late_names, batch, fault);
	fine = also(fine, save_history, batch, fault);
	fine = also(fine, sum_up, batch, fault);
	if (!batch->running.summary.command)
		return false;
	fine = also(fine, save_results, batch, fault);
	if (measured && !measures_to_stream)
		fine = also(fine, save_measured, batch, fault);
	signals_close();
	say_notes(batch);
	if (!option_given(batch->arguments, "quiet") && signals_stop() != SIGPIPE)
		say_run_summary(&batch->running);
	if (measures_to_stream)
		fine = also(fine, save_measured, batch, fault);
	return fine;
}

static bool carry_out(struct batch *batch, struct fault *fault)
{
	struct running *running = &batch->running;

	if (!run_slurm_begin(batch->arguments, running, &batch->slurm, fault))
		return false;
	if (!open_joblog(batch->arguments, &running->plan.joblog, fault))
		return false;
	bool fine = run_jobs(&running->plan, &running->state, &running->report, fault);

	run_slurm_close(&batch->slurm);
	if (!fine && batch->slurm.is_wanted && running->plan.journal)
		fault_append(fault, "; go on with --resume");
	if (running->report.started)
		fine = save_all(batch, fine, fault);
	return end_running(running, fine, fault);
}

static bool run(const struct arguments *arguments, struct fault *fault)
{
	struct batch batch = {.arguments = arguments};
	bool fine = prepare(&batch, fault);

	say_notes(&batch);
	if (fine && option_given(arguments, "dryrun"))
		fine = print_commands(&batch, fault);
	else if (fine && is_dry_run(arguments))
		fine = dry_run(&batch, fault);
	else if (fine && batch.list.workload.count > 0)
		fine = carry_out(&batch, fault);
	run_slurm_close(&batch.slurm);
	close_file(&batch.running.plan.joblog);
	assay_learner_free(batch.running.plan.learner);
	journal_close(&batch.journal);
	run_state_close(&batch.running.state);
	history_store_close(&batch.store);
	free(batch.measured.jobs);
	free(batch.unknown);
	estimator_close(&batch.estimator);
	jobs_free(&batch.list);
	run_input_free(&batch.input);
	return fine;
}

static const struct option_spec record_options[] = {
	{"dry-run", NULL, "run nothing, and print each job's first step as CSV, in the order planned at the start", 0},
	{"dryrun", NULL, "only print the commands, in the order of the input, as GNU parallel does", 0},
	{"out", "DIR", "keep a journal there, and write summary.json, jobs.csv and steps.csv", 0},
	{"resume", NULL, "run the jobs that the journal in --out does not record as finished", 0},
	{"resume-failed", NULL, "the same, and also the jobs that failed", 0},
	{"overwrite", NULL, "start again, although --out has a journal", 0},
	{"joblog", "FILE", "log each job in the nine columns of GNU parallel; +FILE appends", 0},
	{"measured", "FILE", "write what was measured as a workload for 'assay sim'", 0},
	{"quiet", NULL, "leave out the notes and the closing summary; prefer it to -q, which quotes in GNU parallel",
	 'q'},
	{0},
};

static const char *const common_options[] = {"jobs",   "keep-order", "tag",    "line-buffer", "timeout",
					     "halt",   "retries",    "joblog", "dry-run",     "goal",
					     "policy", "quote",	     "quiet",  "help",	      NULL};

const struct command run_command = {
	.name = "assay run",
	.summary = "run real commands, the short ones first, probing where that pays",
	.operands = "[OPTION...] COMMAND... ::: NAME...\n"
		    "[OPTION...] [--] COMMAND... <NAMES\n"
		    "[OPTION...] <COMMANDS\n"
		    "JOBS.csv [OPTION...]\n"
		    "--probe 'COMMAND {}' --run 'COMMAND {}' [OPTION...] [::: NAME...]",
	.description =
		"Runs jobs so that they finish early on average. There is a job for each name after :::, in a file after ::::, "
		"or on standard input. With several of these sources, there is a job for each combination.\n\n"
		"The first three ways are the short form. Assay's options end where the command begins. The name is appended if "
		"the command has no placeholder, and with no command each name is one. A command of plain words runs by itself, "
		"and any other in $SHELL. Jobs are ordered by their files' sizes at first, and by their own times in later runs.\n\n"
		"JOBS.csv has the columns id,t,u,probe,run, and optionally untested, release, class, weight and file. Its "
		"commands, and that of --run, go to /bin/sh.\n\n"
		"{} stands for the name and is always its exact text; {.} drops its extension, {/} its folder, "
		"{/.} both; {//} is the folder, {#} the job's number and {%} its slot. {2} is the name from the second source "
		"or column. A probe can leave files for its run in the folder $ASSAY_SCRATCH.",
	.example = "assay run xz -k ::: *.log\n"
		   "find . -name '*.csv' | assay run -j4 -- gzip\n"
		   "assay run --probe 'assay probe sample {} -- xz' xz -k ::: *.log",
	.options = {name_option_specs, output_option_specs, failure_option_specs, record_options, command_option_specs,
		    estimate_option_specs, runner_option_specs, slurm_option_specs},
	.headings = {"Names and placeholders", "Output", "Timing", "Records and resuming", "Probes and estimates", NULL,
		     "Scheduling", "Slurm"},
	.common_options = common_options,
	.aliases = run_aliases,
	.most_operands = UINT32_MAX,
	.takes_names = true,
	.finds_command = run_finds_command,
	.explain_option = refuse_parallel_option,
	.run = run,
};
