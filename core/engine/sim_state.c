#include "sim_state.h"

#include <stdlib.h>

#include "core/containers/grow.h"
#include "core/scheduler/clairvoyant.h"
#include "core/scheduler/online_state.h"

static void prefetch_job(const void *context, uint32_t position)
{
	const struct assay_experiment *experiment = context;
	const struct assay_job *job = &experiment->jobs[position - experiment->first_position];

	__builtin_prefetch(&job->t);
	__builtin_prefetch(&job->weight);
}

static void arrive(struct assay_sim *sim, uint32_t index)
{
	const struct assay_experiment *experiment = &sim->experiment;
	const struct assay_job *job = &experiment->jobs[index];
	const struct assay_offer offer = assay_job_offer(job, experiment->first_position + index);

	if (experiment->policy->traits & ASSAY_CLAIRVOYANT) {
		const struct assay_step step = assay_clairvoyant_step(job, offer.position, experiment->model);

		assay_sim_check(sim, assay_scheduler_arrive_planned(sim->scheduler, &offer, &step));
	} else {
		assay_sim_check(sim, assay_scheduler_arrive(sim->scheduler, &offer));
	}
}

static bool prepare_preemption(struct assay_sim *sim, uint32_t machines)
{
	if (!assay_running_keys_open(&sim->running, machines))
		return false;
	if (!sim->experiment.observe && sim->experiment.policy->slicing.switch_cost == 0)
		return true;
	sim->preemptible = calloc((size_t)sim->experiment.job_count + 1, sizeof *sim->preemptible);
	return sim->preemptible != NULL;
}

static bool allocate(struct assay_sim *sim, uint32_t machines)
{
	const struct assay_experiment *experiment = &sim->experiment;
	const struct assay_scheduler_config config = {
		.policy = experiment->policy,
		.job_count = experiment->job_count,
		.first_position = experiment->first_position,
		.machines = machines,
		.learner = experiment->learner,
		.soon = prefetch_job,
		.context = experiment,
	};

	sim->scheduler = assay_scheduler_new(&config);
	if (!sim->scheduler)
		return false;
	sim->online = assay_scheduler_online(sim->scheduler);
	assay_sim_check(sim, assay_online_set_model(sim->online, experiment->model));
	if (assay_sim_preempts(sim))
		return prepare_preemption(sim, machines);
	if (!(experiment->policy->traits & ASSAY_SHARES))
		return true;
	sim->shared_kind = malloc((size_t)experiment->job_count + 1);
	if (!sim->shared_kind)
		return false;
	if (!experiment->observe)
		return true;
	sim->shared = calloc((size_t)experiment->job_count + 1, sizeof *sim->shared);
	return sim->shared != NULL;
}

static bool is_valid(const struct assay_job *job)
{
	return job->p <= job->u && job->release <= ASSAY_TIME_MAX && job->t <= ASSAY_TIME_MAX &&
	       job->u <= ASSAY_TIME_MAX && job->weight <= ASSAY_WEIGHT_MAX;
}

enum assay_status assay_sim_open(struct assay_sim *sim, const struct assay_experiment *experiment, uint32_t machines)
{
	const uint32_t count = experiment->job_count;
	const uint32_t traits = experiment->policy ? experiment->policy->traits : 0;
	const bool shares_and_preempts = (traits & ASSAY_SHARES) && (traits & ASSAY_PREEMPTS);

	*sim = (struct assay_sim){.experiment = *experiment};
	if (!experiment->policy || machines == 0 || shares_and_preempts ||
	    assay_policy_misfit(experiment->policy, experiment->jobs, count))
		sim->status = ASSAY_BAD_ARGUMENT;
	else if (!allocate(sim, machines))
		sim->status = ASSAY_NO_MEMORY;
	for (uint32_t i = 0; i < count && sim->status == ASSAY_OK; i++) {
		const struct assay_job *job = &experiment->jobs[i];

		if (!is_valid(job))
			sim->status = ASSAY_BAD_ARGUMENT;
		else if (job->release == 0)
			arrive(sim, i);
		else if (!assay_queue_push(&sim->unreleased, job->release, i))
			sim->status = ASSAY_NO_MEMORY;
	}
	return sim->status;
}

