#include "score.h"

#include <math.h>

double real_ratio_of(double result, double bound)
{
	if (bound == 0)
		return result == 0 ? 1 : NAN;
	return result / bound;
}

double ratio_of(assay_clock result, assay_clock bound)
{
	return real_ratio_of((double)result, (double)bound);
}

void score_take(struct score *score, const struct assay_outcome *outcome)
{
	score->sum_completion = outcome->sum_completion;
	score->sum_flow = outcome->sum_flow;
	score->makespan = outcome->makespan;
	score->weighted_sum = outcome->weighted_sum;
	score->tested = outcome->tested;
	score->lost = (double)outcome->lost;
}

void score_set_guarantee(struct score *score, const struct assay_policy *policy, const struct assay_setting *setting)
{
	const double guarantee = assay_policy_guarantee(policy, setting);

	score->guarantee_is_expected = guarantee > 0 && assay_policy_is_expected(policy);
	if (policy->traits & ASSAY_FOR_MAKESPAN) {
		score->makespan_guarantee = guarantee;
	} else {
		score->guarantee = guarantee;
		score->best_guarantee = assay_policy_best_guarantee(policy, setting);
	}
}

void score_mean_add(struct score_mean *mean, const struct score *score)
{
	struct score *total = &mean->total;

	total->label = score->label;
	total->repeats++;
	total->sum_completion += score->sum_completion;
	total->sum_flow += score->sum_flow;
	total->makespan += score->makespan;
	total->weighted_sum += score->weighted_sum;
	total->tested += score->tested;
	total->lost += score->lost;
	total->joules += score->joules;
	total->joules_since_release += score->joules_since_release;
	total->weighted_ratio += score->weighted_ratio;
	total->makespan_ratio += score->makespan_ratio;
	sample_add(&mean->sums, assay_seconds(score->sum_completion));
	sample_add(&mean->ratios, score->ratio);
	sample_add(&mean->flow_ratios, score->flow_ratio);
	queueing_add(&total->queueing, &score->queueing, 1);
}

struct score score_mean_result(const struct score_mean *mean)
{
	struct score score = mean->total;
	const uint32_t count = score.repeats > 0 ? score.repeats : 1;

	score.sum_completion = (score.sum_completion + count / 2) / count;
	score.sum_flow = (score.sum_flow + count / 2) / count;
	score.makespan = (score.makespan + count / 2) / count;
	score.weighted_sum /= count;
	score.tested /= count;
	score.lost /= count;
	score.joules /= count;
	score.joules_since_release /= count;
	score.weighted_ratio /= count;
	score.makespan_ratio /= count;
	score.queueing = (struct queueing){0};
	queueing_add(&score.queueing, &mean->total.queueing, 1.0 / count);
	score.ratio = mean->ratios.mean;
	score.flow_ratio = mean->flow_ratios.mean;
	score.flow_ratio_margin = sample_margin(&mean->flow_ratios);
	score.sum_margin = sample_margin(&mean->sums);
	score.ratio_margin = sample_margin(&mean->ratios);
	return score;
}
