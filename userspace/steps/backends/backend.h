/*
 * A backend decides how many steps exist as processes at once, and how those share the CPUs. Starting and stopping a
 * step is an executor's work. No call may wait, since all come from the event loop.
 */
#ifndef ASSAY_BACKEND_H
#define ASSAY_BACKEND_H

#include <sched.h>
#include <sys/types.h>

#include "core/scheduler/online.h"
#include "userspace/results/summary.h"
#include "userspace/util/cpus.h"

struct launch {
	struct assay_offer offer;
	struct assay_step step;
	struct assay_rule rule; /* what led to a first step */
	assay_time p;		/* of a run */
	/* Where the job is known, for a backend that follows its key as that changes. */
	struct assay_online *scheduler;
	assay_job_id id;
	/* Under a server: whose job it is, and the client that will make the step's process. */
	uint32_t user;
	pid_t client;
};

struct account {
	assay_time age;	  /* the time since the launch, without what was spent waiting for other jobs */
	assay_time delay; /* from the launch until it first ran */
	uint32_t resource;
};

enum start {
	START_AT_ONCE,	/* the quickest way: the runner waits for the exec */
	START_TOGETHER, /* all steps launched at one time wait for the last */
	START_QUEUED,	/* the kernel may keep it from its exec for long */
};

/* A step is known by its job, since a job has one at a time. `wall` is the time since its launch. */
struct backend {
	const char *name;
	enum start start;
	uint32_t window; /* the most steps at once, ever */

	/* While a step waits, it is asked again at least every BACKEND_PERIOD, also if no step ends. */
	bool (*has_room)(struct backend *backend, uint32_t running, const struct assay_step *next);
	/* The next process that this thread makes is the step's, and `adopt` then gets it. */
	bool (*prepare)(struct backend *backend, const struct launch *launch, struct fault *fault);
	void (*adopt)(struct backend *backend, const struct launch *launch, pid_t process);
	struct account (*account)(const struct backend *backend, uint32_t job, assay_time wall);
	/* The step is being stopped, and must not wait behind others to notice. */
	void (*hurry)(struct backend *backend, uint32_t job);
	void (*retire)(struct backend *backend, uint32_t job);
	/* Called with the run's clock at least every BACKEND_PERIOD. False if the backend is lost. */
	bool (*watch)(struct backend *backend, assay_time now, struct fault *fault);
	/* Adds figures for the summary, up to BACKEND_COUNTERS_MAX. Returns how many. */
	size_t (*count)(const struct backend *backend, struct counter *counters);
	void (*close)(struct backend *backend);

	/* The rest may be NULL. */

	/* When `watch` and `has_room` are due, on the run's clock, if that is sooner than BACKEND_PERIOD. UNKNOWN_TIME
	 * or a time that `watch` has already seen asks for nothing. */
	assay_time (*next_wake)(const struct backend *backend);
	/* Adds a sentence for the closing summary, with no line break, or nothing. */
	void (*describe)(const struct backend *backend, struct text *sentence);
	/* From now on the step goes before its user's others. */
	void (*favour)(struct backend *backend, uint32_t job);
	/* The step needs no CPU for now, or needs one again. It may be retired in either state. */
	void (*set_aside)(struct backend *backend, uint32_t job, bool is_aside);
	/* The most memory that one process of a step held. Called before `retire`, for a step that was awaited. */
	void (*step_used)(struct backend *backend, uint32_t job, uint64_t peak_bytes);
};

#define BACKEND_PERIOD (200 * MILLISECOND)
#define BACKEND_COUNTERS_MAX 16
/* Beyond this many processes at once, a machine's own limits come near. */
#define WINDOW_MAX 8192U

struct backend_options {
	const struct assay_policy *policy; /* NULL for a client, whose server has the policy */
	const struct workload *workload;   /* NULL for a server and its clients */
	/* For a server, which has no workload: its steps' `job` and its users' numbers lie below these. Else 0. */
	uint32_t slot_count;
	uint32_t user_count;
	uint32_t cpus;
	uint32_t window;	 /* 0 for the backend's default */
	bool nice;		 /* for a sharing policy: nice levels by the job's length */
	bool has_stand_ins;	 /* the steps burn CPU time, and run no commands */
	bool lifts_cpu_limits;	 /* the kernel policy may load where it cannot enforce cpu.max */
	assay_time stats_period; /* 0 for none */
	void (*say)(const char *format, ...) PRINTF_LIKE(1); /* gets statistics and warnings, a line at a time */
};

/* Returns NULL on a fault. */
typedef struct backend *backend_opener(const struct backend_options *options, struct fault *fault);

backend_opener user_backend_open;
backend_opener scx_backend_open;

#endif
