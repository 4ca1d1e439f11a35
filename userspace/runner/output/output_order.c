#include "output_order.h"

#include "core/containers/grow.h"
#include "userspace/util/files.h"

/* The file is emptied when nothing waits, once that is worth a system call. */
#define EMPTIED_FROM (UINT64_C(1) << 20)

struct held_output {
	struct step_output step;
	struct held_output *next;
};

struct ordered_job {
	struct held_output *first;
	struct held_output *last;
	bool has_ended;
};

static bool make_room(struct output_order *order, uint32_t job, struct fault *fault)
{
	if (!ASSAY_GROW_ZEROED(order->jobs, order->capacity, (size_t)job + 1))
		return FAIL_MEMORY(fault);
	return true;
}

bool output_order_open(struct output_order *order, const struct run_state *state, const char *folder,
		       struct fault *fault)
{
	*order = (struct output_order){0};
	if (!make_room(order, state->job_count, fault))
		return false;
	order->file = open_nameless_file(folder);
	if (order->file < 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot hold the jobs' output in %s", folder);
	for (uint32_t job = 0; job < state->job_count; job++)
		order->jobs[job].has_ended = run_state_is_finished(state, job);
	while (order->jobs[order->turn].has_ended)
		order->turn++;
	return true;
}

void output_order_close(struct output_order *order)
{
	if (order->jobs)
		close_file(&order->file);
	free(order->jobs);
	*order = (struct output_order){0};
}

bool output_order_has_turn(const struct output_order *order, uint32_t job)
{
	return job <= order->turn;
}

bool output_order_is_holding(const struct output_order *order, uint32_t job)
{
	return job < order->capacity && order->jobs[job].first;
}

bool output_order_hold(struct output_order *order, struct step_output *step, struct fault *fault)
{
	if (!make_room(order, step->record.job, fault))
		return false;
	if (!output_buffer_park(&step->output, order->file, &order->file_size) ||
	    !output_buffer_park(&step->errors, order->file, &order->file_size))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot hold the jobs' output for --keep-order");
	struct ordered_job *job = &order->jobs[step->record.job];
	struct held_output *held = malloc(sizeof *held);

	if (!held)
		return FAIL_MEMORY(fault);
	*held = (struct held_output){.step = *step};
	*step = (struct step_output){.output = EMPTY_OUTPUT_BUFFER,
				     .errors = EMPTY_OUTPUT_BUFFER,
				     .has_record = held->step.has_record,
				     .record = held->step.record};
	if (job->first)
		job->last->next = held;
	else
		job->first = held;
	job->last = held;
	order->held++;
	return true;
}

bool output_order_end_job(struct output_order *order, uint32_t job, struct fault *fault)
{
	if (!make_room(order, job, fault))
		return false;
	order->jobs[job].has_ended = true;
	return true;
}

const struct step_output *output_order_next(struct output_order *order, bool skips_gaps)
{
	for (; order->turn < order->capacity; order->turn++) {
		const struct ordered_job *job = &order->jobs[order->turn];

		if (job->first)
			return &job->first->step;
		if (!job->has_ended && !skips_gaps)
			break;
	}
	return NULL;
}

void output_order_drop_next(struct output_order *order)
{
	struct ordered_job *job = &order->jobs[order->turn];
	struct held_output *held = job->first;

	job->first = held->next;
	step_output_free(&held->step);
	free(held);
	order->held--;
	if (order->held == 0 && order->file_size >= EMPTIED_FROM && ftruncate(order->file, 0) == 0)
		order->file_size = 0;
}
