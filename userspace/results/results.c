#include "results.h"

#include <inttypes.h>
#include <string.h>

#include "userspace/io/csv.h"
#include "userspace/util/inputs.h"

#define STEP_COLUMNS "policy,job,step,resource,start,end"

bool results_check_folder(const char *folder, struct fault *fault)
{
	return check_outputs_in(folder, (const char *[]){"summary.json", "jobs.csv", "steps.csv", NULL}, fault);
}

bool recorder_open(struct recorder *recorder, const char *folder, const struct summary *summary, struct fault *fault)
{
	const char *batch = summary->batches > 0 ? ",batch" : "";

	*recorder = (struct recorder){.folder = folder, .summary = summary};
	recorder->evalys = (struct evalys_writer){
		.folder = folder, .workload = summary->workload, .workload_name = basename(summary->name)};
	if (!results_check_folder(folder, fault))
		return false;
	if (!make_folder(folder, fault))
		return false;
	if (!output_open(&recorder->steps, PATH_IN(folder, "steps.csv"), fault))
		return false;
	if (!output_open(&recorder->jobs, PATH_IN(folder, "jobs.csv"), fault))
		return false;
	fprintf(recorder->steps.stream, STEP_COLUMNS "%s%s%s\n", batch, summary->platform ? ",lost" : "",
		summary->workload->widths ? ",cpus" : "");
	fprintf(recorder->jobs.stream,
		"policy,job_id,workload_name,submission_time,requested_number_of_resources,requested_time,success,starting_time,"
		"execution_time,finish_time,waiting_time,turnaround_time,stretch,allocated_resources,tested%s\n",
		batch);
	return true;
}

bool recorder_begin_policy(struct recorder *recorder, const char *label, struct fault *fault)
{
	recorder->label = label;
	return evalys_open(&recorder->evalys, label, fault);
}

bool recorder_end_policy(struct recorder *recorder, struct fault *fault)
{
	evalys_end_batch(&recorder->evalys, recorder->batch_jobs, recorder->first);
	return evalys_commit(&recorder->evalys, fault);
}

void recorder_begin_batch(struct recorder *recorder, const struct assay_job *jobs, uint32_t first, uint32_t batch)
{
	evalys_end_batch(&recorder->evalys, recorder->batch_jobs, recorder->first);
	recorder->batch_jobs = jobs;
	recorder->first = first;
	recorder->batch = batch;
}

void recorder_add_cpus(struct recorder *recorder, uint32_t first, uint32_t count)
{
	text_printf(&recorder->cpus, "%s%" PRIu32, recorder->cpus.length > 0 ? " " : "", first);
	if (count > 1)
		text_printf(&recorder->cpus, "-%" PRIu32, first + count - 1);
}

void recorder_clear_cpus(struct recorder *recorder)
{
	text_cut(&recorder->cpus, 0);
}

static void start_row(const struct recorder *recorder, uint32_t job, FILE *stream)
{
	struct digits spare;

	csv_write_text(stream, recorder->label);
	fputc(',', stream);
	csv_write_text(stream, workload_id(recorder->summary->workload, recorder->first + job, &spare));
	fputc(',', stream);
}

static void write_batch(const struct recorder *recorder, FILE *stream)
{
	if (recorder->summary->batches > 0)
		fprintf(stream, ",%" PRIu32, recorder->batch + 1);
}

static void write_step_row(void *context, const struct assay_stretch *stretch)
{
	const struct recorder *recorder = context;
	FILE *stream = recorder->steps.stream;

	start_row(recorder, stretch->job, stream);
	fprintf(stream, "%s,%" PRIu32 ",%s,%s", assay_step_name(stretch->kind), stretch->resource,
		SECONDS(stretch->start), SECONDS(stretch->end));
	write_batch(recorder, stream);
	if (recorder->summary->platform)
		fprintf(stream, ",%d", stretch->lost);
	if (recorder->summary->workload->widths)
		fprintf(stream, ",%s", text_string(&recorder->cpus));
	fputc('\n', stream);
}

