#include "queueing.h"

#include <math.h>
#include <stdlib.h>

#include "userspace/util/statistics.h"

struct tallied_job {
	assay_clock stopped_at;
	double service;
	bool is_in_step;
};

double tail_share(size_t point)
{
	return pow(10, -(double)point / 10);
}

void queueing_add(struct queueing *sum, const struct queueing *part, double weight)
{
	sum->slowdown += weight * part->slowdown;
	sum->wait_p50 += weight * part->wait_p50;
	sum->wait_p99 += weight * part->wait_p99;
	sum->utilisation += weight * part->utilisation;
	sum->load_met += weight * part->load_met;
	sum->preemptions += weight * part->preemptions;
	sum->mean_wait += weight * part->mean_wait;
	sum->max_wait += weight * part->max_wait;
	sum->tests_killed += weight * part->tests_killed;
	sum->wasted_share += weight * part->wasted_share;
	for (size_t point = 0; point < TAIL_POINTS; point++)
		sum->tail[point] += weight * part->tail[point];
}

bool tally_open(struct queueing_tally *tally, uint32_t job_count, assay_time threshold)
{
	*tally = (struct queueing_tally){.jobs = calloc((size_t)job_count + 1, sizeof *tally->jobs),
					 .waits = calloc((size_t)job_count + 1, sizeof *tally->waits),
					 .slowdowns = calloc((size_t)job_count + 1, sizeof *tally->slowdowns),
					 .threshold = threshold,
					 .first_release = ASSAY_NEVER};
	return tally->jobs && tally->waits && tally->slowdowns;
}

void tally_close(struct queueing_tally *tally)
{
	free(tally->jobs);
	free(tally->waits);
	free(tally->slowdowns);
	*tally = (struct queueing_tally){0};
}

void tally_service(struct queueing_tally *tally, uint32_t job, double seconds)
{
	tally->jobs[job].service += seconds;
	tally->busy += seconds;
}

void tally_turn(struct queueing_tally *tally, uint32_t job, const struct assay_stretch *turn)
{
	struct tallied_job *tallied = &tally->jobs[job];

	tally->preemptions += tallied->is_in_step && turn->start > tallied->stopped_at;
	tallied->is_in_step = true;
	tallied->stopped_at = turn->end;
	tally_service(tally, job, assay_seconds(turn->end - turn->start));
}

void tally_end_of_step(struct queueing_tally *tally, uint32_t job)
{
	tally->jobs[job].is_in_step = false;
}

void tally_wide_step(struct queueing_tally *tally, uint32_t job, const struct assay_stretch *step, uint32_t width)
{
	const double seconds = assay_seconds(step->end - step->start);

	if (step->lost)
		return;
	if (step->kind == ASSAY_STEP_TEST) {
		tally->tests_killed++;
		tally->wasted += seconds * width;
		return;
	}
	tally->jobs[job].service += seconds;
	tally->busy += seconds * width;
}

void tally_completion(struct queueing_tally *tally, uint32_t job, const struct assay_job *facts, assay_clock end)
{
	const double flow = end > facts->release ? assay_seconds(end - facts->release) : 0;
	const double least = assay_seconds(assay_max(assay_max(facts->p, tally->threshold), 1));
	const double wait = flow - tally->jobs[job].service;

	/* Rounding must not turn no wait into a tiny one. */
	tally->waits[tally->completed] = wait > flow * 1e-12 ? wait : 0;
	tally->slowdowns[tally->completed] = fmax(flow / least, 1);
	tally->completed++;
	if (facts->release < tally->first_release)
		tally->first_release = facts->release;
	if (facts->release > tally->last_release)
		tally->last_release = facts->release;
	if (end > tally->last_completion)
		tally->last_completion = end;
}

void tally_end_of_batch(struct queueing_tally *tally)
{
	if (tally->last_completion > tally->first_release)
		tally->span += assay_seconds(tally->last_completion - tally->first_release);
	if (tally->last_release > tally->first_release)
		tally->release_span += assay_seconds(tally->last_release - tally->first_release);
	tally->first_release = ASSAY_NEVER;
	tally->last_release = 0;
	tally->last_completion = 0;
}

struct queueing tally_result(struct queueing_tally *tally, double machines)
{
	const uint32_t count = tally->completed;
	struct queueing result = {.utilisation = tally->busy / (machines * tally->span),
				  .preemptions = (double)tally->preemptions};

	result.load_met = tally->release_span > 0 ? tally->busy / (machines * tally->release_span) : NAN;
	sort_reals(tally->waits, count);
	sort_reals(tally->slowdowns, count);
	for (uint32_t i = 0; i < count; i++) {
		result.slowdown += tally->slowdowns[i];
		result.mean_wait += tally->waits[i];
	}
	result.slowdown /= count;
	result.mean_wait /= count;
	result.max_wait = count > 0 ? tally->waits[count - 1] : NAN;
	result.tests_killed = (double)tally->tests_killed;
	result.wasted_share = tally->wasted > 0 ? tally->wasted / tally->busy : 0;
	result.wait_p50 = quantile_of_sorted(tally->waits, count, 0.5);
	result.wait_p99 = quantile_of_sorted(tally->waits, count, 0.99);
	for (size_t point = 0; point < TAIL_POINTS; point++) {
		const bool has_jobs = tail_share(point) * count >= 1;

		result.tail[point] =
			has_jobs ? quantile_of_sorted(tally->slowdowns, count, 1 - tail_share(point)) : NAN;
	}
	return result;
}
