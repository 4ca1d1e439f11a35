#include "event_loop.h"

#include <errno.h>

#include "userspace/util/files.h"
#include "userspace/util/number.h"

bool event_loop_open(struct event_loop *loop, struct fault *fault)
{
	*loop = (struct event_loop){.epoll = epoll_create1(EPOLL_CLOEXEC)};
	if (loop->epoll < 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot prepare to watch jobs");
	return true;
}

void event_loop_close(struct event_loop *loop)
{
	close_file(&loop->epoll);
}

bool event_loop_watch(struct event_loop *loop, struct event_watch *watch, uint32_t events)
{
	struct epoll_event event = {.events = events, .data.ptr = watch};

	return epoll_ctl(loop->epoll, EPOLL_CTL_ADD, watch->file, &event) == 0;
}

void event_loop_forget(struct event_loop *loop, const struct event_watch *watch)
{
	/* Closing alone would not do, since a child may hold a copy of the descriptor. */
	epoll_ctl(loop->epoll, EPOLL_CTL_DEL, watch->file, NULL);
	for (int i = 0; i < loop->event_count; i++)
		if (loop->events[i].data.ptr == watch)
			loop->events[i].data.ptr = NULL;
}

bool event_loop_turn(struct event_loop *loop, assay_time patience, struct fault *fault)
{
	const uint64_t milliseconds = patience / MILLISECOND + (patience % MILLISECOND > 0);
	bool fine = true;

	loop->event_count =
		epoll_wait(loop->epoll, loop->events, EVENTS_PER_TURN, (int)assay_min(milliseconds, INT_MAX));
	/* The process was stopped and continued. What happened meanwhile must be seen before any time limit is. */
	if (loop->event_count < 0 && errno == EINTR)
		loop->event_count = epoll_wait(loop->epoll, loop->events, EVENTS_PER_TURN, 0);
	loop->turns++;
	for (int i = 0; fine && i < loop->event_count; i++) {
		const struct event_watch *watch = loop->events[i].data.ptr;

		if (watch)
			fine = watch->ready(watch->context, fault);
	}
	loop->event_count = 0;
	return fine;
}