enum assay_status assay_sim_open_unscheduled(struct assay_sim *sim, const struct assay_experiment *experiment)
{
	*sim = (struct assay_sim){.experiment = *experiment};
	for (uint32_t i = 0; i < experiment->job_count && sim->status == ASSAY_OK; i++) {
		if (!is_valid(&experiment->jobs[i]))
			sim->status = ASSAY_BAD_ARGUMENT;
		else if (!assay_queue_push(&sim->unreleased, experiment->jobs[i].release, i))
			sim->status = ASSAY_NO_MEMORY;
	}
	return sim->status;
}

/* The arrays that exist all grow alike, from one capacity. */
static bool make_room_for_job(struct assay_sim *sim)
{
	const size_t needed = (size_t)sim->experiment.job_count + 1;
	size_t capacities[] = {sim->capacity, sim->capacity, sim->capacity};

	if (sim->shared && !ASSAY_GROW_ZEROED(sim->shared, capacities[0], needed))
		return false;
	if (sim->shared_kind && !ASSAY_GROW_ZEROED(sim->shared_kind, capacities[1], needed))
		return false;
	if (sim->preemptible && !ASSAY_GROW_ZEROED(sim->preemptible, capacities[2], needed))
		return false;
	if (!ASSAY_GROW(sim->own_jobs, sim->capacity, needed))
		return false;
	sim->experiment.jobs = sim->own_jobs;
	return true;
}

enum assay_status assay_sim_add_job(struct assay_sim *sim, const struct assay_job *job)
{
	const uint32_t index = sim->experiment.job_count;
	assay_job_id id = 0;

	if (!is_valid(job) || index == UINT32_MAX)
		return ASSAY_BAD_ARGUMENT;
	if (!make_room_for_job(sim) || !assay_queue_push(&sim->unreleased, job->release, index))
		assay_sim_check(sim, ASSAY_NO_MEMORY);
	else if (sim->online)
		assay_sim_check(sim, assay_online_expect(sim->online, 1, &id));
	if (sim->status != ASSAY_OK)
		return sim->status;
	sim->own_jobs[index] = *job;
	sim->experiment.job_count++;
	return ASSAY_OK;
}

enum assay_status assay_sim_close(struct assay_sim *sim, struct assay_outcome *outcome)
{
	assay_scheduler_free(sim->scheduler);
	assay_queue_free(&sim->unreleased);
	assay_running_keys_close(&sim->running);
	free(sim->own_jobs);
	free(sim->preemptible);
	free(sim->shared);
	free(sim->shared_kind);
	if (outcome)
		*outcome = sim->outcome;
	return sim->status;
}

void assay_sim_release_next(struct assay_sim *sim)
{
	arrive(sim, assay_queue_pop(&sim->unreleased).id);
}

static void report_turn(const struct assay_sim *sim, const struct assay_stretch *stretch, assay_clock end)
{
	struct assay_stretch turn = *stretch;

	if (!sim->observe_turn || !sim->experiment.observe)
		return;
	if (sim->preemptible) {
		turn.start = sim->preemptible[stretch->job].held_since;
		turn.resource = sim->preemptible[stretch->job].resource;
	}
	turn.end = end;
	sim->observe_turn(sim->experiment.context, &turn);
}

/* A step that goes on at once on its machine has only had its key renewed, so that is still the same turn to observers.
 */
static void resume(const struct assay_sim *sim, struct assay_preemptible *step, struct assay_stretch *stretch)
{
	step->has_waited = stretch->start > step->stopped_at;
	if (step->has_waited || stretch->resource != step->resource) {
		report_turn(sim, stretch, step->stopped_at);
		step->held_since = stretch->start;
		step->resource = stretch->resource;
	}
	stretch->start = step->first_start;
}

/* Returns whether the step has had a turn before. */
static bool begin_turn(struct assay_sim *sim, struct assay_stretch *stretch, uint64_t key)
{
	const bool resumes = assay_online_served(sim->online, assay_sim_id(sim, stretch->job)) > 0;

	assay_running_keys_set(&sim->running, stretch->resource, key);
	if (sim->preemptible && resumes)
		resume(sim, &sim->preemptible[stretch->job], stretch);
	else if (sim->preemptible)
		sim->preemptible[stretch->job] = (struct assay_preemptible){
			.first_start = stretch->start, .held_since = stretch->start, .resource = stretch->resource};
	return resumes;
}

