#include "load.h"

#include <math.h>
#include <string.h>

struct arrivals {
	assay_time first;
	assay_time span;
	assay_clock work;
};

static struct arrivals arrivals_of(const struct assay_job *jobs, const uint32_t *widths, uint32_t count)
{
	struct arrivals arrivals = {.first = ASSAY_TIME_MAX};
	assay_time last = 0;

	for (const struct assay_job *job = jobs; job < jobs + count; job++) {
		arrivals.first = assay_min(arrivals.first, job->release);
		last = assay_max(last, job->release);
		arrivals.work += (assay_clock)job->p * (widths ? widths[job - jobs] : 1);
	}
	arrivals.span = last - assay_min(arrivals.first, last);
	return arrivals;
}

const char *read_load(const char *text, assay_factor *load)
{
	const char *cause = strchr(text, '%') ? read_suffixed(text, "%", ASSAY_ONE / 100, load)
					      : read_decimal(text, ASSAY_ONE, load);

	return cause || *load > 0 ? cause : "is no load; write one above 0, such as 0.8";
}

double offered_load(const struct assay_job *jobs, const uint32_t *widths, uint32_t count, double capacity)
{
	const struct arrivals arrivals = arrivals_of(jobs, widths, count);

	return arrivals.span > 0 ? (double)arrivals.work / (capacity * (double)arrivals.span) : NAN;
}

bool workload_set_load(struct workload *workload, assay_factor load, double capacity, struct fault *fault)
{
	const struct arrivals arrivals = arrivals_of(workload->jobs, workload->widths, workload->count);
	const double span = round((double)arrivals.work / capacity * (double)ASSAY_ONE / (double)load);

	if (arrivals.span == 0)
		return FAIL(
			fault, EXIT_USAGE,
			"all jobs arrive together, so there are no gaps to scale to a load; use a workload with releases, such as one from 'assay gen --arrivals 1'");
	if (span < 1)
		return FAIL(fault, EXIT_USAGE, "the jobs have too little work to offer a load of %s", SECONDS(load));
	if (span >= (double)(ASSAY_TIME_MAX - arrivals.first))
		return FAIL(fault, EXIT_USAGE,
			    "at a load of %s a release passes 2^62 ns; use more machines, fewer jobs or a higher load",
			    SECONDS(load));
	for (struct assay_job *job = workload->jobs; job < workload->jobs + workload->count; job++) {
		const assay_clock stretched = (assay_clock)(job->release - arrivals.first) * (assay_time)span;

		job->release = arrivals.first + (assay_time)(stretched / arrivals.span);
	}
	return true;
}
