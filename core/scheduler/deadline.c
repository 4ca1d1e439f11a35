#include "deadline.h"

#include <math.h>
#include <string.h>

/* The end may be later than it could be by this share of the run's length. That buys most of the gain in the mean. */
#define SLACK 0.02
/* So many of the longest jobs are laid out. The shorter ones are taken to fill the gaps that remain. */
#define LONG_JOBS_PER_MACHINE 3.5
#define LONG_JOBS_MAX 256
/* So many of those, spread evenly over their ranks, are tried in place of the preferred job. */
#define CANDIDATES 8
/*
 * A forecast puts lengths that differ by up to a half into one bin, so it cannot see a small spread, and the margin is
 * at least this share of the length. In a run with fewer jobs for each machine than AMPLE_JOBS_PER_MACHINE, an early
 * start delays a large share of them, so there the least margin is smaller.
 */
#define MARGIN_SHARE_MIN 0.2
#define AMPLE_JOBS_PER_MACHINE 14.0
/* Early forecasts are wide mostly because the scale of all lengths is unknown, which does not change their order. */
#define MARGIN_SHARE_MAX 0.5
/* A job that has outlasted its forecast is expected to go on for this share of the excess. */
#define OVERRUN_SHARE 0.5
/* No forecast can tell lengths within this factor apart, so such jobs keep their order. */
#define ALIKE_FACTOR 1.1
/* A job is favoured if it weighs so many times as much as the longest, as one does that has failed lately. */
#define FAVOURED_WEIGHT 20

/* Times count from now. */
struct layout {
	const struct assay_work_entry *longest[LONG_JOBS_MAX];
	size_t job_count;
	double free_at[LONG_JOBS_MAX + 1]; /* of the machines that are free first, in increasing order */
	size_t machine_count;
	double deadline;
	double least_margin_share;
};

static double least_margin_share(const struct assay_work_table *table, uint32_t machines)
{
	const double fullness = fmin((double)table->most_jobs / machines / AMPLE_JOBS_PER_MACHINE, 1);

	return MARGIN_SHARE_MIN * fullness * fullness;
}

static double margin_of(const struct layout *layout, const struct assay_work_entry *entry)
{
	const double expected = (double)entry->work.expected;

	return fmin(fmax((double)entry->work.margin, layout->least_margin_share * expected),
		    MARGIN_SHARE_MAX * expected);
}

static double time_left(const struct assay_work_entry *running, assay_clock now)
{
	const double left = (double)running->work.expected - (double)(now - running->since);

	return left >= 0 ? left : -left * OVERRUN_SHARE;
}

/* Gives that work to the machine that is free first, and returns when it ends. `free_at` is a heap. */
static double add_work(double *free_at, size_t machines, double work)
{
	const double end = free_at[0] + work;
	size_t index = 0;

	for (size_t child = 1; child < machines; child = 2 * index + 1) {
		if (child + 1 < machines && free_at[child + 1] < free_at[child])
			child++;
		if (free_at[child] >= end)
			break;
		free_at[index] = free_at[child];
		index = child;
	}
	free_at[index] = end;
	return end;
}

/*
 * When the last of the long jobs ends, with its margin, if `first` starts now and the others follow, longest first.
 * Margins do not add up along a machine, since the errors of several jobs mostly cancel.
 */
static double end_after(const struct layout *layout, const struct assay_work_entry *first)
{
	double free_at[LONG_JOBS_MAX + 1];

	memcpy(free_at, layout->free_at, layout->machine_count * sizeof *free_at);
	double last = add_work(free_at, layout->machine_count, (double)first->work.expected) + margin_of(layout, first);

	for (size_t i = 0; i < layout->job_count; i++) {
		const struct assay_work_entry *entry = layout->longest[i];

		if (entry == first)
			continue;
		const double end = add_work(free_at, layout->machine_count, (double)entry->work.expected);

		last = fmax(last, end + margin_of(layout, entry));
	}
	return last;
}

