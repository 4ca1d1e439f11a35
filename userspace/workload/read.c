/* Tells a workload's format from its content, and calls the reader for it. */
#include "core/containers/grow.h"
#include "formats.h"
#include "joblog.h"
#include "named_columns.h"

static const struct log_format {
	bool (*recognise)(const char *preview);
	bool (*import)(struct import *import, struct fault *fault);
	bool resembles_title; /* its lines could also be the title above a CSV's header */
} log_formats[] = {
	{pytest_recognise, pytest_import, false}, {json_recognise, json_import, false},
	{ninja_recognise, ninja_import, false},	  {joblog_recognise, joblog_import, false},
	{swf_recognise, swf_import, false},	  {sacct_recognise, sacct_import, false},
	{ctest_recognise, ctest_import, true},	  {parallel_tests_recognise, parallel_tests_import, true},
};

/* With --column. The first that fits reads the file, and the last takes any table. */
static const struct log_format formats_with_headings[] = {
	{joblog_is_as_written, joblog_import, false},
	{sacct_is_certain, sacct_import, false},
	{NULL, table_import, false},
};

static const struct log_format *find_format_with_headings(const char *preview)
{
	const struct log_format *format = formats_with_headings;

	while (format->recognise && !format->recognise(preview))
		format++;
	return format;
}

static const struct log_format *find_log_format(const char *preview)
{
	for (size_t i = 0; i < ASSAY_COUNT(log_formats); i++)
		if (log_formats[i].recognise(preview) && !(log_formats[i].resembles_title && csv_recognise(preview)))
			return &log_formats[i];
	return NULL;
}

static bool refuse_for_lack_of_jobs(const struct import *import, struct fault *fault)
{
	if (import->skipped[SKIP_NO_U] > 0)
		return FAIL_HERE(
			import->source, fault,
			"the log has no requested times, so no job has an upper bound u; supply one with --upper max, --upper 2x or --upper 12h");
	if (import->skipped[SKIP_STEP] > 0 && import->skipped[SKIP_UNFINISHED] + import->skipped[SKIP_NEVER_RAN] == 0)
		return FAIL_HERE(
			import->source, fault,
			"there are no jobs, only steps, which are the rows with a point in their id; export it again with sacct --allocations");
	if (import->skipped[SKIP_NO_SPEED] > 0)
		return FAIL_HERE(
			import->source, fault,
			"the jobs are given in flops; say how fast they compute, as with --reference-speed 1Gf");
	if (import->skipped[SKIP_NO_DELAY] > 0)
		return FAIL_HERE(
			import->source, fault,
			"there are no jobs with a known p; only profiles that are delays or computations, or sequences of those, give one");
	return FAIL_HERE(import->source, fault,
			 "there are no jobs; add at least one row that describes a finished job");
}

static bool settle_widths(struct import *import, struct fault *fault)
{
	struct workload *workload = import->workload;

	if (!import->has_widths)
		return FAIL_AT(
			import->source, 1, fault,
			"--widths needs each job's CPUs, and this file has none; add a column cpus, name one with --column cpus=HEADING, or export AllocCPUS from sacct");
	if (workload->traffic)
		return FAIL_AT(import->source, 1, fault,
			       "wide jobs cannot use the network; leave out --widths, or the columns of bytes");
	/* The measures of a queue are wanted even if all jobs arrive together. */
	workload->has_releases = true;
	return true;
}

static bool read_jobs(struct import *import, struct fault *fault)
{
	const char *preview = source_preview(import->source);
	const struct log_format *format = find_log_format(preview);

	if (has_named_columns(&import->options)) {
		const struct log_format *own = format;

		format = find_format_with_headings(preview);
		if (own && own->import != sacct_import && format->import == table_import && !table_recognise(import))
			return FAIL_AT(
				import->source, 1, fault,
				"this format has a reader of its own and no headings to name; leave out --column");
	}
	const bool is_read = format ? format->import(import, fault) : csv_import(import, fault);

	if (!is_read)
		return false;
	if (import->out_of_memory)
		return FAIL(fault, EXIT_ENVIRONMENT, "%s: not enough memory for its jobs; allow more, or use --first N",
			    source_name(import->source));
	if (import->options.by_file && !import->has_test_files)
		source_note(import->source,
			    "--by-file changes nothing, since this format does not name the tests' files");
	if (format)
		import_finish_log(import);
	if (import->workload->count == 0)
		return refuse_for_lack_of_jobs(import, fault);
	if (import->options.test_time.kind != TIME_NOT_GIVEN)
		workload_set_test_time(import->workload, import->options.test_time);
	return !import->options.widths || settle_widths(import, fault);
}

/* It closes the source. */
static bool read_source(struct source *source, const struct workload_options *options, struct workload *workload,
			struct fault *fault)
{
	struct import import = {.source = source, .options = *options, .workload = workload};
	char start[8192] = "";

	if (options->widths && options->releases == RELEASES_OF_CSV)
		import.options.releases = RELEASES_ALL;
	memcpy(start, source_preview(import.source), strnlen(source_preview(import.source), sizeof start - 1));
	const bool is_read = read_jobs(&import, fault);
	const char *other = is_read || import.is_recognised ? NULL : describe_other_format(start);

	if (other)
		source_fault(import.source, 1, fault, "this is %s", other);
	import_close(&import);
	source_close(import.source);
	return is_read;
}

bool workload_read(const char *path, const struct workload_options *options, struct workload *workload,
		   struct fault *fault)
{
	*workload = (struct workload){0};
	struct source *source = source_open(path, &workload->notes, fault);

	/* A first pass that keeps a single job finds out whether the file is refused, without the memory for all. */
	if (source && options->first == 0 && source_is_near_limits(source)) {
		struct workload_options trial = *options;

		trial.first = 1;
		if (!read_source(source, &trial, workload, fault))
			return false;
		workload_free(workload);
		source = source_open(path, &workload->notes, fault);
	}
	return source && read_source(source, options, workload, fault);
}
