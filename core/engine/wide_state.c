#include "wide_state.h"

#include "core/containers/grow.h"

/* A job that is longer than any host stays up would be tried for ever. */
#define LOSSES_IN_A_ROW_MAX 10000

static void check_memory(struct assay_wide *wide, bool fits)
{
	assay_sim_check(wide->sim, fits ? ASSAY_OK : ASSAY_NO_MEMORY);
}

static void add_change(struct assay_wide *wide, struct assay_wide_changes *list, uint32_t job, bool begins)
{
	if (ASSAY_GROW(list->items, list->capacity, list->count + 1))
		list->items[list->count++] = (struct assay_wide_change){wide->jobs[job].run, job, begins};
	else
		check_memory(wide, false);
}

static struct assay_stretch stretch_of(const struct assay_wide *wide, uint32_t index)
{
	const struct assay_wide_job *job = &wide->jobs[index];

	return (struct assay_stretch){
		.start = job->start,
		.end = wide->now,
		.job = index,
		.resource = job->cpus.count > 0 ? job->cpus.ranges[0].first : 0,
		.kind = job->was_tested ? ASSAY_STEP_RUN : ASSAY_STEP_UNTESTED,
	};
}

static void report(const struct assay_wide *wide, const struct assay_stretch *stretch)
{
	const struct assay_experiment *experiment = &wide->sim->experiment;
	const struct assay_cpu_set *cpus = &wide->jobs[stretch->job].cpus;

	if (!experiment->observe)
		return;
	for (size_t i = 0; wide->observe_cpus && i < cpus->count; i++)
		wide->observe_cpus(experiment->context, cpus->ranges[i].first, cpus->ranges[i].count);
	experiment->observe(experiment->context, stretch);
}

static void end_run(struct assay_wide *wide, const struct assay_stretch *stretch)
{
	struct assay_wide_job *job = &wide->jobs[stretch->job];

	report(wide, stretch);
	check_memory(wide, assay_cpu_set_give_back(&wide->free, &job->cpus));
	job->run = 0;
	wide->running--;
}

static void begin_run(struct assay_wide *wide, uint32_t index, bool is_test)
{
	struct assay_wide_job *job = &wide->jobs[index];

	if (wide->numbers_cpus && wide->sim->status == ASSAY_OK)
		check_memory(wide, assay_cpu_set_take(&wide->free, job->width, &job->cpus));
	if (is_test && !job->was_tested) {
		job->was_tested = true;
		wide->sim->outcome.tested++;
	}
	job->start = wide->now;
	job->run = ++wide->runs;
	wide->running++;
	add_change(wide, &wide->changes, index, true);
}

static void act(void *context, uint32_t job, enum assay_backfill_action action)
{
	struct assay_wide *wide = context;

	if (action != ASSAY_BACKFILL_KILL) {
		begin_run(wide, job, action == ASSAY_BACKFILL_START_TEST);
		return;
	}
	struct assay_stretch stretch = stretch_of(wide, job);

	stretch.kind = ASSAY_STEP_TEST;
	add_change(wide, &wide->changes, job, false);
	end_run(wide, &stretch);
}

static enum assay_status add_width(struct assay_wide *wide, uint32_t job, uint32_t width)
{
	if (width == 0 || width > wide->cpus)
		return ASSAY_BAD_ARGUMENT;
	if (!ASSAY_GROW_ZEROED(wide->jobs, wide->capacity, (size_t)job + 1))
		return ASSAY_NO_MEMORY;
	wide->jobs[job].width = width;
	return ASSAY_OK;
}

enum assay_status assay_wide_open(struct assay_wide *wide, struct assay_sim *sim,
				  const struct assay_experiment *experiment, const uint32_t *widths, uint32_t cpus)
{
	*wide = (struct assay_wide){.sim = sim, .cpus = cpus, .numbers_cpus = true};
	if (assay_sim_open_unscheduled(sim, experiment) != ASSAY_OK)
		return sim->status;
	if (!assay_policy_takes_widths(experiment->policy) || experiment->model != ASSAY_MODEL_REVEAL)
		assay_sim_check(sim, ASSAY_BAD_ARGUMENT);
	if (cpus == 0 || cpus > ASSAY_WIDE_CPUS_MAX)
		assay_sim_check(sim, ASSAY_BAD_ARGUMENT);
	for (uint32_t job = 0; job < experiment->job_count && sim->status == ASSAY_OK; job++)
		assay_sim_check(sim, add_width(wide, job, widths ? widths[job] : 1));
	if (sim->status != ASSAY_OK)
		return sim->status;
	wide->backfill = assay_backfill_new(experiment->policy, cpus, act, wide);
	check_memory(wide, wide->backfill != NULL);
	check_memory(wide, assay_cpu_set_add(&wide->free, (struct assay_cpu_range){0, cpus}));
	return sim->status;
}

void assay_wide_close(struct assay_wide *wide)
{
	for (size_t job = 0; job < wide->capacity; job++)
		assay_cpu_set_free(&wide->jobs[job].cpus);
	assay_backfill_free(wide->backfill);
	assay_cpu_set_free(&wide->free);
	free(wide->jobs);
	free(wide->ended.items);
	free(wide->changes.items);
	*wide = (struct assay_wide){0};
}

