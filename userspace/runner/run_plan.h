/* All that the runner is told before it starts: the jobs, who admits and executes them, and what to do on failures. */
#ifndef ASSAY_RUN_PLAN_H
#define ASSAY_RUN_PLAN_H

#include "burn.h"
#include "core/learning/learner.h"
#include "jobs/estimates.h"
#include "names/name_stream.h"
#include "output/output_queue.h"
#include "state/journal.h"
#include "userspace/steps/executors/executor.h"
#include "userspace/steps/preemption/stopped_memory.h"

struct halt_rule {
	uint32_t failures; /* 0 for never */
	bool now;	   /* else the steps that run may end */
};

struct run_plan {
	struct backend_options backend; /* the runner sets `say` */
	backend_opener *open_backend;	/* if that one is lost, the user backend takes over */
	executor_opener *open_executor;
	const void *executor_settings;
	struct run_display display;
	struct output_style style;
	enum assay_model model;
	struct assay_learner *learner; /* may be NULL */

	/* Either commands or stand-ins. */
	const struct job_list *list;
	struct estimator *estimator;
	/* The rest of a slow writer's names, which the runner adds to the list; or NULL. It rules out a journal. */
	struct name_stream *late_names;
	const struct burn_plan *burn;

	struct journal *journal;  /* may be NULL */
	const char *scratch;	  /* a folder that outlasts the run, with a journal */
	int joblog;		  /* or -1 */
	assay_time timeout;	  /* UNKNOWN_TIME for none */
	assay_time probe_timeout; /* UNKNOWN_TIME for the default */
	assay_time grace;
	assay_time delay; /* the least time between the starts of two steps */
	uint32_t attempts;
	struct halt_rule halt;

	bool preempts;		/* only for the user backend */
	uint64_t stopped_bytes; /* or STOPPED_MEMORY_DEFAULT */
};

#define DEFAULT_RUN_PLAN \
	{ \
		.open_backend = user_backend_open, .open_executor = local_executor_open, .joblog = -1, \
		.timeout = UNKNOWN_TIME, .probe_timeout = UNKNOWN_TIME, .grace = 2 * ASSAY_SECOND, .attempts = 1 \
	}

#endif
