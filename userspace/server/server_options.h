/* How a server was asked to work. */
#ifndef ASSAY_SERVER_OPTIONS_H
#define ASSAY_SERVER_OPTIONS_H

#include "userspace/steps/backends/backend.h"

/* Connections' slots and users' indices lie below these. Both are used again. */
#define SERVER_SLOTS 8192U
#define SERVER_USERS 256U

struct server_options {
	const struct assay_policy *policy;
	const char *policy_label;
	uint32_t cpus;
	bool has_cap; /* `cpus` is the most steps at once, and not the number of CPUs to keep busy */
	backend_opener *open_kernel_backend; /* NULL for the user backend */
	bool lifts_cpu_limits;		     /* the kernel policy may load where it cannot enforce cpu.max */
	bool has_model;			     /* else each job has its own */
	enum assay_model model;
	bool preempts;		/* under the user backend */
	uint64_t stopped_bytes; /* or STOPPED_MEMORY_DEFAULT */
	assay_time max_wait;	/* this and the next may be ASSAY_UNLIMITED */
	assay_time idle_exit;
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
};

/* Only a job with --untested can be made shorter by its probe. */
static inline enum assay_model model_for_job(const struct server_options *options, bool has_untested)
{
	if (options->has_model)
		return options->model;
	return has_untested ? ASSAY_MODEL_BOUND : ASSAY_MODEL_REVEAL;
}

#endif
