#include "auto.h"

#include <math.h>
#include <string.h>

/* Fewer and longer turns are worth an index that is this much worse. */
#define CUT_OFF_SLACK 1.05
/* A test that only informs must pay with this margin, since its cost is certain and its gain is not. */
#define INFORMING_TEST_MARGIN 1.3
/* The errors of tests count so much more, or chance alone would make a useless test look good at times. */
#define ERROR_MARGIN 1.5
/* Tests are judged after about so many, and count as close if the variance and the mean of their error are within
 * these. */
#define ENOUGH_EVIDENCE 2.5
#define CLOSE_VARIANCE 0.5
#define CLOSE_FACTOR 1.5
/* What a test saves is taken too high by this share of the untested run, over the root of the evidence. */
#define OPTIMISM 0.1
/* A test that is not expected to pay is tried after the class has run untested for so many times its length. */
#define UNTESTED_PER_TRIAL 50
#define LEAST_OVERRUN UINT64_C(1000000)

static assay_time time_of(double length)
{
	return length < (double)ASSAY_TIME_MAX ? (assay_time)length : ASSAY_TIME_MAX;
}

static double lesser(double a, double b)
{
	return a < b ? a : b;
}

static bool is_exact(const struct assay_auto_view *view, enum assay_quantity quantity)
{
	return quantity != ASSAY_OF_P && assay_experience_is_exact(&view->experience);
}

static void forecast_of(const struct assay_auto_view *view, enum assay_quantity quantity, assay_time stated,
			struct assay_forecast *forecast)
{
	if (!is_exact(view, quantity)) {
		assay_experience_forecast(&view->experience, quantity, view->model, stated, forecast);
		return;
	}
	forecast->evidence = INFINITY;
	forecast->count = 1;
	forecast->points[0] = (struct assay_point){1, (double)stated, (double)stated};
}

/* A step that has outlasted all that was expected is taken to need as much again. */
static struct assay_outlook overrun(assay_time served)
{
	return (struct assay_outlook){served, assay_max(served / 2, LEAST_OVERRUN), served, served};
}

/* In integers, so that the paper's model gets the paper's keys. */
static struct assay_outlook exact_run(assay_time stated, assay_time served)
{
	if (served >= stated)
		return overrun(served);
	return (struct assay_outlook){stated - served, stated - served, stated - served, 0};
}

static assay_time margin_of(const struct assay_auto_view *view, const struct assay_forecast *length)
{
	return view->needs_margin ? time_of(assay_forecast_margin(length)) : 0;
}

static struct assay_outlook forecast_run(const struct assay_auto_view *view, const struct assay_forecast *length,
					 assay_time served)
{
	struct assay_forecast left;
	double cut_off = 0;

	if (served > 0) {
		assay_forecast_after(length, (double)served, &left);
		length = &left;
	}
	if (length->count == 0)
		return overrun(served);
	const assay_time mean = time_of(assay_forecast_mean(length));

	if (!view->preempts)
		return (struct assay_outlook){mean, ASSAY_TIME_MAX, mean, margin_of(view, length)};
	const double index = assay_forecast_run_index(length, CUT_OFF_SLACK, &cut_off);

	return (struct assay_outlook){time_of(index), time_of(cut_off) + 1, mean, margin_of(view, length)};
}

/*
 * The share of the variance in a forecast of p that a test would explain. A test explains none of it if it is noise,
 * or if it gives every job the same answer.
 */
static double explained_share(const struct assay_auto_view *view, const struct assay_offer *job,
			      const struct assay_forecast *p)
{
	struct assay_forecast other;

	if (is_exact(view, ASSAY_OF_RUN))
		return 1;
	const double spread = assay_forecast_log_variance(p);

	assay_experience_test_error(&view->experience, &other);
	double explained = spread - ERROR_MARGIN * assay_forecast_log_variance(&other);

	if (explained <= 0)
		return 0;
	forecast_of(view, ASSAY_OF_SHOWN, job->u, &other);
	if (other.evidence >= ENOUGH_EVIDENCE)
		explained = lesser(explained, assay_forecast_log_variance(&other));
	return explained / spread;
}

