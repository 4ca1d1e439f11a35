/* Usage: online_events POLICY... Plays random arrivals, ends and preemptions on the online scheduler, and prints every
 * answer. */
#include <assay/core/online.h>
#include <inttypes.h>
#include <stdio.h>

enum {
	MACHINES = 3,
	EVENTS = 3000,
};

struct host {
	struct assay_online *online;
	struct assay_dice dice;
	assay_job_id running[MACHINES];
	uint32_t busy;
};

static assay_time some_seconds(struct host *host, uint32_t most)
{
	return assay_pick(&host->dice, most) * ASSAY_SECOND;
}

static void arrive(struct host *host)
{
	struct assay_offer offer = {0};
	assay_job_id job = 0;

	offer.t = some_seconds(host, 5);
	offer.u = some_seconds(host, 12);
	offer.class_id = assay_pick(&host->dice, 3);
	const uint32_t past = assay_pick(&host->dice, 2 * (ASSAY_PAST_TESTED + 1));

	if (past > ASSAY_PAST_TESTED)
		printf("submit %d\n", assay_online_submit(host->online, &offer, &job));
	else if (assay_online_expect(host->online, 1, &job) == ASSAY_OK)
		printf("arrive %d\n",
		       assay_online_arrive(host->online, job, &offer, (enum assay_past)past, offer.u / 2));
}

static void take(struct host *host)
{
	struct assay_step step;
	assay_job_id job = 0;

	if (host->busy == MACHINES || !assay_online_take(host->online, &job, &step)) {
		printf("idle, %zu alive\n", assay_online_alive(host->online));
		return;
	}
	host->running[host->busy++] = job;
	printf("take %" PRIu64 " %s %" PRIu64 ", served %" PRIu64 "\n", job, assay_step_name(step.kind), step.key,
	       assay_online_served(host->online, job));
}

static enum assay_status succeed(struct host *host, assay_job_id job)
{
	const assay_time p = some_seconds(host, 8);
	struct assay_step step = {0};

	assay_online_state(host->online, job, &step);
	assay_online_took(host->online, job, p);
	if (step.kind == ASSAY_STEP_TEST)
		return assay_online_reveal(host->online, job, p);
	return assay_online_finish_showing(host->online, job, p);
}

static void end_step(struct host *host)
{
	const uint32_t machine = assay_pick(&host->dice, host->busy);
	const assay_job_id job = host->running[machine];

	host->running[machine] = host->running[--host->busy];
	switch (assay_pick(&host->dice, 8)) {
	case 0:
		printf("lose %d\n", assay_online_lose(host->online, job));
		break;
	case 1:
		printf("cancel %d\n", assay_online_cancel(host->online, job));
		break;
	case 2:
		printf("preempt %d\n", assay_online_preempt(host->online, job, some_seconds(host, 4)));
		break;
	default:
		printf("end %d\n", succeed(host, job));
	}
}

static void serve(struct host *host)
{
	assay_job_id victim = 0;

	printf("consult %d, ", assay_online_consult(host->online, host->running[0], some_seconds(host, 3)));
	printf("allowance %" PRIu64 ", ", assay_online_allowance(host->online, host->running[0]));
	const bool has_victim = assay_online_victim(host->online, host->running, host->busy, &victim);

	printf("victim %d %" PRIu64 "\n", has_victim, has_victim ? victim : 0);
}

static bool play(const char *name)
{
	const struct assay_policy *policy = assay_policy_find(name);
	struct host host = {.online = policy ? assay_online_new(policy, MACHINES, NULL) : NULL, .dice = {1, 0}};

	if (!host.online)
		return false;
	assay_online_set_model(host.online, ASSAY_MODEL_REVEAL);
	for (uint32_t event = 0; event < EVENTS; event++) {
		const uint32_t kind = assay_pick(&host.dice, 8);

		printf("%s: ", name);
		if (kind == 0)
			arrive(&host);
		else if (kind < 4 || host.busy == 0)
			take(&host);
		else if (kind < 7)
			end_step(&host);
		else
			serve(&host);
	}
	assay_online_free(host.online);
	return true;
}

int main(int count, char **words)
{
	for (int i = 1; i < count; i++)
		if (!play(words[i]))
			return 1;
	return 0;
}
