/*
 * A server knows its jobs by class alone, so it remembers single steps that have succeeded. A learner cannot be stored,
 * so these are, and they teach a new one after a restart.
 */
#ifndef ASSAY_OBSERVATIONS_H
#define ASSAY_OBSERVATIONS_H

#include "core/learning/learner.h"
#include "history.h"

/* Each class has its own room, so a frequent command does not crowd out a rare one. */
#define OBSERVED_CLASSES 256
#define OBSERVED_PER_CLASS 64

struct observation {
	uint32_t class_id;
	enum assay_step_kind kind;
	assay_time u;
	assay_time stated; /* t, the p that the test showed, or u */
	assay_time taken;
};

/* The file format `assay-observations 1`. */
extern const struct history_format observations_format;

/* An entry whose group is the class, with the length of this one step, and `stated` in place of `shown`. It has no key.
 */
struct history_entry observation_entry(const struct observation *observation);

/* For a history of such entries. */
bool observations_teach(const struct history *steps, struct assay_learner *learner, enum assay_model model,
			struct fault *fault);

#endif
