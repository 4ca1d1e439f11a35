/*
 * What `auto` has seen of the lengths of steps, and the forecasts that it makes from that. Not installed.
 *
 * Each observation is a pair: a length that was stated, and the one that was then found. A forecast for a stated length
 * rests mostly on the latest pairs of the job's class, then on all classes' pairs of that size, then on all pairs.
 */
#ifndef ASSAY_OBSERVED_LENGTHS_H
#define ASSAY_OBSERVED_LENGTHS_H

#include "forecast.h"

/* What was stated, and what was found. The first three are in the order of enum assay_step_kind. */
enum assay_quantity {
	ASSAY_OF_TEST,	   /* t, and the test's length */
	ASSAY_OF_RUN,	   /* the p that a test showed, and the run's length */
	ASSAY_OF_UNTESTED, /* u, and the untested run's length, where that does not show p */
	ASSAY_OF_P,	   /* u, and p */
	ASSAY_OF_SHOWN,	   /* u, and the p that a test showed, where that may be wrong */
	ASSAY_QUANTITY_COUNT,
};

/* When so many jobs of a class have passed without a pair of some kind, the next one replaces all earlier ones. */
#define ASSAY_OUTDATED_AFTER 16

struct assay_overall_experience;

/* All zero is a class of which nothing was seen. */
struct assay_class_experience {
	struct assay_recent_pairs *recent[ASSAY_QUANTITY_COUNT];
	uint64_t jobs;				  /* that were seen */
	uint64_t jobs_then[ASSAY_QUANTITY_COUNT]; /* at the latest pair */
};

/* All that bears on one job. */
struct assay_experience {
	struct assay_overall_experience *overall;
	struct assay_class_experience *own; /* of its class; NULL if there is none */
};

/* NULL for lack of memory. */
struct assay_overall_experience *assay_overall_experience_new(void);
void assay_overall_experience_free(struct assay_overall_experience *overall);
void assay_experience_free_class(const struct assay_experience *experience);

/* False for lack of memory. */
bool assay_experience_add(const struct assay_experience *experience, enum assay_quantity quantity, assay_time stated,
			  assay_time found);

/* The step of the job at that position has had so much service, and goes on. False for lack of memory. */
bool assay_experience_add_service(const struct assay_experience *experience, enum assay_quantity quantity,
				  uint32_t position, assay_time stated, assay_time served);

/* That step has ended, in whatever way. */
void assay_experience_end_step(const struct assay_experience *experience, enum assay_quantity quantity,
			       uint32_t position);

/* A number that changes whenever a forecast may, for any class. */
uint64_t assay_experience_revision(const struct assay_experience *experience);

/* Whether every step has taken just what t, u or its test had stated, as in the paper's model. */
bool assay_experience_is_exact(const struct assay_experience *experience);

void assay_experience_forecast(const struct assay_experience *experience, enum assay_quantity quantity,
			       enum assay_model model, assay_time stated, struct assay_forecast *forecast);

/* Of a run's length over the p that its test showed, whatever that p was, in units of 1/ASSAY_ONE. */
void assay_experience_test_error(const struct assay_experience *experience, struct assay_forecast *error);

/* learner.c holds the experience. `overall` is NULL for a learner that release 0.1 has made. */
struct assay_learner;
struct assay_experience assay_learner_experience(const struct assay_learner *learner, uint32_t class_id);

/* As assay_learner_observe(), but it adds nothing to the experience, for which `learned` has no use. */
enum assay_status assay_learner_observe_share(struct assay_learner *learner, uint32_t class_id, assay_time u,
					      assay_time p);

/* As assay_learner_experience(), but it adds the class if need be. `own` is NULL for lack of memory. */
struct assay_experience assay_learner_open_class(struct assay_learner *learner, uint32_t class_id);

#endif
