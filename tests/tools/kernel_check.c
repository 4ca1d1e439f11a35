/*
 * Talks to the sched_ext policy with no runner in between. Only for the test VM.
 *   kernel_check keys	compares the kernel's steps with the host's for 100,000 jobs
 *   kernel_check order	starts jobs all at once, in no order, and prints their u as they finish
 *   kernel_check reload N	loads, attaches and unloads the policy N times
 */
#include <inttypes.h>
#include <sys/wait.h>

#include "core/containers/grow.h"
#include "core/scheduler/policy.h"
#include "userspace/cli/terminal.h"
#include "userspace/runner/burn.h"
#include "userspace/steps/backends/scx/loader.h"
#include "userspace/util/number.h"

enum {
	CASES = 100000,
	ORDERED_JOBS = 20
};

static assay_time any_time(struct assay_dice *dice)
{
	static const assay_time extremes[] = {0, 1, 2, ASSAY_SECOND, ASSAY_TIME_MAX - 1, ASSAY_TIME_MAX};

	return assay_pick(dice, 5) == 0 ? extremes[assay_pick(dice, ASSAY_COUNT(extremes))]
					: assay_random(dice->seed, dice->rolls++) >> (2 + assay_pick(dice, 62));
}

static struct assay_scx_call any_call(uint32_t position, uint32_t policy_count)
{
	struct assay_dice dice = {position, 0};
	struct assay_scx_call call = {.rule = assay_policy_at(position % policy_count)->rule,
				      .offer = {.t = any_time(&dice), .position = position}};

	call.rule.seed = any_time(&dice);
	if (call.rule.decision == ASSAY_TEST_THRESHOLD && assay_pick(&dice, 2)) {
		call.rule.alpha = ASSAY_ONE + any_time(&dice) % (ASSAY_FACTOR_MAX - ASSAY_ONE);
		call.rule.beta = ASSAY_ONE + any_time(&dice) % (ASSAY_FACTOR_MAX - ASSAY_ONE);
	}
	const assay_time bounds[] = {any_time(&dice), assay_scale(call.offer.t, call.rule.alpha) + assay_pick(&dice, 2),
				     assay_scale(call.offer.t, assay_pick(&dice, 4000000000))};

	call.offer.u = assay_min(bounds[assay_pick(&dice, 3)], ASSAY_TIME_MAX);
	call.offer.weight = assay_pick(&dice, 4) == 0 ? any_time(&dice) % ASSAY_WEIGHT_MAX : 0;
	call.p = assay_min(any_time(&dice), call.offer.u);
	return call;
}

static bool compare_keys(const struct loader *loader, struct fault *fault)
{
	uint32_t policy_count = 1;
	uint32_t tested = 0;

	while (assay_policy_at(policy_count))
		policy_count++;
	for (uint32_t i = 0; i < 2 * CASES; i++) {
		struct assay_scx_call call = any_call(i / 2, policy_count);
		const struct assay_step host = i % 2 ? assay_run_step(&call.rule, &call.offer, call.p)
						     : assay_first_step(&call.rule, &call.offer);

		if (!loader_call(loader, i % 2, &call, fault))
			return false;
		if (call.step.key != host.key || call.step.kind != host.kind ||
		    loader->jobs[i / 2].vtime != assay_vtime(&host))
			return FAIL(fault, EXIT_FAILED,
				    "job %u: key %" PRIu64 " in the kernel, %" PRIu64 " on the host", i / 2,
				    call.step.key, host.key);
		tested += host.kind == ASSAY_STEP_TEST;
	}
	return printf("%d equal, %u tested\n", CASES, tested) > 0;
}

static bool show_order(struct loader *loader, struct fault *fault)
{
	/* All are equally long, so only their keys can order them. */
	const struct assay_job job = {.u = ASSAY_SECOND / 20};
	int gate[2];
	char byte = 0;

	if (pipe(gate) != 0 || !loader_attach(loader, 1, 0, fault))
		return false;
	for (uint32_t i = 0; i < ORDERED_JOBS; i++) {
		const uint32_t seconds = i * 7 % ORDERED_JOBS + 1;
		struct assay_scx_call call = {
			.rule = assay_policy_find("pcp")->rule,
			.offer = {.t = 100 * ASSAY_SECOND, .u = seconds * ASSAY_SECOND, .position = i}};

		if (!loader_call(loader, false, &call, fault))
			return false;
		if (fork() != 0)
			continue;
		close(gate[1]);
		if (read(gate[0], &byte, 1) == 0)
			burn_step(&(struct burn_plan){.truth = &job},
				  &(struct assay_step){.kind = ASSAY_STEP_UNTESTED});
		dprintf(STDOUT_FILENO, "%u\n", seconds);
		_exit(0);
	}
	sleep(1);
	close(gate[1]);
	while (wait(NULL) > 0)
		;
	return loader_is_in_charge(loader, fault);
}

static bool load(struct loader *loader, uint32_t job_count, struct fault *fault)
{
	return loader_is_possible(fault) && loader_open(loader, (struct loader_sizes){.jobs = job_count}, fault);
}

static bool reload(struct loader *loader, uint64_t times, struct fault *fault)
{
	for (uint64_t i = 0; i < times; i++) {
		if (!load(loader, 1, fault) || !loader_attach(loader, 1, 0, fault))
			return false;
		loader_close(loader);
	}
	return true;
}

int main(int count, char **words)
{
	struct loader loader = {0};
	struct fault fault = {0};
	uint64_t times = 0;

	if (count < 2 || (count > 2 && read_whole(words[2], &times)))
		return 2;
	const bool fine =
		strcmp(words[1], "reload") == 0
			? reload(&loader, times, &fault)
			: load(&loader, CASES, &fault) && (strcmp(words[1], "keys") == 0 ? compare_keys(&loader, &fault)
											 : show_order(&loader, &fault));

	loader_close(&loader);
	if (!fine)
		say("%s", fault.text);
	return !fine;
}
