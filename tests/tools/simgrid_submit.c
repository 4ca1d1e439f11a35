/*
 * Usage: simgrid_submit PLATFORM POLICY WORKLOAD [wide]
 * An actor submits each job at its release, to an experiment that starts with none. Prints the sum of completion times.
 */
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <stdio.h>
#include <stdlib.h>

#include "simgrid/dispatch.h"
#include "userspace/io/policy_text.h"
#include "userspace/workload/workload.h"

static struct workload workload;
static struct assay_simgrid *dispatch;

static void require(bool fine, const char *what)
{
	if (fine)
		return;
	fprintf(stderr, "simgrid_submit: %s\n", what);
	exit(1);
}

static void submitter(int argc, char **argv)
{
	const struct assay_job too_long = {.u = 1, .p = 2};

	(void)argc;
	(void)argv;
	for (uint32_t i = 0; i < workload.count; i++) {
		struct assay_job job = workload.jobs[i];
		const double wait = assay_seconds(job.release) - simgrid_get_clock();
		uint32_t number = 0;

		if (wait > 0)
			sg_actor_sleep_for(wait);
		job.release = 0;
		require(assay_simgrid_submit(dispatch, &too_long, 1, NULL) == ASSAY_BAD_ARGUMENT,
			"p above u was accepted");
		require(assay_simgrid_submit(dispatch, &job, 9999, NULL) == ASSAY_BAD_ARGUMENT,
			"too wide a job was accepted");
		require(assay_simgrid_submit(dispatch, &job, workload.widths ? workload.widths[i] : 1, &number) ==
				ASSAY_OK,
			"a job was refused");
		require(number == i, "a job got another number");
	}
	assay_simgrid_close(dispatch);
	require(assay_simgrid_submit(dispatch, workload.jobs, 1, NULL) == ASSAY_BAD_ARGUMENT,
		"a job was accepted after the close");
}

static void ignore_step(void *context, const struct assay_stretch *step)
{
	(void)context;
	(void)step;
}

int main(int argc, char **argv)
{
	struct labelled_policy policy;
	struct assay_outcome outcome;
	struct fault fault;

	simgrid_init(&argc, argv);
	require(argc >= 4, "give a platform, a policy and a workload");
	simgrid_load_platform(argv[1]);
	require(read_policy(argv[2], &policy, &fault), fault.text);
	require(workload_read(argv[3], &(struct workload_options){.widths = argc > 4}, &workload, &fault), fault.text);
	sg_host_t *hosts = sg_host_list();
	const struct assay_simgrid_config config = {
		.experiment = {.policy = &policy.policy, .model = ASSAY_MODEL_REVEAL, .observe = ignore_step},
		.hosts = hosts,
		.host_count = sg_host_count(),
	};
	const uint32_t flags = ASSAY_SIMGRID_SUBMISSIONS | (workload.widths ? ASSAY_SIMGRID_WIDTHS : 0);

	require(assay_simgrid_start_with(&config, flags, NULL, &dispatch) == ASSAY_OK, "the experiment was refused");
	sg_actor_start(sg_actor_init("submitter", hosts[0]), submitter, 0, NULL);
	simgrid_run();
	require(assay_simgrid_finish(dispatch, &outcome) == ASSAY_OK, "jobs were left");
	puts(SECONDS(outcome.sum_completion));
	free(hosts);
	return 0;
}
