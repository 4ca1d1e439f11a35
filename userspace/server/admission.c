#include "admission.h"

#include "pipelines.h"
#include "userspace/util/number.h"

/* The least time between two samples of a step: while a job waits for a CPU to become free, and otherwise. */
#define EAGER_SAMPLE_PERIOD (3 * MILLISECOND)
#define LAZY_SAMPLE_PERIOD (50 * MILLISECOND)
/* A search for pipelines may read all of /proc, so it grows rarer while no job comes or begins. */
#define LEAST_PIPE_SEARCH_PERIOD (100 * MILLISECOND)
#define MOST_PIPE_SEARCH_PERIOD (2 * ASSAY_SECOND)

/* The fair shares, as preemption sees them */

static enum assay_status serve_job(void *context, uint32_t job, assay_time age, assay_time *allowance)
{
	const struct served_jobs *jobs = context;
	const enum assay_status status = assay_fair_serve(jobs->share, job, age);

	*allowance = assay_fair_allowance(jobs->share, job);
	return status;
}

static bool best_job(void *context, uint32_t *job)
{
	const struct served_jobs *jobs = context;

	return assay_fair_peek(jobs->share, job);
}

static bool victim_job(void *context, const assay_job_id *running, size_t count, uint32_t *victim)
{
	const struct served_jobs *jobs = context;

	return assay_fair_victim(jobs->share, running, count, victim);
}

static enum assay_status preempt_job(void *context, uint32_t job)
{
	struct served_jobs *jobs = context;

	jobs->totals.preemptions++;
	return assay_fair_preempt(jobs->share, job);
}

bool admission_open(struct admission *admission, struct served_jobs *jobs, struct fault *fault)
{
	const struct preemption_scheduler scheduler = {serve_job, best_job, victim_job, preempt_job, jobs};
	const struct preemption_limits limits = {
		.cpus = jobs->options->cpus, .window = 0, .stopped_bytes = jobs->options->stopped_bytes};

	admission->jobs = jobs;
	spare_memory_open(&admission->memory);
	if (!jobs->options->preempts)
		return true;
	admission->preemption = preemption_open(&jobs->steps, scheduler, &limits, fault);
	return admission->preemption != NULL;
}

void admission_close(struct admission *admission)
{
	preemption_close(admission->preemption);
}

/* Watching the steps */

static bool has_waiting_jobs(const struct served_jobs *jobs)
{
	return jobs->count > jobs->steps.running - jobs->steps.preempted;
}

static bool overtakes(const struct admission *admission)
{
	return served_jobs_count_busy_cpus(admission->jobs) && !admission->preemption;
}

/* UNKNOWN_TIME if nothing depends on whether steps are idle. */
static assay_time least_sample_period(const struct served_jobs *jobs)
{
	if (served_jobs_count_busy_cpus(jobs))
		return has_waiting_jobs(jobs) ? EAGER_SAMPLE_PERIOD : LAZY_SAMPLE_PERIOD;
	return has_waiting_jobs(jobs) ? LAZY_SAMPLE_PERIOD : UNKNOWN_TIME;
}

static bool sample_steps(struct admission *admission, struct fault *fault)
{
	struct served_jobs *jobs = admission->jobs;
	const assay_time period = least_sample_period(jobs);

	if (period == UNKNOWN_TIME)
		return true;
	FOR_EACH_LIVE_STEP(step, &jobs->steps) {
		const uint32_t slot = step->launch.step.job;

		if (!steps_sample(&jobs->steps, step, period))
			continue;
		spare_memory_note(&admission->memory, step, jobs->steps.now);
		if (!served_jobs_charge(jobs, jobs->by_slot[slot], fault))
			return false;
		if (!served_jobs_update_slot(jobs, jobs->by_slot[slot], fault))
			return false;
		assay_fair_set_width(jobs->share, slot, (uint32_t)assay_max(step->usage.runnable_threads, 1));
	}
	return true;
}

static assay_time next_sample(const struct served_jobs *jobs)
{
	const assay_time period = least_sample_period(jobs);
	assay_time next = UNKNOWN_TIME;

	if (period == UNKNOWN_TIME)
		return next;
	FOR_EACH_LIVE_STEP(step, &jobs->steps)
		next = assay_min(next, steps_next_sample(&jobs->steps, step, period));
	return next;
}

/* Beginning steps */

