#include "jobs.h"

#include <stdlib.h>
#include <string.h>

#include "userspace/io/records.h"
#include "userspace/runner/template/plain_words.h"
#include "userspace/runner/template/tag.h"
#include "userspace/steps/shell.h"

bool jobs_have_several_names(const struct job_list *list)
{
	return list->source_count > 1 || list->separator.is_set || list->grouping.size > 1;
}

bool jobs_run_lines(const struct job_list *list)
{
	return list->source_count > 0 && !*list->written[ASSAY_STEP_RUN];
}

static void free_templates(struct job_list *list)
{
	for (size_t kind = 0; kind < STEP_KINDS; kind++) {
		template_free(&list->written_templates[kind]);
		for (size_t i = 0; i < list->templates_capacity; i++) {
			template_free(&list->templates[i].of[kind]);
			text_free(&list->templates[i].rewritten[kind]);
		}
	}
	free(list->templates);
	list->templates = NULL;
	list->templates_capacity = 0;
}

void jobs_free(struct job_list *list)
{
	workload_free(&list->workload);
	text_free(&list->warnings);
	names_free(&list->commands);
	names_free(&list->files);
	names_free(&list->source_names);
	free(list->first_names);
	list->first_names = NULL;
	list->first_names_capacity = 0;
	text_free(&list->run_with_name);
	column_separator_close(&list->separator);
	names_free(&list->group);
	free_templates(list);
}

const char *jobs_written_command(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	if (list->source_count > 0)
		return list->written[kind];
	return names_at(&list->commands, job * STEP_KINDS + kind);
}

static enum assay_step_kind kind_with_command(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	return kind == ASSAY_STEP_UNTESTED && !*jobs_written_command(list, job, kind) ? ASSAY_STEP_RUN : kind;
}

static uint32_t count_names(const struct job_list *list, uint32_t job)
{
	return jobs_have_several_names(list) ? list->first_names[job + 1] - list->first_names[job] : 1;
}

/* NULL for a command that is taken as it is: that of a CSV, or a line. */
static const struct template *template_of(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	kind = kind_with_command(list, job, kind);
	if (list->source_count == 0 || (kind == ASSAY_STEP_RUN && jobs_run_lines(list)))
		return NULL;
	return &list->templates[count_names(list, job)].of[kind];
}

const char *jobs_command(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	const struct template *template = template_of(list, job, kind);

	if (template)
		return text_string(&template->program);
	if (jobs_run_lines(list))
		return names_at(&list->workload.ids, job);
	return jobs_written_command(list, job, kind_with_command(list, job, kind));
}

static struct job_values values_of(const struct job_list *list, uint32_t job, uint32_t slot)
{
	const bool has_several = jobs_have_several_names(list);

	return (struct job_values){.names = has_several ? &list->source_names : &list->workload.ids,
				   .first = has_several ? list->first_names[job] : job,
				   .source_count = count_names(list, job),
				   .number = job + 1,
				   .slot = slot + 1};
}

bool jobs_put_words(struct text *words, const struct job_list *list, uint32_t job, enum assay_step_kind kind,
		    uint32_t slot)
{
	if (!list->is_short_form)
		return false;
	const struct template *template = template_of(list, job, kind);
	const struct job_values values = values_of(list, job, slot);
	const bool is_plain = template ? plain_words_of_template(words, template, &values)
				       : plain_words_of_line(words, jobs_command(list, job, kind));

	return is_plain && !shell_overrides(words->data);
}

const char *jobs_shell(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	if (!list->is_short_form)
		return NULL;
	const char *shell = shell_for(jobs_command(list, job, kind), list->shell);
	const struct template *template = template_of(list, job, kind);

	/* The name, too, may call a function that bash has exported. */
	if (template && template->list.count > 0 && template->list.sites[0].is_command)
		return shell_for(names_at(&list->workload.ids, job), shell);
	return shell;
}

bool jobs_use_scratch(const struct job_list *list, uint32_t job)
{
	if (!list->is_short_form || *list->written[ASSAY_STEP_TEST])
		return true;
	return strstr(jobs_command(list, job, ASSAY_STEP_UNTESTED), "ASSAY_SCRATCH") != NULL;
}

void jobs_show_command(struct text *shown, const struct job_list *list, uint32_t job, enum assay_step_kind kind,
		       uint32_t slot)
{
	const struct template *template = template_of(list, job, kind);
	const struct job_values values = values_of(list, job, slot);

	if (template)
		template_show(shown, template, &values);
	else
		text_put(shown, jobs_command(list, job, kind));
}

void jobs_put_variables(struct text *variables, const struct job_list *list, uint32_t job, enum assay_step_kind kind,
			uint32_t slot)
{
	const struct template *template = template_of(list, job, kind);
	const struct job_values values = values_of(list, job, slot);
	bool with_numbers = jobs_have_several_names(list);

	for (size_t other = 0; other < STEP_KINDS; other++)
		with_numbers |= list->written_templates[other].has_numbers;
	placeholder_put_variables(variables, &values, with_numbers && values.source_count <= SOURCES_MAX);
	if (template)
		template_put_variables(variables, template, &values);
}

void jobs_put_tag(struct text *tag, const char *pattern, const struct job_list *list, uint32_t job, uint32_t slot)
{
	const struct job_values values = values_of(list, job, slot);

	tag_put(tag, pattern, &values, &list->grouping);
}

uint64_t jobs_fingerprint(const struct job_list *list, uint32_t job, uint64_t previous)
{
	const struct job_values values = values_of(list, job, 0);

	for (uint32_t i = 0; i < values.source_count; i++)
		previous = fingerprint(job_values_name(&values, i), previous);
	return previous;
}

const char *jobs_file(const struct job_list *list, uint32_t job, uint32_t index)
{
	if (index >= count_names(list, job))
		return NULL;
	if (jobs_have_several_names(list))
		return names_at(&list->source_names, list->first_names[job] + index);
	return names_at(list->files.count > 0 ? &list->files : &list->workload.ids, job);
}
