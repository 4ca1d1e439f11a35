/*
 * Usage: plugin PLATFORM POLICY computes|acts|transfers STOP-TIME
 * Plays four jobs of 10 s through the plugin, and ends the experiment at that time, whether it is over or not. Then it
 * plays them again to their end, and lets SimGrid go on for a while, to show that the first left nothing behind.
 * The last host is the server, and the dispatcher lives there too.
 */
#include <inttypes.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "simgrid/dispatch.h"

enum {
	JOB_COUNT = 4,
	JOB_SECONDS = 10,
	LAST_SECOND = 1000,
};

static void act(void *context, uint32_t job, enum assay_step_kind kind)
{
	(void)context;
	(void)job;
	(void)kind;
	sg_actor_sleep_for(JOB_SECONDS);
}

static void keep_clock_going(int argc, char **argv)
{
	(void)argc;
	(void)argv;
	sg_actor_sleep_until(LAST_SECOND);
}

/* A stop time of 0 ends it before SimGrid has run at all. */
static void play(const struct assay_simgrid_config *config, double stop_time)
{
	struct assay_simgrid *dispatch = NULL;
	struct assay_outcome outcome = {0};
	enum assay_status status = assay_simgrid_start(config, &dispatch);
	const bool preempts = assay_simgrid_preempts(dispatch);

	assay_simgrid_observe_turns(dispatch, NULL);
	if (status == ASSAY_OK && stop_time > 0)
		simgrid_run_until(stop_time);
	if (status == ASSAY_OK)
		status = assay_simgrid_finish(dispatch, &outcome);
	printf("%s, %" PRIu32 " completed, %s\n", assay_status_text(status), outcome.completed,
	       preempts ? "preempts" : "does not preempt");
}

int main(int argc, char **argv)
{
	const assay_time length = JOB_SECONDS * ASSAY_SECOND;
	struct assay_job jobs[JOB_COUNT];
	struct assay_traffic traffic[JOB_COUNT];

	simgrid_init(&argc, argv);
	if (argc != 5)
		return 2;
	simgrid_load_platform(argv[1]);
	sg_host_t *hosts = sg_host_list();
	sg_host_t last = hosts[sg_host_count() - 1];

	for (size_t i = 0; i < JOB_COUNT; i++) {
		jobs[i] = (struct assay_job){.t = 2 * length, .u = length, .p = length};
		traffic[i] = (struct assay_traffic){.bytes[ASSAY_STEP_UNTESTED] = 10000000};
	}
	const struct assay_simgrid_config config = {
		.experiment = {.policy = assay_policy_find(argv[2]), .jobs = jobs, .job_count = JOB_COUNT},
		.hosts = hosts,
		.host_count = sg_host_count() - 1,
		.home = last,
		.server = last,
		.traffic = strcmp(argv[3], "transfers") == 0 ? traffic : NULL,
		.run = strcmp(argv[3], "acts") == 0 ? act : NULL,
	};

	sg_actor_start(sg_actor_init("clock", last), keep_clock_going, 0, NULL);
	play(&config, strtod(argv[4], NULL));
	play(&config, LAST_SECOND / 2.0);
	simgrid_run();
	free(hosts);
	return 0;
}
