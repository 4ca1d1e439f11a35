#include "placeholder.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const struct {
	const char *ending;
	const char *variable_suffix;
} parts[PART_COUNT] = {
	[PART_WHOLE] = {"}", ""},
	[PART_STEM] = {".}", "_STEM"},
	[PART_BASE] = {"/}", "_BASE"},
	[PART_FOLDER] = {"//}", "_FOLDER"},
	[PART_BASE_STEM] = {"/.}", "_BASE_STEM"},
	[PART_NUMBER] = {"#}", "_NUMBER"},
	[PART_SLOT] = {"%}", "_SLOT"},
};

/* -1 is the last source. Returns where the number ends. */
static const char *read_source(const char *text, struct numbering numbering, uint32_t *source)
{
	const bool from_end = text[0] == '-';
	char *end = NULL;

	*source = 0;
	if (text[from_end] < '1' || text[from_end] > '9')
		return text;
	const uint64_t number = strtoull(text + from_end, &end, 10);

	if (numbering.highest != ALL_NUMBERS && number > numbering.highest)
		return text;
	if (number > numbering.source_count)
		*source = NO_SUCH_SOURCE;
	else
		*source = from_end ? numbering.source_count + 1 - (uint32_t)number : (uint32_t)number;
	return end;
}

bool placeholder_at(const char *text, struct numbering numbering, struct placeholder *placeholder)
{
	uint32_t source = 0;

	if (text[0] != '{')
		return false;
	const char *ending = read_source(text + 1, numbering, &source);

	for (enum placeholder_part part = 0; part < (source ? PART_NUMBER : PART_COUNT); part++) {
		if (starts_with(ending, parts[part].ending)) {
			*placeholder = (struct placeholder){part, source,
							    (size_t)(ending - text) + strlen(parts[part].ending)};
			return true;
		}
	}
	return false;
}

bool placeholder_is_parameter(const struct placeholder *placeholder)
{
	return placeholder->part == PART_NUMBER || placeholder->source != 0;
}

bool placeholder_has_all_names(const struct placeholder *placeholder)
{
	return placeholder->source == 0 && placeholder->part < PART_NUMBER;
}

const char *job_values_name(const struct job_values *values, uint32_t index)
{
	return names_at(values->names, values->first + index);
}

static void put_part_of_name(struct text *text, enum placeholder_part part, const char *name)
{
	const char *slash = strrchr(name, '/');
	const char *base = slash ? slash + 1 : name;
	const char *dot = strrchr(base, '.');
	const char *start = part == PART_BASE || part == PART_BASE_STEM ? base : name;
	const char *end = name + strlen(name);

	if (part == PART_FOLDER && !slash) {
		text_put(text, ".");
		return;
	}
	if (part == PART_FOLDER)
		end = slash > name ? slash : slash + 1;
	if ((part == PART_STEM || part == PART_BASE_STEM) && dot && dot > base)
		end = dot;
	text_add(text, start, (size_t)(end - start));
}

void placeholder_put_value(struct text *text, const struct placeholder *placeholder, const struct job_values *values)
{
	if (placeholder->part >= PART_NUMBER) {
		text_printf(text, "%" PRIu32, placeholder->part == PART_NUMBER ? values->number : values->slot);
	} else if (placeholder->source != 0) {
		put_part_of_name(text, placeholder->part, job_values_name(values, placeholder->source - 1));
	} else {
		for (uint32_t i = 0; i < values->source_count; i++) {
			text_put(text, i > 0 ? " " : "");
			put_part_of_name(text, placeholder->part, job_values_name(values, i));
		}
	}
}

void placeholder_put_variable_name(struct text *text, const struct placeholder *placeholder)
{
	text_put(text, "ASSAY_JOB");
	if (placeholder->source != 0)
		text_printf(text, "_%" PRIu32, placeholder->source);
	text_put(text, parts[placeholder->part].variable_suffix);
}

void placeholder_put_variable(struct text *variables, const struct placeholder *placeholder,
			      const struct job_values *values)
{
	placeholder_put_variable_name(variables, placeholder);
	text_put(variables, "=");
	placeholder_put_value(variables, placeholder, values);
	text_put_byte(variables, '\0');
}

void placeholder_put_variables(struct text *variables, const struct job_values *values, bool with_numbers)
{
	const uint32_t last_source = with_numbers ? values->source_count : 0;

	for (uint32_t source = 0; source <= last_source; source++)
		for (enum placeholder_part part = 0; part < (source ? PART_NUMBER : PART_COUNT); part++)
			placeholder_put_variable(variables, &(struct placeholder){.part = part, .source = source},
						 values);
}
