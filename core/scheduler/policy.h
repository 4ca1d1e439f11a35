/* The table of policies: each one's rule, parameters, source and guarantee. */
#ifndef ASSAY_POLICY_H
#define ASSAY_POLICY_H

#include "core/base/base.h"

enum assay_trait {
	ASSAY_RANDOMIZED = 1 << 0,
	ASSAY_CLAIRVOYANT = 1 << 1,   /* needs p in advance, so only an engine can play it */
	ASSAY_SHARES = 1 << 2,	      /* all jobs start at once and share the CPUs */
	ASSAY_EQUAL_TESTS = 1 << 3,   /* defined only when all t are equal */
	ASSAY_FOR_MAKESPAN = 1 << 4,  /* its guarantee is on the makespan, not on ΣC */
	ASSAY_RECONSTRUCTED = 1 << 5, /* the rule was not checked against the text of its source */
	ASSAY_HEADLINE = 1 << 6,      /* part of the default comparison */
	ASSAY_LEARNS = 1 << 7,	      /* uses a learner */
	ASSAY_SEES_BATCH = 1 << 8,    /* needs every job's t and u before its first step */
	ASSAY_PREEMPTS = 1 << 9,      /* its keys follow service, and it counts on a host that preempts */
	ASSAY_FORECASTS = 1 << 10,    /* takes decisions and keys from the learner's forecasts, not from its rule */
	ASSAY_ENDS_ON_TIME = 1 << 11, /* starts a long job early where waiting would delay the end; it needs the time */
	ASSAY_FAILS_FIRST = 1 << 12,  /* favours the jobs that are likely to fail; see assay_policy_weight() */
	ASSAY_NEEDS_WIDTHS = 1 << 13, /* it is defined only for jobs that hold several CPUs at once */
	ASSAY_FIXED_TEST = 1 << 14,   /* its parameter ASSAY_TEST is set */
};

enum assay_parameter {
	ASSAY_ALPHA,
	ASSAY_BETA,
	ASSAY_QUANTUM,
	ASSAY_LATENCY,
	ASSAY_GRANULARITY,
	ASSAY_SWITCH,
	ASSAY_START,
	ASSAY_PREEMPT, /* 0 or ASSAY_ONE; it clears or sets the trait ASSAY_PREEMPTS */
	ASSAY_GOAL,    /* an enum assay_goal; it sets traits and the rule's order */
	ASSAY_TEST,    /* the length of each wide job's test run, or 0 for none; it is kept in `slicing.latency` */
	ASSAY_PARAMETER_COUNT,
};

/* What `auto` aims at. */
enum assay_goal {
	ASSAY_GOAL_MEAN,    /* a small mean completion time */
	ASSAY_GOAL_BOTH,    /* the same, but the last job ends on time, and likely failures go first */
	ASSAY_GOAL_END,	    /* an early end of the last job */
	ASSAY_GOAL_FAILURE, /* an early first failure */
	ASSAY_GOAL_INPUT,   /* results in input order, but the last job ends on time */
};

struct assay_parameter_info {
	const char *name;
	bool is_duration; /* an assay_time; else an assay_factor */
	uint64_t least;
	uint64_t most;
};

/* Time slices of max(latency / jobs, granularity). A granularity of 0 means exact equal sharing. */
struct assay_slicing {
	assay_time latency;
	assay_time granularity;
	assay_time switch_cost; /* under an ASSAY_PREEMPTS policy, the work that a step needs to go on after it has
				   waited */
	assay_time start_cost;	/* CPU time that each step needs beyond its length, as for starting a process */
};

/* A policy of the caller's own: a decision and a key. */
struct assay_custom_rule {
	/* Returns whether to test, and sets the key of that test or untested run. */
	bool (*first)(void *context, const struct assay_offer *job, uint64_t *key);
	/* Returns the key of the run after a test. */
	uint64_t (*after_test)(void *context, const struct assay_offer *job, assay_time p);
	void *context;
};

/* A value: copy a row of the table and set its parameters, or fill in `name` and `custom`. */
struct assay_policy {
	const char *name;
	const char *tests_text;
	const char *order_text;
	const char *source;
	uint32_t traits;     /* enum assay_trait */
	uint32_t parameters; /* 1 << enum assay_parameter, for each that it takes */
	struct assay_rule rule;
	struct assay_slicing slicing;
	double ratio;					    /* proven, on one machine; or 0 */
	double (*ratio_for)(const struct assay_rule *rule); /* ... with other parameters */
	double (*ratio_on)(uint32_t machines);		    /* ... on several machines */
	struct assay_custom_rule custom;
};

/* The circumstances that decide whether a guarantee applies. */
struct assay_setting {
	enum assay_model model;
	uint32_t machines;
	bool releases;
	bool weights;
	/* Machines that differ, vary or fail; steps that use a network; or a host that departs from the policy. */
	bool uneven;
};

/* The table's rows in order; NULL past the last. */
ASSAY_API const struct assay_policy *assay_policy_at(size_t index);

/* The same for the ASSAY_NEEDS_WIDTHS policies, which stand apart so that a loop over the others can play them all. */
ASSAY_API const struct assay_policy *assay_wide_policy_at(size_t index);

/* Whether it can schedule wide jobs. Beside those rows, `fifo` and `auto` can. */
ASSAY_API bool assay_policy_takes_widths(const struct assay_policy *policy);

/* Whether it tests any job of one CPU, under some t and u. */
ASSAY_API bool assay_policy_may_test(const struct assay_policy *policy);

/* NULL if there is no such policy. Every function that takes a policy fails on that NULL, or answers 0 or false. */
ASSAY_API const struct assay_policy *assay_policy_find(const char *name);

ASSAY_API const struct assay_parameter_info *assay_parameter_info(enum assay_parameter parameter);

/* Fails if the policy does not take the parameter, or if the value is out of its range. */
ASSAY_API enum assay_status assay_policy_set(struct assay_policy *policy, enum assay_parameter parameter,
					     uint64_t value);

/* As in "both". NULL past the last goal. */
ASSAY_API const char *assay_goal_name(enum assay_goal goal);

/* ASSAY_GOAL_MEAN for a policy that has no such parameter. */
ASSAY_API enum assay_goal assay_policy_goal(const struct assay_policy *policy);

/*
 * The weight with which to offer a job that has its own `weight` and that chance of failure, in units of 1/ASSAY_ONE.
 * Only an ASSAY_FAILS_FIRST policy changes it.
 */
ASSAY_API uint64_t assay_policy_weight(const struct assay_policy *policy, uint64_t weight, assay_factor chance);

/*
 * The competitive ratio that the policy's source proves, or 0 where none applies. It applies only to
 * a row of the table, changed in nothing but its seed, its texts and parameters that the proof covers.
 */
ASSAY_API double assay_policy_guarantee(const struct assay_policy *policy, const struct assay_setting *setting);

/* The same, or a smaller ratio where docs/policies.md proves one. */
ASSAY_API double assay_policy_best_guarantee(const struct assay_policy *policy, const struct assay_setting *setting);

/* Whether the guarantee bounds only the mean over all seeds, so that a single run may exceed it. */
ASSAY_API bool assay_policy_is_expected(const struct assay_policy *policy);

/* NULL if the policy is defined for these jobs, else the reason why not. */
ASSAY_API const char *assay_policy_misfit(const struct assay_policy *policy, const struct assay_job *jobs,
					  size_t count);

#endif