/* Turns the forecast of p into that of what will be expected of the run once the test has ended. */
static void foresee_run(const struct assay_auto_view *view, const struct assay_offer *job, struct assay_forecast *p)
{
	const double share = explained_share(view, job, p);

	if (share < 1)
		assay_forecast_narrow(p, sqrt(share));
}

static bool keeps_limits(const struct assay_auto_view *view)
{
	return view->model == ASSAY_MODEL_BOUND && assay_experience_is_exact(&view->experience);
}

static void foresee_length(const struct assay_auto_view *view, const struct assay_offer *job, enum assay_step_kind kind,
			   assay_time p, struct assay_step_forecast *forecast)
{
	const assay_time stated[] = {[ASSAY_STEP_TEST] = job->t, [ASSAY_STEP_RUN] = p, [ASSAY_STEP_UNTESTED] = job->u};

	forecast->kind = kind;
	forecast->stated = stated[kind];
	forecast->weight = job->weight;
	forecast_of(view, assay_auto_quantity(kind, view->model), stated[kind], &forecast->length);
}

void assay_auto_foresee(const struct assay_auto_view *view, const struct assay_offer *job, enum assay_step_kind kind,
			assay_time p, struct assay_step_forecast *forecast)
{
	foresee_length(view, job, kind, p, forecast);
	if (kind != ASSAY_STEP_TEST)
		return;
	forecast_of(view, ASSAY_OF_P, job->u, &forecast->run);
	foresee_run(view, job, &forecast->run);
}

/* Turns the outlook of a test alone into that of the test with its run. */
static void add_run(const struct assay_auto_view *view, const struct assay_forecast *run, struct assay_outlook *test)
{
	const assay_time left = test->length;

	test->key = time_of(assay_forecast_test_index(run, (double)left));
	test->length = time_of((double)left + assay_forecast_mean(run));
	test->margin = assay_max(test->margin, margin_of(view, run));
	if (keeps_limits(view))
		test->key = assay_min(assay_max(test->key, left), assay_multiply(left, ASSAY_AUTO_BETA_MAX));
}

struct assay_outlook assay_auto_outlook(const struct assay_auto_view *view, const struct assay_step_forecast *forecast,
					assay_time served)
{
	const bool is_stated = is_exact(view, assay_auto_quantity(forecast->kind, view->model));
	struct assay_outlook outlook =
		is_stated ? exact_run(forecast->stated, served) : forecast_run(view, &forecast->length, served);

	if (forecast->kind == ASSAY_STEP_TEST)
		add_run(view, &forecast->run, &outlook);
	if (view->order == ASSAY_ORDER_LONGEST)
		outlook.key = assay_longest_first(outlook.length);
	else
		outlook.key = assay_weigh(outlook.key, forecast->weight);
	return outlook;
}

/* A tested job and another of length y delay each other by min(y, t + E[min(p, y)]). */
static void find_delays_if_tested(const struct assay_population *others, double test, const struct assay_forecast *p,
				  double *delays)
{
	double chance = 0;
	double spent = test;
	uint32_t point = 0;

	for (uint32_t bin = assay_population_next(others, 0); bin; bin = assay_population_next(others, bin)) {
		const double y = assay_population_length(bin);

		for (; point < p->count && p->points[point].length < y; point++) {
			chance += p->points[point].chance;
			spent += p->points[point].chance * p->points[point].length;
		}
		delays[bin] = lesser(y, spent + (1 - chance) * y);
	}
}

/* The least of E[min(p, c)] + y·P(p > c) over the cut-offs c, if that is below `least`. */
static double delay_if_stopped(const struct assay_forecast *p, double y, double least)
{
	double chance = 0;
	double spent = 0;

	for (const struct assay_point *point = p->points; point < p->points + p->count; point++) {
		chance += point->chance;
		spent += point->chance * point->length;
		const double until_cut_off = spent + (1 - chance) * point->limit;

		if (until_cut_off >= least)
			break;
		least = lesser(least, until_cut_off + (1 - chance) * y);
	}
	return least;
}

