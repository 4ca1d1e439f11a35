/* The exact engine for wide jobs: identical CPUs, and a clock that jumps from one event to the next. */
#include "due_queue.h"
#include "wide_state.h"

static bool ends_at(const struct assay_wide *wide, uint32_t job, assay_clock time)
{
	return wide->jobs[job].run != 0 && wide->jobs[job].start + wide->sim->experiment.jobs[job].p == time;
}

/* A killed test leaves its entry behind, and that must not become an event. */
static assay_clock next_end(const struct assay_wide *wide, struct assay_due_queue *ends)
{
	while (ends->queue.size > 0 && !ends_at(wide, assay_queue_top(&ends->queue).id, assay_due_queue_next(ends)))
		assay_queue_pop(&ends->queue);
	return assay_due_queue_next(ends);
}

static void await_new_runs(struct assay_wide *wide, struct assay_due_queue *ends, assay_clock now)
{
	for (size_t i = 0; i < wide->changes.count; i++) {
		const struct assay_wide_change *change = &wide->changes.items[i];
		const assay_clock end = now + wide->sim->experiment.jobs[change->job].p;

		if (change->begins && !assay_due_queue_push(ends, now, end, change->job))
			assay_sim_check(wide->sim, ASSAY_NO_MEMORY);
	}
	wide->changes.count = 0;
}

static void play(struct assay_wide *wide)
{
	struct assay_due_queue ends = {0};

	while (!assay_sim_over(wide->sim)) {
		const assay_clock end = next_end(wide, &ends);
		const assay_clock decision = assay_wide_next_decision(wide);
		const assay_clock now = end < decision ? end : decision;

		while (next_end(wide, &ends) == now)
			assay_wide_note_end(wide, assay_queue_pop(&ends.queue).id);
		assay_wide_decide(wide, now);
		await_new_runs(wide, &ends, now);
	}
	assay_queue_free(&ends.queue);
}

enum assay_status assay_simulate_wide(const struct assay_experiment *experiment, const uint32_t *widths, uint32_t cpus,
				      assay_cpu_observer *observe_cpus, struct assay_outcome *outcome)
{
	struct assay_sim sim;
	struct assay_wide wide;

	if (assay_wide_open(&wide, &sim, experiment, widths, cpus) == ASSAY_OK) {
		wide.observe_cpus = observe_cpus;
		wide.numbers_cpus = observe_cpus != NULL;
		play(&wide);
	}
	assay_wide_close(&wide);
	return assay_sim_close(&sim, outcome);
}
