/*
 * A simulator whose own actor submits wide jobs while the simulation runs. The policy is EASY with test runs.
 *
 *	cc submit_jobs.c $(pkg-config --cflags --libs assay-simgrid) -o submit_jobs && ./submit_jobs cluster.xml
 */
#include <assay/simgrid/dispatch.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <stdio.h>

static struct assay_simgrid *dispatch;

/* A user who submits a job every 10 s. The last two ask for an hour, and only a test shows that one needs far less. */
static void user(int argc, char **argv)
{
	static const struct {
		uint32_t cores;
		uint32_t requested;
		uint32_t seconds;
	} jobs[] = {{2, 600, 600}, {4, 600, 300}, {2, 3600, 30}, {2, 3600, 1800}};

	(void)argc;
	(void)argv;
	for (size_t i = 0; i < sizeof jobs / sizeof jobs[0]; i++) {
		const struct assay_job job = {.u = jobs[i].requested * ASSAY_SECOND,
					      .p = jobs[i].seconds * ASSAY_SECOND};
		const enum assay_status status = assay_simgrid_submit(dispatch, &job, jobs[i].cores, NULL);

		if (status != ASSAY_OK)
			printf("job %zu is refused: %s\n", i, assay_status_text(status));
		sg_actor_sleep_for(10);
	}
	assay_simgrid_close(dispatch);
}

static void print_cores(void *context, uint32_t first, uint32_t count)
{
	(void)context;
	printf("cores %u-%u: ", first, first + count - 1);
}

static void print_step(void *context, const struct assay_stretch *step)
{
	(void)context;
	printf("job %u %s at %g s\n", step->job, step->kind == ASSAY_STEP_TEST ? "is killed" : "completes",
	       assay_seconds(step->end));
}

int main(int argc, char **argv)
{
	struct assay_policy policy = *assay_policy_find("easy");
	struct assay_outcome outcome = {0};

	simgrid_init(&argc, argv);
	simgrid_load_platform(argc > 1 ? argv[1] : "cluster.xml");
	assay_policy_set(&policy, ASSAY_TEST, 90 * ASSAY_SECOND);
	sg_host_t login = sg_host_by_name("login");
	sg_host_t nodes[] = {sg_host_by_name("node-1"), sg_host_by_name("node-2")};
	const struct assay_simgrid_config config = {
		.experiment = {.policy = &policy, .model = ASSAY_MODEL_REVEAL, .observe = print_step},
		.hosts = nodes,
		.host_count = login && nodes[0] && nodes[1] ? 2 : 0,
		.home = login,
	};
	enum assay_status status =
		assay_simgrid_start_with(&config, ASSAY_SIMGRID_SUBMISSIONS | ASSAY_SIMGRID_WIDTHS, NULL, &dispatch);

	if (status == ASSAY_OK) {
		assay_simgrid_observe_cpus(dispatch, print_cores);
		sg_actor_start(sg_actor_init("user", login), user, 0, NULL);
		simgrid_run();
		status = assay_simgrid_finish(dispatch, &outcome);
	}
	printf("%s: %u jobs, %u of them tested\n", assay_status_text(status), outcome.completed, outcome.tested);
	return status != ASSAY_OK;
}
