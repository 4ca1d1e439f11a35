/*
 * Draws a new log from a real one by users' weeks, after Zakay and Feitelson. For each user and each week of the new
 * log, one week of the real log is chosen at random, and the user's jobs of that week are copied at the same time of
 * the week. That keeps the daily rhythm and each user's habits, and varies which of them meet.
 */
#ifndef ASSAY_RESAMPLE_H
#define ASSAY_RESAMPLE_H

#include "workload.h"

/* A week. For a log of less than four weeks it is a day, and below four days a tenth of the log. 0 if it has no length.
 */
assay_time resampling_period(const struct workload *log);

/* A job's user is its class. The sample has no names, and needs freeing after a failure too. */
bool workload_resample(const struct workload *log, uint64_t seed, struct workload *sample, struct fault *fault);

#endif
