#include "stopped_jobs.h"

#include <inttypes.h>

void stopped_jobs_add(struct stopped_jobs *stopped, const struct step_record *step)
{
	size_t index = assay_min(stopped->count, STOPPED_JOBS_NAMED);

	stopped->count++;
	for (; index > 0 && stopped->oldest[index - 1].age < step->age; index--)
		if (index < STOPPED_JOBS_NAMED)
			stopped->oldest[index] = stopped->oldest[index - 1];
	if (index < STOPPED_JOBS_NAMED)
		stopped->oldest[index] = *step;
}

void stopped_jobs_describe(struct text *lines, const struct stopped_jobs *stopped, const struct workload *workload)
{
	for (size_t i = 0; i < assay_min(stopped->count, STOPPED_JOBS_NAMED); i++) {
		const struct step_record *step = &stopped->oldest[i];
		struct digits spare;

		text_printf(lines, "%sjob '%s' was still running after %s\n",
			    step->kind == ASSAY_STEP_TEST ? "the probe of " : "",
			    EXCERPT(workload_id(workload, step->job, &spare)), ROUGHLY(step->age));
	}
	if (stopped->count > STOPPED_JOBS_NAMED)
		text_printf(lines, "so were %" PRIu32 " more jobs, none for longer\n",
			    stopped->count - STOPPED_JOBS_NAMED);
}
