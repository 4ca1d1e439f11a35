/* Jobs, clocks and status codes: the types that all of the core shares, apart from the freestanding rules. */
#ifndef ASSAY_BASE_H
#define ASSAY_BASE_H

#include <stddef.h>

#include "core/rules/rule.h"

/* Marks what the shared libraries export. */
#ifdef __cplusplus
#define ASSAY_API extern "C" __attribute__((visibility("default")))
#else
#define ASSAY_API __attribute__((visibility("default")))
#endif

/* A clock reading or a sum in nanoseconds. Real logs overflow 64 bits. */
__extension__ typedef unsigned __int128 assay_clock;
#define ASSAY_NEVER (~(assay_clock)0)

enum assay_status {
	ASSAY_OK,
	ASSAY_NO_MEMORY,
	ASSAY_BAD_ARGUMENT, /* a value out of range, or an event that the job's state does not allow */
	ASSAY_NO_HOST,	    /* every host failed for good while jobs were left */
};

enum assay_model {
	ASSAY_MODEL_BOUND,  /* an untested job takes u */
	ASSAY_MODEL_REVEAL, /* an untested job takes p, and a test only informs */
};

/* A job with its hidden p. Policies get only its assay_offer. */
struct assay_job {
	assay_time t;
	assay_time u;
	assay_time p;
	assay_time release;
	uint64_t weight; /* in units of 1/ASSAY_WEIGHT_ONE; 0 stands for 1 */
	uint32_t class_id;
};

/* The bytes that a job's steps move over a simulated network, by enum assay_step_kind. 0 computes instead. */
struct assay_traffic {
	uint64_t bytes[3];
};

ASSAY_API const char *assay_status_text(enum assay_status status);

/* "test", "run" or "untested". */
ASSAY_API const char *assay_step_name(enum assay_step_kind kind);

/* How long a step of this job takes. */
ASSAY_API assay_time assay_step_length(const struct assay_job *job, enum assay_step_kind kind, enum assay_model model);

/* Whether the end of such a step is the first sight of the job's p. */
ASSAY_INLINE bool assay_shows_p(enum assay_step_kind kind, enum assay_model model)
{
	return kind == ASSAY_STEP_TEST || (kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_REVEAL);
}

ASSAY_INLINE struct assay_offer assay_job_offer(const struct assay_job *job, uint32_t position)
{
	const struct assay_offer offer = {job->t, job->u, job->weight, position, job->class_id};

	return offer;
}

/* A stream of random numbers. */
struct assay_dice {
	uint64_t seed;
	uint64_t rolls;
};

/* Uniform on (0, 1). */
ASSAY_INLINE double assay_roll(struct assay_dice *dice)
{
	return ((double)(assay_random(dice->seed, dice->rolls++) >> 12) + 0.5) / (double)(UINT64_C(1) << 52);
}

/* Uniform on 0 to count - 1. */
ASSAY_INLINE uint32_t assay_pick(struct assay_dice *dice, uint32_t count)
{
	return (uint32_t)(assay_roll(dice) * count);
}

ASSAY_INLINE double assay_seconds(assay_clock time)
{
	return (double)time / (double)ASSAY_SECOND;
}

#endif
