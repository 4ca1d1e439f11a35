/* Makes the jobs of a list from commands with placeholders, and from names. */
#include <inttypes.h>
#include <string.h>

#include "core/containers/grow.h"
#include "jobs.h"
#include "userspace/io/source.h"
#include "userspace/runner/template/name_check.h"
#include "userspace/steps/shell.h"

static const char *label_of(const struct job_list *list, size_t kind)
{
	static const char *const options[STEP_KINDS] = {"--probe", "--run", "--untested"};

	return list->is_short_form && kind == ASSAY_STEP_RUN ? "the command" : options[kind];
}

/* With one name for each job, {2} is left to commands such as grep -E 'a{2}'. */
static uint32_t highest_number(bool has_several_names, bool is_short_form)
{
	if (has_several_names)
		return ALL_NUMBERS;
	return is_short_form ? 1 : 0;
}

uint32_t jobs_highest_number(const struct job_commands *commands, uint32_t source_count)
{
	const bool has_several_names = source_count > 1 || commands->column_separator || commands->grouping.size > 1;

	return highest_number(has_several_names, commands->is_short_form);
}

static bool compile(const struct job_list *list, struct template *template, const char *command, size_t kind,
		    uint32_t name_count, struct fault *fault)
{
	const struct numbering numbering = {name_count,
					    highest_number(jobs_have_several_names(list), list->is_short_form)};

	if (!template_compile(template, command, numbering, fault))
		return FAIL_WITHIN(fault, "%s", label_of(list, kind));
	if (kind == ASSAY_STEP_RUN && list->is_short_form && !list->is_quoted)
		return template_let_name_be_command(template, fault);
	return true;
}

/* How many columns there are is not known before the rows are. */
static bool compile_written(struct job_list *list, size_t kind, struct fault *fault)
{
	const uint64_t most_in_row = list->separator.is_set ? SOURCES_MAX : list->source_count;
	const uint32_t most_names = (uint32_t)assay_min(most_in_row * list->grouping.size, JOB_NAMES_MAX);

	template_free(&list->written_templates[kind]);
	return compile(list, &list->written_templates[kind], list->written[kind], kind, most_names, fault);
}

/* The written commands have compiled for the most names that there can be, so a refusal is for a missing column. */
static bool refuse_short_row(const struct names *group, struct fault *fault)
{
	return FAIL(fault, EXIT_USAGE,
		    "a command names a column that is not there; --colsep finds only %" PRIu32 ", starting with '%s'",
		    group->count, EXCERPT(names_at(group, 0)));
}

static bool compile_for_group(struct job_list *list, size_t kind, struct fault *fault)
{
	const uint32_t count = list->group.count;
	struct template *template = &list->templates[count].of[kind];
	struct text *command = &list->templates[count].rewritten[kind];

	if (template->command)
		return true;
	rewrite_for_group(command, &list->written_templates[kind], &list->grouping, count);
	if (command->failed)
		return FAIL_MEMORY(fault);
	if (!compile(list, template, text_string(command), kind, count, fault))
		return fault->status == EXIT_USAGE && list->separator.is_set ? refuse_short_row(&list->group, fault)
									     : false;
	if (template->program.length > ARGUMENT_LIMIT)
		return FAIL(fault, EXIT_USAGE, "%s passes the system's limit of 128 kB; move it into a script%s",
			    label_of(list, kind), list->grouping.size > 1 ? ", or give each job fewer names" : "");
	return true;
}

static bool ends_with_operator(const struct text *command)
{
	const char *last = command->data + command->length - 1;

	return strchr(";&|", *last) && (command->length == 1 || last[-1] != '\\');
}

