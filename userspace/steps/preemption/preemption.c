#include "preemption.h"

#include <inttypes.h>
#include <stdlib.h>

#include "boosts.h"

#define DEFAULT_MOST_STOPPED 256
/* A shorter slice is not worth the signals, and the caches that the step has to fill again. */
#define LEAST_SLICE (10 * MILLISECOND)
#define LEAST_CONSULT_PERIOD (2 * MILLISECOND)
/* A step that could not be stopped is left alone for so long. */
#define RETRY_PERIOD BACKEND_PERIOD

struct preemption {
	struct steps *steps;
	struct preemption_scheduler scheduler;
	struct preemption_limits limits;
	struct stopped_memory memory;
	struct boosts *boosts;
	assay_job_id *candidates; /* room for one per slot */
	assay_time next_look;

	uint64_t count;
	uint64_t refusals;
	uint32_t most_stopped;
	bool is_refusing; /* so that one wait counts once */
};

static enum assay_status serve_online(void *online, uint32_t job, assay_time age, assay_time *allowance)
{
	const assay_time served = assay_online_served(online, job);
	const enum assay_status status = assay_online_consult(online, job, age - assay_min(served, age));

	*allowance = assay_online_allowance(online, job);
	return status;
}

static bool best_online(void *online, uint32_t *job)
{
	struct assay_step step = {0};
	assay_job_id id = 0;
	const bool found = assay_online_peek(online, &id, &step);

	*job = step.job;
	return found;
}

static bool victim_online(void *online, const assay_job_id *running, size_t count, uint32_t *victim)
{
	assay_job_id id = 0;
	const bool found = assay_online_victim(online, running, count, &id);

	*victim = (uint32_t)id;
	return found;
}

static enum assay_status preempt_online(void *online, uint32_t job)
{
	return assay_online_preempt(online, job, 0);
}

struct preemption_scheduler preemption_scheduler_of(struct assay_online *online)
{
	return (struct preemption_scheduler){serve_online, best_online, victim_online, preempt_online, online};
}

struct preemption *preemption_open(struct steps *steps, struct preemption_scheduler scheduler,
				   const struct preemption_limits *limits, struct fault *fault)
{
	if (!steps->executor->stop) {
		(void)FAIL(fault, EXIT_USAGE, "these steps cannot be stopped; leave out --preempt");
		return NULL;
	}
	struct preemption *preemption = calloc(1, sizeof *preemption);

	if (!preemption)
		goto no_memory;
	preemption->steps = steps;
	preemption->scheduler = scheduler;
	preemption->limits = *limits;
	preemption->next_look = UNKNOWN_TIME;
	if (limits->window == 0)
		preemption->limits.window = limits->cpus + DEFAULT_MOST_STOPPED;
	stopped_memory_open(&preemption->memory, limits->stopped_bytes);
	preemption->boosts = boosts_open(steps, &preemption->memory, limits->cpus);
	preemption->candidates = calloc(steps->executor->capacity, sizeof *preemption->candidates);
	if (preemption->boosts && preemption->candidates)
		return preemption;

no_memory:
	preemption_close(preemption);
	(void)FAIL_MEMORY(fault);
	return NULL;
}

void preemption_close(struct preemption *preemption)
{
	if (!preemption)
		return;
	boosts_close(preemption->boosts);
	free(preemption->candidates);
	free(preemption);
}

/* The service includes the time for which the step was boosted. */
static bool report_service(struct preemption *preemption, const struct live_step *step, assay_time *allowance,
			   struct fault *fault)
{
	const struct preemption_scheduler *scheduler = &preemption->scheduler;
	const assay_time age = steps_account(preemption->steps, step).age;

	return core_ok(scheduler->serve(scheduler->context, step->launch.step.job, age, allowance), fault);
}

