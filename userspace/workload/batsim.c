#include "batsim.h"

#include <math.h>

#include "core/containers/grow.h"
#include "userspace/io/json_file.h"

struct batsim_job {
	assay_time u;
	assay_time submitted;
	uint32_t profile;
	uint32_t user;
	uint32_t line;
	uint32_t width;
};

enum profile_kind {
	UNDEFINED,
	TIMED,
	SEQUENCE,    /* not added up yet */
	BEING_ADDED, /* a sequence that is met again in this state contains itself */
	NEEDS_SPEED,
	OTHER,
};

struct batsim_profile {
	assay_time delay;
	assay_time spread; /* further work, which the job's hosts divide among them */
	uint64_t repeat;
	uint32_t first_part;
	uint32_t part_count;
	enum profile_kind kind;
	bool fails;
	bool communicates;
};

#define REFUSE(batsim, ...) JSON_REFUSE((batsim)->stream, __VA_ARGS__)

void batsim_free(struct batsim *batsim)
{
	free(batsim->jobs);
	free(batsim->profiles);
	free(batsim->parts);
	names_free(&batsim->ids);
	names_free(&batsim->users);
	names_free(&batsim->profile_names);
	*batsim = (struct batsim){.import = batsim->import, .stream = batsim->stream};
}

static void run_out_of_memory(struct batsim *batsim)
{
	batsim_free(batsim);
	import_run_out_of_memory(batsim->import);
}

/* Leaves the value alone if the member is missing. Batsim writes -1 for no walltime. */
static bool read_number(struct batsim *batsim, const json_t *object, const char *key, uint64_t scale, uint64_t *value)
{
	const json_t *member = json_object_get(object, key);
	const char *text = json_is_string(member) ? json_string_value(member) : "?";

	if (!member || json_is_null(member) || (text[0] == '-' && strcmp(key, "walltime") == 0))
		return true;
	const char *cause = read_decimal(text, scale, value);

	if (cause)
		return REFUSE(batsim, "%s '%s' %s", key, EXCERPT(text), cause);
	return true;
}

/* NO_NAME once memory has run out. */
static uint32_t profile_number(struct batsim *batsim, const char *name)
{
	if (batsim->import->out_of_memory)
		return NO_NAME;
	const uint32_t number = names_intern(&batsim->profile_names, name);

	if (number == NO_NAME || !ASSAY_GROW_ZEROED(batsim->profiles, batsim->profile_capacity, (size_t)number + 1))
		return NO_NAME;
	return number;
}

static bool store_job(struct batsim *batsim, const json_t *object, const char *profile, struct batsim_job *job)
{
	job->profile = profile_number(batsim, profile);
	if (job->profile == NO_NAME)
		return false;
	job->user = names_intern(&batsim->users, json_text_of(object, "user"));
	if (job->user == NO_NAME)
		return false;
	if (!ASSAY_GROW(batsim->jobs, batsim->job_capacity, (size_t)batsim->ids.count + 1))
		return false;
	batsim->jobs[batsim->ids.count] = *job;
	return names_append(&batsim->ids, json_text_of(object, "id")) != NO_NAME;
}

bool batsim_add_job(struct batsim *batsim, const json_t *object)
{
	const char *profile = json_text_of(object, "profile");
	struct batsim_job job = {
		.u = UNKNOWN_TIME,
		.submitted = UNKNOWN_TIME,
		.line = (uint32_t)batsim->stream->line,
		.width = (uint32_t)fmin(fmax(strtod(json_text_of(object, "res"), NULL), 1), UINT32_MAX)};

	if (!*profile)
		return REFUSE(batsim, "this job names no profile; add \"profile\": NAME");
	batsim->import->is_recognised = true;
	if (!read_number(batsim, object, "walltime", ASSAY_SECOND, &job.u))
		return false;
	if (!read_number(batsim, object, "subtime", ASSAY_SECOND, &job.submitted))
		return false;
	if (!store_job(batsim, object, profile, &job))
		run_out_of_memory(batsim);
	return true;
}

static bool store_part(struct batsim *batsim, const char *name)
{
	const uint32_t number = profile_number(batsim, name);

	if (number == NO_NAME || !ASSAY_GROW(batsim->parts, batsim->part_capacity, batsim->part_count + 1))
		return false;
	batsim->parts[batsim->part_count++] = number;
	return true;
}

