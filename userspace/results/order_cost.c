#include "order_cost.h"

#include <stdlib.h>

#include "userspace/util/number.h"

/* A makespan that is longer by less than one part in so many gets no remark. */
#define NOTABLE_PART 20

struct assay_job job_of_length(assay_time length, assay_time release)
{
	const assay_time time = assay_min(length, ASSAY_TIME_MAX);

	return (struct assay_job){.t = ASSAY_TIME_MAX, .u = time, .p = time, .release = release};
}

bool play_lengths(const char *policy, const struct assay_job *jobs, uint32_t count, uint32_t cpus,
		  struct assay_outcome *outcome, struct fault *fault)
{
	const struct assay_experiment experiment = {
		.policy = assay_policy_find(policy), .jobs = jobs, .job_count = count, .model = ASSAY_MODEL_REVEAL};

	return core_ok(assay_simulate(&experiment, cpus, outcome), fault);
}

bool order_cost_compare(struct order_cost *cost, const struct assay_job *jobs, uint32_t count, uint32_t cpus,
			struct fault *fault)
{
	struct assay_outcome outcome;

	if (!play_lengths("fifo", jobs, count, cpus, &outcome, fault))
		return false;
	cost->as_given = outcome.makespan;
	if (!play_lengths("lpt", jobs, count, cpus, &outcome, fault))
		return false;
	cost->longest_first = outcome.makespan;
	return true;
}

/* While no CPU idles beside a waiting step, two orders differ by no more than the longest job (Graham's bound). */
static bool could_be_notable(const struct assay_experiment *experiment, assay_clock makespan)
{
	for (const struct assay_job *job = experiment->jobs; job < experiment->jobs + experiment->job_count; job++)
		if (((assay_clock)job->t + job->u) * (NOTABLE_PART + 1) > makespan)
			return true;
	return false;
}

struct observed_work {
	const struct assay_experiment *experiment;
	struct assay_job *jobs;
};

/* A step that is preempted comes in several stretches, so its length is taken from the job. */
static void note_work(void *context, const struct assay_stretch *stretch)
{
	const struct observed_work *work = context;
	const struct assay_job *job = &work->experiment->jobs[stretch->job];
	const assay_time test = stretch->kind == ASSAY_STEP_RUN ? job->t : 0;
	const assay_time run = assay_step_length(job, stretch->kind, work->experiment->model);

	if (stretch->kind != ASSAY_STEP_TEST)
		work->jobs[stretch->job] = job_of_length(test + run, job->release);
}

bool order_cost_simulate(struct order_cost *cost, const struct assay_experiment *experiment, uint32_t cpus,
			 assay_clock makespan, struct fault *fault)
{
	*cost = (struct order_cost){0};
	if (cpus < 2 || (experiment->policy->traits & ASSAY_SHARES) || !could_be_notable(experiment, makespan))
		return true;
	struct observed_work work = {experiment, calloc(experiment->job_count, sizeof *work.jobs)};
	struct assay_experiment observed = *experiment;
	struct assay_outcome outcome = {0};

	if (!work.jobs)
		return FAIL_MEMORY(fault);
	observed.observe = note_work;
	observed.context = &work;
	bool fine = core_ok(assay_simulate(&observed, cpus, &outcome), fault);

	cost->ordered = outcome.makespan;
	if (fine)
		fine = order_cost_compare(cost, work.jobs, experiment->job_count, cpus, fault);
	free(work.jobs);
	return fine;
}

double order_cost_share(const struct order_cost *cost)
{
	if (cost->as_given == 0 || cost->longest_first >= cost->ordered)
		return 0;
	if (cost->ordered * NOTABLE_PART < cost->as_given * (NOTABLE_PART + 1))
		return 0;
	return (double)cost->ordered / (double)cost->as_given - 1;
}

void order_cost_describe(struct text *text, const struct order_cost *cost, const char *policy)
{
	text_printf(
		text,
		"the order of %s lengthened the makespan by %.0f%%, to %s from %s in input order; "
		"try auto:goal=both, or if only the end matters --policy lpt, which takes %s once it knows the lengths",
		policy, 100 * order_cost_share(cost), ROUGHLY(cost->ordered), ROUGHLY(cost->as_given),
		ROUGHLY(cost->longest_first));
}
