#include "server.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "admission.h"
#include "client/control.h"
#include "client/on_demand.h"
#include "requests.h"
#include "userspace/steps/signals.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* The socket can be removed, and a kernel backend can be lost, while nothing else happens. */
#define SOCKET_CHECK_PERIOD (ASSAY_SECOND / 2)
/* While no job waits, a review only keeps the status up to date. */
#define CALM_REVIEW_PERIOD ASSAY_SECOND
/* How long to wait for a server that holds the socket's lock, and may be starting or ending. */
#define RIVAL_PATIENCE (3 * ASSAY_SECOND)
#define RIVAL_CHECK_MICROSECONDS 20000

/* All times are on the steps' clock. */
struct server {
	const struct server_options *options;
	struct listener listener;
	struct event_loop loop;
	struct connections connections;
	struct served_jobs jobs;
	struct admission admission;
	assay_time last_review;
	assay_time next_socket_check;
	assay_time idle_since;
	uint64_t jobs_seen; /* that had ended by then */
};

/* The socket */

/* 0 if none answers. */
static pid_t server_at(const struct sockaddr_un *address)
{
	struct queue_listing listing;
	struct fault ignored;
	const bool answers = control_list_at(address, RIVAL_PATIENCE, &listing, &ignored);

	free(listing.rows);
	return answers ? (pid_t)listing.summary.summary.process : 0;
}

/* It gives way only to a server that someone has started on purpose. */
static bool claim_socket(struct listener *listener, assay_time patience, struct fault *fault)
{
	const assay_time deadline = time_now() + patience;
	struct sockaddr_un address;

	if (!find_socket(&address, SOCKET_TO_SERVE, fault))
		return false;
	for (;;) {
		enum listening listening = listener_open(listener, &address, false, fault);
		const pid_t rival = listening == LISTEN_TAKEN ? server_at(&address) : 0;

		if (rival != 0 && !listener_was_inherited_by(rival))
			return false;
		if (rival != 0)
			listening = take_over_from_demand(listener, &address, rival, false, fault);
		if (listening != LISTEN_TAKEN || time_now() >= deadline)
			return listening == LISTENING;
		usleep(RIVAL_CHECK_MICROSECONDS);
	}
}

static bool take_socket(struct listener *listener, struct fault *fault)
{
	if (!listener_inherit(listener))
		return claim_socket(listener, RIVAL_PATIENCE, fault);
	/* It should keep no file system busy. A relative path needs the folder, though. */
	if (listener->address.sun_path[0] == '/' && chdir("/") != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot enter /");
	return true;
}

/* A server on demand only lets go of the lock. The next client starts another, and this one finishes its own jobs. */
static void check_socket(struct server *server)
{
	struct listener *listener = &server->listener;
	struct fault fault;

	if (listener_is_reachable(listener))
		return;
	const bool was_listening = listener->socket >= 0;

	connections_stop_listening(&server->connections);
	listener_remove(listener);
	if (server->jobs.is_on_demand)
		return;
	if (claim_socket(listener, 0, &fault)) {
		connections_listen(&server->connections, listener->socket);
		server->options->say("the socket was removed, and has been made again");
	} else if (was_listening) {
		server->options->say("the socket was removed, and cannot be made again yet: %s", fault.text);
	}
}

/* For a unit of Type=notify, as sd_notify(3) describes. Linking libsystemd would slow the start of every client. */
static void tell_systemd_of_readiness(void)
{
	static const char ready[] = "READY=1";
	const char *name = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	const size_t length = name ? strlen(name) : 0;

	if (length == 0 || length > sizeof address.sun_path)
		return;
	memcpy(address.sun_path, name, length);
	if (name[0] == '@')
		address.sun_path[0] = '\0';
	int file = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (file >= 0)
		sendto(file, ready, sizeof ready - 1, MSG_NOSIGNAL, (const struct sockaddr *)&address,
		       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
	close_file(&file);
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
	if (!admission_open(&server->admission, &server->jobs, fault))
		return false;
	options->say("serving on %s with %s, %s%u%s and the %s backend", server->listener.address.sun_path,
		     options->policy_label, options->has_cap ? "-j" : "", options->cpus,
		     options->has_cap	  ? ""
		     : options->cpus == 1 ? " CPU"
					  : " CPUs",
		     server->jobs.steps.backend->name);
	/* A server on demand may have the variable from a service that ran its first client. */
	if (!server->jobs.is_on_demand)
		tell_systemd_of_readiness();
	return true;
}

/* The loop */

/* When the server has nothing more to do. Requests for the status do not keep it alive. */
static assay_time end_of_work(struct server *server, assay_time now)
{
	const struct served_jobs *jobs = &server->jobs;

	if (jobs->count > 0)
		return UNKNOWN_TIME;
	if (jobs->totals.finished != server->jobs_seen)
		server->idle_since = now;
	server->jobs_seen = jobs->totals.finished;
	if (jobs->is_draining || (jobs->is_on_demand && server->listener.socket < 0))
		return now;
	if (server->options->idle_exit == ASSAY_UNLIMITED)
		return UNKNOWN_TIME;
	return server->idle_since + server->options->idle_exit;
}

/* Returns through `wake` when it is due again, if that is sooner. */
static bool do_chores(struct server *server, assay_time now, assay_time *wake, struct fault *fault)
{
	struct users *users = &server->jobs.users;

	if (users->save_at != 0 && time_now() >= users->save_at)
		users_save(users);
	if (now >= server->next_socket_check) {
		server->next_socket_check = now + SOCKET_CHECK_PERIOD;
		check_socket(server);
	}
	*wake = assay_min(*wake, server->next_socket_check);
	if (server->connections.count == 0 && server->connections.is_accepting)
		return true;
	const bool is_urgent = server->jobs.is_in_kernel || served_jobs_have_waiting(&server->jobs);
	const assay_time period = is_urgent ? BACKEND_PERIOD : CALM_REVIEW_PERIOD;

	if (now >= server->last_review + period) {
		server->last_review = now;
		connections_review(&server->connections, time_now());
		if (!served_jobs_review(&server->jobs, fault))
			return false;
	}
	*wake = assay_min(*wake, server->last_review + period);
	return true;
}

static bool serve(struct server *server, struct fault *fault)
{
	struct steps *steps = &server->jobs.steps;

	while (!signals_stop()) {
		if (!served_jobs_tick(&server->jobs, fault))
			return false;
		assay_time wake = end_of_work(server, steps->now);

		if (steps->now >= wake)
			break;
		if (!do_chores(server, steps->now, &wake, fault))
			return false;
		if (!admission_dispatch(&server->admission, &wake, fault))
			return false;
		if (!steps_await(steps, wake, fault))
			return false;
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

	admission_close(&server->admission);
	/* What was learned is stored before the next server can start, and that can before any client looks for it. */
	served_jobs_close(&server->jobs);
	listener_remove(&server->listener);
	connections_close(&server->connections);
	event_loop_close(&server->loop);
	free(server);
	return fine;
}
