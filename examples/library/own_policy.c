/*
 * A simulator in C that brings its own policy, and prints each completion.
 *
 *	cc own_policy.c $(pkg-config --cflags --libs assay-simgrid) -o own_policy && ./own_policy PLATFORM
 */
#include <assay/simgrid/dispatch.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <stdio.h>

/* Tests a job if that costs at most a quarter of its bound, and does the cheapest step first. */
static bool first_step(void *context, const struct assay_offer *job, uint64_t *key)
{
	const bool test = job->t <= job->u / 4;

	(void)context;
	*key = test ? job->t : job->u;
	return test;
}

static uint64_t after_test(void *context, const struct assay_offer *job, assay_time p)
{
	(void)context;
	(void)job;
	return p;
}

static void print_completion(void *context, const struct assay_stretch *step)
{
	(void)context;
	if (step->kind != ASSAY_STEP_TEST && !step->lost)
		printf("job %u completes at %g s\n", step->job, assay_seconds(step->end));
}

int main(int argc, char **argv)
{
	const struct assay_job jobs[] = {
		{.t = 1 * ASSAY_SECOND, .u = 10 * ASSAY_SECOND, .p = 2 * ASSAY_SECOND},
		{.t = 4 * ASSAY_SECOND, .u = 3 * ASSAY_SECOND, .p = 1 * ASSAY_SECOND},
		{.t = 2 * ASSAY_SECOND, .u = 9 * ASSAY_SECOND, .p = 9 * ASSAY_SECOND},
	};
	const struct assay_policy policy = {.name = "quarter", .custom = {first_step, after_test, NULL}};
	struct assay_simgrid *dispatch = NULL;
	struct assay_outcome outcome = {0};

	simgrid_init(&argc, argv);
	simgrid_load_platform(argc > 1 ? argv[1] : "office.xml");
	sg_host_t host = sg_host_by_name("central");
	const struct assay_simgrid_config config = {
		.experiment = {.policy = &policy, .jobs = jobs, .job_count = 3, .observe = print_completion},
		.hosts = &host,
		.host_count = host ? 1 : 0,
	};
	enum assay_status status = assay_simgrid_start(&config, &dispatch);

	if (status == ASSAY_OK) {
		simgrid_run();
		status = assay_simgrid_finish(dispatch, &outcome);
	}
	printf("%s: the sum is %g s\n", assay_status_text(status), assay_seconds(outcome.sum_completion));
	return status != ASSAY_OK;
}
