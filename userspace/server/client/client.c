#include "client.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "client_step.h"
#include "core/scheduler/online.h"
#include "named_pipes.h"
#include "submitter.h"
#include "userspace/io/records.h"
#include "userspace/steps/shell.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* The same for all jobs, so that a learning policy goes by their class alone. */
#define GUESSED_U ASSAY_SECOND
#define GUESSED_U_OVER_T 10

struct client {
	const struct client_job *job;
	struct submitter submitter;
	struct named_pipes pipes;
	struct path scratch; /* empty until a step needs it */
};

/* What does not fit is cut off between two characters. */
static void copy_shortened(char *target, size_t size, const char *string)
{
	size_t length = strlen(string);
	const bool is_cut = length >= size;

	if (is_cut)
		length = size - sizeof "...";
	while (is_cut && length > 0 && ((uint8_t)string[length] & 0xc0) == 0x80)
		length--;
	snprintf(target, size, "%.*s%s", (int)length, string, is_cut ? "..." : "");
}

static uint64_t pipe_of(int file)
{
	struct stat status;

	return fstat(file, &status) == 0 && S_ISFIFO(status.st_mode) ? status.st_ino : 0;
}

static uint64_t traits_of(const struct client_job *job)
{
	uint64_t traits = job->keeps_nice ? 0 : JOB_CAN_YIELD;

	if (job->untested)
		traits |= JOB_HAS_UNTESTED;
	if (job->u == UNKNOWN_TIME)
		traits |= JOB_GUESSES_U;
	return traits;
}

static struct message submission_of(const struct client_job *job)
{
	const char *class_name = job->class_name ? job->class_name : basename(job->words[0]);
	struct message message = {.kind = MESSAGE_SUBMIT,
				  .submit = {.t = job->t,
					     .u = job->u,
					     .class_id = (uint32_t)fingerprint(class_name, 0),
					     .past = job->probe ? ASSAY_PAST_NONE : ASSAY_PAST_NO_TEST,
					     .traits = traits_of(job),
					     .probe_can_save = job->untested && job->u != UNKNOWN_TIME,
					     .input_pipe = pipe_of(STDIN_FILENO),
					     .output_pipe = pipe_of(STDOUT_FILENO)}};
	struct text command = {0};

	if (job->u == UNKNOWN_TIME && job->t == UNKNOWN_TIME)
		message.submit.u = GUESSED_U;
	else if (job->u == UNKNOWN_TIME)
		message.submit.u =
			assay_max(GUESSED_U, assay_min(assay_multiply(job->t, GUESSED_U_OVER_T), ASSAY_TIME_MAX));
	if (job->t == UNKNOWN_TIME)
		message.submit.t = message.submit.u / GUESSED_U_OVER_T;
	for (size_t i = 0; job->words[i] && command.length < sizeof message.text; i++) {
		if (i > 0)
			text_put_byte(&command, ' ');
		text_put_word(&command, job->words[i]);
	}
	copy_shortened(message.name, sizeof message.name, class_name);
	copy_shortened(message.text, sizeof message.text, text_string(&command));
	text_free(&command);
	return message;
}

/* The script gets the command's words as "$@". NULL for lack of memory. */
static char **shell_words(const char *script, char *const *words)
{
	const char *const start[] = {PLAIN_SHELL, "-c", script, "sh"};
	const size_t start_count = sizeof start / sizeof start[0];
	size_t count = 0;

	while (words[count])
		count++;
	char **all = calloc(start_count + count + 1, sizeof *all);

	if (!all)
		return NULL;
	memcpy(all, start, sizeof start);
	memcpy(all + start_count, words, count * sizeof *all);
	return all;
}

static bool make_scratch(struct client *client, struct fault *fault)
{
	struct path folder;

	if (!client->job->probe || client->scratch.text[0])
		return true;
	if (!make_temporary_folder(&folder, fault))
		return false;
	client->scratch = folder;
	if (setenv("ASSAY_SCRATCH", folder.text, true) != 0)
		return FAIL_MEMORY(fault);
	return true;
}

static assay_time limit_for(const struct client *client, enum assay_step_kind kind)
{
	const struct client_job *job = client->job;

	if (kind != ASSAY_STEP_TEST)
		return UNKNOWN_TIME;
	if (job->probe_timeout != UNKNOWN_TIME)
		return job->probe_timeout;
	return probe_time_limit(client->submitter.submission.submit.t, job->t == UNKNOWN_TIME);
}

