/* Batsim's workloads and the output of sacct --json. Both are an object with a list "jobs", whose items tell which. */
#include <string.h>

#include "batsim.h"
#include "formats.h"
#include "sacct_job.h"
#include "userspace/io/json_file.h"

struct reader {
	struct json_stream stream;
	struct batsim batsim;
	struct sacct_jobs sacct;
	bool is_from_slurm;
};

bool json_recognise(const char *preview)
{
	preview += strspn(preview, " \t\n");
	return *preview == '{' || (preview[0] == '[' && strchr("[{ \n", preview[1]));
}

/* Slurm writes a number plainly, or in newer versions as {"set", "infinite", "number"}. "" if it has none. */
static const char *slurm_number(const json_t *object, const char *key)
{
	const json_t *member = json_object_get(object, key);

	if (json_is_false(json_object_get(member, "set")) || json_is_true(json_object_get(member, "infinite")))
		return "";
	const char *text = json_is_object(member) ? json_text_of(member, "number") : json_text_of(object, key);

	/* Its own codes for "not set" and "infinite". */
	return strcmp(text, "4294967294") == 0 || strcmp(text, "4294967295") == 0 ? "" : text;
}

static bool is_positive(const char *number)
{
	return number[0] >= '1' && number[0] <= '9';
}

/* As sacct prints it in a table: 7, 7_2 for a task of an array, or 7+1 for a part of a heterogeneous job. */
static void format_slurm_id(const json_t *job, char *id, size_t size)
{
	const json_t *array = json_object_get(job, "array");
	const json_t *parts = json_object_get(job, "het");

	if (is_positive(slurm_number(array, "job_id")) && *slurm_number(array, "task_id"))
		snprintf(id, size, "%s_%s", slurm_number(array, "job_id"), slurm_number(array, "task_id"));
	else if (is_positive(slurm_number(parts, "job_id")) && *slurm_number(parts, "job_offset"))
		snprintf(id, size, "%s+%s", slurm_number(parts, "job_id"), slurm_number(parts, "job_offset"));
	else
		snprintf(id, size, "%s", slurm_number(job, "job_id"));
	/* A tool that writes 7 as 7.0 must not turn a job into a step. */
	id[strcspn(id, ".")] = '\0';
}

static const char *slurm_state(const json_t *job)
{
	const json_t *state = json_object_get(job, "state");

	if (json_is_object(state))
		state = json_object_get(state, "current");
	return json_string_value(json_is_array(state) ? json_array_get(state, 0) : state);
}

/* A moment that has not come is 0. */
static const char *slurm_moment(const json_t *times, const char *key, const char *if_zero)
{
	if (!json_object_get(times, key))
		return NULL;
	return is_positive(slurm_number(times, key)) ? slurm_number(times, key) : if_zero;
}

static bool add_slurm_job(struct reader *reader, const json_t *job)
{
	const json_t *times = json_object_get(job, "time");
	const char *state = slurm_state(job);
	char id[64];
	const char *const cells[SACCT_COLUMN_COUNT] = {
		[SACCT_JOB_ID] = id,
		[SACCT_ELAPSED_RAW] = slurm_number(times, "elapsed"),
		[SACCT_LIMIT_RAW] = slurm_number(times, "limit"),
		[SACCT_SUBMIT] = slurm_moment(times, "submission", ""),
		[SACCT_START] = slurm_moment(times, "start", ""),
		[SACCT_END] = state ? NULL : slurm_moment(times, "end", "Unknown"),
		[SACCT_STATE] = state,
		[SACCT_USER] = json_string_value(json_object_get(job, "user")),
		[SACCT_CLUSTER] = json_text_of(job, "cluster"),
		[SACCT_NODE_LIST] = json_text_of(job, "nodes"),
		[SACCT_CPUS] = slurm_number(json_object_get(job, "required"), "CPUs"),
		[SACCT_NODES] = slurm_number(job, "allocation_nodes"),
	};

	reader->is_from_slurm = true;
	format_slurm_id(job, id, sizeof id);
	return sacct_add_job(&reader->sacct, cells, NULL, reader->stream.fault);
}

static bool take_job(void *context, const char *key)
{
	struct reader *reader = context;

	(void)key;
	json_t *job = json_stream_value(&reader->stream);

	if (!job)
		return false;
	const bool is_slurms = json_object_get(job, "job_id") && json_is_object(json_object_get(job, "time"));
	bool is_added = source_count_job(reader->stream.source, reader->stream.fault);

	if (is_added)
		is_added = is_slurms ? add_slurm_job(reader, job) : batsim_add_job(&reader->batsim, job);
	json_decref(job);
	return is_added;
}

static bool take_profile(void *context, const char *name)
{
	struct reader *reader = context;
	json_t *profile = json_stream_value(&reader->stream);

	if (!profile)
		return false;
	const bool is_added = batsim_add_profile(&reader->batsim, name, profile);

	json_decref(profile);
	return is_added;
}

static bool take_section(void *context, const char *key)
{
	struct reader *reader = context;

	if (strcmp(key, "jobs") == 0)
		return json_stream_each(&reader->stream, "[]", take_job, reader);
	if (strcmp(key, "profiles") == 0)
		return json_stream_each(&reader->stream, "{}", take_profile, reader);
	json_t *ignored = json_stream_value(&reader->stream);

	if (!ignored)
		return false;
	if (strcmp(key, "meta") == 0 && (json_object_get(ignored, "slurm") || json_object_get(ignored, "Slurm")))
		reader->is_from_slurm = true;
	/* Anything but a number of CPUs there leaves the size unknown. */
	if (strcmp(key, "nb_res") == 0 && json_is_string(ignored))
		(void)read_width(json_string_value(ignored), &reader->batsim.import->workload->own_cpus);
	json_decref(ignored);
	return true;
}

static bool read_documents(struct reader *reader)
{
	struct json_stream *stream = &reader->stream;

	if (!json_stream_open(stream))
		return false;
	/* Several exports of sacct may follow each other. */
	do {
		if (!json_stream_each(stream, "{}", take_section, reader))
			return false;
		if (!json_stream_skip_spaces(stream))
			return false;
	} while (reader->is_from_slurm && stream->next == '{');
	if (stream->next != '\0')
		return JSON_REFUSE(stream, "text follows the end of the JSON; remove it");
	return batsim_finish(&reader->batsim);
}

bool json_import(struct import *import, struct fault *fault)
{
	struct reader reader = {
		.stream = {.source = import->source,
			   .fault = fault,
			   .shape = "a Batsim workload or the output of sacct --json, {\"jobs\": [...], ...}",
			   .unwanted_key = "\"steps\""},
		.batsim = {.import = import, .stream = &reader.stream},
		.sacct = {.import = import},
	};
	const bool is_read = read_documents(&reader);

	sacct_jobs_free(&reader.sacct);
	batsim_free(&reader.batsim);
	json_stream_close(&reader.stream);
	return is_read;
}
