#include "output_queue.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/steps/signals.h"

#define PIECE_SIZE (1 << 16)
#define FULL_AT_ENTRIES 1024
#define FULL_AT_BYTES (UINT64_C(256) << 20)
/* A backend's statistics come without end, so they too need a bound. */
#define MESSAGES_DROPPED_AT 65536

enum entry_kind {
	ENTRY_STEP,
	ENTRY_END_OF_STEPS,
	ENTRY_MESSAGE,
	ENTRY_PROGRESS,
	ENTRY_END_OF_PROGRESS,
};

struct entry {
	struct task task;
	struct output_queue *queue;
	struct step_output step;
	enum entry_kind kind;
	struct run_progress progress;
	uint64_t bytes;
	uint32_t files;

	bool is_written; /* or held for its turn */
	bool has_closed_pipe;
	bool has_fault; /* it is the one that the queue's fault is about */
};

/* What follows runs in the worker's thread, or in the loop's for an entry that cannot wait. */

/* As write_all(), but closing the queue ends it. */
static bool write_to_reader(struct output_queue *queue, int file, const char *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		if (queue->is_closing) {
			errno = ECANCELED;
			return false;
		}
		const ssize_t written = write(file, data + done, size - done);

		if (written >= 0) {
			done += (size_t)written;
			queue->written += (size_t)written;
		} else if (errno == EAGAIN) {
			poll(&(struct pollfd){.fd = file, .events = POLLOUT}, 1, -1);
		} else if (errno != EINTR) {
			return false;
		}
	}
	return true;
}

/* `starts_line` carries over from one piece to the next. */
static bool write_tagged(struct output_queue *queue, int file, const char *piece, size_t size, const struct text *tag,
			 bool *starts_line)
{
	struct text lines = {0};
	bool fine = true;

	for (size_t done = 0; fine && done < size;) {
		const char *line_end = memchr(piece + done, '\n', size - done);
		const size_t length = line_end ? (size_t)(line_end - piece) + 1 - done : size - done;

		if (*starts_line)
			text_add(&lines, tag->data, tag->length);
		text_add(&lines, piece + done, length);
		*starts_line = line_end != NULL;
		done += length;
		if (done < size && lines.length < PIECE_SIZE)
			continue;
		fine = !lines.failed && write_to_reader(queue, file, lines.data, lines.length);
		text_cut(&lines, 0);
	}
	text_free(&lines);
	return fine;
}

static bool write_buffer(struct output_queue *queue, const struct output_buffer *buffer, const struct text *tag,
			 int file)
{
	char piece[PIECE_SIZE];
	bool starts_line = true;

	if (buffer->size > 0)
		queue->display.erase_progress();
	for (uint64_t done = 0; done < buffer->size;) {
		const ssize_t size = output_buffer_read(buffer, piece, sizeof piece, done);

		if (size <= 0)
			return false;
		if (tag->length == 0 && !write_to_reader(queue, file, piece, (size_t)size))
			return false;
		if (tag->length > 0 && !write_tagged(queue, file, piece, (size_t)size, tag, &starts_line))
			return false;
		queue->display.note_output(file, piece[size - 1]);
		done += (uint64_t)size;
	}
	return true;
}

static bool fail_to_write(struct entry *entry, const char *what, struct fault *fault)
{
	entry->has_closed_pipe = errno == EPIPE;
	return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", what);
}

static bool write_step(struct entry *entry, const struct step_output *step, struct fault *fault)
{
	struct output_queue *queue = entry->queue;

	if (!write_buffer(queue, &step->output, &step->tag, STDOUT_FILENO))
		return fail_to_write(entry, "a job's output to standard output", fault);
	if (!write_buffer(queue, &step->errors, &step->tag, STDERR_FILENO))
		return fail_to_write(entry, "a job's output to standard error", fault);
	if (step->message.length > 0)
		queue->display.say("%s", step->message.data);
	if (step->joblog_row.length > 0 && queue->joblog_has_reader)
		queue->display.erase_progress();
	if (!write_to_reader(queue, queue->joblog, step->joblog_row.data, step->joblog_row.length))
		return fail_to_write(entry, "the joblog", fault);
	if (step->has_record && queue->journal)
		return journal_append(queue->journal, &step->record, fault);
	return true;
}

static bool has_text_for_reader(const struct output_queue *queue, const struct step_output *step)
{
	if (step->output.size > 0 || step->errors.size > 0 || step->message.length > 0)
		return true;
	return step->joblog_row.length > 0 && queue->joblog_has_reader;
}

static bool write_held_steps(struct entry *entry, bool skips_gaps, struct fault *fault)
{
	struct output_order *order = &entry->queue->order;

	for (const struct step_output *step; (step = output_order_next(order, skips_gaps));) {
		if (!write_step(entry, step, fault))
			return false;
		output_order_drop_next(order);
	}
	return true;
}

