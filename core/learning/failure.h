/*
 * How likely a job is to fail, by its past verdicts, and the weight that a goal gives it for that. Not installed.
 *
 * The first failure shows soonest, on average, if jobs run in the order of their length over their chance of failure.
 * That is the order of weighted keys, with the chance as the weight. Chances are in units of 1/ASSAY_ONE.
 */
#ifndef ASSAY_FAILURE_H
#define ASSAY_FAILURE_H

#include "core/base/base.h"

/* The chance of a job after one more verdict. A job that has never failed has the chance 0. */
assay_factor assay_failure_chance_after(assay_factor chance, bool has_failed);

/* The chance of a job that has never run, in a list of `jobs` of which `known` have. */
assay_factor assay_failure_chance_if_new(uint64_t known, uint64_t jobs);

/* The job's weight where only the first failure matters. `weight` is its own, as in an assay_offer. */
uint64_t assay_failure_weight(uint64_t weight, assay_factor chance);

/* Its weight where the mean matters too: a job that has just failed goes first, and soon returns to its old rank. */
uint64_t assay_failure_weight_fading(uint64_t weight, assay_factor chance);

#endif
