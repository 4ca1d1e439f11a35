/*
 * A file for each policy in the columns of Batsim's jobs.csv, which evalys reads. It draws a row as one block on a
 * resource, so each test, run and turn is a row, submitted when it could first have begun.
 */
#ifndef ASSAY_EVALYS_H
#define ASSAY_EVALYS_H

#include "core/engine/engine.h"
#include "userspace/util/files.h"
#include "userspace/workload/workload.h"

/* Set the first three, and leave the rest zero. */
struct evalys_writer {
	const char *folder;
	const struct workload *workload;
	const char *workload_name;

	struct output output;
	struct evalys_row *rows; /* of the present batch */
	size_t count;
	size_t capacity;
	struct text cpus;   /* those of the rows, each ending with a NUL */
	assay_clock offset; /* batches follow each other */
	bool out_of_memory;
};

/* Begins the file of a policy. */
bool evalys_open(struct evalys_writer *writer, const char *label, struct fault *fault);

/* A job's stretches come in their order. `lost` also marks one that has failed. Only wide jobs have `cpus`. */
void evalys_add(struct evalys_writer *writer, const struct assay_stretch *stretch, const char *cpus);

/* The stretches were of `jobs`, which stand at `first` in the workload. */
void evalys_end_batch(struct evalys_writer *writer, const struct assay_job *jobs, uint32_t first);

bool evalys_commit(struct evalys_writer *writer, struct fault *fault);

/* Harmless after a commit. */
void evalys_discard(struct evalys_writer *writer);

#endif