/* As many steps as there are CPUs run whatever their size. Those that wait for another job must not keep it out. */
static bool memory_allows(struct admission *admission, const struct served_job *job)
{
	const struct served_jobs *jobs = admission->jobs;
	uint32_t independent = 0;

	FOR_EACH_LIVE_STEP(step, &jobs->steps) {
		const struct served_job *other = jobs->by_slot[step->launch.step.job];

		if (step->mode == MODE_SCHEDULED && other->inner_count == 0 && !other->is_suspended)
			independent++;
	}
	if (independent < jobs->options->cpus)
		return true;
	if (spare_memory_allows(&admission->memory, &jobs->steps, job->launch.offer.class_id))
		return true;
	if (!admission->has_told_of_memory)
		jobs->options->say("memory is short, so some jobs wait although they could begin");
	admission->has_told_of_memory = true;
	return false;
}

static bool backend_has_room(const struct served_jobs *jobs, uint32_t slot)
{
	const struct launch *launch = &jobs->by_slot[slot]->launch;
	struct backend *backend = jobs->steps.backend;
	struct assay_step step = {0};

	assay_online_state(launch->scheduler, launch->id, &step);
	step.job = slot;
	return backend->has_room(backend, assay_fair_running(jobs->share), &step);
}

/* NULL if none may begin now. */
static struct served_job *next_job(struct admission *admission)
{
	struct served_jobs *jobs = admission->jobs;
	uint32_t slot = 0;

	if (overtakes(admission)) {
		if (!assay_fair_admit(jobs->share, jobs->options->cpus, &slot))
			return NULL;
	} else if (!assay_fair_peek(jobs->share, &slot) || !backend_has_room(jobs, slot)) {
		return NULL;
	}
	struct served_job *job = jobs->by_slot[slot];

	if (served_jobs_count_busy_cpus(jobs) && !job->live && !memory_allows(admission, job))
		return NULL;
	return job;
}

static bool search_pipelines(struct admission *admission, struct fault *fault)
{
	struct served_jobs *jobs = admission->jobs;
	const uint64_t changes = jobs->last_id + jobs->steps.launch_count;
	const assay_time now = jobs->steps.now;

	if (changes != admission->changes_seen) {
		admission->pipe_search_period = LEAST_PIPE_SEARCH_PERIOD;
		admission->next_pipe_search = assay_min(admission->next_pipe_search, now + LEAST_PIPE_SEARCH_PERIOD);
	}
	admission->changes_seen = changes;
	if (now < admission->next_pipe_search)
		return true;
	admission->next_pipe_search = now + admission->pipe_search_period;
	admission->pipe_search_period = assay_min(2 * admission->pipe_search_period, MOST_PIPE_SEARCH_PERIOD);
	return pipelines_unblock(jobs, fault);
}

/* Beside an overtaken step that had an equal share of the CPU, a short job would take twice as long. */
static void tell_overtaken_steps(struct admission *admission)
{
	struct served_jobs *jobs = admission->jobs;
	const uint32_t cpus = jobs->options->cpus;

	if (!admission->has_overtaken_steps && assay_fair_running(jobs->share) <= cpus)
		return;
	admission->has_overtaken_steps = false;
	FOR_EACH_LIVE_STEP(step, &jobs->steps) {
		struct served_job *job = jobs->by_slot[step->launch.step.job];

		if (!(job->traits & JOB_CAN_YIELD))
			continue;
		const uint32_t times = assay_fair_times_overtaken(jobs->share, cpus, step->launch.step.job);

		if (times != job->times_overtaken)
			connection_send(job->connection, &(struct message){.kind = MESSAGE_YIELD, .yield = {times}});
		job->times_overtaken = times;
		admission->has_overtaken_steps |= times > 0;
	}
}

bool admission_dispatch(struct admission *admission, assay_time *wake, struct fault *fault)
{
	struct served_jobs *jobs = admission->jobs;
	const uint64_t preemptions = jobs->totals.preemptions;
	bool has_begun_any = false;

	if (!sample_steps(admission, fault))
		return false;
	if (admission->preemption && !preemption_make_way(admission->preemption, true, fault))
		return false;
	for (struct served_job *job; (job = next_job(admission)); has_begun_any = true)
		if (!served_jobs_begin(jobs, job, fault))
			return false;
	if (jobs->count > jobs->steps.running) {
		if (!search_pipelines(admission, fault))
			return false;
		*wake = assay_min(*wake, admission->next_pipe_search);
	}
	if (overtakes(admission))
		tell_overtaken_steps(admission);
	*wake = assay_min(*wake, next_sample(jobs));
	if (!admission->preemption)
		return true;
	*wake = assay_min(*wake, preemption_settle(admission->preemption));
	/* Preemption has not seen the new steps, and stops only one at a time. */
	if (has_begun_any || jobs->totals.preemptions > preemptions)
		*wake = 0;
	return true;
}
