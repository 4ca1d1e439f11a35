#include "run_summary.h"

#include <string.h>

#include "userspace/cli/terminal.h"
#include "userspace/runner/summary/hindsight.h"
#include "userspace/runner/summary/order_remark.h"

/* Probes that took less than this in all, or lost less than one part in so many, get no remark. */
#define NOTABLE_PROBE_TIME ((assay_clock)50 * MILLISECOND)
#define NOTABLE_PART 20

static bool probes_only_inform(const struct job_list *list)
{
	for (uint32_t job = 0; job < list->workload.count; job++)
		if (probe_may_save_work(list, job))
			return false;
	return true;
}

static void advise_on_probes(struct text *lines, const struct running *running)
{
	const struct run_plan *plan = &running->plan;
	const struct run_state *state = &running->state;
	const struct run_totals *totals = &running->totals;
	const assay_clock measured = totals->outcome.sum_completion;
	assay_clock untested = 0;
	struct fault ignored;

	if (state->finished < state->job_count || strcmp(plan->backend.policy->name, "auto") == 0)
		return;
	if (totals->probe_time < NOTABLE_PROBE_TIME || totals->probe_time * NOTABLE_PART < totals->work_time)
		return;
	if (!hindsight_without_probes(&untested, state, plan->list, plan->model, plan->backend.cpus, &ignored))
		return;
	if (measured * NOTABLE_PART < untested * (NOTABLE_PART + 1))
		return;
	const bool needs_model = plan->model == ASSAY_MODEL_BOUND && probes_only_inform(plan->list);

	text_printf(lines,
		    "probing did not pay: without it, the mean completion time would have been about %s; "
		    "--policy auto%s probes only where that pays\n",
		    ROUGHLY(untested / state->job_count), needs_model ? " --model reveal" : "");
}

void say_run_summary(const struct running *running)
{
	const struct run_plan *plan = &running->plan;
	struct text lines = {0};

	run_totals_describe(&lines, &running->totals, &running->state);
	if (!plan->list->is_short_form || plan->estimator->options.has_u || running->totals.probes > 0)
		run_totals_describe_estimates(&lines, &running->totals);
	advise_on_probes(&lines, running);
	order_remark_describe(&lines, plan, &running->state);
	text_put(&lines, running->report.backend_note);
	if (running->report.backend_note[0])
		text_put(&lines, "\n");
	run_totals_list_failures(&lines, &running->state, plan->backend.workload);
	say_lines(&lines);
	text_free(&lines);
}
