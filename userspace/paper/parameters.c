/* The optimisations behind the paper's parameters, solved again and compared with what the policies use. */
#include <math.h>

#include "claims.h"

/* Both of the proof's bounds on λ/ρ are linear in the probability of a test. */
struct lines {
	double rising_start;
	double rising_slope;
	double falling_start;
	double falling_slope;
};

static struct lines lines_at(double beta, double r)
{
	const double largest = fmax((1 + beta) / r, fmax(1 + 1 / beta, 1 + 1 / r));

	return (struct lines){2 + 1 / beta, 1 / r - 1 - 1 / beta + largest, (2 + 1 / beta) * r,
			      2 + beta - (2 + 1 / beta) * r};
}

static double worst_case(double beta, double r, double chance)
{
	const struct lines lines = lines_at(beta, r);

	return fmax(lines.rising_start + lines.rising_slope * chance,
		    lines.falling_start + lines.falling_slope * chance);
}

/* The argument at which a function with a single dip is least. */
static double argument_of_least(double (*function)(double argument, double other), double other, double low,
				double high)
{
	while (high - low > 1e-10) {
		const double third = (high - low) / 3;

		if (function(low + third, other) < function(high - third, other))
			high -= third;
		else
			low += third;
	}
	return low;
}

static double negated_crossing(double r, double beta)
{
	const struct lines lines = lines_at(beta, r);

	return -worst_case(
		beta, r,
		fmin((lines.falling_start - lines.rising_start) / (lines.rising_slope - lines.falling_slope), 1));
}

/* The function has kinks, so a grid finds the right hill first. */
static double worst_r(double beta)
{
	double best = 1;

	for (uint32_t step = 0; step <= 400; step++)
		if (negated_crossing(1 + step / 100.0, beta) < negated_crossing(best, beta))
			best = 1 + step / 100.0;
	return argument_of_least(negated_crossing, beta, fmax(best - 0.01, 1), best + 0.01);
}

static double ratio_for(double beta, double unused)
{
	(void)unused;
	return -negated_crossing(worst_r(beta), beta);
}

static double chance_of(const struct assay_policy *policy, double r)
{
	return (double)assay_test_chance(&policy->rule, ASSAY_SECOND, (assay_time)llround(r * 1e9)) / ASSAY_CERTAIN;
}

static void claim_min_max(struct claims *claims)
{
	const struct assay_policy *policy = claims_policy(claims, "rand-sort");
	const double own_beta = assay_seconds(policy->rule.beta);
	const double beta = argument_of_least(ratio_for, 0, 1, 2);
	double certain = NAN;
	double worst = 0;
	double worst_when_certain = 0;

	for (uint32_t step = 0; step <= 400000; step++) {
		const double r = 1 + step / 1e5;
		const double chance = chance_of(policy, r);

		worst = fmax(worst, worst_case(own_beta, r, chance));
		if (chance == 1) {
			certain = fmin(certain, r);
			worst_when_certain = fmax(worst_when_certain, worst_case(own_beta, r, 1));
		}
	}
	claim(claims, "Lemma 2", "min-max: the best beta", EQUALS, 1.25744, beta, 1e-5);
	claim(claims, "Lemma 2", "min-max: the ratio", EQUALS, 3.3794, ratio_for(beta, 0), 1e-4);
	claim(claims, "Lemma 2", "min-max: the worst r", EQUALS, 1.43864, worst_r(beta), 1e-5);
	claim(claims, "Lemma 2", "rand-sort's beta", EQUALS, 1.25744, own_beta, 1e-5);
	claim(claims, "Lemma 2", "the bound, with rand-sort's own probabilities", EQUALS, 3.3794, worst, 1e-4);
	claim(claims, "Lemma 2", "the r from which rand-sort always tests", EQUALS, 2.16371, certain, 2e-5);
	claim(claims, "Lemma 2", "the bound from that r on", EQUALS, 3.2574, worst_when_certain, 1e-4);
}

static void claim_best_sort(struct claims *claims)
{
	struct assay_policy policy = *claims_policy(claims, "sort");
	double least = INFINITY;

	for (policy.rule.alpha = ASSAY_ONE; policy.rule.alpha <= 3 * ASSAY_ONE; policy.rule.alpha += ASSAY_ONE / 100)
		for (policy.rule.beta = ASSAY_ONE; policy.rule.beta <= 3 * ASSAY_ONE;
		     policy.rule.beta += ASSAY_ONE / 100)
			least = fmin(least, assay_policy_guarantee(&policy, &(struct assay_setting){.machines = 1}));
	claim(claims, "Theorem 1", "the least f(alpha, beta), on a grid from 1 to 3", EQUALS, 4, least, 1e-9);
}

void claim_parameters(struct claims *claims)
{
	claim_best_sort(claims);
	claim_min_max(claims);
}
