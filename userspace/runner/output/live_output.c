#include "live_output.h"

#include "core/containers/grow.h"
#include "userspace/runner/step_result.h"

struct live_slot {
	uint64_t searched[STREAM_COUNT]; /* so much of the buffer is known to hold no line end */
	uint64_t passed_on;
};

/* Up to the last line end after `searched`; 0 if there is none. */
static uint64_t size_of_lines(const struct output_buffer *buffer, uint64_t searched)
{
	char piece[1 << 14];
	uint64_t size = 0;

	for (uint64_t done = searched; done < buffer->size;) {
		const ssize_t length = output_buffer_read(buffer, piece, sizeof piece, done);

		if (length <= 0)
			break;
		const char *line_end = memrchr(piece, '\n', (size_t)length);

		if (line_end)
			size = done + (uint64_t)(line_end - piece) + 1;
		done += (uint64_t)length;
	}
	return size;
}

static bool take_ready(struct live_output *live, struct live_step *step, enum stream stream,
		       struct output_buffer *ready, struct fault *fault)
{
	struct output_buffer *buffer = &step->buffers[stream];
	uint64_t *searched = &live->slots[step->slot].searched[stream];
	const uint64_t size = live->plan->style.mode == OUTPUT_LINES ? size_of_lines(buffer, *searched) : buffer->size;

	*searched = buffer->size - size;
	if (size == 0)
		return true;
	*ready = output_buffer_take(buffer);
	return output_buffer_split(ready, size, buffer, live->steps->folder, fault);
}

static bool pass_on_step(struct live_output *live, struct live_step *step, struct fault *fault)
{
	struct step_output piece = step_piece(live->plan, step);

	if (!take_ready(live, step, STREAM_OUTPUT, &piece.output, fault) ||
	    !take_ready(live, step, STREAM_ERRORS, &piece.errors, fault)) {
		step->has_lost_output = true;
		step_output_free(&piece);
		return false;
	}
	live->slots[step->slot].passed_on += piece.output.size;
	return output_queue_add_step(live->queue, &piece, fault);
}

static bool has_news(const struct live_output *live, const struct live_step *step)
{
	const uint64_t *searched = live->slots[step->slot].searched;

	return step->buffers[STREAM_OUTPUT].size > searched[STREAM_OUTPUT] ||
	       step->buffers[STREAM_ERRORS].size > searched[STREAM_ERRORS];
}

bool live_output_pass_on(struct live_output *live, struct fault *fault)
{
	const struct steps *steps = live->steps;

	if (live->plan->style.mode == OUTPUT_WHOLE)
		return true;
	if (!ASSAY_GROW_ZEROED(live->slots, live->capacity, steps->used))
		return FAIL_MEMORY(fault);
	live->is_waiting = false;
	FOR_EACH_LIVE_STEP(step, steps) {
		if (!has_news(live, step))
			continue;
		if (output_queue_has_job(live->queue, step->launch.step.job))
			live->is_waiting = true;
		else if (!pass_on_step(live, step, fault))
			return false;
	}
	return true;
}

uint64_t live_output_end_step(struct live_output *live, uint32_t slot)
{
	if (slot >= live->capacity)
		return 0;
	const uint64_t passed_on = live->slots[slot].passed_on;

	live->slots[slot] = (struct live_slot){0};
	return passed_on;
}

void live_output_close(struct live_output *live)
{
	free(live->slots);
	live->slots = NULL;
	live->capacity = 0;
}
