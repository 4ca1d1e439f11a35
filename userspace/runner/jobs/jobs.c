#include "jobs.h"

#include <inttypes.h>
#include <string.h>

#include "core/containers/grow.h"
#include "userspace/io/records.h"
#include "userspace/runner/template/plain_words.h"
#include "userspace/steps/shell.h"

static const char *label_of(const struct job_list *list, size_t kind)
{
	static const char *const options[STEP_KINDS] = {"--probe", "--run", "--untested"};

	return list->is_short_form && kind == ASSAY_STEP_RUN ? "the command" : options[kind];
}

static bool has_several_names(const struct job_list *list)
{
	return list->source_count > 1 || list->separator.is_set;
}

/* With one name, {2} is left to commands such as grep -E 'a{2}'. */
static struct numbering numbering_for(const struct job_list *list, uint32_t name_count)
{
	if (has_several_names(list))
		return (struct numbering){name_count, ALL_NUMBERS};
	return (struct numbering){name_count, list->is_short_form ? 1 : 0};
}

static bool compile_templates(struct job_list *list, uint32_t name_count, struct fault *fault)
{
	struct template *templates = list->templates[name_count - 1];

	for (size_t kind = 0; kind < STEP_KINDS; kind++) {
		if (templates[kind].command)
			continue;
		if (!template_compile(&templates[kind], list->written[kind], numbering_for(list, name_count), fault))
			return FAIL_WITHIN(fault, "%s", label_of(list, kind));
		if (templates[kind].program.length > ARGUMENT_LIMIT)
			return FAIL(fault, EXIT_USAGE, "%s passes the system's limit of 128 kB; move it into a script",
				    label_of(list, kind));
	}
	return true;
}

/* How many columns there are is not known before the rows are. */
static uint32_t most_names(const struct job_list *list)
{
	return list->separator.is_set ? SOURCES_MAX : list->source_count;
}

static bool ends_with_operator(const struct text *command)
{
	const char *last = command->data + command->length - 1;

	return strchr(";&|", *last) && (command->length == 1 || last[-1] != '\\');
}

static bool append_name_if_unused(struct job_list *list, struct fault *fault)
{
	struct template *template = &list->templates[most_names(list) - 1][ASSAY_STEP_RUN];
	const char *run = list->written[ASSAY_STEP_RUN];
	struct text *longer = &list->run_with_name;

	if (template->has_placeholder || strstr(run, "ASSAY_JOB"))
		return true;
	text_put(longer, run);
	while (longer->length > 1 && strchr(" \t\n", longer->data[longer->length - 1]))
		text_cut(longer, longer->length - 1);
	if (longer->length > 0 && ends_with_operator(longer))
		return FAIL(
			fault, EXIT_USAGE,
			"the command ends with '%c', so each name after it would be run; write {} where the name goes",
			longer->data[longer->length - 1]);
	text_put(longer, " {}");
	if (longer->failed)
		return FAIL_MEMORY(fault);
	list->written[ASSAY_STEP_RUN] = longer->data;
	template_free(template);
	return compile_templates(list, most_names(list), fault);
}

static bool runs_lines(const struct job_list *list)
{
	return list->source_count > 0 && !*list->written[ASSAY_STEP_RUN];
}

bool jobs_from_templates(const struct job_commands *commands, uint32_t source_count, struct job_list *list,
			 struct fault *fault)
{
	*list = (struct job_list){
		.source_count = source_count,
		.is_short_form = commands->is_short_form,
		.shell = commands->is_short_form ? shell_of_user() : NULL,
		.written = {commands->probe ? commands->probe : "", commands->run,
			    commands->untested ? commands->untested : ""},
	};
	if (commands->column_separator && !column_separator_open(&list->separator, commands->column_separator, fault))
		return FAIL_WITHIN(fault, "--colsep");
	if (!compile_templates(list, most_names(list), fault))
		return false;
	if (runs_lines(list))
		return true;
	if (list->is_short_form)
		return append_name_if_unused(list, fault);
	if (!list->templates[most_names(list) - 1][ASSAY_STEP_RUN].has_placeholder && !strstr(commands->run, "ASSAY_"))
		text_put(&list->workload.notes, "--run has no {}, so the command gets each name only as $ASSAY_JOB\n");
	return true;
}

static bool keep_names(struct job_list *list, const struct job_values *values)
{
	const uint32_t job = list->workload.count;

	if (!ASSAY_GROW(list->first_names, list->first_names_capacity, (size_t)job + 2))
		return false;
	list->first_names[job] = list->source_names.count;
	for (uint32_t i = 0; i < values->source_count; i++)
		if (names_append(&list->source_names, values->names[i]) == NO_NAME)
			return false;
	list->first_names[job + 1] = list->source_names.count;
	return true;
}

