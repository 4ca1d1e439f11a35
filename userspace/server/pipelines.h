/*
 * Keeps the jobs of one pipeline from waiting for each other. A waiting job begins without a slot if it reads another
 * job's output, or if a job that has begun is blocked on a pipe that leads to it by way of any other programs.
 */
#ifndef ASSAY_PIPELINES_H
#define ASSAY_PIPELINES_H

#include "served_jobs.h"

bool pipelines_unblock(struct served_jobs *jobs, struct fault *fault);

#endif
