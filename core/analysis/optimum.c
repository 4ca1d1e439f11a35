#include "optimum.h"

#include <math.h>

#include "core/containers/queue.h"
#include "core/scheduler/clairvoyant.h"

assay_time assay_optimal_length(const struct assay_job *job, enum assay_model model)
{
	return assay_clairvoyant_length(job, model);
}

struct assay_step assay_optimal_step(const struct assay_job *job, uint32_t position, enum assay_model model)
{
	return assay_clairvoyant_step(job, position, model);
}

static void raise_to(assay_clock *bound, assay_clock other)
{
	if (other > *bound)
		*bound = other;
}

/* Shortest first is optimal on identical machines, and preemption does not help (McNaughton, 1959). */
static bool shortest_first(const struct assay_job *jobs, uint32_t count, enum assay_model model, uint32_t machines,
			   assay_clock *sum)
{
	struct assay_queue lengths = {0};
	bool fits = true;

	for (uint32_t i = 0; fits && i < count; i++)
		fits = assay_queue_push(&lengths, assay_optimal_length(&jobs[i], model), 0);
	*sum = 0;
	while (fits && lengths.size > 0) {
		const uint32_t delayed = (uint32_t)(lengths.size - 1) / machines + 1;

		*sum += (assay_clock)assay_queue_pop(&lengths).key * delayed;
	}
	assay_queue_free(&lengths);
	return fits;
}

/* Speeds are rounded up to multiples of 1/SPEED_UNIT, which can only lower a bound. */
#define SPEED_UNIT 4096.0

/*
 * One machine with all the speed can imitate any schedule, and on it, shortest remaining time
 * first is optimal. Its clock counts work, not time, so that it stays an integer.
 */
static bool pooled_machine(const struct assay_job *jobs, uint32_t count, enum assay_model model, uint64_t speed,
			   struct assay_bound *bound)
{
	const uint64_t unit = (uint64_t)SPEED_UNIT;
	struct assay_queue unreleased = {0};
	struct assay_queue remaining = {0};
	assay_clock now = 0;
	assay_clock sum = 0;
	bool fits = true;

	for (uint32_t i = 0; fits && i < count; i++)
		fits = assay_queue_push(&unreleased, jobs[i].release, i);
	while (fits && unreleased.size + remaining.size > 0) {
		const assay_clock release = unreleased.size > 0
						    ? (assay_clock)assay_queue_top(&unreleased).key * speed / unit
						    : ASSAY_NEVER;

		if (remaining.size > 0 && now + assay_queue_top(&remaining).key <= release) {
			now += assay_queue_pop(&remaining).key;
			sum += now;
			continue;
		}
		if (remaining.size > 0) {
			const uint64_t left = assay_queue_pop(&remaining).key - (uint64_t)(release - now);

			fits = assay_queue_push(&remaining, left, 0);
		}
		const struct assay_job *released = &jobs[assay_queue_pop(&unreleased).id];

		now = release;
		if (fits)
			fits = assay_queue_push(&remaining, assay_optimal_length(released, model), 0);
	}
	raise_to(&bound->sum_completion, sum / speed * unit + sum % speed * unit / speed);
	raise_to(&bound->makespan, now * unit / speed);
	assay_queue_free(&unreleased);
	assay_queue_free(&remaining);
	return fits;
}

/* No job ends before its release plus ρ on the fastest machine. Returns the sum of the releases. */
static assay_clock without_waiting(const struct assay_job *jobs, uint32_t count, enum assay_model model,
				   uint64_t top_speed, struct assay_bound *bound)
{
	const uint64_t unit = (uint64_t)SPEED_UNIT;
	assay_clock releases = 0;

	*bound = (struct assay_bound){0};
	for (uint32_t i = 0; i < count; i++) {
		const assay_clock length = assay_optimal_length(&jobs[i], model);
		const assay_clock end = jobs[i].release + (top_speed == unit ? length : length * unit / top_speed);

		releases += jobs[i].release;
		bound->sum_completion += end;
		raise_to(&bound->makespan, end);
	}
	return releases;
}

enum assay_status assay_lower_bound(const struct assay_job *jobs, uint32_t count, enum assay_model model,
				    uint32_t machines, struct assay_bound *bound)
{
	const uint64_t unit = (uint64_t)SPEED_UNIT;
	assay_clock sum = 0;

	if (machines == 0)
		return ASSAY_BAD_ARGUMENT;
	const assay_clock releases = without_waiting(jobs, count, model, unit, bound);

	if (releases == 0)
		raise_to(&bound->makespan, bound->sum_completion / machines);
	else if (!pooled_machine(jobs, count, model, machines * unit, bound))
		return ASSAY_NO_MEMORY;
	if (!shortest_first(jobs, count, model, machines, &sum))
		return ASSAY_NO_MEMORY;
	raise_to(&bound->sum_completion, sum);
	bound->sum_flow = bound->sum_completion - releases;
	return ASSAY_OK;
}

enum assay_status assay_lower_bound_uneven(const struct assay_job *jobs, uint32_t count, enum assay_model model,
					   double total_speed, double top_speed, struct assay_bound *bound)
{
	if (!(top_speed > 0 && top_speed <= total_speed && total_speed < 0x1p48))
		return ASSAY_BAD_ARGUMENT;
	const assay_clock releases = without_waiting(jobs, count, model, (uint64_t)ceil(top_speed * SPEED_UNIT), bound);

	if (!pooled_machine(jobs, count, model, (uint64_t)ceil(total_speed * SPEED_UNIT), bound))
		return ASSAY_NO_MEMORY;
	bound->sum_flow = bound->sum_completion - releases;
	return ASSAY_OK;
}

enum assay_status assay_optimal_makespan(const struct assay_job *jobs, uint32_t count, enum assay_model model,
					 uint32_t machines, assay_clock *makespan)
{
	assay_clock loads[ASSAY_EXACT_MAKESPAN_JOBS] = {0};
	uint32_t tried[ASSAY_EXACT_MAKESPAN_JOBS + 1] = {0}; /* per job: the machines tried so far */
	assay_time lengths[ASSAY_EXACT_MAKESPAN_JOBS];
	uint32_t needed = 0;

	if (machines == 0 || count > ASSAY_EXACT_MAKESPAN_JOBS)
		return ASSAY_BAD_ARGUMENT;
	/* Longest first, which prunes early. */
	for (uint32_t i = 0; i < count; i++) {
		const assay_time length = assay_optimal_length(&jobs[i], model);
		uint32_t place = needed;

		for (; length > 0 && place > 0 && lengths[place - 1] < length; place--)
			lengths[place] = lengths[place - 1];
		lengths[place] = length;
		needed += length > 0;
	}
	*makespan = needed > 0 ? ASSAY_NEVER : 0;
	for (uint32_t job = 0; needed > 0;) {
		const uint32_t machine = tried[job]++;
		assay_clock longest = 0;

		for (uint32_t i = 0; i < needed; i++)
			raise_to(&longest, loads[i]);
		if (job == needed && longest < *makespan)
			*makespan = longest;
		/* Empty machines are all alike, so only the first is tried. */
		if (longest < *makespan && machine < machines && (machine == 0 || loads[machine - 1] > 0)) {
			loads[machine] += lengths[job];
			tried[++job] = 0;
		} else if (job > 0) {
			job--;
			loads[tried[job] - 1] -= lengths[job];
		} else {
			break;
		}
	}
	return ASSAY_OK;
}