static bool write_in_order(struct entry *entry, struct fault *fault)
{
	struct output_order *order = &entry->queue->order;
	struct step_output *step = &entry->step;
	const uint32_t job = step->record.job;
	const bool must_wait = !output_order_has_turn(order, job) &&
			       (has_text_for_reader(entry->queue, step) || output_order_is_holding(order, job));

	entry->is_written = must_wait ? output_order_hold(order, step, fault) : write_step(entry, step, fault);
	if (!entry->is_written)
		return false;
	if (step_output_ends_job(step) && !output_order_end_job(order, job, fault))
		return false;
	return write_held_steps(entry, false, fault);
}

static bool write_steps(struct entry *entry, struct fault *fault)
{
	if (entry->kind == ENTRY_END_OF_STEPS)
		return write_held_steps(entry, true, fault);
	if (entry->queue->keeps_order)
		return write_in_order(entry, fault);
	return write_step(entry, &entry->step, fault);
}

static bool write_entry(struct task *task)
{
	struct entry *entry = (struct entry *)task;
	struct output_queue *queue = entry->queue;
	const bool is_of_steps = entry->kind == ENTRY_STEP || entry->kind == ENTRY_END_OF_STEPS;
	struct fault fault;

	if (queue->is_closing || (is_of_steps && queue->is_abandoned))
		return true;
	if (entry->kind == ENTRY_END_OF_PROGRESS) {
		queue->display.erase_progress();
	} else if (entry->kind == ENTRY_PROGRESS) {
		queue->display.show_progress(&entry->progress);
	} else if (entry->kind == ENTRY_MESSAGE) {
		queue->display.say("%s", text_string(&entry->step.message));
	} else if (!write_steps(entry, &fault)) {
		entry->has_fault = !atomic_exchange(&queue->is_abandoned, true);
		if (entry->has_fault)
			queue->fault = fault;
		return false;
	}
	entry->is_written = true;
	/* Freeing the blocks of a large file takes time too. */
	output_buffer_free(&entry->step.output);
	output_buffer_free(&entry->step.errors);
	return true;
}

/* The rest runs in the loop's thread. */

static bool is_same_file(const struct stat *status, int file)
{
	struct stat other;

	return fstat(file, &other) == 0 && other.st_dev == status->st_dev && other.st_ino == status->st_ino;
}

bool output_queue_open(struct output_queue *queue, struct event_loop *loop, struct fault *fault)
{
	struct stat joblog;

	if (queue->joblog >= 0 && fstat(queue->joblog, &joblog) == 0)
		queue->joblog_has_reader = !S_ISREG(joblog.st_mode) || is_same_file(&joblog, STDOUT_FILENO) ||
					   is_same_file(&joblog, STDERR_FILENO);
	if (queue->keeps_order && !output_order_open(&queue->order, queue->state, queue->folder, fault))
		return false;
	return worker_open(&queue->worker, loop, fault);
}

static void reopen_job(const struct output_queue *queue, const struct step_output *step)
{
	if (step->has_record && run_state_is_finished(queue->state, step->record.job))
		run_state_reopen(queue->state, step->record.job);
}

static bool finish_entry(struct output_queue *queue, struct entry *entry, struct fault *fault)
{
	if (!entry->is_written)
		reopen_job(queue, &entry->step);
	step_output_free(&entry->step);
	if (!entry->has_fault || queue->is_closing)
		return true;
	if (entry->has_closed_pipe && signals_note_closed_pipe())
		return true;
	*fault = queue->fault;
	return false;
}

static uint32_t queued_steps_of(const struct output_queue *queue, uint32_t job)
{
	const uint32_t count = int_map_get(&queue->queued_steps, job);

	return count == INT_MAP_NONE ? 0 : count;
}

bool output_queue_has_job(const struct output_queue *queue, uint32_t job)
{
	return queued_steps_of(queue, job) > 0;
}

static bool retire_entry(struct output_queue *queue, struct entry *entry, struct fault *fault)
{
	const uint32_t job = entry->step.record.job;

	if (entry->kind == ENTRY_STEP && queued_steps_of(queue, job) > 1)
		int_map_put(&queue->queued_steps, job, queued_steps_of(queue, job) - 1);
	else if (entry->kind == ENTRY_STEP)
		int_map_remove(&queue->queued_steps, job);
	queue->bytes -= entry->bytes;
	queue->files -= entry->files;
	const bool fine = finish_entry(queue, entry, fault);

	free(entry);
	return fine;
}

