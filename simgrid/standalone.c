#include "standalone.h"

#include <simgrid/engine.h>
#include <simgrid/host.h>
#include <simgrid/plugins/energy.h>
#include <stdlib.h>
#include <string.h>
#include <xbt/config.h>

#include "dispatch.h"

static int faster_first(const void *a, const void *b)
{
	const sg_host_t *one = a;
	const sg_host_t *other = b;

	if (sg_host_get_speed(*one) != sg_host_get_speed(*other))
		return sg_host_get_speed(*one) > sg_host_get_speed(*other) ? -1 : 1;
	return strverscmp(sg_host_get_name(*one), sg_host_get_name(*other));
}

static void simulate(const struct assay_standalone *request, struct assay_simgrid_config *config,
		     struct assay_standalone_result *result)
{
	struct assay_simgrid *dispatch = NULL;

	config->hosts_never_fail = !config->home;
	result->status = assay_simgrid_start(config, &dispatch);
	if (result->status != ASSAY_OK)
		return;
	simgrid_run();
	result->status = assay_simgrid_finish(dispatch, &result->outcome);
	for (size_t i = 0; request->wants_energy && i < config->host_count; i++)
		result->joules += sg_host_get_consumed_energy(config->hosts[i]);
	if (request->wants_energy && config->server)
		result->joules += sg_host_get_consumed_energy(config->server);
}

void assay_simgrid_standalone(const struct assay_standalone *request, struct assay_standalone_result *result)
{
	int count = 0;

	while (request->words[count])
		count++;
	simgrid_init(&count, request->words);
	if (request->profile_folder)
		sg_cfg_set_string("path", request->profile_folder);
	simgrid_load_platform(request->platform);
	const size_t host_count = sg_host_count();
	sg_host_t *hosts = host_count > 0 ? sg_host_list() : NULL;
	struct assay_simgrid_config config = {
		.experiment = request->experiment,
		.hosts = hosts,
		.home = sg_host_by_name(ASSAY_HOME_HOST),
		.tick = request->tick,
		.traffic = request->traffic,
		.server = request->server ? sg_host_by_name(request->server) : NULL,
		.load_one_core = !request->wants_true_load,
	};

	*result = (struct assay_standalone_result){0};
	if (!hosts)
		return;
	for (size_t i = 0; i < host_count; i++)
		if (hosts[i] != config.home && hosts[i] != config.server)
			hosts[config.host_count++] = hosts[i];
	qsort(hosts, config.host_count, sizeof(sg_host_t), faster_first);
	if (request->experiment.policy)
		simulate(request, &config, result);
	for (size_t i = 0; !request->experiment.policy && i < config.host_count; i++)
		request->describe(request->experiment.context, sg_host_get_name(hosts[i]), sg_host_get_speed(hosts[i]),
				  (uint32_t)sg_host_core_count(hosts[i]));
	free(hosts);
}
