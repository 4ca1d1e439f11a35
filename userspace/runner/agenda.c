#include "agenda.h"

#include <math.h>

bool agenda_open(struct agenda *agenda, const struct assay_policy *policy, uint32_t cpus, struct assay_learner *learner,
		 struct fault *fault)
{
	const struct workload *workload = agenda->workload;
	bool fine = true;

	agenda->scheduler = assay_scheduler_new(&(struct assay_scheduler_config){
		.policy = policy, .job_count = workload->count, .machines = cpus, .learner = learner});
	if (!agenda->scheduler)
		return FAIL_MEMORY(fault);
	for (uint32_t job = 0; fine && job < workload->count; job++) {
		const struct standing *standing = &agenda->ledger->jobs[job];

		if (standing->stage >= STAGE_SUCCEEDED) {
			fine = core_ok(assay_scheduler_omit(agenda->scheduler, job), fault);
			continue;
		}
		fine = assay_queue_push(&agenda->unreleased, workload->jobs[job].release, job) || FAIL_MEMORY(fault);
		if (standing->stage == STAGE_PROBED)
			agenda->seen_left += assay_seconds(standing->shown);
		else
			agenda->unseen_bounds += assay_seconds(workload->jobs[job].u);
	}
	return fine;
}

void agenda_close(struct agenda *agenda)
{
	assay_scheduler_free(agenda->scheduler);
	assay_queue_free(&agenda->unreleased);
	agenda->scheduler = NULL;
}

assay_time agenda_next_release(const struct agenda *agenda)
{
	return agenda->unreleased.size > 0 ? assay_queue_top(&agenda->unreleased).key : UNKNOWN_TIME;
}

static bool has_no_test(const struct agenda *agenda, uint32_t job)
{
	return agenda->ledger->jobs[job].stage == STAGE_PROBE_FAILED ||
	       (agenda->list && !*jobs_command(agenda->list, job, ASSAY_STEP_TEST));
}

struct assay_rule agenda_rule(const struct agenda *agenda, const struct assay_offer *job)
{
	struct assay_rule rule = assay_scheduler_rule(agenda->scheduler, job);

	/* A job that is tried again keeps its first decision, whatever has been learned since. */
	if (has_no_test(agenda, job->position) || agenda->ledger->jobs[job->position].attempts > 0)
		rule.decision = ASSAY_TEST_NEVER;
	return rule;
}

static enum assay_status arrive(struct agenda *agenda, uint32_t job)
{
	const struct assay_offer offer = assay_job_offer(&agenda->workload->jobs[job], job);
	const struct standing *standing = &agenda->ledger->jobs[job];

	if (standing->stage == STAGE_PROBED)
		return assay_scheduler_arrive_tested(agenda->scheduler, &offer, standing->shown);
	if (has_no_test(agenda, job))
		return assay_scheduler_arrive_untested(agenda->scheduler, &offer);
	return assay_scheduler_arrive(agenda->scheduler, &offer);
}

bool agenda_release(struct agenda *agenda, assay_time now, struct fault *fault)
{
	while (agenda->unreleased.size > 0 && agenda_next_release(agenda) <= now)
		if (!core_ok(arrive(agenda, assay_queue_pop(&agenda->unreleased).id), fault))
			return false;
	return true;
}

static void count_work(struct agenda *agenda, const struct step_record *step)
{
	const double bound = assay_seconds(agenda->workload->jobs[step->job].u);

	if (step->kind == ASSAY_STEP_RUN) {
		agenda->seen_left -= assay_seconds(agenda->ledger->jobs[step->job].shown);
		agenda->promised += assay_seconds(agenda->ledger->jobs[step->job].shown);
		agenda->delivered += assay_seconds(step->age);
		return;
	}
	agenda->unseen_bounds -= bound;
	agenda->seen_bounds += bound;
	agenda->seen_lengths += assay_seconds(step->age + step->shown);
	agenda->seen_left += assay_seconds(step->shown);
}

bool agenda_note(struct agenda *agenda, const struct step_record *step, struct fault *fault)
{
	struct assay_scheduler *scheduler = agenda->scheduler;

	if (step->verdict == VERDICT_RETRY)
		return core_ok(assay_scheduler_lose(scheduler, step->job), fault);
	if (step->kind == ASSAY_STEP_TEST && step->verdict != VERDICT_OK)
		return core_ok(assay_scheduler_test_failed(scheduler, step->job), fault);
	count_work(agenda, step);
	if (step->kind == ASSAY_STEP_TEST)
		return core_ok(assay_scheduler_reveal(scheduler, step->job, step->shown), fault);
	return core_ok(step->verdict == VERDICT_OK && assay_shows_p(step->kind, agenda->model)
			       ? assay_scheduler_finish_showing(scheduler, step->job, step->age)
			       : assay_scheduler_finish(scheduler, step->job),
		       fault);
}

double agenda_work_left(const struct agenda *agenda)
{
	return fmax(agenda->unseen_bounds * (agenda->seen_bounds > 0 ? agenda->seen_lengths / agenda->seen_bounds : 1) +
			    agenda->seen_left * (agenda->promised > 0 ? agenda->delivered / agenda->promised : 1),
		    0);
}
