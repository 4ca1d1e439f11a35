/* What a build with BPF=0 has in place of the kernel backend. */
#include "loader.h"
#include "userspace/steps/backends/backend.h"

bool loader_is_possible(struct fault *fault)
{
	return FAIL(fault, EXIT_ENVIRONMENT,
		    "this assay was built without the sched_ext policy; use --backend user, or build it without BPF=0");
}

bool loader_finds_own_policy(void)
{
	return false;
}

struct backend *scx_backend_open(const struct backend_options *options, struct fault *fault)
{
	(void)options;
	loader_is_possible(fault);
	return NULL;
}
