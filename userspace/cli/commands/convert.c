#include "commands.h"

static bool convert(const struct arguments *arguments, struct fault *fault)
{
	struct workload workload;
	bool fine = false;

	if (load_workload(arguments, &workload, fault))
		fine = save_workload(arguments, &workload, fault);
	workload_free(&workload);
	return fine;
}

static const struct option_spec options[] = {OUTPUT_OPTION, {0}};

const struct command convert_command = {
	.name = "assay convert",
	.summary = "write a log or a spreadsheet as workload CSV",
	.operands = "FILE [OPTION...]",
	.description =
		"Reads a CSV, an SWF log, a Batsim workload, the output of sacct (as a table or as JSON), a joblog of GNU parallel, "
		"or the lengths that pytest-split, parallel_tests, ninja or ctest recorded, "
		"plain or gzipped, and writes it as a clean workload CSV. The format is told from the content. "
		"What was skipped or changed is said on standard error.",
	.example = "assay convert cluster.swf.gz --test-time 30s --releases -o cluster.csv",
	.options = {options, workload_option_specs},
	.least_operands = 1,
	.most_operands = 1,
	.run = convert,
};
