#include "parallel_task.h"

#include <simgrid/actor.h>
#include <stdexcept>
#include <string>
#include <xbt/config.hpp>

bool assay_has_parallel_tasks()
{
	return simgrid::config::get_value<std::string>("host/model") == "ptask_L07";
}

/* The exception by which SimGrid kills an actor is no std::exception, so it passes through. */
bool assay_execute_in_parallel(int count, sg_host_t *hosts, double *flops)
{
	try {
		sg_actor_parallel_execute(count, hosts, flops, nullptr);
	} catch (const std::exception &) {
		return false;
	}
	return true;
}
