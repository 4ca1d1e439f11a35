/* Table 1: the upper bounds against a search, and the lower bounds against their adversaries. */
#include <math.h>

#include "claims.h"
#include "core/analysis/adversary.h"
#include "core/containers/grow.h"

enum {
	SEARCH_JOBS = 60,
	SEARCH_PLAYS = 40000,
	ADAPTIVE_JOBS = 8000,
	OBLIVIOUS_JOBS = 200000,
};

static const struct upper_bound {
	const char *policy;
	const char *what;
	double ratio;
} upper_bounds[] = {
	{"sort", "sum, deterministic: worst found for sort", 4},
	{"rand-sort", "sum, randomized: worst found for rand-sort", 3.3794},
	{"golden-rr", "sum, preemptive: worst found for golden-rr", 3.236068},
	{"threshold", "sum, equal tests: worst found for threshold", 2},
	{"force-test", "sum, equal tests: worst found for force-test", 2},
	{"rand-threshold", "sum, equal tests: worst found for rand-threshold", 1.7453},
	{"makespan", "makespan: worst found for makespan", 1.618034},
	{"rand-makespan", "makespan: worst found for rand-makespan", 4.0 / 3},
};

static void claim_upper_bound(struct claims *claims, const char *place, const struct upper_bound *bound)
{
	const struct assay_search search = {
		claims_policy(claims, bound->policy), 1, SEARCH_JOBS, SEARCH_PLAYS, 1, false};
	struct assay_job jobs[SEARCH_JOBS];
	struct assay_finding finding = {0};

	claims_check(claims, assay_search_worst(&search, jobs, &finding));
	claim(claims, place, bound->what, AT_MOST, bound->ratio, finding.ratio, fmax(finding.margin, 1e-6));
}

void claim_tuned_pcp_bound(struct claims *claims)
{
	static const struct upper_bound bound = {"tuned-pcp", "sum, deterministic: worst found for tuned-pcp", 2.26};

	claim_upper_bound(claims, OUR_OWN, &bound);
}

static void claim_lower_bounds(struct claims *claims, struct assay_job *jobs)
{
	double ordered = INFINITY;
	double preemptive = INFINITY;
	double any = INFINITY;
	double ratio = NAN;

	claims_check(claims, assay_best_reply(jobs, ADAPTIVE_JOBS, &ratio));
	claim(claims, "Table 1", "adaptive adversary: the best reply, n = 8000", EQUALS, ASSAY_DETERMINISTIC_LIMIT,
	      ratio, 5e-4);
	for (size_t i = 0; assay_policy_at(i); i++) {
		const struct assay_policy *policy = claims_policy(claims, assay_policy_at(i)->name);
		double *least = policy->traits & ASSAY_SHARES ? &preemptive : &ordered;

		if (policy->traits & ASSAY_CLAIRVOYANT)
			continue;
		claims_check(claims, assay_oblivious_adversary(policy, 1, jobs, OBLIVIOUS_JOBS, &ratio));
		any = fmin(any, ratio);
		if (policy->traits & ASSAY_RANDOMIZED)
			continue;
		claims_check(claims, assay_adaptive_adversary(policy, jobs, ADAPTIVE_JOBS, &ratio));
		*least = fmin(*least, ratio);
	}
	claim(claims, "Table 1", "adaptive adversary: our best deterministic policy", AT_LEAST,
	      ASSAY_DETERMINISTIC_LIMIT, ordered, 5e-4);
	claim(claims, "Theorem 3", "adaptive adversary: our best preemptive policy", AT_LEAST,
	      ASSAY_DETERMINISTIC_LIMIT, preemptive, 5e-4);
	claim(claims, "Table 1", "random adversary: our best policy, n = 200000", EQUALS, ASSAY_RANDOMIZED_LIMIT, any,
	      3e-3);
}

void claim_bounds(struct claims *claims)
{
	struct assay_job *jobs = calloc(OBLIVIOUS_JOBS, sizeof *jobs);

	if (!jobs) {
		claims_check(claims, ASSAY_NO_MEMORY);
		return;
	}
	for (size_t i = 0; i < ASSAY_COUNT(upper_bounds); i++)
		claim_upper_bound(claims, "Table 1", &upper_bounds[i]);
	claim_lower_bounds(claims, jobs);
	free(jobs);
}