/* For an untested job it is min(y, E[p]), or less where the job can be stopped. */
static void find_delays_if_untested(const struct assay_auto_view *view, const struct assay_forecast *p, double *delays)
{
	const struct assay_population *others = view->population;
	const double mean = assay_forecast_mean(p);

	for (uint32_t bin = assay_population_next(others, 0); bin; bin = assay_population_next(others, bin)) {
		const double y = assay_population_length(bin);
		const double unstopped = lesser(y, mean);

		delays[bin] = view->preempts ? delay_if_stopped(p, y, unstopped) : unstopped;
	}
}

static void find_delays(const struct assay_auto_view *view, double test, const struct assay_forecast *run,
			const struct assay_forecast *untested, struct assay_delays *delays)
{
	find_delays_if_tested(view->population, test, run, delays->if_tested);
	find_delays_if_untested(view, untested, delays->if_untested);
	for (uint32_t word = 0; word < ASSAY_POPULATION_WORDS; word++)
		delays->known[word] |= view->population->used[word];
}

static bool knows_all(const struct assay_delays *delays, const struct assay_population *others)
{
	for (uint32_t word = 0; word < ASSAY_POPULATION_WORDS; word++)
		if (others->used[word] & ~delays->known[word])
			return false;
	return true;
}

/* What a test saves in delays, summed over the others. It runs at every choice, so it walks the bits itself. */
static double saved_delay(const struct assay_delays *delays, const struct assay_population *others)
{
	double if_tested = 0;
	double if_untested = 0;

	for (uint32_t word = 0; word < ASSAY_POPULATION_WORDS; word++) {
		for (uint64_t used = others->used[word]; used; used &= used - 1) {
			const uint32_t bin = word * 64 + (uint32_t)__builtin_ctzll(used);

			if_tested += others->counts[bin] * delays->if_tested[bin];
			if_untested += others->counts[bin] * delays->if_untested[bin];
		}
	}
	return if_untested - if_tested;
}

/*
 * Where short jobs do not go first, a test pays if it saves work. On several machines it also pays if testing all jobs
 * delays the end by less than a long job would that was found too late.
 */
static bool test_brings_end_forward(const struct assay_auto_view *view, const struct assay_appraisal *appraisal)
{
	const double surprise = assay_forecast_margin(&appraisal->test.run);

	return appraisal->more_work * (view->population->size + 1) < surprise * (view->machines - 1);
}

/* On m machines, two jobs delay each other by an m-th of what they would on one. */
static bool test_pays(const struct assay_auto_view *view, struct assay_appraisal *appraisal)
{
	struct assay_delays *delays = &appraisal->delays;

	if (appraisal->merit != ASSAY_TEST_CANNOT_PAY && view->order != ASSAY_ORDER_SORT)
		return test_brings_end_forward(view, appraisal);
	if (appraisal->merit != ASSAY_TEST_MAY_PAY)
		return appraisal->merit == ASSAY_TEST_IS_REQUIRED;
	if (!knows_all(delays, view->population))
		find_delays(view, appraisal->test_length, &appraisal->test.run, &appraisal->untested.length, delays);
	return appraisal->more_work * view->machines < saved_delay(delays, view->population);
}

