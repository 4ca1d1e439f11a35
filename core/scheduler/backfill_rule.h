/*
 * What each policy for wide jobs makes of a job: its rank, the length that it plans with, and its test run.
 * backfill.h carries that out. Not installed.
 */
#ifndef ASSAY_BACKFILL_RULE_H
#define ASSAY_BACKFILL_RULE_H

#include "core/learning/run_times.h"
#include "policy.h"

enum assay_backfill_kind {
	ASSAY_BACKFILL_FIFO,
	ASSAY_BACKFILL_EASY,
	ASSAY_BACKFILL_EASY_PLUS,
	ASSAY_BACKFILL_SAF,
	ASSAY_BACKFILL_CLAIRVOYANT,
	ASSAY_BACKFILL_AUTO,
	ASSAY_BACKFILL_NONE, /* the policy cannot handle widths */
};

/* Where jobs go by a key, those that have waited so long lead, in the order of their arrival. */
#define ASSAY_LONG_WAIT (200000 * ASSAY_SECOND)

/* All that a policy may know of a wide job. */
struct assay_wide_offer {
	assay_time u;
	assay_time p; /* 0 unless the policy is ASSAY_CLAIRVOYANT */
	uint32_t width;
	uint32_t class_id;
};

/* What the rule keeps for one job. */
struct assay_wide_facts {
	struct assay_wide_offer offer;
	assay_clock arrival;
	assay_time prediction; /* made at its arrival */
	assay_time outlasted;  /* the longest that it is known to have run without ending */
	uint32_t tests;
	struct assay_run_time_class class;
};

struct assay_wide_plan {
	assay_clock key;	  /* the job with the least gets the reservation */
	assay_clock backfill_key; /* in this order the others are tried */
	assay_clock test_key;
	assay_time test_length; /* 0 for no test */
};

struct assay_backfill_rule {
	enum assay_backfill_kind kind;
	uint32_t cpus;
	bool chooses_tests; /* else each job gets one test of `test_length`, if that is not 0 */
	assay_time test_length;
	struct assay_map last_two; /* by user, for easy++ */
	struct assay_run_times run_times;
	/* In CPU seconds. */
	double work;
	double waste;
};

enum assay_backfill_kind assay_backfill_kind_of(const struct assay_policy *policy);

/* The policy must have a kind. */
struct assay_backfill_rule assay_backfill_rule_of(const struct assay_policy *policy, uint32_t cpus);
void assay_backfill_rule_free(struct assay_backfill_rule *rule);

/* Whether any wide job can get a test run under this policy. */
bool assay_backfill_may_test(const struct assay_policy *policy);

/* Fills in the facts of a job that arrives. False for lack of memory. */
bool assay_backfill_rule_admit(struct assay_backfill_rule *rule, const struct assay_wide_offer *offer, assay_clock now,
			       struct assay_wide_facts *facts);

struct assay_wide_plan assay_backfill_rule_plan(const struct assay_backfill_rule *rule,
						const struct assay_wide_facts *facts);

/* The length to plan with, for a running job that has outlasted so many earlier ones. It is u in the end. */
assay_time assay_backfill_rule_length(const struct assay_wide_facts *facts, uint32_t overruns);

/* A job has ended, has outlasted its test, or was killed, each after running for that long. */
void assay_backfill_rule_ended(struct assay_backfill_rule *rule, const struct assay_wide_facts *facts,
			       assay_time length);
void assay_backfill_rule_outlasted(struct assay_backfill_rule *rule, struct assay_wide_facts *facts, assay_time length);
void assay_backfill_rule_killed(struct assay_backfill_rule *rule, struct assay_wide_facts *facts, assay_time length);

/* Whether a test may start now, and whether one may go on beyond its length while nobody needs its CPUs. */
bool assay_backfill_rule_allows_tests(const struct assay_backfill_rule *rule);
bool assay_backfill_rule_allows_overtime(const struct assay_backfill_rule *rule);

ASSAY_INLINE bool assay_backfill_rule_learns(const struct assay_backfill_rule *rule)
{
	return rule->kind == ASSAY_BACKFILL_AUTO;
}

ASSAY_INLINE bool assay_backfill_rule_serves_in_order(const struct assay_backfill_rule *rule)
{
	return rule->kind <= ASSAY_BACKFILL_EASY_PLUS;
}

ASSAY_INLINE bool assay_backfill_rule_backfills(const struct assay_backfill_rule *rule)
{
	return rule->kind != ASSAY_BACKFILL_FIFO;
}

/* Whether tests go before all runs. Most of the slowdown is that of very short jobs, which a test finds at little cost.
 */
ASSAY_INLINE bool assay_backfill_rule_tests_first(const struct assay_backfill_rule *rule)
{
	return rule->kind == ASSAY_BACKFILL_AUTO;
}

#endif
