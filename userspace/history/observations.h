/*
 * The latest steps of one user that have succeeded, by class. A learner cannot be stored, so these are, and they teach
 * a new one after a restart. Each class has its own room, so a frequent command does not crowd out a rare one.
 */
#ifndef ASSAY_OBSERVATIONS_H
#define ASSAY_OBSERVATIONS_H

#include "core/learning/learner.h"
#include "userspace/util/fault.h"

#define OBSERVATIONS_FORMAT "assay-observations"
#define OBSERVATIONS_VERSION 1
#define OBSERVED_CLASSES 256
#define OBSERVED_PER_CLASS 64

struct observation {
	uint32_t class_id;
	enum assay_step_kind kind;
	assay_time u;
	assay_time stated; /* t, the p that the test showed, or u */
	assay_time taken;
};

/* All zero is empty. */
struct observations {
	struct observed_class *classes[OBSERVED_CLASSES]; /* the one seen last is last */
	uint32_t count;
};

/* Without memory, it is left out. */
void observations_add(struct observations *all, const struct observation *observation);
void observations_free(struct observations *all);

/* A missing file is empty. After a failure, what came before the damage has been added. */
bool observations_read(struct observations *all, const char *path, struct fault *fault);
bool observations_write(const struct observations *all, const char *path, struct fault *fault);

bool observations_teach(const struct observations *all, struct assay_learner *learner, enum assay_model model,
			struct fault *fault);

#endif
