#include "run_options.h"

#include <string.h>

#include "userspace/cli/terminal.h"

const struct option_spec estimate_option_specs[] = {
	{"t", "COST", "how long a probe takes: 50ms, 2ns/B, 5ms+2ns/B, or 10% of u", 0},
	{"u", "COST", "how long an untested job takes at most: 30s, 20ns/B, 5MB/s or 1s+20ns/B", 0},
	{"history", "FILE",
	 "learn t and u from this file, and add what this run measures; a joblog of GNU parallel is only read", 0},
	{"no-history", NULL, "in the short form, neither read nor write the history under $XDG_STATE_HOME/assay", 0},
	{0},
};

const struct option_spec output_option_specs[] = {
	{"keep-order", NULL, "print the jobs' output in the order of the input, whatever order they run in", 'k'},
	{"tag", NULL, "start each line of output with the job's name and a tab", 0},
	{"tagstring", "TEXT", "like --tag, but with this text, which may hold placeholders", 0},
	{"line-buffer", NULL,
	 "print whole lines as they come (default: all of a job's output when it ends); also written --lb", 0},
	{"ungroup", NULL, "print output as it comes, even parts of lines", 'u'},
	{"eta", NULL, "tell the progress and the time left, also where standard error is no terminal", 0},
	{"progress", NULL, "the same", 0},
	{"bar", NULL, "the same, and on a terminal draw the bar even with --ungroup", 0},
	{"will-cite", NULL, "do nothing; like --no-notice and --gnu, it is accepted for lines written for GNU parallel",
	 0},
	{0},
};

const struct option_spec failure_option_specs[] = {
	{"timeout", "TIME", "stop all of a step's processes after this long, with TERM and then KILL", 0},
	{"probe-timeout", "TIME",
	 "like --timeout, for probes alone (default: 20 t, but at least 5s, or 30s if t is a guess)", 0},
	{"delay", "TIME", "let this much time pass between the starts of two steps", 0},
	{"grace", "TIME", "the time between TERM and KILL (default: 2s)", 0},
	{"retries", "N", "try a job that fails up to N times in all, as GNU parallel does", 0},
	{"halt", "WHEN",
	 "never, soon (start nothing more) or now (stop all); after one failure, or as in soon,fail=3 or now,fail=10%",
	 0},
	{0},
};

static const char *read_t(const char *text, struct estimate_options *options)
{
	if (strchr(text, '%'))
		return read_suffixed(text, "%", ASSAY_ONE / 100, &options->t_share);
	return read_cost(text, &options->t);
}

bool read_estimate_options(const struct arguments *arguments, struct estimate_options *options, struct fault *fault)
{
	const char *t = option_text(arguments, "t");
	const char *u = option_text(arguments, "u");

	*options = (struct estimate_options){.has_t = t != NULL, .has_u = u != NULL};
	if (t && !option_valid(arguments, "t", read_t(t, options), fault))
		return false;
	if (u && !option_valid(arguments, "u", read_cost(u, &options->u), fault))
		return false;
	return true;
}

/* For a log, so after the first line it says one only when a job has ended, and at most once a second. */
static void say_progress(const struct run_progress *progress)
{
	static struct run_progress said;
	const bool is_first = said.job_count == 0;
	const bool is_too_soon = said.finished > 0 && progress->seconds_spent < said.seconds_spent + 1;

	if (!is_first && (progress->finished == said.finished || is_too_soon))
		return;
	said = *progress;
	say("%s", progress_text(progress).text);
}

void read_output_options(const struct arguments *arguments, struct run_plan *plan)
{
	const bool has_tags = option_given(arguments, "tag") || option_given(arguments, "tagstring");
	const bool wants_bar = option_given(arguments, "bar");
	const bool wants_progress = wants_bar || option_given(arguments, "eta") || option_given(arguments, "progress");
	struct output_style *style = &plan->style;

	style->keeps_order = option_given(arguments, "keep-order");
	if (option_given(arguments, "line-buffer"))
		style->mode = OUTPUT_LINES;
	else if (option_given(arguments, "ungroup"))
		style->mode = has_tags ? OUTPUT_LINES : OUTPUT_AT_ONCE;
	if (wants_progress)
		progress_insist();
	/* Jobs whose output is passed on at once often draw their own progress. */
	if (progress_is_shown() && (wants_bar || style->mode != OUTPUT_AT_ONCE))
		plan->display.show_progress = show_progress;
	else
		plan->display.show_progress = wants_progress ? say_progress : NULL;
}

/* "3", or "10%" of the jobs, rounded up. 0 if it is neither. */
static uint64_t read_failure_count(const char *text, uint32_t job_count)
{
	uint64_t count = 0;
	assay_factor share = 0;

	if (!read_whole(text, &count))
		return count;
	if (read_suffixed(text, "%", ASSAY_ONE / 100, &share) || share > ASSAY_ONE)
		return 0;
	return (share * job_count + ASSAY_ONE - 1) / ASSAY_ONE;
}

/* As in GNU parallel, 0, 1 and 2 stand for never, soon and now. */
static bool read_halt(const char *text, uint32_t job_count, struct halt_rule *halt)
{
	if (strcmp(text, "never") == 0 || strcmp(text, "0") == 0)
		return true;
	*halt = (struct halt_rule){.failures = 1, .now = starts_with(text, "now") || strcmp(text, "2") == 0};
	if (strcmp(text, "1") == 0 || strcmp(text, "2") == 0 || strcmp(text, "soon") == 0 || strcmp(text, "now") == 0)
		return true;
	if (!starts_with(text, "soon,fail=") && !starts_with(text, "now,fail="))
		return false;
	halt->failures = (uint32_t)assay_min(read_failure_count(strchr(text, '=') + 1, job_count), UINT32_MAX);
	return halt->failures > 0;
}

bool read_failure_options(const struct arguments *arguments, uint32_t job_count, struct run_plan *plan,
			  struct fault *fault)
{
	const char *halt = option_text(arguments, "halt");

	if (!option_duration(arguments, "timeout", &plan->timeout, fault))
		return false;
	if (plan->timeout == 0)
		return option_valid(arguments, "timeout", "would stop every job at once; leave it out for no limit",
				    fault);
	if (!option_duration(arguments, "probe-timeout", &plan->probe_timeout, fault))
		return false;
	if (!option_duration(arguments, "delay", &plan->delay, fault))
		return false;
	if (!option_duration(arguments, "grace", &plan->grace, fault))
		return false;
	if (!option_count(arguments, "retries", 0, 1000000, &plan->attempts, fault))
		return false;
	if (halt && !read_halt(halt, job_count, &plan->halt))
		return option_valid(arguments, "halt", "is not never, soon or now, with ,fail=N or ,fail=N% after it",
				    fault);
	return true;
}

static bool halts_at_first_failure(const struct arguments *arguments)
{
	const char *text = option_text(arguments, "halt");
	struct halt_rule halt = {0};

	return text && read_halt(text, UINT32_MAX, &halt) && halt.failures == 1;
}

enum assay_goal default_goal_of(const struct arguments *arguments, bool is_short_form)
{
	if (halts_at_first_failure(arguments))
		return ASSAY_GOAL_FAILURE;
	if (!is_short_form)
		return ASSAY_GOAL_MEAN;
	/* Nothing is printed before the first name is done, so short jobs first would only delay the output. */
	return option_given(arguments, "keep-order") ? ASSAY_GOAL_INPUT : ASSAY_GOAL_BOTH;
}
