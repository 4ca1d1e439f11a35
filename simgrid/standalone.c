#include "standalone.h"

#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <simgrid/plugins/energy.h>
#include <stdlib.h>
#include <string.h>
#include <xbt/config.h>

#include "workers.h"

/* A guarded stack takes two of a process's 65,530 memory mappings, and a core may have three actors. */
#define MOST_GUARDED_CORES 8192

static int faster_first(const void *a, const void *b)
{
	const sg_host_t *one = a;
	const sg_host_t *other = b;

	if (sg_host_get_speed(*one) != sg_host_get_speed(*other))
		return sg_host_get_speed(*one) > sg_host_get_speed(*other) ? -1 : 1;
	return strverscmp(sg_host_get_name(*one), sg_host_get_name(*other));
}

/* SimGrid counts a host with no wattage as 0 W, but aborts when asked about it. */
static double energy_of(sg_host_t host)
{
	if (!host || !sg_host_get_property_value(host, "wattage_per_state"))
		return 0;
	return sg_host_get_consumed_energy(host);
}

static double energy_so_far(const struct assay_simgrid_config *config)
{
	double joules = 0;

	for (size_t i = 0; i < config->host_count; i++)
		joules += energy_of(config->hosts[i]);
	return joules + energy_of(config->server);
}

/* Reads the energy at the first release. SimGrid can tell it only for the present, so an actor waits until then. */
struct meter {
	const struct assay_simgrid_config *config;
	double wait;
	double joules;
};

static void meter_actor(int argc, char **argv)
{
	struct meter *meter = sg_actor_self_get_data();

	(void)argc;
	(void)argv;
	sg_actor_sleep_for(meter->wait);
	meter->joules = energy_so_far(meter->config);
}

static void start_meter(struct meter *meter, const struct assay_simgrid *dispatch)
{
	const struct assay_experiment *experiment = &dispatch->config.experiment;
	assay_time first = experiment->job_count > 0 ? ASSAY_TIME_MAX : 0;

	for (uint32_t i = 0; i < experiment->job_count; i++)
		first = assay_min(first, experiment->jobs[i].release);
	if (first == 0)
		return;
	*meter = (struct meter){.config = &dispatch->config, .wait = assay_dispatcher_ticks(dispatch, first)};
	sg_actor_t actor = sg_actor_init("assay-meter", dispatch->config.home);

	sg_actor_set_data(actor, meter);
	sg_actor_start(actor, meter_actor, 0, NULL);
}

static void simulate(const struct assay_standalone *request, const struct assay_simgrid_config *config,
		     const struct assay_standalone_extras *extras, const struct assay_standalone_widths *wide,
		     struct assay_standalone_result *result, double *joules_before_release)
{
	const struct dispatcher_options options = {.flags = wide ? ASSAY_SIMGRID_WIDTHS : 0,
						   .widths = wide ? wide->widths : NULL,
						   .hosts_are_alike = extras->hosts_are_alike};
	struct assay_simgrid *dispatch = NULL;
	struct meter meter = {0};
	uint64_t cores = 0;

	for (size_t i = 0; i < config->host_count; i++)
		cores += (uint64_t)sg_host_core_count(config->hosts[i]);
	if (cores > MOST_GUARDED_CORES)
		sg_cfg_set_int("contexts/guard-size", 0);
	result->status = assay_dispatcher_start(config, &options, &dispatch);
	if (result->status != ASSAY_OK)
		return;
	assay_simgrid_observe_turns(dispatch, extras->observe_turn);
	if (wide)
		assay_simgrid_observe_cpus(dispatch, wide->observe_cpus);
	if (request->wants_energy)
		start_meter(&meter, dispatch);
	simgrid_run();
	result->status = assay_simgrid_finish(dispatch, &result->outcome);
	if (request->wants_energy)
		result->joules = energy_so_far(config);
	*joules_before_release = meter.joules;
}

static void describe(const struct assay_standalone *request, const struct assay_simgrid_config *config)
{
	for (const sg_host_t *host = config->hosts; host < config->hosts + config->host_count; host++)
		request->describe(request->experiment.context, sg_host_get_name(*host), sg_host_get_speed(*host),
				  (uint32_t)sg_host_core_count(*host));
}

static void load_platform(const struct assay_standalone *request)
{
	int count = 0;

	while (request->words[count])
		count++;
	simgrid_init(&count, request->words);
	if (request->profile_folder)
		sg_cfg_set_string("path", request->profile_folder);
	simgrid_load_platform(request->platform);
}

static bool does_work(sg_host_t host, const struct assay_simgrid_config *config,
		      const struct assay_standalone_extras *extras)
{
	if (host == config->home || host == config->server)
		return false;
	if (!extras->does_work)
		return true;
	return extras->does_work(extras->context, sg_host_get_name(host), sg_host_get_property_value(host, "role"));
}

void assay_simgrid_standalone_metered(const struct assay_standalone *request,
				      const struct assay_standalone_extras *extras,
				      const struct assay_standalone_widths *wide,
				      struct assay_standalone_result *result, double *joules_before_release)
{
	static const struct assay_standalone_extras defaults;

	if (!extras)
		extras = &defaults;
	*result = (struct assay_standalone_result){0};
	*joules_before_release = 0;
	load_platform(request);
	const size_t host_count = sg_host_count();

	if (host_count == 0)
		return;
	sg_host_t *hosts = sg_host_list();
	sg_host_t home = sg_host_by_name(ASSAY_HOME_HOST);
	struct assay_simgrid_config config = {
		.experiment = request->experiment,
		.hosts = hosts,
		.home = home,
		.flops_per_second = extras->reference_speed,
		.tick = request->tick,
		.traffic = request->traffic,
		.server = request->server ? sg_host_by_name(request->server) : NULL,
		.hosts_never_fail = !home,
		.load_one_core = !request->wants_true_load,
	};

	for (size_t i = 0; i < host_count; i++)
		if (does_work(hosts[i], &config, extras))
			hosts[config.host_count++] = hosts[i];
	qsort(hosts, config.host_count, sizeof(sg_host_t), faster_first);
	if (request->experiment.policy)
		simulate(request, &config, extras, wide, result, joules_before_release);
	else
		describe(request, &config);
	while (extras->go_on && extras->go_on(extras->context, simgrid_get_clock())) {
		config.experiment = request->experiment;
		config.tick = request->tick;
		*result = (struct assay_standalone_result){0};
		simulate(request, &config, extras, wide, result, joules_before_release);
	}
	free(hosts);
}

void assay_simgrid_standalone_with(const struct assay_standalone *request, const struct assay_standalone_extras *extras,
				   struct assay_standalone_result *result)
{
	double unused = 0;

	assay_simgrid_standalone_metered(request, extras, NULL, result, &unused);
}

void assay_simgrid_standalone(const struct assay_standalone *request, struct assay_standalone_result *result)
{
	assay_simgrid_standalone_with(request, NULL, result);
}