static bool run_step(struct client *client, enum assay_step_kind kind, struct client_step *step, struct fault *fault)
{
	const struct client_job *job = client->job;
	const char *const scripts[] = {
		[ASSAY_STEP_TEST] = job->probe, [ASSAY_STEP_RUN] = NULL, [ASSAY_STEP_UNTESTED] = job->untested};

	if (!make_scratch(client, fault))
		return false;
	char **words = scripts[kind] ? shell_words(scripts[kind], job->words) : NULL;

	if (scripts[kind] && !words)
		return FAIL_MEMORY(fault);
	*step = (struct client_step){.words = words ? words : job->words,
				     .is_probe = kind == ASSAY_STEP_TEST,
				     .limit = limit_for(client, kind),
				     .link = &client->submitter.link,
				     .signals = client->submitter.signals,
				     .say = job->say};
	link_send(step->link, &(struct message){.kind = MESSAGE_BEGUN});
	const bool fine = client_step_run(step, fault);

	free(words);
	return fine;
}

static bool read_probe(const struct client_step *step, assay_time *p, struct fault *fault)
{
	if (step->has_timed_out)
		return FAIL(fault, EXIT_FAILED, "timed out after %s", ROUGHLY(step->limit));
	if (WIFSIGNALED(step->status))
		return FAIL(fault, EXIT_FAILED, "was ended by signal %d", WTERMSIG(step->status));
	if (step->status != 0)
		return FAIL(fault, EXIT_FAILED, "failed with exit status %d", WEXITSTATUS(step->status));
	return probe_output_read(&step->output, p, fault);
}

static void report_probe(struct client *client, const struct client_step *step)
{
	struct submission *submission = &client->submitter.submission.submit;
	struct fault fault;
	assay_time p = 0;
	const bool succeeded = read_probe(step, &p, &fault);

	if (!succeeded)
		client->job->say("the probe %s, so the job runs untested", fault.text);
	submission->past = succeeded ? ASSAY_PAST_TESTED : ASSAY_PAST_TEST_FAILED;
	if (succeeded)
		submission->p = p;
	link_send(step->link, &(struct message){.kind = MESSAGE_ENDED, .ended = {succeeded, succeeded ? p : 0}});
}

/* The server chooses only whether to test. What a run is follows from what has happened. */
static enum assay_step_kind next_step(const struct submitter *submitter, enum wait_result result)
{
	const uint64_t past = submitter->submission.submit.past;

	if (result == WAIT_BEGIN && submitter->step == ASSAY_STEP_TEST && past == ASSAY_PAST_NONE)
		return ASSAY_STEP_TEST;
	return past == ASSAY_PAST_TESTED ? ASSAY_STEP_RUN : ASSAY_STEP_UNTESTED;
}

static bool run_steps(struct client *client, int *status, struct fault *fault)
{
	struct client_step step;

	for (;;) {
		const enum wait_result result = submitter_wait(&client->submitter, fault);

		if (result == WAIT_REFUSED)
			return false;
		if (result == WAIT_NO_SERVER)
			client->job->say("%s; running '%s' anyway", fault->text, EXCERPT(client->job->words[0]));
		if (result == WAIT_CANCELLED)
			client->job->say("the job was cancelled");
		if (result == WAIT_CANCELLED || result == WAIT_INTERRUPTED) {
			*status = result == WAIT_CANCELLED ? SIGTERM : client->submitter.signal;
			return true;
		}
		if (!run_step(client, next_step(&client->submitter, result), &step, fault))
			return false;
		if (!step.is_probe || step.is_cancelled || step.signal)
			break;
		report_probe(client, &step);
	}
	*status = step.status;
	/* A job that was cut short has not succeeded, whatever its step made of the signal. */
	if (step.is_cancelled && (step.is_probe || step.status == 0))
		*status = SIGTERM;
	else if (step.is_probe)
		*status = step.signal;
	if (step.is_cancelled)
		client->job->say("the job was cancelled");
	if (!step.is_probe)
		link_send(step.link, &(struct message){.kind = MESSAGE_ENDED, .ended = {.succeeded = *status == 0}});
	return true;
}

bool client_run(const struct client_job *job, int *status, struct fault *fault)
{
	struct client client = {.job = job};
	int signals = client_signals_open(fault);

	if (signals < 0)
		return false;
	named_pipes_hold(&client.pipes, job->words);
	client.submitter = (struct submitter){.submission = submission_of(job),
					      .signals = signals,
					      .trusted_users = job->trusted_users,
					      .say = job->say,
					      .link.socket = -1};
	const bool fine = run_steps(&client, status, fault);

	link_close(&client.submitter.link);
	named_pipes_release(&client.pipes);
	close_file(&signals);
	if (client.scratch.text[0])
		remove_tree(client.scratch.text);
	return fine;
}