bool output_queue_collect(struct output_queue *queue, struct fault *fault)
{
	for (struct task *task; (task = worker_collect(&queue->worker));)
		if (!retire_entry(queue, (struct entry *)task, fault))
			return false;
	if (queue->dropped_messages > 0 && output_queue_is_empty(queue)) {
		char message[80];

		snprintf(message, sizeof message, "%" PRIu64 " messages were dropped while nothing was read",
			 queue->dropped_messages);
		queue->dropped_messages = 0;
		output_queue_add_message(queue, message);
	}
	return true;
}

size_t output_queue_close(struct output_queue *queue)
{
	struct fault ignored;
	size_t dropped = 0;

	queue->is_closing = true;
	worker_close(&queue->worker, !output_queue_is_empty(queue));
	for (struct task *task; (task = worker_collect(&queue->worker));) {
		struct entry *entry = (struct entry *)task;

		dropped += entry->bytes > 0 && !entry->is_written;
		retire_entry(queue, entry, &ignored);
	}
	for (const struct step_output *step; (step = output_order_next(&queue->order, true));) {
		dropped += step->output.size + step->errors.size > 0;
		reopen_job(queue, step);
		output_order_drop_next(&queue->order);
	}
	output_order_close(&queue->order);
	int_map_free(&queue->queued_steps);
	return dropped;
}

/* A step that has nothing for a reader need not wait in line, unless an earlier step of its job does. */
static bool can_write_at_once(const struct output_queue *queue, const struct step_output *step)
{
	if (queue->keeps_order || has_text_for_reader(queue, step))
		return false;
	return !output_queue_has_job(queue, step->record.job);
}

bool output_queue_add_step(struct output_queue *queue, struct step_output *step, struct fault *fault)
{
	const uint32_t job = step->record.job;
	struct entry draft = {
		.task.run = write_entry,
		.queue = queue,
		.step = *step,
		.kind = ENTRY_STEP,
		.bytes = step->output.size + step->errors.size,
		.files = (uint32_t)(step->output.overflow >= 0) + (uint32_t)(step->errors.overflow >= 0),
	};
	struct entry *entry = NULL;

	if (step->message.failed || step->joblog_row.failed || step->tag.failed)
		goto no_memory;
	if (can_write_at_once(queue, step)) {
		write_entry(&draft.task);
		return finish_entry(queue, &draft, fault);
	}
	entry = malloc(sizeof *entry);
	if (!entry)
		goto no_memory;
	if (!int_map_put(&queue->queued_steps, job, queued_steps_of(queue, job) + 1))
		goto no_memory;
	*entry = draft;
	queue->bytes += entry->bytes;
	queue->files += entry->files;
	worker_submit(&queue->worker, &entry->task);
	return true;

no_memory:
	free(entry);
	reopen_job(queue, step);
	step_output_free(step);
	return FAIL_MEMORY(fault);
}

static struct entry *new_entry(struct output_queue *queue, enum entry_kind kind)
{
	struct entry *entry = malloc(sizeof *entry);

	if (entry)
		*entry = (struct entry){.task.run = write_entry,
					.queue = queue,
					.kind = kind,
					.step = {.output = EMPTY_OUTPUT_BUFFER, .errors = EMPTY_OUTPUT_BUFFER}};
	return entry;
}

void output_queue_add_message(struct output_queue *queue, const char *message)
{
	struct entry *entry = queue->worker.pending < MESSAGES_DROPPED_AT ? new_entry(queue, ENTRY_MESSAGE) : NULL;

	if (!entry) {
		queue->dropped_messages++;
		return;
	}
	text_put(&entry->step.message, message);
	worker_submit(&queue->worker, &entry->task);
}

void output_queue_end_steps(struct output_queue *queue)
{
	struct entry *entry = queue->keeps_order ? new_entry(queue, ENTRY_END_OF_STEPS) : NULL;

	if (entry)
		worker_submit(&queue->worker, &entry->task);
}

void output_queue_add_progress(struct output_queue *queue, const struct run_progress *progress)
{
	struct entry *entry = output_queue_is_empty(queue) ? new_entry(queue, ENTRY_PROGRESS) : NULL;

	if (!entry)
		return;
	entry->progress = *progress;
	worker_submit(&queue->worker, &entry->task);
}

void output_queue_end_progress(struct output_queue *queue)
{
	struct entry *entry = queue->display.show_progress ? new_entry(queue, ENTRY_END_OF_PROGRESS) : NULL;

	if (entry)
		worker_submit(&queue->worker, &entry->task);
}

bool output_queue_is_empty(const struct output_queue *queue)
{
	return queue->worker.pending == 0;
}

bool output_queue_is_full(const struct output_queue *queue)
{
	return queue->worker.pending >= FULL_AT_ENTRIES || queue->bytes >= FULL_AT_BYTES;
}