static bool append_name_if_unused(struct job_list *list, struct fault *fault)
{
	const char *run = list->written[ASSAY_STEP_RUN];
	struct text *longer = &list->run_with_name;

	if (list->written_templates[ASSAY_STEP_RUN].has_placeholder || list->grouping.hides_names ||
	    strstr(run, "ASSAY_JOB"))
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
	return compile_written(list, ASSAY_STEP_RUN, fault);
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
		.grouping = commands->grouping,
		.is_quoted = commands->is_quoted,
		.may_lack_quotes = commands->may_lack_quotes,
	};
	list->grouping.size = (uint32_t)assay_max(list->grouping.size, 1);
	if (commands->column_separator && !column_separator_open(&list->separator, commands->column_separator, fault))
		return FAIL_WITHIN(fault, "--colsep");
	for (size_t kind = 0; kind < STEP_KINDS; kind++)
		if (!compile_written(list, kind, fault))
			return false;
	if (jobs_run_lines(list))
		return true;
	if (list->is_short_form)
		return append_name_if_unused(list, fault);
	if (!list->written_templates[ASSAY_STEP_RUN].has_placeholder && !strstr(commands->run, "ASSAY_"))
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
		if (names_append(&list->source_names, job_values_name(values, i)) == NO_NAME)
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
	if (jobs_have_several_names(list) && !keep_names(list, values))
		return FAIL_MEMORY(fault);
	if (!workload_add(&list->workload, &job, text_string(id), NULL))
		return FAIL_MEMORY(fault);
	return true;
}

static bool check_group(struct job_list *list, const struct job_values *values, struct fault *fault)
{
	if (!ASSAY_GROW_ZEROED(list->templates, list->templates_capacity, (size_t)values->source_count + 1))
		return FAIL_MEMORY(fault);
	for (size_t kind = 0; kind < STEP_KINDS; kind++) {
		const struct template *template = &list->templates[values->source_count].of[kind];
		const bool may_lack_quotes = list->may_lack_quotes && kind == ASSAY_STEP_RUN;

		if (!compile_for_group(list, kind, fault))
			return false;
		if (!template_check(template, values, fault))
			return FAIL_WITHIN(fault, "%s", label_of(list, kind));
		if (!template_check_truncation(template, values, may_lack_quotes, fault))
			return FAIL_WITHIN(fault, "%s", label_of(list, kind));
	}
	return true;
}

static bool add_group(struct job_list *list, struct fault *fault)
{
	const struct job_values values = {.names = &list->group,
					  .source_count = list->group.count,
					  .number = list->workload.count + 1,
					  .slot = 1};
	struct text id = {0};

	if (list->workload.count == JOB_LIMIT)
		return FAIL(fault, EXIT_USAGE, "the names pass the limit of %" PRIu32 " jobs; split them", JOB_LIMIT);
	if (!check_group(list, &values, fault))
		return false;
	placeholder_put_value(&id, &(struct placeholder){.part = PART_WHOLE}, &values);
	const bool fine = keep_job(list, &values, &id, fault);

	text_free(&id);
	return fine;
}

bool jobs_end_group(struct job_list *list, struct fault *fault)
{
	struct names *group = &list->group;
	/* The pool holds a NUL for each name. */
	const bool is_skipped = group->count == 0 || (list->skips_empty_jobs && group->pool.length == group->count);
	const bool fine = is_skipped || add_group(list, fault);

	text_cut(&group->pool, 0);
	group->count = 0;
	list->group_rows = 0;
	return fine;
}

static bool group_has_room(const struct names *group, const struct columns *row)
{
	size_t length = group->pool.length;

	for (uint32_t i = 0; i < row->count; i++)
		length += strlen(row->names[i]) + 1;
	return group->count + row->count <= JOB_NAMES_MAX && length <= ARGUMENT_LIMIT;
}

/* As in xargs, a job gets fewer names than were asked for if the system could not pass more. */
static bool add_row(struct job_list *list, const struct columns *row, struct fault *fault)
{
	if (list->group_rows > 0 && !group_has_room(&list->group, row) && !jobs_end_group(list, fault))
		return false;
	for (uint32_t i = 0; i < row->count; i++)
		if (names_append(&list->group, row->names[i]) == NO_NAME)
			return FAIL_MEMORY(fault);
	list->group_rows++;
	return list->group_rows < list->grouping.size || jobs_end_group(list, fault);
}

bool jobs_add(struct job_list *list, const char *const *names, struct fault *fault)
{
	struct columns row;
	bool fine = columns_split(&row, &list->separator, names, list->source_count, fault);

	if (fine)
		fine = add_row(list, &row, fault);
	text_free(&row.storage);
	return fine;
}
