/* What the sched_ext policy and its loader share. */
#ifndef ASSAY_INTERFACE_H
#define ASSAY_INTERFACE_H

#include "core/rules/key_table.h"
#include "core/rules/vtime.h"

#define ASSAY_SCX_CPUS_MAX 1024
#define ASSAY_SCX_QUEUES_MAX 2048
#define ASSAY_SCX_USERS_MAX 256
/* A server reuses its positions, of which it has fewer than 2 to this power. */
#define ASSAY_SCX_SERVER_POSITION_BITS 16

enum assay_scx_counter {
	ASSAY_SCX_TESTS,
	ASSAY_SCX_REKEYS,
	ASSAY_SCX_TOKEN_RUNS,
	ASSAY_SCX_PREEMPTIONS,
	ASSAY_SCX_THROTTLES,
	ASSAY_SCX_KEY_CHANGES,
	ASSAY_SCX_KERNEL_RUNS,
	ASSAY_SCX_COUNTER_COUNT,
};

/*
 * One per job, at its position. The runner reads the times, clears `active`, may give it a better `vtime`, and may give
 * it a table of keys.
 */
struct assay_scx_job {
	struct assay_rule rule;
	struct assay_offer offer;
	uint64_t vtime;	    /* in the queue: by the step's key, or under sharing the service so far */
	uint64_t own_vtime; /* the same, unless it inherits */
	uint64_t cpu_time;
	uint64_t next_key_at;	/* the CPU time at which its table is looked at; UINT64_MAX without one */
	uint64_t first_run;	/* by the monotonic clock; 0 until the step has had a CPU */
	uint64_t waited;	/* in ticks, from then until `waiting_since` */
	uint64_t waiting_since; /* a tick; 0 unless a task of it waits now */
	uint32_t queued;	/* its tasks that wait */
	uint32_t cpu;
	uint32_t table;
	uint32_t user;	 /* under a server */
	uint32_t member; /* under a server: what marks the tasks of the step that has this position now */
	int32_t client;	 /* under a server: its pid */
	enum assay_step_kind kind;
	bool inherits;
	bool active;	/* else its tasks count as bystanders */
	bool preempted; /* it has a CPU, or last left one against its will */
	bool confined;	/* a task of it may use only some of the batch's CPUs */
};

/* Fixed before the policy is loaded, so that the kernel drops the code that is not needed. */
struct assay_scx_features {
	uint32_t user_count; /* above 0 for a server */
	uint32_t has_tables;
};

struct assay_scx_exit {
	int32_t kind; /* 0 while the policy is in charge; written last */
	char reason[128];
	char message[512];
};

struct assay_scx_state {
	/* Set by the loader before it attaches. */
	uint64_t jiffies_per_second;
	uint64_t quantum; /* 0, unless the jobs share the CPUs */
	uint32_t cpu_count;
	uint32_t online_cpu_count;
	uint32_t batch_cpu_count;
	uint32_t queue_count;
	uint32_t sees_returns; /* the program assay_return is attached */

	uint32_t scan_wanted;
	uint64_t longest_wait; /* in ticks */
	uint64_t ticks_then;   /* one moment by both clocks, for the loader to convert with */
	uint64_t time_then;
	uint64_t counters[ASSAY_SCX_COUNTER_COUNT];
	struct assay_scx_exit exit;
};

/* The argument of the programs `admit` and `reveal`. Each sets `step`, and gives the caller's next child to the job. */
struct assay_scx_call {
	struct assay_rule rule;
	struct assay_offer offer;
	assay_time p;
	struct assay_step step;
};

/* The argument of the program `enrol`, by which a server gives a step to the children that a client will start. */
struct assay_scx_enrolment {
	struct assay_step step;
	uint32_t user;
	int32_t pid;
};

#endif
