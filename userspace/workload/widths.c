/* The widths of a workload's jobs: how many CPUs each holds at once. */
#include <inttypes.h>

#include "core/containers/grow.h"
#include "workload.h"

bool workload_set_last_width(struct workload *workload, uint32_t width)
{
	if (!ASSAY_GROW(workload->widths, workload->width_capacity, workload->count))
		return false;
	workload->widths[workload->count - 1] = width;
	return true;
}

const char *read_width(const char *text, uint32_t *width)
{
	const size_t length = strlen(text);
	const bool is_in_k = length > 1 && text[length - 1] == 'K';
	uint64_t billionths = 0;
	const char *cause = is_in_k ? read_suffixed(text, "K", 1024 * ASSAY_ONE, &billionths)
				    : read_decimal(text, ASSAY_ONE, &billionths);

	if (cause || billionths < ASSAY_ONE || billionths / ASSAY_ONE > UINT32_MAX)
		return "is no number of CPUs; write a whole number from 1";
	if (!is_in_k && billionths % ASSAY_ONE != 0)
		return "is no whole number of CPUs; round it up";
	*width = (uint32_t)(billionths / ASSAY_ONE);
	return NULL;
}

uint32_t workload_usual_cpus(struct workload *workload)
{
	uint32_t widest = 1;

	if (workload->own_cpus > 0)
		return workload->own_cpus;
	for (uint32_t job = 0; job < workload->count; job++)
		widest = (uint32_t)assay_max(widest, workload->widths[job]);
	text_printf(&workload->notes,
		    "the workload does not say how many CPUs its machine has, so it gets the %" PRIu32
		    " of its widest job (--cpus changes that)\n",
		    widest);
	return widest;
}

/* The ids are written out, since a job without one is known by its position, which changes. */
static bool keep_narrower(struct workload *workload, uint32_t cpus)
{
	struct names ids = {0};

	for (uint32_t job = 0; job < workload->count; job++) {
		const uint32_t kept = ids.count;
		struct digits spare;

		if (workload->widths[job] > cpus)
			continue;
		if (names_append(&ids, workload_id(workload, job, &spare)) == NO_NAME) {
			names_free(&ids);
			return false;
		}
		workload->jobs[kept] = workload->jobs[job];
		workload->widths[kept] = workload->widths[job];
	}
	names_free(&workload->ids);
	workload->ids = ids;
	workload->count = ids.count;
	return true;
}

bool workload_drop_wider(struct workload *workload, uint32_t cpus, struct fault *fault)
{
	uint32_t wider = 0;

	for (uint32_t job = 0; job < workload->count; job++)
		wider += workload->widths[job] > cpus;
	if (wider == 0)
		return true;
	if (wider == workload->count)
		return FAIL(fault, EXIT_USAGE,
			    "every job needs more than the %" PRIu32 " CPUs that there are; give it more", cpus);
	if (!keep_narrower(workload, cpus))
		return FAIL_MEMORY(fault);
	text_printf(&workload->notes, "skipped %" PRIu32 " %s more than the %" PRIu32 " CPUs that there are\n", wider,
		    wider == 1 ? "job that needs" : "jobs that need", cpus);
	return true;
}
