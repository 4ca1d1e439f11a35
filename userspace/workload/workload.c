#include "workload.h"

#include "core/containers/grow.h"
#include "userspace/io/csv.h"

static bool ends_with(const char *text, char last)
{
	return *text && text[strlen(text) - 1] == last;
}

const char *read_test_time(const char *text, struct relative_time *time)
{
	time->kind = ends_with(text, '%') ? TIME_MULTIPLE : TIME_FIXED;
	return time->kind == TIME_MULTIPLE ? read_suffixed(text, "%", ASSAY_ONE / 100, &time->value)
					   : read_duration(text, &time->value);
}

const char *read_upper(const char *text, struct relative_time *time)
{
	time->kind = ends_with(text, 'x') ? TIME_MULTIPLE : TIME_FIXED;
	if (strcmp(text, "max") == 0) {
		time->kind = TIME_LARGEST;
		return NULL;
	}
	if (time->kind == TIME_FIXED)
		return read_duration(text, &time->value);
	const char *cause = read_suffixed(text, "x", ASSAY_ONE, &time->value);

	return cause || time->value >= ASSAY_ONE ? cause : "is below p; write 1x or more";
}

void workload_free(struct workload *workload)
{
	free(workload->jobs);
	free(workload->traffic);
	free(workload->widths);
	names_free(&workload->ids);
	names_free(&workload->classes);
	text_free(&workload->notes);
	*workload = (struct workload){0};
}

bool workload_add(struct workload *workload, const struct assay_job *job, const char *id, const char *class_name)
{
	const uint32_t class_id = class_name ? names_intern(&workload->classes, class_name) : 0;

	if (class_id == NO_NAME)
		return false;
	if (!ASSAY_GROW(workload->jobs, workload->capacity, (size_t)workload->count + 1))
		return false;
	if (id && names_append(&workload->ids, id) == NO_NAME)
		return false;
	workload->jobs[workload->count] = *job;
	workload->jobs[workload->count++].class_id = class_id;
	workload->has_releases = workload->has_releases || job->release != 0;
	workload->has_weights = workload->has_weights || job->weight != 0;
	return true;
}

const char *workload_id(const struct workload *workload, uint32_t index, struct digits *spare)
{
	if (index < workload->ids.count && *names_at(&workload->ids, index))
		return names_at(&workload->ids, index);
	*spare = decimal_digits(index + 1, 0);
	return spare->text;
}

void workload_set_test_time(struct workload *workload, struct relative_time test_time)
{
	for (struct assay_job *job = workload->jobs; job < workload->jobs + workload->count; job++)
		job->t = test_time.kind == TIME_FIXED ? test_time.value
						      : assay_min(assay_scale(job->u, test_time.value), ASSAY_TIME_MAX);
}

bool workload_scale(struct workload *workload, assay_factor factor, struct fault *fault)
{
	for (struct assay_job *job = workload->jobs; job < workload->jobs + workload->count; job++) {
		assay_time *const times[] = {&job->t, &job->u, &job->p, &job->release};

		for (size_t i = 0; i < ASSAY_COUNT(times); i++) {
			*times[i] = assay_scale(*times[i], factor);
			if (*times[i] > ASSAY_TIME_MAX)
				return FAIL(fault, EXIT_USAGE,
					    "scaled, a duration passes 2^62 ns; use a smaller scale");
		}
	}
	return true;
}

static void write_row(const struct workload *workload, uint32_t index, FILE *stream)
{
	const struct assay_job *job = &workload->jobs[index];
	struct digits spare;

	csv_write_text(stream, workload_id(workload, index, &spare));
	fprintf(stream, ",%s,%s,%s", SECONDS(job->t), SECONDS(job->u), SECONDS(job->p));
	if (workload->has_releases)
		fprintf(stream, ",%s", SECONDS(job->release));
	if (workload->classes.count > 0) {
		fputc(',', stream);
		csv_write_text(stream, names_at(&workload->classes, job->class_id));
	}
	if (workload->has_weights)
		fprintf(stream, ",%s", decimal_digits(job->weight ? job->weight : ASSAY_WEIGHT_ONE, 6).text);
	if (workload->widths)
		fprintf(stream, ",%s", decimal_digits(workload->widths[index], 0).text);
	for (size_t kind = 0; workload->traffic && kind < ASSAY_COUNT(workload->traffic->bytes); kind++)
		fprintf(stream, ",%s", decimal_digits(workload->traffic[index].bytes[kind], 0).text);
}

void workload_write(const struct workload *workload, const char *const *unknown, FILE *stream)
{
	fprintf(stream, "id,t,u,p%s%s%s%s%s%s\n", workload->has_releases ? ",release" : "",
		workload->classes.count > 0 ? ",class" : "", workload->has_weights ? ",weight" : "",
		workload->widths ? ",cpus" : "", workload->traffic ? ",test_bytes,run_bytes,untested_bytes" : "",
		unknown ? ",unknown" : "");
	for (uint32_t i = 0; i < workload->count; i++) {
		write_row(workload, i, stream);
		if (unknown)
			fprintf(stream, ",%s", unknown[i]);
		fputc('\n', stream);
	}
}
