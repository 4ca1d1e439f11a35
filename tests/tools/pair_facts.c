/*
 * Prints what the proofs in tests/proofs need from the code, in SMT-LIB.
 *
 *	pair_facts POLICY		its constants and its best ratio, from the policy table
 *	pair_facts POLICY COUNT		that the model gives the engine's ΣC on so many random instances
 *	pair_facts POLICY COUNT credit	for each such instance, the sum of K over all ordered pairs, as a term
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/engine/engine.h"
#include "core/learning/auto.h"

#define MOST_JOBS 6

struct played {
	struct assay_job jobs[MOST_JOBS];
	uint32_t count;
	uint32_t steps;
	/* The number of the step, counted from 1; 0 for none. */
	uint32_t test_at[MOST_JOBS];
	uint32_t end_at[MOST_JOBS];
};

static bool print_constants(const struct assay_policy *policy)
{
	const struct assay_rule *rule = &policy->rule;

	if (rule->decision != ASSAY_TEST_THRESHOLD ||
	    (rule->order != ASSAY_ORDER_SORT && rule->order != ASSAY_ORDER_PCP))
		return false;
	printf("(define-fun ratio () Real %.9f)\n",
	       assay_policy_best_guarantee(policy, &(struct assay_setting){.machines = 1}));
	if (policy->traits & ASSAY_LEARNS) {
		const bool is_auto = policy->traits & ASSAY_FORECASTS;

		printf("(define-fun most-alpha () Real %d.0)\n",
		       is_auto ? ASSAY_AUTO_ALPHA_MAX : ASSAY_LEARNED_ALPHA_MAX);
		printf("(define-fun most-beta () Real %d.0)\n", is_auto ? ASSAY_AUTO_BETA_MAX : ASSAY_LEARNED_BETA_MAX);
		return true;
	}
	printf("(define-fun alpha () Real (/ %" PRIu64 ".0 %" PRIu64 ".0))\n", rule->alpha, ASSAY_ONE);
	printf("(define-fun beta () Real (/ %" PRIu64 ".0 %" PRIu64 ".0))\n", rule->beta, ASSAY_ONE);
	printf("(define-fun key-counts-test () Bool %s)\n", rule->order == ASSAY_ORDER_PCP ? "true" : "false");
	return true;
}

/* A few nanoseconds each, so that ties and zeros are common and the rounding of keys matters. */
static struct played random_jobs(struct assay_dice *dice)
{
	struct played played = {.count = 2 + assay_pick(dice, MOST_JOBS - 1)};
	const uint32_t range = 3U << assay_pick(dice, 4);

	for (struct assay_job *job = played.jobs; job < played.jobs + played.count; job++) {
		job->t = assay_pick(dice, range);
		job->u = assay_pick(dice, 4 * range);
		job->class_id = assay_pick(dice, 3);
		job->p = job->class_id == 2 ? assay_pick(dice, (uint32_t)job->u + 1) : job->class_id * job->u;
	}
	return played;
}

static void note_step(void *context, const struct assay_stretch *stretch)
{
	struct played *played = context;

	played->steps++;
	if (stretch->kind == ASSAY_STEP_TEST)
		played->test_at[stretch->job] = played->steps;
	else
		played->end_at[stretch->job] = played->steps;
}

static void print_job(const struct assay_job *job)
{
	printf(" %" PRIu64 ".0 %" PRIu64 ".0 %" PRIu64 ".0", job->t, job->u, job->p);
}

/* The model alone decides what is tested and what goes first. */
static void print_fixed_sum(const struct played *played)
{
	for (uint32_t k = 0; k < played->count; k++) {
		fputs(" (work", stdout);
		print_job(&played->jobs[k]);
		putchar(')');
		for (uint32_t j = 0; j < k; j++) {
			fputs(" (delay", stdout);
			print_job(&played->jobs[j]);
			print_job(&played->jobs[k]);
			putchar(')');
		}
	}
}

/* A pair that the model thinks impossible counts as -1, which spoils the sum. */
static void print_learned_pair(const struct played *played, uint32_t a, uint32_t b)
{
	const char *tested = played->test_at[a] > 0 ? "true" : "false";
	const char *early = played->test_at[b] > 0 && played->test_at[b] < played->end_at[a] ? "true" : "false";

	fputs(" (ite (possible", stdout);
	print_job(&played->jobs[a]);
	printf(" %s", tested);
	print_job(&played->jobs[b]);
	printf(" %s) (delay", early);
	print_job(&played->jobs[a]);
	printf(" %s %" PRIu64 ".0 %s) (- 1.0))", tested, played->jobs[b].t, early);
}

static void print_learned_sum(const struct played *played)
{
	for (uint32_t a = 0; a < played->count; a++) {
		fputs(" (work", stdout);
		print_job(&played->jobs[a]);
		printf(" %s)", played->test_at[a] > 0 ? "true" : "false");
		for (uint32_t b = 0; b < played->count; b++)
			if (played->end_at[a] < played->end_at[b])
				print_learned_pair(played, a, b);
	}
}

static bool print_instances(const struct assay_policy *policy, unsigned long count)
{
	struct assay_learner *learner = assay_learner_new();
	struct assay_dice dice = {1, 0};
	enum assay_status status = learner ? ASSAY_OK : ASSAY_NO_MEMORY;

	for (; status == ASSAY_OK && count > 0; count--) {
		struct played played = random_jobs(&dice);
		const struct assay_experiment experiment = {.policy = policy,
							    .jobs = played.jobs,
							    .job_count = played.count,
							    .learner = learner,
							    .observe = note_step,
							    .context = &played};
		struct assay_outcome outcome = {0};

		status = assay_simulate(&experiment, 1, &outcome);
		printf("(assert (= %" PRIu64 ".0 (+", (uint64_t)outcome.sum_completion);
		if (policy->traits & ASSAY_LEARNS)
			print_learned_sum(&played);
		else
			print_fixed_sum(&played);
		puts(")))");
	}
	assay_learner_free(learner);
	return status == ASSAY_OK;
}

static const char *kind_of(const struct assay_rule *rule, const struct assay_job *job)
{
	const struct assay_offer offer = assay_job_offer(job, 0);
	const struct assay_step first = assay_first_step(rule, &offer);

	if (first.kind == ASSAY_STEP_UNTESTED)
		return "untested";
	return assay_run_step(rule, &offer, job->p).key > first.key ? "deferred" : "prompt";
}

static void print_credit_sums(const struct assay_rule *rule, unsigned long count)
{
	struct assay_dice dice = {1, 0};

	for (; count > 0; count--) {
		const struct played played = random_jobs(&dice);

		fputs("(+", stdout);
		for (uint32_t pair = 0; pair < played.count * played.count; pair++) {
			const struct assay_job *one = &played.jobs[pair / played.count];
			const struct assay_job *other = &played.jobs[pair % played.count];

			printf(" (credit-%s-%s", kind_of(rule, one), kind_of(rule, other));
			print_job(one);
			print_job(other);
			putchar(')');
		}
		puts(")");
	}
}

int main(int count, char **words)
{
	const struct assay_policy *policy = count > 1 ? assay_policy_find(words[1]) : NULL;

	if (!policy)
		return 2;
	if (count == 2)
		return print_constants(policy) ? 0 : 1;
	if (count == 4) {
		print_credit_sums(&policy->rule, strtoul(words[2], NULL, 10));
		return 0;
	}
	return print_instances(policy, strtoul(words[2], NULL, 10)) ? 0 : 1;
}
