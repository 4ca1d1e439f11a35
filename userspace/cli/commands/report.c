#include "userspace/results/report/report.h"

#include "commands.h"
#include "userspace/cli/terminal.h"

static bool report(const struct arguments *arguments, struct fault *fault)
{
	struct report_texts texts = {0};
	const bool fine = report_write(arguments->operands[0], option_given(arguments, "no-titles"), &texts, fault);

	if (fine)
		printf("%s%s/report.html\n", text_string(&texts.findings), arguments->operands[0]);
	say_lines(&texts.notes);
	report_texts_free(&texts);
	return fine;
}

static const struct option_spec options[] = {
	{"no-titles", NULL, "leave the titles out of the figures' files, as for a paper that has its own captions", 0},
	{0},
};

const struct command report_command = {
	.name = "assay report",
	.summary = "turn a results folder into a page and figures",
	.operands = "DIR",
	.description =
		"Reads the folder that sim, run, replay or study wrote with --out. Into it go report.html, which needs no other file, "
		"each figure as SVG and, if rsvg-convert is installed, as PDF, and, where there are steps, trace.json for ui.perfetto.dev.",
	.example = "assay gen cache -n 40 | assay sim - --out results && assay report results",
	.options = {options},
	.least_operands = 1,
	.most_operands = 1,
	.run = report,
};
