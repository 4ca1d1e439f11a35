/* A workload in memory, read from any of the formats and written as CSV. */
#ifndef ASSAY_WORKLOAD_H
#define ASSAY_WORKLOAD_H

#include <stdio.h>

#include "userspace/util/names.h"
#include "userspace/util/number.h"

/* A duration that is fixed, or a multiple of another. All zero is "not given". */
struct relative_time {
	enum {
		TIME_NOT_GIVEN,
		TIME_FIXED,
		TIME_MULTIPLE,
		TIME_LARGEST
	} kind;
	uint64_t value; /* an assay_time or an assay_factor */
};

#define USUAL_TEST_TIME ((struct relative_time){TIME_MULTIPLE, ASSAY_ONE / 10})

/* "10%" of u, or "30s". Like the readers of number.h, they return NULL or the cause. */
const char *read_test_time(const char *text, struct relative_time *time);
/* "2x" of p, "max" for the largest p, or "4h". */
const char *read_upper(const char *text, struct relative_time *time);

enum releases {
	RELEASES_OF_CSV, /* a CSV's release column counts, a log's submit times do not */
	RELEASES_ALL,
	RELEASES_NONE,
};

/* What can be taken from a table's column of any name. */
enum table_field {
	FIELD_ID,
	FIELD_T,
	FIELD_U,
	FIELD_P,
	FIELD_RELEASE,
	FIELD_CLASS,
	FIELD_WEIGHT,
	FIELD_CPUS,
	TABLE_FIELDS,
};

struct workload_options {
	struct relative_time test_time;
	struct relative_time upper; /* for the jobs that have no u */
	enum releases releases;
	char decimal_mark;
	bool by_file;		  /* add up the tests of each file */
	bool widths;		  /* each job takes the CPUs that it states; the readers then keep releases too */
	uint32_t first;		  /* keep only this many jobs; 0 for all */
	uint64_t reference_speed; /* flops a second, at which work becomes a duration; 0 if not given */
	const char *headings[TABLE_FIELDS]; /* NULL for the usual ones; with any, the file is read as a table of run
					       times */
};

/* `field` is "p", "u" and so on. The heading must outlive the options. Returns NULL or the cause. */
const char *workload_name_column(struct workload_options *options, const char *field, const char *heading);

/* All zero is empty. */
struct workload {
	struct assay_job *jobs;
	size_t capacity;
	uint32_t count;
	struct names ids; /* empty if the ids are 1, 2, 3 and so on */
	struct names classes;
	struct assay_traffic *traffic; /* NULL if no step uses the network */
	size_t traffic_capacity;
	uint32_t *widths; /* per job; NULL unless they were asked for */
	size_t width_capacity;
	uint32_t own_cpus; /* of the machine that a log comes from; 0 if it does not say */
	bool has_releases;
	bool has_weights;
	bool test_time_assumed;
	bool has_only_lengths; /* there is nothing to test, so only the order matters */
	struct text notes;     /* what was assumed, skipped or changed, a line each */
};

/* The format is told from the content. The workload needs freeing after a failure too. */
bool workload_read(const char *path, const struct workload_options *options, struct workload *workload,
		   struct fault *fault);
void workload_free(struct workload *workload);

/* `id` and `class_name` may be NULL, for all jobs or for none. False for lack of memory. */
bool workload_add(struct workload *workload, const struct assay_job *job, const char *id, const char *class_name);

/* For the job that was added last. If one job has a width, all must. False for lack of memory. */
bool workload_set_last_width(struct workload *workload, uint32_t width);

/* A whole number of CPUs from 1, or one like Slurm's 2K. Returns NULL or the cause. */
const char *read_width(const char *text, uint32_t *width);

/* The CPUs of the log's own machine, or else those of the widest job, which is then noted. */
uint32_t workload_usual_cpus(struct workload *workload);

/* Removes the jobs that need more CPUs, with a note. It fails if none is left. */
bool workload_drop_wider(struct workload *workload, uint32_t cpus, struct fault *fault);

/* `spare` holds the text of an id that is only a number. */
const char *workload_id(const struct workload *workload, uint32_t index, struct digits *spare);

void workload_set_test_time(struct workload *workload, struct relative_time test_time);

/* Multiplies all durations and releases. */
bool workload_scale(struct workload *workload, assay_factor factor, struct fault *fault);

/* `unknown` may be NULL; else it gives, per job, the letters of the values that were not measured. */
void workload_write(const struct workload *workload, const char *const *unknown, FILE *stream);

#endif
