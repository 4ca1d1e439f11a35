#include "sim_child.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "platform.h"

/* Up to here a double holds every whole number, so a result does not depend on when its experiment began. */
#define EXACT_CLOCK_MAX 0x1p53
#define RESIDENT_SPARE_BYTES (32 << 20)

/* What the child's callbacks get. */
struct child {
	const struct isolated *run;
	FILE *records;
	int socket;
	struct assay_standalone request;
	struct assay_standalone_result result;
	double joules_before_release;
	struct order order;
	struct assay_job *jobs;
	size_t job_capacity;
	struct assay_learner *learner;
};

static void record_stretch(void *records, const struct assay_stretch *stretch)
{
	const struct stretch_record record = {.stretch = *stretch, .kind = RECORD_STEP};

	fwrite_unlocked(&record, sizeof record, 1, records);
}

static void record_turn(void *records, const struct assay_stretch *turn)
{
	const struct stretch_record record = {.stretch = *turn, .kind = RECORD_TURN};

	fwrite_unlocked(&record, sizeof record, 1, records);
}

static void record_cpus(void *records, uint32_t first, uint32_t count)
{
	const struct stretch_record record = {.stretch.resource = first, .kind = RECORD_CPUS, .cpu_count = count};

	fwrite_unlocked(&record, sizeof record, 1, records);
}

static void record_host(void *records, const char *name, double speed, uint32_t cores)
{
	struct host_record host = {.speed = speed, .cores = cores};

	snprintf(host.name, sizeof host.name, "%s", name);
	fwrite(&host, sizeof host, 1, records);
}

static bool does_work(void *context, const char *name, const char *role)
{
	const struct child *child = context;
	struct host_record host = {.is_service = true};

	if (!is_service_host(name, role))
		return names_find(child->run->idle_hosts, name) == NO_NAME;
	if (!child->run->request.experiment.policy) {
		snprintf(host.name, sizeof host.name, "%s", name);
		fwrite(&host, sizeof host, 1, child->records);
	}
	return false;
}

bool sim_receive(int socket, void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		const ssize_t part = recv(socket, (char *)data + done, size - done, MSG_WAITALL);

		if (part == 0 || (part < 0 && errno != EINTR))
			return false;
		done += part > 0 ? (size_t)part : 0;
	}
	return true;
}

void sim_transmit(int socket, const void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		const ssize_t part = send(socket, (const char *)data + done, size - done, MSG_NOSIGNAL);

		if (part < 0 && errno != EINTR)
			return;
		done += part > 0 ? (size_t)part : 0;
	}
}

static void observe_into_records(struct child *child)
{
	struct assay_experiment *experiment = &child->request.experiment;

	experiment->observe = experiment->observe ? record_stretch : NULL;
	experiment->context = child->records;
}

static void send_answer(const struct child *child, double clock)
{
	struct answer answer = {child->result, child->joules_before_release, ftell(child->records),
				clock < EXACT_CLOCK_MAX};

	if (fflush(child->records) != 0 || ferror(child->records))
		answer.result.status = ASSAY_NO_MEMORY;
	sim_transmit(child->socket, &answer, sizeof answer);
}

static bool take_order(struct child *child)
{
	struct assay_experiment *experiment = &child->request.experiment;

	if (!sim_receive(child->socket, &child->order, sizeof child->order))
		return false;
	*experiment = child->order.experiment;
	if (!ASSAY_GROW(child->jobs, child->job_capacity, experiment->job_count))
		return false;
	if (!sim_receive(child->socket, child->jobs, experiment->job_count * sizeof *child->jobs))
		return false;
	assay_learner_free(child->learner);
	child->learner = experiment->learner ? assay_learner_new() : NULL;
	if (experiment->learner && !child->learner)
		return false;
	experiment->learner = child->learner;
	experiment->policy = &child->order.policy;
	experiment->jobs = child->jobs;
	child->request.tick = child->order.tick;
	observe_into_records(child);
	rewind(child->records);
	return true;
}

static bool go_on(void *context, double clock)
{
	struct child *child = context;

	send_answer(child, clock);
	if (!take_order(child))
		_exit(0);
	return true;
}

_Noreturn void sim_child_run(standalone_entry *standalone, const struct isolated *run, const struct channels *channels,
			     int socket)
{
	struct child child = {.run = run, .records = channels->records, .socket = socket, .request = run->request};
	const struct assay_standalone_extras extras = {.reference_speed = run->reference_speed,
						       .does_work = does_work,
						       .context = &child,
						       .hosts_are_alike = run->hosts_are_alike,
						       .observe_turn =
							       run->observe_turn || run->resident ? record_turn : NULL,
						       .go_on = run->resident ? go_on : NULL};
	const struct assay_standalone_widths wide = {run->wide.widths, run->wide.observe_cpus ? record_cpus : NULL};

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	setrlimit(RLIMIT_CORE, &(struct rlimit){0});
	/* The actors' stacks are then used again, and not mapped anew. */
	mallopt(M_MMAP_THRESHOLD, RESIDENT_SPARE_BYTES);
	mallopt(M_TRIM_THRESHOLD, 2 * RESIDENT_SPARE_BYTES);
	if (!run->verbose)
		dup2(channels->messages, STDERR_FILENO);
	dup2(STDERR_FILENO, STDOUT_FILENO);
	child.request.platform = channels->platform_path;
	child.request.describe = record_host;
	observe_into_records(&child);
	standalone(&child.request, &extras, wide.widths ? &wide : NULL, &child.result, &child.joules_before_release);
	send_answer(&child, 0);
	/* SimGrid's plugins report when it shuts down, which is otherwise only a waste of time. */
	if (run->verbose)
		exit(0);
	_exit(0);
}