static bool read_sequence(struct batsim *batsim, const char *name, const json_t *object, struct batsim_profile *profile)
{
	const json_t *parts = json_object_get(object, "seq");

	if (!json_is_array(parts))
		return REFUSE(batsim, "the sequence '%s' has no list \"seq\"; add one", EXCERPT(name));
	profile->kind = SEQUENCE;
	profile->first_part = (uint32_t)batsim->part_count;
	profile->part_count = (uint32_t)json_array_size(parts);
	for (size_t i = 0; i < json_array_size(parts); i++) {
		const char *part = json_string_value(json_array_get(parts, i));

		if (!part)
			return REFUSE(batsim, "the sequence '%s' holds something that is not a profile's name; mend it",
				      EXCERPT(name));
		if (!store_part(batsim, part))
			run_out_of_memory(batsim);
	}
	/* Old versions of Batsim call it nb. */
	return read_number(batsim, object, json_object_get(object, "repeat") ? "repeat" : "nb", 1, &profile->repeat);
}

/* An amount is one number, or a list with one for each host or pair of hosts. */
static bool read_largest(struct batsim *batsim, const json_t *object, const char *key, double *largest)
{
	const json_t *member = json_object_get(object, key);
	const size_t count = json_is_array(member) ? json_array_size(member) : member != NULL;

	*largest = 0;
	for (size_t i = 0; i < count; i++) {
		const char *text = json_string_value(json_is_array(member) ? json_array_get(member, i) : member);
		char *end = NULL;
		const double amount = text ? strtod(text, &end) : NAN;

		if (!text || end == text || *end || !(amount >= 0))
			return REFUSE(batsim, "%s '%s' is not a number of 0 or more", key, EXCERPT(text ? text : "?"));
		*largest = fmax(*largest, amount);
	}
	return true;
}

/* A task lasts as long as its busiest host computes. One that only communicates has no known length. */
static bool read_computation(struct batsim *batsim, const char *name, const json_t *object, bool is_spread,
			     struct batsim_profile *profile)
{
	const uint64_t speed = batsim->import->options.reference_speed;
	double flops = 0;
	double bytes = 0;

	if (speed == 0) {
		profile->kind = NEEDS_SPEED;
		return true;
	}
	if (!read_largest(batsim, object, "cpu", &flops))
		return false;
	if (!read_largest(batsim, object, "com", &bytes))
		return false;
	const double length = round(flops / (double)speed * (double)ASSAY_SECOND);

	if (length > (double)ASSAY_TIME_MAX)
		return REFUSE(batsim, "the profile '%s' takes more than 2^62 ns; give a higher --reference-speed",
			      EXCERPT(name));
	if (flops == 0 && (bytes > 0 || !json_object_get(object, "cpu")))
		return true;
	profile->kind = TIMED;
	profile->communicates = bytes > 0;
	profile->delay = is_spread ? 0 : (assay_time)length;
	profile->spread = is_spread ? (assay_time)length : 0;
	return true;
}

/* Each version of Batsim has its own names. */
static bool is_one_of(const char *name, const char *const *names)
{
	while (*names && strcmp(name, *names) != 0)
		names++;
	return *names != NULL;
}

static bool read_profile(struct batsim *batsim, const char *name, const json_t *object, struct batsim_profile *profile)
{
	static const char *const delays[] = {"delay", "DelayProfile", NULL};
	static const char *const sequences[] = {"composed", "sequence", "sequential_composition",
						"SequentialCompositionProfile", NULL};
	static const char *const tasks[] = {"msg_par",
					    "msg_par_hg",
					    "parallel",
					    "parallel_homogeneous",
					    "ptask",
					    "ptask_homogeneous",
					    "ParallelTaskProfile",
					    "ParallelTaskHomogeneousProfile",
					    NULL};
	static const char *const spread_tasks[] = {"msg_par_hg_tot", "parallel_homogeneous_total", NULL};
	static const char *const spreading[] = {"defined_amount_spread_uniformly", "DefinedAmountsSpreadUniformly",
						NULL};
	const char *type = json_text_of(object, "type");
	const char *strategy = json_text_of(object, "generation_strategy");

	if (is_one_of(type, delays)) {
		profile->kind = TIMED;
		return read_number(batsim, object, "delay", ASSAY_SECOND, &profile->delay);
	}
	if (is_one_of(type, sequences))
		return read_sequence(batsim, name, object, profile);
	if (is_one_of(type, tasks))
		return read_computation(batsim, name, object, is_one_of(strategy, spreading), profile);
	if (is_one_of(type, spread_tasks))
		return read_computation(batsim, name, object, true, profile);
	return true;
}

