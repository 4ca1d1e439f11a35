/* What the readers of the workload formats share: each hands its rows to an import, which counts what it leaves out. */
#ifndef ASSAY_IMPORT_H
#define ASSAY_IMPORT_H

#include "userspace/io/source.h"
#include "userspace/util/int_map.h"
#include "workload.h"

enum skip_reason {
	SKIP_NO_P,
	SKIP_NO_U,
	SKIP_STEP,
	SKIP_UNFINISHED,
	SKIP_NEVER_RAN,
	SKIP_FAILED,
	SKIP_NO_DELAY,
	SKIP_NO_SPEED,
	SKIP_REPEATED,
	SKIP_PART,
	SKIP_SUPERSEDED,
	SKIP_FURTHER_OUTPUT,
	SKIP_NEVER_PASSED,
	SKIP_NO_WIDTH,
	SKIP_NO_TIME,
	SKIP_REASON_COUNT,
};

/* What a log says of a job that a workload cannot hold. Each is counted in a note. */
enum job_flag {
	JOB_WIDE = 1 << 0,	 /* it used several processors */
	JOB_FAILED = 1 << 1,	 /* or was cancelled, or ran out of time */
	JOB_DOUBTFUL = 1 << 2,	 /* it took no time, and may never have run */
	JOB_ID_REUSED = 1 << 3,	 /* another job has the same id */
	JOB_IS_PART = 1 << 4,	 /* so far, only partial executions of it have been seen */
	JOB_WAS_JOINED = 1 << 5, /* its p is the sum of several of those */
	JOB_COMMUNICATES = 1 << 6,
};

struct job_origin {
	uint8_t flags; /* enum job_flag */
	uint8_t cluster;
};

struct import {
	struct source *source;
	struct workload_options options;
	struct workload *workload;
	uint64_t skipped[SKIP_REASON_COUNT];
	bool dated; /* the submit times are dates, to be counted from the first */
	bool has_test_times;
	bool has_widths;     /* the file states them */
	bool has_test_files; /* each job is a test whose name starts with its file, so --by-file applies */
	bool out_of_memory;  /* reading goes on, in case the file is past a limit anyway */
	bool is_recognised;  /* the format is certain, so a fault is not due to it being another */

	struct job_origin *origins; /* per job of a log */
	size_t origin_capacity;
	struct int_map by_id; /* filled only once the ids stop rising, which in most logs they never do */
	uint32_t indexed;
};

/* A row of a log. Each time may be UNKNOWN_TIME. */
struct log_row {
	const char *id;
	const char *user; /* or NULL */
	assay_time u;
	assay_time p;
	assay_time submitted;
	assay_time t; /* only from a named column, as is the next */
	uint64_t weight;
	uint32_t width; /* 0 if it is not known; it is needed only with the option */
	struct job_origin origin;
};

/* Returns whether the job was stored. */
bool import_job(struct import *import, const struct assay_job *job, const char *id, const char *class_name);

/* Gives that job its width, if widths were asked for. */
void import_set_width(struct import *import, uint32_t width);

/* Stores the row as a job, or counts it as skipped. Until the end, the job's release is its submit time. */
void import_log_row(struct import *import, const struct log_row *row);

/* Stores the job as it is, with the row's id, user and origin. */
void import_log_job(struct import *import, const struct assay_job *job, const struct log_row *row);

/* The stored job with this row's id and cluster, and if possible its submit time; or NO_NAME. */
uint32_t import_find_job(struct import *import, const struct log_row *row);

/* Takes a stored job's times and flags from another of its rows. */
void import_update_job(struct import *import, uint32_t job, const struct log_row *row);

/* Warns if a table's row has an id such as "Total". */
void import_note_totals(struct import *import, const char *id);

/* Frees all jobs, and stores no more. */
void import_run_out_of_memory(struct import *import);

/* Frees what only the import needed. */
void import_close(struct import *import);

/* Gives the jobs with an unknown u the one that --upper asks for. */
void import_supply_bounds(struct import *import);

/* After the last row of a log: settles bounds, releases and test times, and writes the notes. */
void import_finish_log(struct import *import);

#endif
