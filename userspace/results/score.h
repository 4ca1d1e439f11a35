/* The results of one policy on one workload, and their mean over several seeds. */
#ifndef ASSAY_SCORE_H
#define ASSAY_SCORE_H

#include "order_cost.h"
#include "queueing.h"
#include "userspace/util/statistics.h"

/* A ratio is NAN where there is no bound, or the bound is 0 and the result is not. */
struct score {
	const char *label;
	assay_clock sum_completion;
	assay_clock sum_flow;
	assay_clock makespan;
	double weighted_sum;
	double tested;
	double lost;
	double joules;		     /* from time 0 */
	double joules_since_release; /* from the first release */
	double ratio;
	double flow_ratio;
	double makespan_ratio;
	double weighted_ratio;
	double guarantee;      /* as the policy's source proves it; 0 for none */
	double best_guarantee; /* the same, or a smaller one that we prove */
	double makespan_guarantee;
	bool guarantee_is_expected; /* it bounds only the mean over all seeds */
	struct queueing queueing;   /* with releases */

	/* Above one repeat, all the above are means, and these are half their 95% intervals. */
	uint32_t repeats;
	double sum_margin;
	double ratio_margin;
	double flow_ratio_margin;

	const struct score *simulated; /* beside a measured one */
	struct order_cost order_cost;
};

/* 0/0 is 1. */
double ratio_of(assay_clock result, assay_clock bound);
double real_ratio_of(double result, double bound);

void score_take(struct score *score, const struct assay_outcome *outcome);
void score_set_guarantee(struct score *score, const struct assay_policy *policy, const struct assay_setting *setting);

/* All zero is empty. */
struct score_mean {
	struct score total;
	struct sample sums;
	struct sample ratios;
	struct sample flow_ratios;
};

void score_mean_add(struct score_mean *mean, const struct score *score);
struct score score_mean_result(const struct score_mean *mean);

#endif