/* Keeps `free_at` sorted, and drops the latest time if there are more machines than the layout can use. */
static void add_machine(struct layout *layout, double free_at)
{
	size_t index = layout->machine_count;

	if (index <= layout->job_count)
		layout->machine_count++;
	else if (free_at < layout->free_at[index - 1])
		index--;
	else
		return;
	for (; index > 0 && layout->free_at[index - 1] > free_at; index--)
		layout->free_at[index] = layout->free_at[index - 1];
	layout->free_at[index] = free_at;
}

static void add_machines(struct layout *layout, const struct assay_work_table *table, uint32_t machines,
			 assay_clock now)
{
	double work = (double)table->waiting_work;
	double last_running_end = 0;

	layout->machine_count = assay_min(machines - table->running.count, layout->job_count + 1);
	memset(layout->free_at, 0, layout->machine_count * sizeof *layout->free_at);
	for (size_t i = 0; i < table->running.count; i++) {
		const double left = time_left(table->running.entries[i], now);

		add_machine(layout, left);
		work += left;
		last_running_end = fmax(last_running_end, left);
	}
	const double even_end = work / machines;
	const double run_length = (double)(now - table->busy_since) + even_end;

	layout->deadline = fmax(even_end + SLACK * run_length, last_running_end);
}

/* Graham's bound shows without a layout that the long jobs end in time. It holds for most of a large run. */
static bool has_ample_time(const struct assay_work_table *table, uint32_t machines, size_t long_jobs)
{
	const double longest = (double)table->waiting.entries[0]->work.expected;
	const double last_start = (double)(long_jobs + 1) * longest / machines;

	return last_start + (1 + MARGIN_SHARE_MAX) * longest <= (double)table->waiting_work / machines;
}

static uint64_t weight_of(const struct assay_work_entry *entry)
{
	return entry->work.weight == 0 ? ASSAY_WEIGHT_ONE : entry->work.weight;
}

/* One machine is kept for the favoured jobs, so that a likely failure shows early even where every long job is due. */
static bool gets_favoured_machine(const struct assay_work_table *table, const struct assay_work_entry *entry)
{
	const uint64_t least_weight = FAVOURED_WEIGHT * weight_of(table->waiting.entries[0]);

	if (weight_of(entry) < least_weight)
		return false;
	for (size_t i = 0; i < table->running.count; i++)
		if (weight_of(table->running.entries[i]) >= least_weight)
			return false;
	return true;
}

static bool needs_layout(const struct assay_work_table *table, uint32_t machines, size_t long_jobs,
			 const struct assay_work_entry *preferred)
{
	const bool has_free_machine = table->running.count < machines;
	const bool all_can_start = table->running.count + table->waiting.count <= machines;

	if (!has_free_machine || all_can_start)
		return false;
	if ((double)table->waiting.entries[0]->work.expected <= ALIKE_FACTOR * (double)preferred->work.expected)
		return false;
	return !has_ample_time(table, machines, long_jobs) && !gets_favoured_machine(table, preferred);
}

assay_job_id assay_deadline_choose(const struct assay_work_table *table, uint32_t machines, assay_clock now,
				   assay_job_id preferred)
{
	const size_t long_jobs = assay_min((size_t)(LONG_JOBS_PER_MACHINE * machines) + 1, LONG_JOBS_MAX);
	const struct assay_work_entry *first = assay_work_table_find(table, preferred);
	struct layout layout;

	if (!needs_layout(table, machines, long_jobs, first))
		return preferred;
	layout.job_count = assay_work_table_longest(table, layout.longest, long_jobs);
	if (layout.job_count == 0)
		return preferred;
	add_machines(&layout, table, machines, now);
	layout.least_margin_share = least_margin_share(table, machines);
	const double allowed = fmax(layout.deadline, end_after(&layout, layout.longest[0]));

	if (end_after(&layout, first) <= allowed)
		return preferred;
	for (size_t candidate = CANDIDATES; candidate > 0; candidate--) {
		first = layout.longest[candidate * (layout.job_count - 1) / CANDIDATES];
		if (end_after(&layout, first) <= allowed)
			return first->job;
	}
	return layout.longest[0]->job;
}
