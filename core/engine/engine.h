/* An engine plays a policy on jobs whose p it knows. This is what every engine takes and reports, and the exact one. */
#ifndef ASSAY_ENGINE_H
#define ASSAY_ENGINE_H

#include "core/scheduler/scheduler.h"

/* A step as it happened. Under a sharing policy these overlap, and `resource` names the pool of CPUs. */
struct assay_stretch {
	assay_clock start;
	assay_clock end;
	uint32_t job; /* an index into the experiment's jobs */
	uint32_t resource;
	enum assay_step_kind kind;
	bool lost; /* cut short by a failure; the step happens again */
};

struct assay_experiment {
	const struct assay_policy *policy;
	const struct assay_job *jobs;
	uint32_t job_count;
	uint32_t first_position; /* of jobs[0] in its workload; random choices depend on it */
	enum assay_model model;
	struct assay_learner *learner; /* carries an ASSAY_LEARNS policy's knowledge; may be NULL */
	void (*observe)(void *context, const struct assay_stretch *stretch); /* may be NULL */
	/* May be NULL. Called as a step begins, before its length is read: an adversary sets p here. */
	void (*before)(void *context, const struct assay_stretch *stretch);
	void *context;
};

struct assay_outcome {
	assay_clock sum_completion;
	assay_clock sum_flow; /* completion − release */
	assay_clock makespan;
	double weighted_sum; /* Σ weight · completion, in seconds */
	uint32_t completed;
	uint32_t tested;
	uint64_t lost; /* steps */
};

/* Counts a job as complete at that time. */
ASSAY_API void assay_outcome_complete(struct assay_outcome *outcome, const struct assay_job *job,
				      assay_clock completion);

#define ASSAY_MACHINES_MAX 65536U

/*
 * Plays an experiment on identical machines in integer arithmetic. At each instant, every step
 * that ends and every job that arrives is told to the scheduler; then the free machines take the
 * best steps, lowest number first.
 */
ASSAY_API enum assay_status assay_simulate(const struct assay_experiment *experiment, uint32_t machines,
					   struct assay_outcome *outcome);

/*
 * A preempted step runs in several turns, and the experiment's observer hears of it once, from its first start to its
 * end. An observer of turns hears of each stretch for which a step has held one machine, the last one just before the
 * step itself. It gets the experiment's context, and is called only if the experiment has an observer too.
 */
typedef void assay_turn_observer(void *context, const struct assay_stretch *turn);

ASSAY_API enum assay_status assay_simulate_turns(const struct assay_experiment *experiment, uint32_t machines,
						 assay_turn_observer *observe_turn, struct assay_outcome *outcome);

#define ASSAY_WIDE_CPUS_MAX (1U << 24)

/*
 * Hears of the CPUs that a wide job has held, a range at a time, just before the experiment's observer hears of that
 * step. It gets the experiment's context.
 */
typedef void assay_cpu_observer(void *context, uint32_t first, uint32_t count);

/*
 * Plays jobs that each hold `widths[job]` CPUs at once, in ASSAY_MODEL_REVEAL, under a policy that takes widths.
 * A test is then a trial run, and t is not used. An ASSAY_STEP_TEST is one that was killed. The step that completes a
 * job is an ASSAY_STEP_RUN if the job ever began a test, and else ASSAY_STEP_UNTESTED. `observe_cpus` may be NULL, and
 * the CPUs are then not numbered.
 */
ASSAY_API enum assay_status assay_simulate_wide(const struct assay_experiment *experiment, const uint32_t *widths,
						uint32_t cpus, assay_cpu_observer *observe_cpus,
						struct assay_outcome *outcome);

#endif