void recorder_write_step(struct recorder *recorder, const struct assay_stretch *stretch, bool succeeded)
{
	struct assay_stretch marked = *stretch;

	/* A wide job's test is a step of its own only if it was killed. */
	marked.lost = !succeeded || (recorder->summary->workload->widths && stretch->kind == ASSAY_STEP_TEST);
	write_step_row(recorder, stretch);
	evalys_add(&recorder->evalys, &marked, text_string(&recorder->cpus));
}

void recorder_write_completion(struct recorder *recorder, const struct assay_stretch *last, assay_clock service,
			       bool succeeded)
{
	const struct assay_job *job = &recorder->batch_jobs[last->job];
	const assay_clock release = job->release < last->start ? job->release : last->start;
	const assay_clock turnaround = last->end - release;
	/* A measured or rounded service can be a little more than the time from start to end. */
	const assay_clock execution = service < last->end - last->start ? service : last->end - last->start;
	const uint32_t *widths = recorder->summary->workload->widths;
	const struct digits resource = decimal_digits(last->resource, 0);
	FILE *stream = recorder->jobs.stream;

	start_row(recorder, last->job, stream);
	csv_write_text(stream, basename(recorder->summary->name));
	fprintf(stream, ",%s,%" PRIu32 ",%s,%d,%s,%s,%s,%s,%s,%s,%s,%d", SECONDS(release),
		widths ? widths[recorder->first + last->job] : 1, SECONDS(job->u), succeeded, SECONDS(last->start),
		SECONDS(execution), SECONDS(last->end), SECONDS(turnaround - execution), SECONDS(turnaround),
		real_digits(ratio_of(turnaround, execution)).text,
		widths ? text_string(&recorder->cpus) : resource.text, last->kind == ASSAY_STEP_RUN);
	write_batch(recorder, stream);
	fputc('\n', stream);
}

static bool commit_with(struct recorder *recorder, struct output *summary, struct fault *fault)
{
	if (recorder->cpus.failed)
		return FAIL_MEMORY(fault);
	if (!summary_print(recorder->summary, "json", summary->stream, fault))
		return false;
	/* The first commit flushes its own file. So on a full disk, none of the three replaces an earlier one. */
	if (fflush(summary->stream) != 0 || fflush(recorder->jobs.stream) != 0 || ferror(recorder->jobs.stream))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write the results in %s", recorder->folder);
	if (!output_commit(&recorder->steps, fault))
		return false;
	if (!output_commit(&recorder->jobs, fault))
		return false;
	return output_commit(summary, fault);
}

bool recorder_commit(struct recorder *recorder, struct fault *fault)
{
	struct output summary;

	if (!output_open(&summary, PATH_IN(recorder->folder, "summary.json"), fault))
		return false;
	const bool is_written = commit_with(recorder, &summary, fault);

	output_discard(&summary);
	return is_written;
}

void recorder_discard(struct recorder *recorder)
{
	output_discard(&recorder->steps);
	output_discard(&recorder->jobs);
	evalys_discard(&recorder->evalys);
	text_free(&recorder->cpus);
}

static void ignore_step(void *context, const struct assay_stretch *stretch)
{
	(void)context;
	(void)stretch;
}

bool results_write_simulated(const char *folder, const struct summary *summary, struct assay_experiment experiment,
			     struct fault *fault)
{
	struct recorder recorder = {.summary = summary, .label = summary->scores[0].label};
	struct assay_outcome outcome;

	if (!output_open(&recorder.steps, PATH_IN(folder, "simulated.csv"), fault))
		return false;
	fputs(STEP_COLUMNS "\n", recorder.steps.stream);
	experiment.observe = ignore_step;
	experiment.context = &recorder;
	bool fine =
		core_ok(assay_simulate_turns(&experiment, summary->setting.machines, write_step_row, &outcome), fault);

	if (fine)
		fine = output_commit(&recorder.steps, fault);
	output_discard(&recorder.steps);
	return fine;
}