static bool keep_job(struct job_list *list, const struct job_values *values, const struct text *id, struct fault *fault)
{
	const struct assay_job job = {.t = UNKNOWN_TIME, .u = UNKNOWN_TIME};

	if (id->failed)
		return FAIL_MEMORY(fault);
	if (id->length > ARGUMENT_LIMIT)
		return FAIL(fault, EXIT_USAGE, "the name '%s' passes the system's limit of 128 kB", EXCERPT(id->data));
	if (has_several_names(list) && !keep_names(list, values))
		return FAIL_MEMORY(fault);
	if (!workload_add(&list->workload, &job, text_string(id), NULL))
		return FAIL_MEMORY(fault);
	return true;
}

/* The commands have compiled for the most columns that there can be, so a later refusal is for one that is missing. */
static bool refuse_short_row(const struct columns *columns, struct fault *fault)
{
	return FAIL(fault, EXIT_USAGE,
		    "a command names a column that is not there; --colsep finds only %" PRIu32 ", starting with '%s'",
		    columns->count, EXCERPT(columns->names[0]));
}

static bool add_columns(struct job_list *list, const struct columns *columns, struct fault *fault)
{
	struct job_values values = {.source_count = columns->count, .number = list->workload.count + 1, .slot = 1};
	struct text id = {0};

	memcpy(values.names, columns->names, columns->count * sizeof *columns->names);
	if (!compile_templates(list, columns->count, fault))
		return fault->status == EXIT_USAGE ? refuse_short_row(columns, fault) : false;
	for (size_t kind = 0; kind < STEP_KINDS; kind++)
		if (!template_check(&list->templates[columns->count - 1][kind], &values, fault))
			return FAIL_WITHIN(fault, "%s", label_of(list, kind));
	placeholder_put_value(&id, &(struct placeholder){.part = PART_WHOLE}, &values);
	const bool fine = keep_job(list, &values, &id, fault);

	text_free(&id);
	return fine;
}

bool jobs_add(struct job_list *list, const char *const *names, struct fault *fault)
{
	struct columns columns;

	if (list->workload.count == JOB_LIMIT)
		return FAIL(fault, EXIT_USAGE, "the names pass the limit of %" PRIu32 " jobs; split them", JOB_LIMIT);
	bool fine = columns_split(&columns, &list->separator, names, list->source_count, fault);

	if (fine)
		fine = add_columns(list, &columns, fault);
	text_free(&columns.storage);
	return fine;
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
	for (size_t i = 0; i < SOURCES_MAX; i++)
		for (size_t kind = 0; kind < STEP_KINDS; kind++)
			template_free(&list->templates[i][kind]);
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
	return has_several_names(list) ? list->first_names[job + 1] - list->first_names[job] : 1;
}

/* NULL for a command that is taken as it is: that of a CSV, or a line. */
static const struct template *template_of(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	kind = kind_with_command(list, job, kind);
	if (list->source_count == 0 || (kind == ASSAY_STEP_RUN && runs_lines(list)))
		return NULL;
	return &list->templates[count_names(list, job) - 1][kind];
}

const char *jobs_command(const struct job_list *list, uint32_t job, enum assay_step_kind kind)
{
	const struct template *template = template_of(list, job, kind);

	if (template)
		return text_string(&template->program);
	if (runs_lines(list))
		return names_at(&list->workload.ids, job);
	return jobs_written_command(list, job, kind_with_command(list, job, kind));
}

static struct job_values values_of(const struct job_list *list, uint32_t job, uint32_t slot)
{
	struct job_values values = {.names = {names_at(&list->workload.ids, job)},
				    .source_count = count_names(list, job),
				    .number = job + 1,
				    .slot = slot + 1};

	for (uint32_t i = 0; has_several_names(list) && i < values.source_count; i++)
		values.names[i] = names_at(&list->source_names, list->first_names[job] + i);
	return values;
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
	return list->is_short_form ? shell_for(jobs_command(list, job, kind), list->shell) : NULL;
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

void jobs_put_variables(struct text *variables, const struct job_list *list, uint32_t job, uint32_t slot)
{
	const struct job_values values = values_of(list, job, slot);
	bool with_numbers = has_several_names(list);

	for (size_t kind = 0; kind < STEP_KINDS; kind++)
		with_numbers |= list->templates[0][kind].has_numbers;
	placeholder_put_variables(variables, &values, with_numbers);
}

uint64_t jobs_fingerprint(const struct job_list *list, uint32_t job, uint64_t previous)
{
	const struct job_values values = values_of(list, job, 0);

	for (uint32_t i = 0; i < values.source_count; i++)
		previous = fingerprint(values.names[i], previous);
	return previous;
}

const char *jobs_file(const struct job_list *list, uint32_t job, uint32_t index)
{
	if (index >= count_names(list, job))
		return NULL;
	if (has_several_names(list))
		return names_at(&list->source_names, list->first_names[job] + index);
	return names_at(list->files.count > 0 ? &list->files : &list->workload.ids, job);
}