bool assay_sim_begin(struct assay_sim *sim, assay_clock now, uint32_t resource, struct assay_stretch *stretch)
{
	struct assay_step step;

	assay_online_set_time(sim->online, now);
	if (sim->status != ASSAY_OK || !assay_scheduler_take(sim->scheduler, &step))
		return false;
	*stretch = (struct assay_stretch){
		.start = now,
		.end = now,
		.job = step.job - sim->experiment.first_position,
		.resource = resource,
		.kind = step.kind,
	};
	if (assay_sim_preempts(sim) && begin_turn(sim, stretch, step.key))
		return true;
	if (sim->experiment.before)
		sim->experiment.before(sim->experiment.context, stretch);
	return true;
}

assay_time assay_sim_length(const struct assay_sim *sim, const struct assay_stretch *stretch)
{
	return assay_step_length(&sim->experiment.jobs[stretch->job], stretch->kind, sim->experiment.model) +
	       sim->experiment.policy->slicing.start_cost;
}

struct assay_turn assay_sim_turn(const struct assay_sim *sim, const struct assay_stretch *stretch)
{
	const assay_time length = assay_sim_length(sim, stretch);

	if (!assay_sim_preempts(sim))
		return (struct assay_turn){.length = length, .is_last = true};
	const assay_job_id job = assay_sim_id(sim, stretch->job);
	const assay_time left = length - assay_min(assay_online_served(sim->online, job), length);
	const assay_time allowance = assay_online_allowance(sim->online, job);
	const bool has_waited = sim->preemptible && sim->preemptible[stretch->job].has_waited;
	const assay_time cost = has_waited ? sim->experiment.policy->slicing.switch_cost : 0;

	return (struct assay_turn){cost + assay_min(left, allowance), cost, left <= allowance};
}

static assay_time untold(const struct assay_turn *turn, assay_time done)
{
	return done - assay_min(turn->told, done);
}

void assay_sim_stop(struct assay_sim *sim, const struct assay_stretch *stretch, const struct assay_turn *turn,
		    assay_time done)
{
	assay_running_keys_set(&sim->running, stretch->resource, 0);
	if (sim->preemptible)
		sim->preemptible[stretch->job].stopped_at = stretch->end;
	assay_sim_check(sim, assay_online_preempt(sim->online, assay_sim_id(sim, stretch->job), untold(turn, done)));
}

bool assay_sim_find_worst(struct assay_sim *sim, uint32_t *resource)
{
	struct assay_step best;
	assay_job_id job = 0;

	if (sim->status != ASSAY_OK || !assay_online_peek(sim->online, &job, &best))
		return false;
	return assay_makes_way(sim->online, assay_running_keys_largest(&sim->running, resource), best.key);
}

bool assay_sim_must_yield(struct assay_sim *sim, const struct assay_stretch *stretch, struct assay_turn *turn,
			  assay_time done)
{
	const assay_job_id job = assay_sim_id(sim, stretch->job);
	struct assay_step step = {0};
	uint32_t worst = 0;

	assay_sim_check(sim, assay_online_consult(sim->online, job, untold(turn, done)));
	turn->told = assay_max(turn->told, done);
	assay_online_state(sim->online, job, &step);
	assay_running_keys_set(&sim->running, stretch->resource, step.key);
	return assay_sim_find_worst(sim, &worst) && worst == stretch->resource;
}

/* A simulated step takes just what was stated, and a policy that forecasts finds that out like any other fact. */
static void report_length(struct assay_sim *sim, const struct assay_stretch *stretch)
{
	const struct assay_job *job = &sim->experiment.jobs[stretch->job];
	const assay_time length = assay_step_length(job, stretch->kind, sim->experiment.model);

	assay_sim_check(sim, assay_online_took(sim->online, assay_sim_id(sim, stretch->job), length));
}

