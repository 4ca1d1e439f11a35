#include "commands.h"

#include <string.h>

#include "userspace/cli/terminal.h"
#include "userspace/io/source.h"
#include "userspace/util/files.h"

const struct option_spec workload_option_specs[] = {
	{"test-time", "TIME",
	 "every job's t: a share of u such as 10%, or a duration such as 30s (default for logs: 10%)", 0},
	{"releases", NULL, "release a log's jobs at their submit times", 0},
	{"widths", NULL, "let each job hold as many CPUs at once as it states; implies --releases and the reveal model",
	 0},
	{"no-releases", NULL, "release all jobs at 0, even if a CSV has a release column", 0},
	{"upper", "BOUND",
	 "u for the jobs that have none: max (the largest p), a multiple of p such as 2x, or a duration", 0},
	{"first", "N", "keep only the first N jobs", 0},
	{"by-file", NULL, "make one job of all the tests in a file, for pytest-split's durations", 0},
	{"scale", "X", "multiply all durations by X", 0},
	{"column", "FIELD=HEADING",
	 "read any table of run times, as with p=realtime; FIELD is p, u, t, id, release, class, weight or cpus; may be repeated",
	 0},
	{"reference-speed", "SPEED",
	 "the speed, such as 1Gf, at which durations hold (default: the fastest host's); Batsim's flops need it", 0},
	DECIMAL_OPTION,
	{0},
};

bool option_test_time(const struct arguments *arguments, struct relative_time *time, struct fault *fault)
{
	const char *text = option_text(arguments, "test-time");

	if (!text)
		return true;
	return option_valid(arguments, "test-time", read_test_time(text, time), fault);
}

bool option_seed(const struct arguments *arguments, uint64_t *seed, struct fault *fault)
{
	*seed = 1;
	return option_whole(arguments, "seed", 0, INT64_MAX, seed, fault);
}

enum assay_model option_model(const struct arguments *arguments)
{
	return option_is(arguments, "model", "reveal") ? ASSAY_MODEL_REVEAL : ASSAY_MODEL_BOUND;
}

char option_decimal_mark(const struct arguments *arguments)
{
	if (!option_given(arguments, "decimal"))
		return '\0';
	return option_is(arguments, "decimal", "comma") ? ',' : '.';
}

bool option_reference_speed(const struct arguments *arguments, uint64_t *speed, struct fault *fault)
{
	const char *text = option_text(arguments, "reference-speed");

	if (!text)
		return true;
	return option_valid(arguments, "reference-speed", read_speed(text, speed), fault);
}

static bool option_columns(const struct arguments *arguments, struct workload_options *options, struct fault *fault)
{
	for (uint32_t i = 0; i < arguments->option_count; i++) {
		const struct given_option *given = &arguments->options[i];
		char field[16];

		if (strcmp(given->spec->name, "column") != 0)
			continue;
		const size_t length = strcspn(given->value, "=");

		snprintf(field, sizeof field, "%.*s", (int)assay_min(length, sizeof field - 1), given->value);
		const char *heading = given->value[length] ? given->value + length + 1 : "";
		const char *cause = workload_name_column(options, field, heading);

		if (cause)
			return FAIL(fault, EXIT_USAGE, "--column: '%s' %s", EXCERPT(given->value), cause);
	}
	return true;
}

bool load_workload(const struct arguments *arguments, struct workload *workload, struct fault *fault)
{
	struct workload_options options = {.decimal_mark = option_decimal_mark(arguments),
					   .by_file = option_given(arguments, "by-file"),
					   .widths = option_given(arguments, "widths")};
	const char *upper = option_text(arguments, "upper");
	assay_factor scale = ASSAY_ONE;

	*workload = (struct workload){0};
	if (option_given(arguments, "releases") || option_given(arguments, "load"))
		options.releases = RELEASES_ALL;
	if (option_given(arguments, "no-releases"))
		options.releases = RELEASES_NONE;
	if (!options_apart(arguments, "releases", "no-releases", fault))
		return false;
	if (!options_apart(arguments, "load", "no-releases", fault))
		return false;
	if (!option_columns(arguments, &options, fault))
		return false;
	if (!option_reference_speed(arguments, &options.reference_speed, fault))
		return false;
	if (!option_test_time(arguments, &options.test_time, fault))
		return false;
	if (upper && !option_valid(arguments, "upper", read_upper(upper, &options.upper), fault))
		return false;
	if (!option_count(arguments, "first", 1, JOB_LIMIT, &options.first, fault))
		return false;
	if (!option_factor(arguments, "scale", &scale, fault))
		return false;
	if (!option_valid(arguments, "scale", scale == 0 ? "is too small; write 0.000000001 or more" : NULL, fault))
		return false;
	const bool fine = workload_read(arguments->operands[0], &options, workload, fault);

	say_lines(&workload->notes);
	text_cut(&workload->notes, 0);
	if (!fine)
		return false;
	if (scale == ASSAY_ONE)
		return true;
	return workload_scale(workload, scale, fault);
}

bool save_workload(const struct arguments *arguments, const struct workload *workload, struct fault *fault)
{
	struct output output;

	if (!output_open(&output, option_text(arguments, "output"), fault))
		return false;
	workload_write(workload, NULL, output.stream);
	return output_commit(&output, fault);
}
