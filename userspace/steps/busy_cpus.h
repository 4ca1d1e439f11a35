/*
 * How many CPUs a step keeps busy, by samples of its runnable threads. Two are runnable for a moment whenever one
 * process starts or wakes another, as a compiler's driver does. To hold a second CPU for that would leave it idle.
 */
#ifndef ASSAY_BUSY_CPUS_H
#define ASSAY_BUSY_CPUS_H

#include "core/base/base.h"

/* All zeros at the step's start. */
struct busy_cpus {
	uint32_t confirmed;	   /* 0 unless several threads have stayed runnable */
	uint32_t last_threads;	   /* in the last sample */
	assay_time parallel_since; /* the first of the unbroken run of samples with several threads */
};

void busy_cpus_add_sample(struct busy_cpus *cpus, uint32_t runnable_threads, assay_time now);

/* At least 1. Whether the step is idle is for idleness.h to say. */
uint32_t busy_cpus_count(const struct busy_cpus *cpus);

#endif
