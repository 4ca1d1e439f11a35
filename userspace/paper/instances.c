/* The paper's own instances, played as n grows. */
#include <math.h>
#include <stdio.h>

#include "claims.h"
#include "core/analysis/optimum.h"
#include "core/containers/grow.h"
#include "core/engine/engine.h"

#define PHI 1.618033989
/* Stands for the paper's ε, which goes to 0. */
#define EPSILON 1e-6

struct group {
	uint32_t count;
	double t;
	double u;
	double p;
};

#define GROUPS_MAX 3

/* The policy's objective over the optimum's, on groups of equal jobs. A group may be empty. */
static double ratio_on_groups(struct claims *claims, const struct assay_policy *policy,
			      const struct group groups[GROUPS_MAX])
{
	const uint32_t count = groups[0].count + groups[1].count + groups[2].count;
	struct assay_job *jobs = calloc(count, sizeof *jobs);
	struct assay_outcome outcome = {0};
	struct assay_bound optimum = {0};

	if (!jobs) {
		claims_check(claims, ASSAY_NO_MEMORY);
		return NAN;
	}
	for (uint32_t i = 0; i < count; i++) {
		const struct group *group = &groups[(i >= groups[0].count) + (i >= groups[0].count + groups[1].count)];

		jobs[i] = (struct assay_job){.t = (assay_time)llround(group->t * 1e9),
					     .u = (assay_time)llround(group->u * 1e9),
					     .p = (assay_time)llround(group->p * 1e9)};
	}
	claims_check(claims,
		     assay_simulate(&(struct assay_experiment){.policy = policy, .jobs = jobs, .job_count = count}, 1,
				    &outcome));
	claims_check(claims, assay_lower_bound(jobs, count, ASSAY_MODEL_BOUND, 1, &optimum));
	free(jobs);
	return policy->traits & ASSAY_FOR_MAKESPAN ? (double)outcome.makespan / (double)optimum.makespan
						   : (double)outcome.sum_completion / (double)optimum.sum_completion;
}

static double ratio_on(struct claims *claims, const struct assay_policy *policy, struct group first,
		       struct group second)
{
	return ratio_on_groups(claims, policy, (const struct group[GROUPS_MAX]){first, second});
}

static const struct family {
	const char *place;
	const char *what;
	const char *policy;
	double alpha; /* 0 leaves the policy's own */
	double beta;
	struct group groups[GROUPS_MAX]; /* counts in multiples of n */
	double limit;
} families[] = {
	{"Appendix B", "sort on (1 - e, 1, 1)", "sort", 0, 0, {{1, 1 - EPSILON, 1, 1}}, 3},
	{"Appendix B", "sort, alpha = 2, beta = 1.5, on (1, 2, 2)", "sort", 2, 1.5, {{1, 1, 2, 2}}, 2},
	{"Appendix B",
	 "sort, beta = 2, on two kinds of job",
	 "sort",
	 0,
	 2,
	 {{1, 1 - EPSILON, 2, 2}, {1, 1 + EPSILON, 1000, 0}},
	 11.0 / 5},
	{"Appendix B",
	 "sort, beta = 3, on two kinds of job",
	 "sort",
	 0,
	 3,
	 {{1, 1 - EPSILON, 3, 3}, {1, 1 + EPSILON, 1000, 0}},
	 14.0 / 6},
	{"Theorem 2", "golden-rr on (1/phi, 1, 1)", "golden-rr", 0, 0, {{1, 1 / PHI - EPSILON, 1, 1}}, 2 * PHI},
	{"Appendix C", "force-test on (1, 1000, 0)", "force-test", 0, 0, {{1, 1, 1000, 0}}, 2},
};

static const struct family tuned_pcp_family = {
	OUR_OWN,     "tuned-pcp on three kinds of job",
	"tuned-pcp", 0,
	0,	     {{5, 1, 1.72, 1.72}, {8, 1.1574, 1.9908, 1.9908}, {4, 1.5814, 2.7199, 0}},
	2.24841};

static struct assay_policy tuned(const struct claims *claims, const char *name, double alpha, double beta)
{
	struct assay_policy policy = *claims_policy(claims, name);

	if (alpha > 0)
		policy.rule.alpha = (assay_factor)llround(alpha * 1e9);
	if (beta > 0)
		policy.rule.beta = (assay_factor)llround(beta * 1e9);
	return policy;
}

