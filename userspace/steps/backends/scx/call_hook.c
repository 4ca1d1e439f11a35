#include "call_hook.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LINGER_MILLISECONDS 10000

struct call_hook {
	const struct bpf_program *program;
	struct ring_buffer *requests;
	int stop_event;
	pthread_t thread;
};

static int ignore_content(void *context, void *record, size_t size)
{
	(void)context;
	(void)record;
	(void)size;
	return 0;
}

static void *serve_requests(void *argument)
{
	const struct call_hook *hook = argument;
	struct pollfd events[] = {{.fd = hook->stop_event, .events = POLLIN},
				  {.fd = ring_buffer__epoll_fd(hook->requests), .events = POLLIN}};
	struct bpf_link *link = NULL;

	while (!events[0].revents) {
		if (poll(events, 2, link ? LINGER_MILLISECONDS : -1) == 0) {
			bpf_link__destroy(link);
			link = NULL;
		}
		/* If attaching fails, the policy asks again a second later. */
		if (ring_buffer__consume(hook->requests) > 0 && !link)
			link = bpf_program__attach(hook->program);
	}
	bpf_link__destroy(link);
	return NULL;
}

/* The thread takes no signals, since they are meant for the event loop. Returns an error number. */
static int start_thread(struct call_hook *hook)
{
	sigset_t all;
	sigset_t before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	const int error = pthread_create(&hook->thread, NULL, serve_requests, hook);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return error;
}

static void release(struct call_hook *hook)
{
	ring_buffer__free(hook->requests);
	if (hook->stop_event >= 0)
		close(hook->stop_event);
	free(hook);
}

struct call_hook *call_hook_open(const struct bpf_object *policy)
{
	struct call_hook *hook = calloc(1, sizeof *hook);

	if (!hook)
		return NULL;
	hook->program = bpf_object__find_program_by_name(policy, "assay_call_ends");
	hook->stop_event = eventfd(0, EFD_CLOEXEC);
	if (hook->stop_event >= 0)
		hook->requests = ring_buffer__new(bpf_object__find_map_fd_by_name(policy, "hook_requests"),
						  ignore_content, NULL, NULL);
	const int error = hook->requests ? start_thread(hook) : errno;

	if (hook->requests && error == 0)
		return hook;
	release(hook);
	errno = error;
	return NULL;
}

void call_hook_close(struct call_hook *hook)
{
	if (!hook)
		return;
	eventfd_write(hook->stop_event, 1);
	pthread_join(hook->thread, NULL);
	release(hook);
}
