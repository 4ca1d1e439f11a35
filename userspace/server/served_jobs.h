/*
 * The life of a job in the server, from its submission to its end. It keeps the core's fair shares and the live steps
 * in agreement. A job lasts as long as its connection at most, and the connection's slot is its number in both.
 *
 * A step is set aside, and so holds no slot, while a job within it exists, while its client is suspended, and while it
 * is part of another job's pipeline. Where slots are busy CPUs, it is also set aside while it is idle.
 */
#ifndef ASSAY_SERVED_JOBS_H
#define ASSAY_SERVED_JOBS_H

#include "connections.h"
#include "core/scheduler/fair_share.h"
#include "users.h"
#include "userspace/steps/steps.h"

enum job_phase {
	JOB_WAITING, /* for its first step, or its second */
	JOB_CALLED,  /* the client was told to begin */
	JOB_BEGUN,
};

/* Another job, which may have ended since. */
struct job_reference {
	uint64_t id; /* 0 for none */
	uint32_t slot;
};

struct served_job {
	uint64_t id; /* as users see it */
	struct connection *connection;
	struct launch launch;	/* of its present or next step */
	struct live_step *live; /* NULL in JOB_WAITING */
	enum job_phase phase;
	assay_time last_age;   /* of the step that has just ended */
	assay_time idle_time;  /* for which its present step was set aside as idle, before `idle_since` */
	assay_time idle_since; /* UNKNOWN_TIME unless it is now */

	struct job_reference outer; /* the job that it runs within */
	uint32_t inner_count;
	uint64_t input_pipe; /* keys of `writers`, or 0 */
	uint64_t output_pipe;
	struct job_reference partner; /* a job that was blocked on a pipe which leads to this one */

	uint64_t traits;	  /* of enum job_trait */
	uint32_t times_overtaken; /* as its client was last told */
	bool has_probed;
	bool is_suspended;
	bool is_favoured;
	bool probe_can_save;
	char class_name[MESSAGE_NAME_MAX];
	char command[MESSAGE_TEXT_MAX];
};

struct served_jobs {
	/* Set these, then open. */
	const struct server_options *options;
	const struct connections *connections;
	bool is_on_demand;

	struct users users;
	struct assay_fair_share *share;
	struct backend_options backend_options;
	struct steps steps; /* their clock is the fair shares' too */
	bool is_in_kernel;
	struct served_job *by_slot[SERVER_SLOTS];
	uint32_t count;
	struct int_map begun;	/* the slots of the jobs that have a live step, by their client's process */
	struct int_map writers; /* how many jobs write to each pipe */
	uint64_t last_id;
	bool is_draining;
	struct server_totals totals;
};

#define FOR_EACH_SERVED_JOB(job, jobs) \
	for (uint32_t slot_ = 0; slot_ < (jobs)->connections->used; slot_++) \
		for (struct served_job * (job) = (jobs)->by_slot[slot_]; (job); (job) = NULL)

/* It needs closing after a failure too, before the connections. */
bool served_jobs_open(struct served_jobs *jobs, struct fault *fault);
void served_jobs_close(struct served_jobs *jobs);

/* Reads the clock. If the kernel backend is lost, the user backend takes over. */
bool served_jobs_tick(struct served_jobs *jobs, struct fault *fault);

/* What clients say and do. A fault is the server's own, and ends it. */
bool served_jobs_submit(struct served_jobs *jobs, struct connection *connection, const struct message *message,
			struct fault *fault);
bool served_jobs_step_begun(struct served_jobs *jobs, struct served_job *job, struct fault *fault);
bool served_jobs_step_ended(struct served_jobs *jobs, struct served_job *job, bool succeeded, assay_time p,
			    struct fault *fault);
bool served_jobs_abandon(struct served_jobs *jobs, struct served_job *job, struct fault *fault);
bool served_jobs_cancel(struct served_jobs *jobs, struct served_job *job, struct fault *fault);

/* Turns away the jobs that have not begun, now and later, but for those within a job that runs. */
bool served_jobs_drain(struct served_jobs *jobs, struct fault *fault);

/* Begins the job's next step, or continues one that was preempted. The job may be gone afterwards. */
bool served_jobs_begin(struct served_jobs *jobs, struct served_job *job, struct fault *fault);

/* Sets the job's step aside, or gives it its slot back, as its circumstances now ask. */
bool served_jobs_update_slot(struct served_jobs *jobs, struct served_job *job, struct fault *fault);

/* Tells the scheduler how much service the job's live step has had. */
bool served_jobs_charge(struct served_jobs *jobs, const struct served_job *job, struct fault *fault);

/* Brings service up to date, and finds suspended and overdue steps. Call it now and then. */
bool served_jobs_review(struct served_jobs *jobs, struct fault *fault);

/* Whether any job waits to begin a step, or to go on with one. */
bool served_jobs_have_waiting(const struct served_jobs *jobs);

/* Whether a slot is a busy CPU, as under the user backend without -j. */
bool served_jobs_count_busy_cpus(const struct served_jobs *jobs);

/* Whether the job's standard input is another job's standard output. */
bool served_jobs_reads_from_job(const struct served_jobs *jobs, const struct served_job *job);

/* How long the job's present step has run, also while it was idle. */
assay_time served_jobs_time_run(const struct served_jobs *jobs, const struct served_job *job);

#endif