/* A family's ratio is within 4/n of its limit. */
static void claim_family(struct claims *claims, const struct family *family)
{
	const struct assay_policy policy = tuned(claims, family->policy, family->alpha, family->beta);

	for (uint32_t n = 100; n <= 10000; n *= 100) {
		struct group groups[GROUPS_MAX];
		char what[96];

		for (size_t i = 0; i < GROUPS_MAX; i++) {
			groups[i] = family->groups[i];
			groups[i].count *= n;
		}
		snprintf(what, sizeof what, "%s, n = %u", family->what, n);
		claim(claims, family->place, what, EQUALS, family->limit, ratio_on_groups(claims, &policy, groups),
		      4.0 / n);
	}
}

/* The rule "small u/t first" runs this instance untested in input order, which is what fifo does. */
static void claim_small_upper_limits(struct claims *claims)
{
	const double lambda = 2;

	for (uint32_t count = 10; count <= 1000; count *= 10) {
		const double m = count;
		const struct group large = {1, m * m / lambda + EPSILON, m * m, 0};
		const struct group small = {count, 1, lambda, lambda};
		const double algorithm = m * m * m + m * m * (lambda / 2 + 1) + m * lambda / 2;
		const double optimum = m * m * (lambda / 2 + 1 / lambda) + m * 3 * lambda / 2 + EPSILON;
		char what[96];

		snprintf(what, sizeof what, "small upper limits first, lambda = 2, m = %u", count);
		claim(claims, "Appendix A", what, EQUALS, algorithm / optimum,
		      ratio_on(claims, claims_policy(claims, "fifo"), large, small), 1e-6);
		if (count == 1000)
			claim(claims, "Appendix A", "sort on that last instance", AT_MOST, 4,
			      ratio_on(claims, claims_policy(claims, "sort"), large, small), 0);
	}
}

static void claim_single_jobs(struct claims *claims)
{
	static const struct single {
		const char *place;
		const char *what;
		const char *policy;
		double alpha;
		struct group jobs;
		double ratio;
		double tolerance;
	} singles[] = {
		{"Appendix B", "sort, alpha = 2.5, on one job (1, 2, 0)", "sort", 2.5, {1, 1, 2, 0}, 2, 1e-9},
		{"Appendix C", "threshold on force-test's family", "threshold", 0, {10000, 1, 1000, 0}, 1, 1e-9},
		{"Theorem 5", "makespan on one job (1, phi, phi)", "makespan", 0, {1, 1, PHI, PHI}, PHI, 1e-6},
		{"Theorem 5",
		 "makespan on one job (1, phi - e, 0)",
		 "makespan",
		 0,
		 {1, 1, PHI - EPSILON, 0},
		 PHI,
		 2e-6},
		{"Theorem 6",
		 "rand-makespan on (1, 2, 0), n = 200000",
		 "rand-makespan",
		 0,
		 {200000, 1, 2, 0},
		 4.0 / 3,
		 5e-3},
		{"Theorem 6",
		 "rand-makespan on (1, 2, 2), n = 200000",
		 "rand-makespan",
		 0,
		 {200000, 1, 2, 2},
		 4.0 / 3,
		 5e-3},
	};
	const struct assay_policy *sides[] = {claims_policy(claims, "fifo"), claims_policy(claims, "fifo-test")};

	for (const struct single *single = singles; single < singles + ASSAY_COUNT(singles); single++) {
		const struct assay_policy policy = tuned(claims, single->policy, single->alpha, 0);

		claim(claims, single->place, single->what, EQUALS, single->ratio,
		      ratio_on(claims, &policy, single->jobs, (struct group){0}), single->tolerance);
	}
	for (size_t i = 0; i < ASSAY_COUNT(sides); i++) {
		struct assay_policy policy = *sides[i];

		policy.traits |= ASSAY_FOR_MAKESPAN;
		claim(claims, "Theorem 6",
		      i == 0 ? "never testing, on (1, 2, 0 or 2)" : "always testing, on (1, 2, 0 or 2)", EQUALS,
		      4.0 / 3, ratio_on(claims, &policy, (struct group){1, 1, 2, 0}, (struct group){1, 1, 2, 2}), 1e-9);
	}
}

void claim_instances(struct claims *claims)
{
	for (size_t i = 0; i < ASSAY_COUNT(families); i++)
		claim_family(claims, &families[i]);
	claim_small_upper_limits(claims);
	claim_single_jobs(claims);
}

void claim_tuned_pcp_family(struct claims *claims)
{
	claim_family(claims, &tuned_pcp_family);
}