/* A class that is not tested cannot show that its tests have improved. So now and then one is tried that might pay. */
static bool test_is_due_for_trial(const struct assay_auto_view *view, const struct assay_step_forecast *test,
				  const struct assay_forecast *untested)
{
	const struct assay_class_experience *own = view->experience.own;
	const uint64_t untested_jobs = own ? own->jobs - own->jobs_then[ASSAY_OF_TEST] : 0;
	const bool nothing_is_hidden = view->model == ASSAY_MODEL_REVEAL && is_exact(view, ASSAY_OF_TEST);

	if (untested_jobs < ASSAY_OUTDATED_AFTER || nothing_is_hidden)
		return false;
	const double untested_mean = assay_forecast_mean(untested);
	const double expected_test = assay_forecast_mean(&test->length);
	const double best_test = lesser(expected_test, (double)test->stated);

	if ((double)untested_jobs * untested_mean < UNTESTED_PER_TRIAL * expected_test)
		return false;
	if (view->model == ASSAY_MODEL_BOUND)
		return best_test < untested_mean;
	struct assay_delays delays = {0};

	find_delays(view, best_test, untested, untested, &delays);
	return saved_delay(&delays, view->population) > 0;
}

void assay_auto_appraise(const struct assay_auto_view *view, const struct assay_offer *job,
			 struct assay_appraisal *appraisal)
{
	const bool must_test = keeps_limits(view) && job->t <= job->u / ASSAY_AUTO_ALPHA_MAX;
	struct assay_forecast *run = &appraisal->test.run;

	memset(appraisal->delays.known, 0, sizeof appraisal->delays.known);
	memset(appraisal->has_outlook, 0, sizeof appraisal->has_outlook);
	foresee_length(view, job, ASSAY_STEP_UNTESTED, 0, &appraisal->untested);
	foresee_length(view, job, ASSAY_STEP_TEST, 0, &appraisal->test);
	const double untested = assay_forecast_mean(&appraisal->untested.length);
	double test = assay_forecast_mean(&appraisal->test.length);

	if (!must_test && test >= untested) {
		appraisal->merit = ASSAY_TEST_CANNOT_PAY;
		return;
	}
	if (view->model == ASSAY_MODEL_REVEAL)
		*run = appraisal->untested.length;
	else
		forecast_of(view, ASSAY_OF_P, job->u, run);
	foresee_run(view, job, run);
	if (view->model == ASSAY_MODEL_REVEAL)
		test *= INFORMING_TEST_MARGIN;
	else
		test -= lesser(test, OPTIMISM * untested / sqrt(run->evidence));
	appraisal->merit = must_test ? ASSAY_TEST_IS_REQUIRED : ASSAY_TEST_MAY_PAY;
	appraisal->test_length = test;
	appraisal->more_work = test + assay_forecast_mean(run) - untested;
}

static struct assay_outlook first_outlook(const struct assay_auto_view *view, struct assay_appraisal *appraisal,
					  const struct assay_step_forecast *forecast)
{
	if (!appraisal->has_outlook[forecast->kind]) {
		appraisal->outlooks[forecast->kind] = assay_auto_outlook(view, forecast, 0);
		appraisal->has_outlook[forecast->kind] = true;
	}
	return appraisal->outlooks[forecast->kind];
}

struct assay_auto_choice assay_auto_choose(const struct assay_auto_view *view, struct assay_appraisal *appraisal)
{
	if (test_pays(view, appraisal))
		return (struct assay_auto_choice){ASSAY_STEP_TEST, first_outlook(view, appraisal, &appraisal->test)};
	/* A test on trial waits as long as the untested run would have. */
	const bool is_trial = test_is_due_for_trial(view, &appraisal->test, &appraisal->untested.length);

	return (struct assay_auto_choice){is_trial ? ASSAY_STEP_TEST : ASSAY_STEP_UNTESTED,
					  first_outlook(view, appraisal, &appraisal->untested)};
}

bool assay_auto_believes(const struct assay_auto_view *view)
{
	struct assay_forecast error;

	if (is_exact(view, ASSAY_OF_RUN))
		return true;
	assay_experience_test_error(&view->experience, &error);
	if (error.evidence < ENOUGH_EVIDENCE || assay_forecast_log_variance(&error) > CLOSE_VARIANCE)
		return false;
	const double mean = assay_forecast_mean(&error) / (double)ASSAY_ONE;

	return mean < CLOSE_FACTOR && mean > 1 / CLOSE_FACTOR;
}
