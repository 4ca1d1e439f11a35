#include "farm.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "laboratory.h"

/* A stretch of the list of due cells. */
struct order {
	uint64_t first;
	uint64_t end;
};

struct answer {
	struct cell_result result;
	char why[400];
};

struct hand {
	pid_t process;
	struct order order; /* what it has yet to answer */
};

struct work {
	struct farm *farm;
	uint64_t *cells;
	uint64_t handed_out;
	struct hand *hands;
	struct pollfd *lines; /* one per hand */
};

static _Noreturn void be_worker(const struct work *work, int line)
{
	struct laboratory laboratory = {.design = work->farm->design};
	struct order order;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close(fileno(work->farm->store->own));
	for (uint32_t i = 0; i < work->farm->workers; i++)
		close_file(&work->lines[i].fd);
	while (recv(line, &order, sizeof order, 0) == sizeof order) {
		for (; order.first < order.end; order.first++) {
			const struct cell cell = cell_at(laboratory.design, work->cells[order.first]);
			struct fault fault = {0};
			struct answer answer = {laboratory_play(&laboratory, &cell, &fault), ""};

			memcpy(answer.why, fault.text, sizeof answer.why - 1);
			send(line, &answer, sizeof answer, 0);
		}
	}
	_exit(0);
}

/* Cells that share a workload go together, while there are plenty. */
static struct order next_order(struct work *work)
{
	const struct farm *farm = work->farm;
	const uint64_t most = (farm->due - work->handed_out) / (4 * (uint64_t)farm->workers) + 1;
	struct order order = {work->handed_out, work->handed_out};

	while (order.end < farm->due && order.end - order.first < most &&
	       work->cells[order.end] / farm->design->policies.count ==
		       work->cells[order.first] / farm->design->policies.count)
		order.end++;
	work->handed_out = order.end;
	return order;
}

static bool keep_busy(struct work *work, uint32_t number, struct fault *fault)
{
	struct hand *hand = &work->hands[number];
	struct pollfd *line = &work->lines[number];
	int ends[2];

	if (line->fd >= 0 && hand->order.first < hand->order.end)
		return true;
	if (hand->order.first == hand->order.end)
		hand->order = next_order(work);
	if (hand->order.first == hand->order.end)
		return true;
	if (line->fd < 0) {
		if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
			return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot start a worker");
		line->fd = ends[0];
		hand->process = fork();
		if (hand->process == 0)
			be_worker(work, ends[1]);
		close(ends[1]);
	}
	/* If the worker has just died, its line will say so. */
	send(line->fd, &hand->order, sizeof hand->order, MSG_NOSIGNAL);
	return hand->process > 0 || FAIL(fault, EXIT_ENVIRONMENT, "cannot start a worker; use a smaller -j");
}

static int dismiss(struct work *work, uint32_t number)
{
	int status = 0;

	close_file(&work->lines[number].fd);
	if (work->hands[number].process > 0 && kill(work->hands[number].process, SIGKILL) == 0)
		waitpid(work->hands[number].process, &status, 0);
	work->hands[number].process = 0;
	return status;
}

static bool hear(struct work *work, uint32_t number, struct fault *fault)
{
	struct farm *farm = work->farm;
	struct order *order = &work->hands[number].order;
	struct answer answer;

	if (recv(work->lines[number].fd, &answer, sizeof answer, 0) != sizeof answer) {
		answer = (struct answer){.result = {.state = CELL_FAILED}};
		snprintf(answer.why, sizeof answer.why, "its worker crashed (%s)",
			 strsignal(WTERMSIG(dismiss(work, number))));
	}
	if (order->first == order->end)
		return true;
	const uint64_t cell = work->cells[order->first++];

	if (!store_add(farm->store, cell, &answer.result, fault))
		return false;
	farm->done++;
	farm->tell(farm, cell, answer.why);
	return true;
}

static bool supervise(struct work *work, struct fault *fault)
{
	const uint32_t workers = work->farm->workers;
	bool fine = true;

	fflush(NULL);
	for (uint32_t i = 0; i < workers; i++)
		work->lines[i] = (struct pollfd){-1, POLLIN, 0};
	while (fine && work->farm->done < work->farm->due) {
		for (uint32_t i = 0; fine && i < workers; i++)
			fine = keep_busy(work, i, fault);
		if (!fine || poll(work->lines, workers, -1) <= 0)
			continue;
		for (uint32_t i = 0; fine && i < workers; i++)
			fine = !work->lines[i].revents || hear(work, i, fault);
	}
	for (uint32_t i = 0; i < workers; i++)
		dismiss(work, i);
	return fine;
}

bool farm_run(struct farm *farm, struct fault *fault)
{
	const struct design *design = farm->design;
	struct work work = {farm, calloc(design->cell_count + 1, sizeof(uint64_t)), 0,
			    calloc(farm->workers, sizeof(struct hand)), calloc(farm->workers, sizeof(struct pollfd))};
	const bool fits = work.cells && work.hands && work.lines;

	for (uint64_t number = 0; fits && number < design->cell_count; number++) {
		const enum cell_state state = farm->store->results[number].state;
		const struct cell cell = cell_at(design, number);

		if ((state == CELL_MISSING || state == CELL_FAILED) && cell_is_needed(design, &cell) &&
		    shard_of(design, number, farm->shard.count) == farm->shard.number)
			work.cells[farm->due++] = number;
	}
	const bool fine = fits ? supervise(&work, fault) : FAIL_MEMORY(fault);

	free(work.cells);
	free(work.hands);
	free(work.lines);
	return fine;
}