bool batsim_add_profile(struct batsim *batsim, const char *name, const json_t *object)
{
	struct batsim_profile profile = {.delay = UNKNOWN_TIME,
					 .repeat = 1,
					 .kind = OTHER,
					 .fails = strpbrk(json_text_of(object, "ret"), "123456789") != NULL};

	if (!read_profile(batsim, name, object, &profile))
		return false;
	const uint32_t number = profile_number(batsim, name);

	if (number == NO_NAME) {
		run_out_of_memory(batsim);
		return true;
	}
	if (batsim->profiles[number].kind != UNDEFINED)
		return REFUSE(batsim, "the profile '%s' is defined twice; remove one", EXCERPT(name));
	batsim->profiles[number] = profile;
	return true;
}

/* Adds a sequence up. If the length of some part is not known, the sequence is of the same kind as that part. */
/* NOLINTNEXTLINE(misc-no-recursion): the depth is limited */
static bool resolve(struct batsim *batsim, uint32_t number, uint32_t depth)
{
	struct batsim_profile *profile = &batsim->profiles[number];
	const char *name = names_at(&batsim->profile_names, number);
	assay_time sum = 0;
	assay_time spread = 0;
	enum profile_kind kind = TIMED;

	if (profile->kind == UNDEFINED)
		return REFUSE(batsim, "the profile '%s' is not defined; add it under \"profiles\"", EXCERPT(name));
	if (profile->kind == BEING_ADDED)
		return REFUSE(batsim, "the sequence '%s' contains itself; mend it", EXCERPT(name));
	if (profile->kind != SEQUENCE)
		return true;
	if (depth == NESTING_LIMIT)
		return REFUSE(batsim, "the sequence '%s' passes the limit of %d levels of nesting; flatten it",
			      EXCERPT(name), NESTING_LIMIT);
	profile->kind = BEING_ADDED;
	for (uint32_t i = 0; i < profile->part_count; i++) {
		const uint32_t part_number = batsim->parts[profile->first_part + i];
		const struct batsim_profile *part = &batsim->profiles[part_number];

		if (!resolve(batsim, part_number, depth + 1))
			return false;
		if (kind != OTHER && part->delay == UNKNOWN_TIME)
			kind = part->kind == NEEDS_SPEED ? NEEDS_SPEED : OTHER;
		sum = assay_add(sum, part->delay);
		spread = assay_add(spread, part->spread);
		profile->communicates = profile->communicates || part->communicates;
		/* Batsim ends a sequence at the first part that fails. */
		if (part->fails) {
			profile->fails = true;
			profile->repeat = 1;
			break;
		}
	}
	profile->kind = kind;
	profile->delay = kind == TIMED ? assay_multiply(sum, profile->repeat) : UNKNOWN_TIME;
	profile->spread = assay_multiply(spread, profile->repeat);
	if (kind == TIMED && assay_add(profile->delay, profile->spread) > ASSAY_TIME_MAX)
		return REFUSE(batsim, "the sequence '%s' is too long; a duration is at most 2^62 ns", EXCERPT(name));
	return true;
}

bool batsim_finish(struct batsim *batsim)
{
	const bool has_users = batsim->users.count > 1;

	for (uint32_t i = 0; i < batsim->ids.count; i++) {
		const struct batsim_job *job = &batsim->jobs[i];
		const struct batsim_profile *profile = &batsim->profiles[job->profile];

		batsim->stream->line = job->line;
		batsim->import->has_widths = true;
		if (profile->kind != TIMED && !resolve(batsim, job->profile, 0))
			return false;
		const struct log_row row = {
			.id = names_at(&batsim->ids, i),
			.user = has_users ? names_at(&batsim->users, job->user) : NULL,
			.u = job->u,
			.p = assay_add(profile->delay, profile->spread / job->width),
			.submitted = job->submitted,
			.width = job->width,
			.origin.flags = (job->width > 1 ? JOB_WIDE : 0) | (profile->fails ? JOB_FAILED : 0) |
					(profile->communicates ? JOB_COMMUNICATES : 0),
		};

		if (profile->kind == TIMED)
			import_log_row(batsim->import, &row);
		else
			batsim->import->skipped[profile->kind == NEEDS_SPEED ? SKIP_NO_SPEED : SKIP_NO_DELAY]++;
	}
	return true;
}
