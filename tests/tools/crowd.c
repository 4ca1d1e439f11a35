/*
 * Usage: crowd CLIENTS JOBS. Keeps that many clients at the server until that many jobs have ended. It speaks the
 * protocol itself and starts no process, so the jobs take no time. Each is of a new class, and every other has a probe.
 * It prints the server's resident kilobytes after a third of the jobs, and after the last.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "core/scheduler/online.h"
#include "userspace/server/client/control.h"
#include "userspace/server/client/link.h"
#include "userspace/server/listener.h"
#include "userspace/steps/event_loop.h"
#include "userspace/util/number.h"
#include "userspace/util/process_tree.h"

struct client {
	struct link link;
	struct event_watch watch;
};

static struct event_loop loop;
static struct sockaddr_un address;
static uint64_t job_count;
static uint64_t submitted;
static uint64_t ended;

static bool submit(struct client *client, struct fault *fault)
{
	const struct message message = {.kind = MESSAGE_SUBMIT,
					.submit = {.t = MILLISECOND,
						   .u = ASSAY_SECOND + submitted % 97 * MILLISECOND,
						   .class_id = (uint32_t)submitted,
						   .past = submitted % 2 ? ASSAY_PAST_NONE : ASSAY_PAST_NO_TEST}};
	enum calling calling;

	do
		calling = link_open(&client->link, &address, fault);
	while (calling == CALL_BUSY);
	if (calling != CALL_CONNECTED)
		return false;
	submitted++;
	link_send(&client->link, &message);
	client->watch.file = client->link.socket;
	if (!event_loop_watch(&loop, &client->watch, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch a client");
	return true;
}

static bool on_message(void *context, struct fault *fault)
{
	struct client *client = context;
	struct message message;
	enum hearing hearing;

	while ((hearing = link_receive(&client->link, &message, 0, -1, fault)) == HEARD) {
		if (message.kind == MESSAGE_REFUSED)
			return FAIL(fault, EXIT_FAILED, "a job was refused");
		if (message.kind != MESSAGE_BEGIN)
			continue;
		link_send(&client->link, &(struct message){.kind = MESSAGE_BEGUN});
		link_send(&client->link, &(struct message){.kind = MESSAGE_ENDED, .ended = {true, MILLISECOND}});
		if (message.begin.step == ASSAY_STEP_TEST)
			continue;
		ended++;
		event_loop_forget(&loop, &client->watch);
		link_close(&client->link);
		return submitted == job_count || submit(client, fault);
	}
	return hearing == HEARD_NOTHING;
}

static bool run_until(uint64_t count, struct fault *fault)
{
	struct queue_listing listing;

	while (ended < count)
		if (!event_loop_turn(&loop, ASSAY_SECOND, fault))
			return false;
	const bool fine = control_list(&listing, fault);

	free(listing.rows);
	if (fine)
		printf("%" PRIu64 "\n", process_own_bytes((pid_t)listing.summary.summary.process) >> 10);
	return fine;
}

static bool run(struct client *clients, uint64_t count, struct fault *fault)
{
	struct rlimit files = {0};

	getrlimit(RLIMIT_NOFILE, &files);
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
	if (!find_socket(&address, SOCKET_TO_ASK, fault) || !event_loop_open(&loop, fault))
		return false;
	for (uint64_t i = 0; i < count; i++) {
		clients[i].watch = (struct event_watch){.ready = on_message, .context = &clients[i]};
		if (!submit(&clients[i], fault))
			return false;
	}
	return run_until(job_count / 3, fault) && run_until(job_count, fault);
}

int main(int count, char **words)
{
	struct fault fault = {.text = "not enough memory"};
	uint64_t client_count = 0;

	if (count != 3 || read_whole(words[1], &client_count) || read_whole(words[2], &job_count))
		return EXIT_USAGE;
	if (client_count == 0 || client_count > job_count)
		return EXIT_USAGE;
	struct client *clients = calloc(client_count, sizeof *clients);
	const bool fine = clients && run(clients, client_count, &fault);

	free(clients);
	if (!fine)
		fprintf(stderr, "crowd: %s\n", fault.text);
	return fine ? EXIT_OK : EXIT_FAILED;
}
