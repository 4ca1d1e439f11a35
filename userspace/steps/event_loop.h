/*
 * Waits for many descriptors at once, and calls a function for each that is ready. Steps' output, ended processes and
 * signals all come this way, and so can any other descriptor. No such function may wait: what might goes to a worker.
 */
#ifndef ASSAY_EVENT_LOOP_H
#define ASSAY_EVENT_LOOP_H

#include <sys/epoll.h>

#include "userspace/util/fault.h"

#define EVENTS_PER_TURN 64

/* It must stay at its address while it is watched. */
struct event_watch {
	int file;
	bool (*ready)(void *context, struct fault *fault);
	void *context;
};

struct event_loop {
	int epoll;
	uint64_t turns;
	struct epoll_event events[EVENTS_PER_TURN]; /* of the turn that is under way */
	int event_count;
};

bool event_loop_open(struct event_loop *loop, struct fault *fault);
void event_loop_close(struct event_loop *loop);

/* `events` is EPOLLIN, EPOLLOUT or both. It sets errno on failure. */
bool event_loop_watch(struct event_loop *loop, struct event_watch *watch, uint32_t events);

/* Call it before closing the descriptor. The watch gets no more calls, not even in the present turn. */
void event_loop_forget(struct event_loop *loop, const struct event_watch *watch);

/* Waits until something is ready, for at most `patience`, and handles it. It stops at the first fault. */
bool event_loop_turn(struct event_loop *loop, assay_time patience, struct fault *fault);

#endif