void assay_sim_end_showing(struct assay_sim *sim, const struct assay_stretch *stretch, assay_time p)
{
	const struct assay_experiment *experiment = &sim->experiment;
	const uint32_t position = experiment->first_position + stretch->job;

	assay_online_set_time(sim->online, stretch->end);
	if (assay_sim_preempts(sim))
		assay_running_keys_set(&sim->running, stretch->resource, 0);
	if ((experiment->policy->traits & ASSAY_FORECASTS) && !stretch->lost)
		report_length(sim, stretch);
	if (stretch->lost) {
		sim->outcome.lost++;
		assay_sim_check(sim, assay_scheduler_lose(sim->scheduler, position));
	} else if (stretch->kind == ASSAY_STEP_TEST) {
		sim->outcome.tested++;
		assay_sim_check(sim, assay_scheduler_reveal(sim->scheduler, position, p));
	} else {
		assay_outcome_complete(&sim->outcome, &experiment->jobs[stretch->job], stretch->end);
		if (assay_shows_p(stretch->kind, experiment->model))
			assay_sim_check(sim, assay_scheduler_finish_showing(sim->scheduler, position, p));
		else
			assay_sim_check(sim, assay_scheduler_finish(sim->scheduler, position));
	}
	if (!experiment->observe)
		return;
	report_turn(sim, stretch, stretch->end);
	experiment->observe(experiment->context, stretch);
}

void assay_sim_end(struct assay_sim *sim, const struct assay_stretch *stretch)
{
	assay_sim_end_showing(sim, stretch, sim->experiment.jobs[stretch->job].p);
}

static void remember_shared(struct assay_sim *sim, const struct assay_stretch *stretch)
{
	sim->shared_kind[stretch->job] = (uint8_t)stretch->kind;
	if (sim->shared)
		sim->shared[stretch->job] = *stretch;
}

static struct assay_stretch recall_shared(const struct assay_sim *sim, uint32_t job, assay_clock now)
{
	struct assay_stretch stretch = {.job = job, .kind = (enum assay_step_kind)sim->shared_kind[job]};

	if (sim->shared)
		stretch = sim->shared[job];
	stretch.end = now;
	return stretch;
}

static void prefetch_shared(const void *context, uint32_t job)
{
	const struct assay_sim *sim = context;

	__builtin_prefetch(&sim->shared_kind[job]);
	assay_scheduler_prefetch(sim->scheduler, sim->experiment.first_position + job);
}

void assay_sim_share(struct assay_sim *sim, struct assay_share *pool, const struct assay_stretch *stretch)
{
	remember_shared(sim, stretch);
	assay_share_on_soon(pool, prefetch_shared, sim);
	if (!assay_share_add(pool, stretch->job, assay_sim_length(sim, stretch)))
		assay_sim_check(sim, ASSAY_NO_MEMORY);
}

/* Puts a run in the place of the test that has just ended in the pool. */
static bool follow_test(struct assay_sim *sim, struct assay_share *pool, const struct assay_stretch *run)
{
	const assay_time length = assay_sim_length(sim, run);

	remember_shared(sim, run);
	if (sim->experiment.policy->slicing.start_cost == 0)
		return assay_share_extend(pool, length);
	/* A step that has to be started is a new process, and does not inherit its test's turn. */
	if (!assay_share_remove(pool))
		return false;
	return assay_share_add(pool, run->job, length);
}

void assay_sim_collect(struct assay_sim *sim, struct assay_share *pool, assay_clock now)
{
	uint32_t job = 0;

	while (sim->status == ASSAY_OK && assay_share_ended(pool, &job)) {
		struct assay_stretch stretch = recall_shared(sim, job, now);
		bool fits = false;

		assay_sim_end(sim, &stretch);
		if (stretch.kind == ASSAY_STEP_TEST && assay_sim_begin(sim, now, stretch.resource, &stretch))
			fits = follow_test(sim, pool, &stretch);
		else
			fits = assay_share_remove(pool);
		assay_sim_check(sim, fits ? ASSAY_OK : ASSAY_NO_MEMORY);
	}
}

void assay_sim_migrate(struct assay_sim *sim, struct assay_share *from, struct assay_share *to, uint32_t resource)
{
	assay_time left = 0;
	const uint32_t job = assay_share_evict(from, &left);

	if (sim->shared)
		sim->shared[job].resource = resource;
	if (!assay_share_add(to, job, left))
		assay_sim_check(sim, ASSAY_NO_MEMORY);
}

void assay_sim_lose_pool(struct assay_sim *sim, struct assay_share *pool, assay_clock now)
{
	while (assay_share_size(pool) > 0) {
		assay_time left = 0;
		struct assay_stretch stretch = recall_shared(sim, assay_share_evict(pool, &left), now);

		stretch.lost = true;
		assay_sim_end(sim, &stretch);
	}
}
