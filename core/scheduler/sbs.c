#include "sbs.h"

#include <math.h>

#include "core/containers/queue.h"

/* A run after its test has key 0, and so follows at once. */
enum group {
	OWN_MACHINE = 1,
	BIG_RATIO,
	SMALL_RATIO,
};

double assay_sbs_threshold(uint32_t machines)
{
	const double m = machines;
	const double root5 = sqrt(5);

	return ((3 + root5) * m - 2 + sqrt((38 + 6 * root5) * m * m - 4 * (11 + root5) * m + 12)) / (6 * m - 2);
}

bool assay_sbs_plan(const struct assay_rule *rule, uint32_t machines, const struct assay_offer *jobs, uint32_t count,
		    struct assay_step *steps)
{
	const assay_factor threshold = (assay_factor)llround(assay_sbs_threshold(machines) * (double)ASSAY_ONE);
	struct assay_queue largest = {0};
	bool fits = true;

	for (uint32_t i = 0; fits && i < count; i++) {
		const bool big = assay_at_least(jobs[i].u, threshold, jobs[i].t);

		steps[i] = (struct assay_step){big ? BIG_RATIO : SMALL_RATIO, jobs[i].position,
					       big ? ASSAY_STEP_TEST : ASSAY_STEP_UNTESTED};
		if (!big)
			fits = assay_queue_push(&largest, ASSAY_TIME_MAX - assay_min(jobs[i].t, jobs[i].u), i);
	}
	for (uint32_t machine = 0; fits && machine < machines && largest.size > 0; machine++) {
		const uint32_t i = assay_queue_pop(&largest).id;

		steps[i].key = OWN_MACHINE;
		steps[i].kind = assay_tests(rule, &jobs[i]) ? ASSAY_STEP_TEST : ASSAY_STEP_UNTESTED;
	}
	assay_queue_free(&largest);
	return fits;
}
