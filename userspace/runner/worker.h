/*
 * A thread that carries out tasks in order, for the event loop, which must not wait itself. Only a task's `run` is
 * called in that thread. All else, including these functions, belongs to the loop's thread.
 */
#ifndef ASSAY_WORKER_H
#define ASSAY_WORKER_H

#include <pthread.h>

#include "userspace/steps/event_loop.h"

/* The first member of a larger struct. */
struct task {
	/* It returns false if the loop should hear of it at once. */
	bool (*run)(struct task *task);
	struct task *next;
};

struct task_list {
	struct task *first;
	struct task *last;
};

/* All zero is a closed one. */
struct worker {
	struct event_loop *loop;
	struct event_watch wake_up;
	pthread_t thread;
	size_t pending; /* submitted, and not yet collected */

	pthread_mutex_t lock; /* over the rest */
	pthread_cond_t has_work;
	struct task_list waiting;
	struct task_list done;
	bool is_awaited;
	bool is_closing;
};

/* The thread inherits the signal mask, so block first what the loop reads from descriptors. */
bool worker_open(struct worker *worker, struct event_loop *loop, struct fault *fault);

void worker_submit(struct worker *worker, struct task *task);

/* Hands back the oldest task that is done, or NULL. */
struct task *worker_collect(struct worker *worker);

/* Makes the next task that is done wake the loop. Otherwise none does, since each waking takes a CPU from a job. */
void worker_await(struct worker *worker);

/*
 * Waits for all tasks, which can then be collected, and ends the thread. With `interrupts`, system calls that wait
 * fail with EINTR meanwhile.
 */
void worker_close(struct worker *worker, bool interrupts);

#endif
