#include "adversary.h"

#include <math.h>

#include "core/engine/engine.h"
#include "optimum.h"

#define ADAPTIVE_U UINT64_C(1989620200)
#define ADAPTIVE_DELTA 0.6306655
#define OBLIVIOUS_U UINT64_C(2366025404) /* (3 + √3)/2 */

struct game {
	struct assay_job *jobs;
	uint32_t touched;
	uint32_t hostile; /* δn: among the first so many jobs touched, a test finds p = u */
};

static void answer_touch(void *context, const struct assay_stretch *stretch)
{
	struct game *game = context;

	if (stretch->kind == ASSAY_STEP_RUN)
		return;
	if (game->touched < game->hostile && stretch->kind == ASSAY_STEP_TEST)
		game->jobs[stretch->job].p = ADAPTIVE_U;
	game->touched++;
}

static enum assay_status play(const struct assay_experiment *experiment, double *ratio)
{
	struct assay_outcome outcome;
	struct assay_bound optimum;

	if (!experiment->policy || experiment->job_count == 0 || (experiment->policy->traits & ASSAY_CLAIRVOYANT))
		return ASSAY_BAD_ARGUMENT;
	enum assay_status status = assay_simulate(experiment, 1, &outcome);

	if (status == ASSAY_OK)
		status = assay_lower_bound(experiment->jobs, experiment->job_count, ASSAY_MODEL_BOUND, 1, &optimum);
	if (status == ASSAY_OK)
		*ratio = (double)outcome.sum_completion / (double)optimum.sum_completion;
	return status;
}

static uint32_t hostile_among(uint32_t count)
{
	return (uint32_t)ceil(ADAPTIVE_DELTA * count);
}

enum assay_status assay_adaptive_adversary(const struct assay_policy *policy, struct assay_job *jobs, uint32_t count,
					   double *ratio)
{
	struct game game = {jobs, 0, hostile_among(count)};

	for (uint32_t i = 0; i < count; i++)
		jobs[i] = (struct assay_job){.t = ASSAY_SECOND, .u = ADAPTIVE_U};
	return play(
		&(struct assay_experiment){
			.policy = policy, .jobs = jobs, .job_count = count, .before = answer_touch, .context = &game},
		ratio);
}

enum assay_status assay_oblivious_adversary(const struct assay_policy *policy, uint64_t seed, struct assay_job *jobs,
					    uint32_t count, double *ratio)
{
	struct assay_dice dice = {assay_mix(~seed), 0};

	for (uint32_t i = 0; i < count; i++)
		jobs[i] = (struct assay_job){.t = ASSAY_SECOND,
					     .u = OBLIVIOUS_U,
					     .p = assay_roll(&dice) * assay_seconds(OBLIVIOUS_U) < 1 ? 0 : OBLIVIOUS_U};
	return play(&(struct assay_experiment){.policy = policy, .jobs = jobs, .job_count = count}, ratio);
}

/*
 * A policy built for the adaptive adversary. In input order, it runs `untested` jobs untested and `at_once`
 * jobs right after their test. It tests the rest too, but puts off those that turn out long.
 */
struct reply {
	uint32_t untested;
	uint32_t at_once;
};

static bool reply_first(void *context, const struct assay_offer *job, uint64_t *key)
{
	const struct reply *reply = context;

	*key = (uint64_t)job->position + 1;
	return job->position >= reply->untested;
}

static uint64_t reply_after_test(void *context, const struct assay_offer *job, assay_time p)
{
	const struct reply *reply = context;

	return p == 0 || job->position < reply->untested + reply->at_once ? 0 : ASSAY_KEY_MAX;
}

enum assay_status assay_best_reply(struct assay_job *jobs, uint32_t count, double *ratio)
{
	struct reply best = {0, 0};
	struct reply reply = best;
	const struct assay_policy policy = {.name = "reply", .custom = {reply_first, reply_after_test, &reply}};
	enum assay_status status = assay_adaptive_adversary(&policy, jobs, count, ratio);

	/* The ratio is smooth in the two counts, so a pattern search finds its minimum. */
	for (uint32_t stride = count / 4 + 1; status == ASSAY_OK && stride > 0;) {
		const struct reply centre = best;

		for (uint32_t move = 0; status == ASSAY_OK && move < 9; move++) {
			double found = INFINITY;

			reply = (struct reply){centre.untested + move / 3 * stride - stride,
					       centre.at_once + move % 3 * stride - stride};
			if (reply.untested <= count && reply.at_once <= count)
				status = assay_adaptive_adversary(&policy, jobs, count, &found);
			if (found < *ratio) {
				*ratio = found;
				best = reply;
			}
		}
		if (best.untested == centre.untested && best.at_once == centre.at_once)
			stride /= 2;
	}
	return status;
}
