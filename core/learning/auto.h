/*
 * The rule of `auto`. Not installed.
 *
 * A step's key is the expected time per completion, by the forecasts of observed_lengths.h. A job is tested if that
 * lessens its own work plus what it and the other jobs delay each other. docs/policies.md has the formulas.
 */
#ifndef ASSAY_AUTO_H
#define ASSAY_AUTO_H

#include "observed_lengths.h"
#include "population.h"

/*
 * In ASSAY_MODEL_BOUND it keeps within limits, as `learned` does: it tests if u is this many times t, and a test's key
 * is at most so many times t. The argument by pairs then gives the ratio.
 */
#define ASSAY_AUTO_ALPHA_MAX 12
#define ASSAY_AUTO_BETA_MAX 12
#define ASSAY_AUTO_RATIO (ASSAY_AUTO_ALPHA_MAX + ASSAY_AUTO_BETA_MAX)

/* All that the rule looks at, beside the job. */
struct assay_auto_view {
	struct assay_experience experience;
	const struct assay_population *population; /* without the job */
	enum assay_model model;
	uint32_t machines;
	enum assay_order order; /* ASSAY_ORDER_SORT where short jobs go first */
	bool preempts;
	bool needs_margin; /* else an outlook may leave it at 0 */
};

/* How a step stands after some service. */
struct assay_outlook {
	uint64_t key;
	assay_time allowance; /* the service after which the key must be found again */
	assay_time length;    /* the work that its job is expected to have left */
	assay_time margin;    /* how much more that may well be */
};

struct assay_auto_choice {
	enum assay_step_kind kind;
	struct assay_outlook outlook;
};

/* What is expected of a step. It holds for any service, until the policy learns more. */
struct assay_step_forecast {
	enum assay_step_kind kind;
	assay_time stated;
	uint64_t weight;
	struct assay_forecast length;
	struct assay_forecast run; /* for a test: of what will be expected of the run after it */
};

enum assay_test_merit {
	ASSAY_TEST_CANNOT_PAY,
	ASSAY_TEST_MAY_PAY,
	ASSAY_TEST_IS_REQUIRED,
};

/* By the bin of another job's length: how long the two delay each other. */
struct assay_delays {
	uint64_t known[ASSAY_POPULATION_WORDS]; /* a bit for each bin */
	double if_tested[ASSAY_POPULATION_BINS];
	double if_untested[ASSAY_POPULATION_BINS];
};

/*
 * The part of a choice that does not depend on the other jobs, and most of its cost. It holds for every job of the same
 * class, t, u and weight, until the policy learns more.
 */
struct assay_appraisal {
	struct assay_step_forecast untested;
	struct assay_step_forecast test;
	enum assay_test_merit merit;
	double test_length; /* with its margin */
	double more_work;   /* if it is tested */

	/* assay_auto_choose() adds these as it needs them. */
	struct assay_delays delays;
	struct assay_outlook outlooks[ASSAY_STEP_UNTESTED + 1];
	bool has_outlook[ASSAY_STEP_UNTESTED + 1];
};

void assay_auto_appraise(const struct assay_auto_view *view, const struct assay_offer *job,
			 struct assay_appraisal *appraisal);

struct assay_auto_choice assay_auto_choose(const struct assay_auto_view *view, struct assay_appraisal *appraisal);

/* `p` is what the test showed, for a run. */
void assay_auto_foresee(const struct assay_auto_view *view, const struct assay_offer *job, enum assay_step_kind kind,
			assay_time p, struct assay_step_forecast *forecast);

struct assay_outlook assay_auto_outlook(const struct assay_auto_view *view, const struct assay_step_forecast *forecast,
					assay_time served);

/* Whether the class's tests can be taken at their word. */
bool assay_auto_believes(const struct assay_auto_view *view);

/* What the length of such a step is a case of. */
ASSAY_INLINE enum assay_quantity assay_auto_quantity(enum assay_step_kind kind, enum assay_model model)
{
	return kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_REVEAL ? ASSAY_OF_P : (enum assay_quantity)kind;
}

/* Forecasts waver, so only a key that is larger by a quarter is a reason to move a step back or to stop it. */
ASSAY_INLINE bool assay_auto_is_clearly_larger(uint64_t key, uint64_t other)
{
	return key > assay_add(other, other / 4);
}

#endif