/* Brings the keys of the running steps up to date, and lists those that may be stopped now. */
static bool list_candidates(struct preemption *preemption, size_t *count, struct fault *fault)
{
	const assay_time now = preemption->steps->now;

	FOR_EACH_LIVE_STEP(step, preemption->steps) {
		if (step->mode != MODE_SCHEDULED || step->state != STEP_RUNNING)
			continue;
		const assay_job_id job = step->launch.step.job;
		assay_time due = assay_max(step->mode_since + LEAST_SLICE, step->spared_until);

		if (now >= due) {
			assay_time allowance = 0;

			if (!report_service(preemption, step, &allowance, fault))
				return false;
			due = now + assay_max(assay_min(allowance, BACKEND_PERIOD), LEAST_CONSULT_PERIOD);
			preemption->candidates[(*count)++] = job;
		}
		preemption->next_look = assay_min(preemption->next_look, due);
	}
	return true;
}

static void note_refusal(struct preemption *preemption)
{
	if (!preemption->is_refusing)
		preemption->refusals++;
	preemption->is_refusing = true;
}

/* A step that is stopped already needs no new process. */
static bool best_step_fits(struct preemption *preemption, bool can_start)
{
	uint32_t job = 0;

	if (!preemption->scheduler.best(preemption->scheduler.context, &job))
		return false;
	if (steps_find_preempted(preemption->steps, job))
		return true;
	return can_start && preemption->steps->running < preemption->limits.window;
}

static bool try_to_stop(struct preemption *preemption, struct live_step *step, struct fault *fault)
{
	struct steps *steps = preemption->steps;

	steps_inspect(steps, step);
	if (!step->usage.is_stoppable || !stopped_memory_allows(&preemption->memory, steps, step->usage.own_bytes)) {
		note_refusal(preemption);
		step->spared_until = steps->now + RETRY_PERIOD;
		/* Another step may do instead. */
		preemption->next_look = steps->now;
		return true;
	}
	if (!core_ok(preemption->scheduler.preempt(preemption->scheduler.context, step->launch.step.job), fault))
		return false;
	steps_stop(steps, step);
	preemption->count++;
	preemption->is_refusing = false;
	return true;
}

bool preemption_make_way(struct preemption *preemption, bool can_start, struct fault *fault)
{
	uint32_t victim = 0;
	size_t count = 0;

	preemption->next_look = UNKNOWN_TIME;
	if (steps_scheduled(preemption->steps) < preemption->limits.cpus) {
		preemption->is_refusing = false;
		return true;
	}
	if (!list_candidates(preemption, &count, fault))
		return false;
	if (!preemption->scheduler.victim(preemption->scheduler.context, preemption->candidates, count, &victim))
		return true;
	if (best_step_fits(preemption, can_start))
		return try_to_stop(preemption, steps_find(preemption->steps, victim), fault);
	note_refusal(preemption);
	return true;
}

assay_time preemption_settle(struct preemption *preemption)
{
	const assay_time next_look = preemption->next_look;

	preemption->next_look = UNKNOWN_TIME;
	preemption->most_stopped = (uint32_t)assay_max(preemption->most_stopped, preemption->steps->preempted);
	return assay_min(next_look, boosts_review(preemption->boosts));
}

void preemption_count(const struct preemption *preemption, struct counter *counters)
{
	counters[0] = (struct counter){"preemptions", (double)preemption->count};
	counters[1] = (struct counter){"preemptions_refused", (double)preemption->refusals};
	counters[2] = (struct counter){"most_stopped", preemption->most_stopped};
	counters[3] = (struct counter){"lent_turns", (double)boosts_count(preemption->boosts)};
}

void preemption_describe(const struct preemption *preemption, struct text *sentence)
{
	const uint64_t boosts = boosts_count(preemption->boosts);

	text_printf(sentence, "preemptions: %" PRIu64, preemption->count);
	if (preemption->count > 0)
		text_printf(sentence, ", with at most %" PRIu32 " stopped at once", preemption->most_stopped);
	if (preemption->refusals > 0)
		text_printf(sentence,
			    "; %" PRIu64 " more would have passed a limit (see --window and --stopped-memory)",
			    preemption->refusals);
	if (boosts > 0)
		text_printf(sentence, "; stopped jobs got %" PRIu64 " short turns in case others waited for them",
			    boosts);
}
