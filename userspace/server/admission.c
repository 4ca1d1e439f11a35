#include "admission.h"

#include "pipelines.h"
#include "userspace/util/number.h"

/* A search for pipelines may read all of /proc, so it grows rarer while no job comes or begins. */
#define LEAST_PIPE_SEARCH_PERIOD (100 * MILLISECOND)
#define MOST_PIPE_SEARCH_PERIOD (2 * ASSAY_SECOND)
/* With thousands of idle steps a search is slow, so the next waits for this many times as long as it took. */
#define REST_PER_SEARCH 20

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

static bool overtakes(const struct admission *admission)
{
	return served_jobs_count_busy_cpus(admission->jobs) && !admission->preemption;
}

/* NULL if nothing depends on whether steps are idle. */
static const struct sample_periods *sample_periods_of(const struct served_jobs *jobs)
{
	/* A job waits for a CPU, and each moment in which an idle step holds its slot is lost. */
	static const struct sample_periods for_slots = {3 * MILLISECOND, 100 * MILLISECOND};
	/* A job waits, and may be part of a pipeline. */
	static const struct sample_periods for_pipes = {50 * MILLISECOND, 200 * MILLISECOND};
	/* No job waits, but the policy should not learn a sleep as a length. */
	static const struct sample_periods for_learning = {400 * MILLISECOND, 2 * ASSAY_SECOND};

	if (served_jobs_count_busy_cpus(jobs))
		return served_jobs_have_waiting(jobs) ? &for_slots : &for_learning;
	return served_jobs_have_waiting(jobs) ? &for_pipes : NULL;
}

static bool sample_steps(struct admission *admission, struct fault *fault)
{
	struct served_jobs *jobs = admission->jobs;
	const struct sample_periods *periods = sample_periods_of(jobs);

	if (!periods)
		return true;
	FOR_EACH_LIVE_STEP(step, &jobs->steps) {
		const uint32_t slot = step->launch.step.job;

		if (!steps_sample(&jobs->steps, step, periods))
			continue;
		spare_memory_note(&admission->memory, step, jobs->steps.now);
		if (!served_jobs_charge(jobs, jobs->by_slot[slot], fault))
			return false;
		if (!served_jobs_update_slot(jobs, jobs->by_slot[slot], fault))
			return false;
		assay_fair_set_width(jobs->share, slot, busy_cpus_count(&step->busy_cpus));
	}
	return true;
}

static assay_time next_sample(const struct served_jobs *jobs)
{
	const struct sample_periods *periods = sample_periods_of(jobs);
	assay_time next = UNKNOWN_TIME;

	if (!periods)
		return next;
	FOR_EACH_LIVE_STEP(step, &jobs->steps)
		next = assay_min(next, steps_next_sample(&jobs->steps, step, periods));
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
	admission->next_pipe_search = assay_max(admission->next_pipe_search, admission->pipe_search_rest);
	if (now < admission->next_pipe_search)
		return true;
	admission->next_pipe_search = now + admission->pipe_search_period;
	admission->pipe_search_period = assay_min(2 * admission->pipe_search_period, MOST_PIPE_SEARCH_PERIOD);
	const assay_time began = time_now();
	const bool fine = pipelines_unblock(jobs, fault);

	admission->pipe_search_rest = now + assay_min(REST_PER_SEARCH * (time_now() - began), MOST_PIPE_SEARCH_PERIOD);
	return fine;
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

static bool begin_steps(struct admission *admission, bool *has_begun_any, struct fault *fault)
{
	for (struct served_job *job; (job = next_job(admission)); *has_begun_any = true)
		if (!served_jobs_begin(admission->jobs, job, fault))
			return false;
	return true;
}

bool admission_dispatch(struct admission *admission, assay_time *wake, struct fault *fault)
{
	struct served_jobs *jobs = admission->jobs;
	const uint64_t preemptions = jobs->totals.preemptions;
	bool has_begun_any = false;

	/* Samples cost CPU time that the jobs could use, and few are due if nobody is left waiting. */
	if (!begin_steps(admission, &has_begun_any, fault))
		return false;
	if (!sample_steps(admission, fault))
		return false;
	if (admission->preemption && !preemption_make_way(admission->preemption, true, fault))
		return false;
	if (!begin_steps(admission, &has_begun_any, fault))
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
