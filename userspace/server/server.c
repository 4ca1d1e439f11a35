#include "server.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "listener.h"
#include "requests.h"
#include "served_jobs.h"
#include "userspace/steps/signals.h"
#include "userspace/util/number.h"

/* A kernel backend can be lost while nothing happens. */
#define IDLE_WATCH_PERIOD (5 * ASSAY_SECOND)

struct server {
	const struct server_options *options;
	struct listener listener;
	struct event_loop loop;
	struct connections connections;
	struct served_jobs jobs;
	assay_time next_review;
	assay_time idle_since;
	uint64_t jobs_seen; /* that had ended by then */
};

static bool take_socket(struct listener *listener, struct fault *fault)
{
	struct sockaddr_un address;

	if (!find_socket(&address, true, fault))
		return false;
	if (!listener_inherit(listener, &address))
		return listener_open(listener, &address, false, fault) == LISTENING;
	/* It should keep no file system busy. A relative path needs the folder, though. */
	if (address.sun_path[0] == '/' && chdir("/") != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot enter /");
	return true;
}

static bool prepare(struct server *server, struct fault *fault)
{
	const struct server_options *options = server->options;

	if (!event_loop_open(&server->loop, fault))
		return false;
	if (!signals_open(&server->loop, fault))
		return false;
	if (!take_socket(&server->listener, fault))
		return false;
	if (!connections_open(&server->connections, server->listener.socket, fault))
		return false;
	server->jobs.is_on_demand = server->listener.is_on_demand;
	if (!served_jobs_open(&server->jobs, fault))
		return false;
	options->backend.say("serving on %s with %s, -j%u and the %s backend", server->listener.address.sun_path,
			     options->policy_label, options->backend.cpus, server->jobs.backend->name);
	return true;
}

/* When the server has nothing more to do. Requests for the status do not keep it alive. */
static assay_time end_of_work(struct server *server, assay_time now)
{
	const struct served_jobs *jobs = &server->jobs;

	if (jobs->count > 0)
		return UNKNOWN_TIME;
	if (jobs->totals.finished != server->jobs_seen)
		server->idle_since = now;
	server->jobs_seen = jobs->totals.finished;
	if (jobs->is_draining)
		return now;
	if (server->options->idle_exit == ASSAY_UNLIMITED)
		return UNKNOWN_TIME;
	return server->idle_since + server->options->idle_exit;
}

/* Returns through `wake` when it is due again, if that is sooner. */
static bool do_chores(struct server *server, assay_time now, assay_time *wake, struct fault *fault)
{
	struct users *users = &server->jobs.users;

	if (users->save_at != 0 && now >= users->save_at)
		users_save(users);
	if (users->save_at != 0)
		*wake = assay_min(*wake, users->save_at);
	if (server->jobs.is_in_kernel)
		*wake = assay_min(*wake, now + IDLE_WATCH_PERIOD);
	if (server->connections.count == 0 && server->connections.is_accepting)
		return true;
	if (now >= server->next_review) {
		server->next_review = now + SERVER_PERIOD;
		connections_review(&server->connections, now);
		if (!served_jobs_review(&server->jobs, fault))
			return false;
	}
	*wake = assay_min(*wake, server->next_review);
	return true;
}

static bool serve(struct server *server, struct fault *fault)
{
	server->idle_since = time_now();
	while (!signals_stop()) {
		const assay_time now = time_now();
		assay_time wake = end_of_work(server, now);
		assay_time backend_wake = UNKNOWN_TIME;

		if (now >= wake)
			break;
		if (!do_chores(server, now, &wake, fault))
			return false;
		if (!served_jobs_dispatch(&server->jobs, &backend_wake, fault))
			return false;
		wake = assay_min(wake, backend_wake);
		if (!event_loop_turn(&server->loop, wake - assay_min(wake, time_now()), fault))
			return false;
		if (signals_take_suspend())
			raise(SIGSTOP);
	}
	return true;
}

bool server_run(const struct server_options *options, struct fault *fault)
{
	struct server *server = calloc(1, sizeof *server);

	if (!server)
		return FAIL_MEMORY(fault);
	server->options = options;
	server->listener = (struct listener){.socket = -1, .lock = -1};
	server->connections =
		(struct connections){&server->loop, requests_answer, requests_hang_up, .context = &server->jobs};
	server->jobs.options = options;
	server->jobs.connections = &server->connections;
	const bool fine = prepare(server, fault) && serve(server, fault);

	/* What was learned is stored before the next server can start, and that can before any client looks for it. */
	served_jobs_close(&server->jobs);
	listener_remove(&server->listener);
	connections_close(&server->connections);
	event_loop_close(&server->loop);
	free(server);
	return fine;
}
