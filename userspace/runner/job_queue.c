#include "job_queue.h"

#include "core/scheduler/preview.h"

enum late_end {
	LATE_AS_RECORDED,
	LATE_PROBE_AGAIN,
};

bool job_queue_open(struct job_queue *queue, const struct assay_policy *policy, uint32_t cpus,
		    struct assay_learner *learner, struct fault *fault)
{
	const struct workload *workload = queue->workload;
	assay_job_id first = 0;

	queue->policy = policy;
	queue->scheduler = assay_online_new(policy, cpus, learner);
	if (!queue->scheduler)
		return FAIL_MEMORY(fault);
	if (!core_ok(assay_online_set_model(queue->scheduler, queue->model), fault))
		return false;
	if (!core_ok(assay_online_expect(queue->scheduler, workload->count, &first), fault))
		return false;
	for (uint32_t job = 0; job < workload->count; job++) {
		if (run_state_is_finished(queue->state, job)) {
			if (!core_ok(assay_online_cancel(queue->scheduler, job), fault))
				return false;
		} else if (!assay_queue_push(&queue->unreleased, workload->jobs[job].release, job)) {
			return FAIL_MEMORY(fault);
		}
	}
	return true;
}

void job_queue_close(struct job_queue *queue)
{
	assay_online_free(queue->scheduler);
	assay_queue_free(&queue->unreleased);
	int_map_free(&queue->late_ends);
	queue->scheduler = NULL;
}

bool job_queue_add(struct job_queue *queue, uint32_t job, struct fault *fault)
{
	assay_job_id id = 0;

	if (!assay_queue_push(&queue->unreleased, queue->workload->jobs[job].release, job))
		return FAIL_MEMORY(fault);
	return core_ok(assay_online_expect(queue->scheduler, 1, &id), fault);
}

assay_time job_queue_next_release(const struct job_queue *queue)
{
	return queue->unreleased.size > 0 ? assay_queue_top(&queue->unreleased).key : UNKNOWN_TIME;
}

static enum assay_past past_of(const struct job_queue *queue, uint32_t job)
{
	if (queue->state->jobs[job].stage == STAGE_PROBED)
		return ASSAY_PAST_TESTED;
	if (queue->state->jobs[job].stage == STAGE_PROBE_FAILED)
		return ASSAY_PAST_TEST_FAILED;
	if (queue->list && !*jobs_command(queue->list, job, ASSAY_STEP_TEST))
		return ASSAY_PAST_NO_TEST;
	return ASSAY_PAST_NONE;
}

static struct assay_offer offer_of(const struct job_queue *queue, uint32_t job)
{
	struct assay_offer offer = assay_job_offer(&queue->workload->jobs[job], job);

	if (queue->estimator)
		offer.weight = assay_policy_weight(queue->policy, offer.weight,
						   queue->estimator->estimates[job].failure_chance);
	return offer;
}

bool job_queue_release(struct job_queue *queue, assay_time now, struct fault *fault)
{
	assay_online_set_time(queue->scheduler, now);
	while (queue->unreleased.size > 0 && job_queue_next_release(queue) <= now) {
		const uint32_t job = assay_queue_pop(&queue->unreleased).id;
		const struct assay_offer offer = offer_of(queue, job);
		const assay_time p = queue->state->jobs[job].shown;

		if (!core_ok(assay_online_arrive(queue->scheduler, job, &offer, past_of(queue, job), p), fault))
			return false;
	}
	return core_ok(queue->late_status, fault);
}

static enum assay_status report_end(struct job_queue *queue, const struct step_record *step)
{
	const enum assay_status status =
		step->verdict == VERDICT_OK ? assay_online_took(queue->scheduler, step->job, step->age) : ASSAY_OK;

	if (status != ASSAY_OK)
		return status;
	if (step->verdict == VERDICT_RETRY)
		return assay_online_lose(queue->scheduler, step->job);
	if (step->kind == ASSAY_STEP_TEST && step->verdict != VERDICT_OK)
		return assay_online_test_failed(queue->scheduler, step->job);
	if (step->kind == ASSAY_STEP_TEST)
		return assay_online_reveal(queue->scheduler, step->job, step->shown);
	if (step->verdict == VERDICT_OK && assay_shows_p(step->kind, queue->model))
		return assay_online_finish_showing(queue->scheduler, step->job, step->age);
	return assay_online_finish(queue->scheduler, step->job);
}

/* The scheduler takes no news of a step that waits, so the end of a preempted step is kept until its turn comes. */
static bool has_ended_out_of_turn(const struct job_queue *queue, uint32_t job)
{
	return assay_online_state(queue->scheduler, job, NULL) == ASSAY_JOB_WAITING;
}

static bool keep_late_end(struct job_queue *queue, uint32_t job, enum late_end end, struct fault *fault)
{
	if (!int_map_put(&queue->late_ends, job, end))
		return FAIL_MEMORY(fault);
	return true;
}

/* For the job whose step is the best that waits. */
static enum assay_status report_late_end(struct job_queue *queue, assay_job_id job)
{
	const struct run_state *state = queue->state;
	struct assay_step step;

	assay_online_take(queue->scheduler, &job, &step);
	if (int_map_remove(&queue->late_ends, job) == LATE_PROBE_AGAIN)
		return assay_online_retest(queue->scheduler, job);
	return report_end(queue, &state->steps[state->jobs[job].last_step]);
}

bool job_queue_peek(struct job_queue *queue, struct assay_step *step)
{
	assay_job_id job = 0;

	while (queue->late_status == ASSAY_OK && assay_online_peek(queue->scheduler, &job, step)) {
		if (int_map_get(&queue->late_ends, job) == INT_MAP_NONE)
			return true;
		queue->late_status = report_late_end(queue, job);
	}
	return false;
}

bool job_queue_take(struct job_queue *queue, struct assay_step *step)
{
	assay_job_id job = 0;

	return assay_online_take(queue->scheduler, &job, step);
}

bool job_queue_preview(struct job_queue *queue, struct assay_step *step)
{
	assay_preview_free_machine(queue->scheduler);
	return job_queue_take(queue, step);
}

bool job_queue_put_back(struct job_queue *queue, uint32_t job, struct fault *fault)
{
	return core_ok(assay_online_lose(queue->scheduler, job), fault);
}

bool job_queue_probe_again(struct job_queue *queue, uint32_t job, struct fault *fault)
{
	if (has_ended_out_of_turn(queue, job))
		return keep_late_end(queue, job, LATE_PROBE_AGAIN, fault);
	return core_ok(assay_online_retest(queue->scheduler, job), fault);
}

bool job_queue_step_ended(struct job_queue *queue, const struct step_record *step, struct fault *fault)
{
	if (has_ended_out_of_turn(queue, step->job))
		return keep_late_end(queue, step->job, LATE_AS_RECORDED, fault);
	return core_ok(report_end(queue, step), fault);
}