enum assay_status assay_wide_add_job(struct assay_wide *wide, const struct assay_job *job, uint32_t width)
{
	const enum assay_status status = add_width(wide, wide->sim->experiment.job_count, width);

	return status == ASSAY_OK ? assay_sim_add_job(wide->sim, job) : status;
}

void assay_wide_note_end(struct assay_wide *wide, uint32_t job)
{
	add_change(wide, &wide->ended, job, false);
}

void assay_wide_lose(struct assay_wide *wide, uint32_t job, assay_clock now)
{
	wide->now = now;
	struct assay_stretch stretch = stretch_of(wide, job);

	stretch.lost = true;
	wide->sim->outcome.lost++;
	add_change(wide, &wide->changes, job, false);
	end_run(wide, &stretch);
	assay_backfill_lose(wide->backfill, job);
	if (++wide->losses_in_a_row > LOSSES_IN_A_ROW_MAX)
		assay_sim_check(wide->sim, ASSAY_NO_HOST);
}

/* Nothing happens for a run that has been dealt with since its end was noted. */
static void complete(struct assay_wide *wide, const struct assay_wide_change *end)
{
	if (wide->jobs[end->job].run != end->run)
		return;
	const struct assay_stretch stretch = stretch_of(wide, end->job);

	assay_outcome_complete(&wide->sim->outcome, &wide->sim->experiment.jobs[end->job], wide->now);
	wide->losses_in_a_row = 0;
	end_run(wide, &stretch);
	assay_backfill_end(wide->backfill, end->job, wide->now);
}

void assay_wide_fail(struct assay_wide *wide, struct assay_cpu_range cpus, assay_clock now)
{
	/* A run that has ended at this very instant is not lost. */
	wide->now = now;
	for (size_t i = 0; i < wide->ended.count; i++)
		complete(wide, &wide->ended.items[i]);
	for (uint32_t job = 0; job < wide->sim->experiment.job_count; job++)
		if (wide->jobs[job].run != 0 && assay_cpu_set_overlaps(&wide->jobs[job].cpus, cpus))
			assay_wide_lose(wide, job, now);
	if (wide->sim->status != ASSAY_OK)
		return;
	check_memory(wide, assay_cpu_set_remove(&wide->free, cpus));
	assay_backfill_remove_cpus(wide->backfill, cpus.count);
}

void assay_wide_repair(struct assay_wide *wide, struct assay_cpu_range cpus)
{
	check_memory(wide, assay_cpu_set_add(&wide->free, cpus));
	assay_backfill_add_cpus(wide->backfill, cpus.count);
}

static void release_next(struct assay_wide *wide)
{
	const struct assay_experiment *experiment = &wide->sim->experiment;
	const uint32_t index = assay_queue_pop(&wide->sim->unreleased).id;
	const struct assay_job *job = &experiment->jobs[index];
	const struct assay_wide_offer offer = {
		.u = job->u,
		.p = experiment->policy->traits & ASSAY_CLAIRVOYANT ? job->p : 0,
		.width = wide->jobs[index].width,
		.class_id = job->class_id,
	};

	check_memory(wide, assay_backfill_arrive(wide->backfill, index, &offer, wide->now));
}

static void pass(struct assay_wide *wide)
{
	if (wide->sim->status == ASSAY_OK)
		assay_backfill_pass(wide->backfill, wide->now);
}

static int earlier_run_first(const void *a, const void *b)
{
	const uint64_t one = ((const struct assay_wide_change *)a)->run;
	const uint64_t other = ((const struct assay_wide_change *)b)->run;

	return (one > other) - (one < other);
}

/*
 * The published schedules have a pass after each single event. At one instant, the runs that end just as planned free
 * their CPUs first. Then come the arrivals, and then the other ends, in the order in which those runs began.
 */
void assay_wide_decide(struct assay_wide *wide, assay_clock now)
{
	const bool is_per_event = assay_backfill_passes_per_event(wide->backfill);
	struct assay_wide_change *ends = wide->ended.items;
	const size_t end_count = wide->ended.count;

	wide->now = now;
	if (end_count > 1)
		qsort(ends, end_count, sizeof *ends, earlier_run_first);
	for (size_t i = 0; i < end_count; i++) {
		const bool is_running = wide->jobs[ends[i].job].run == ends[i].run;

		if (is_running && (!is_per_event || assay_backfill_is_due(wide->backfill, ends[i].job, now)))
			complete(wide, &ends[i]);
	}
	while (wide->sim->status == ASSAY_OK && assay_sim_next_release(wide->sim) <= now) {
		release_next(wide);
		if (is_per_event)
			pass(wide);
	}
	for (size_t i = 0; is_per_event && i < end_count; i++) {
		complete(wide, &ends[i]);
		if (i + 1 < end_count)
			pass(wide);
	}
	wide->ended.count = 0;
	pass(wide);
}

assay_clock assay_wide_next_decision(const struct assay_wide *wide)
{
	const assay_clock release = assay_sim_next_release(wide->sim);
	const assay_clock test_end = assay_backfill_next_pass(wide->backfill);

	return release < test_end ? release : test_end;
}
