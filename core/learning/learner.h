/*
 * What the learning policies know: how p/u has been distributed, per class and overall.
 * From that `learned` picks each job's α and β for (α,β)-SORT, always within the limits below.
 * `auto` also learns how long steps really take, and makes forecasts.
 */
#ifndef ASSAY_LEARNER_H
#define ASSAY_LEARNER_H

#include "core/base/base.h"

/* α and β lie between 1 and these. docs/policies.md derives the ratios from them. */
#define ASSAY_LEARNED_ALPHA_MAX 3
#define ASSAY_LEARNED_BETA_MAX 4
/* The ratio by charging each job's work to the shorter ones, and the better one by pairs. */
#define ASSAY_LEARNED_RATIO (ASSAY_LEARNED_ALPHA_MAX + 2 * ASSAY_LEARNED_BETA_MAX)
#define ASSAY_LEARNED_BEST_RATIO (2 * ASSAY_LEARNED_BETA_MAX)

struct assay_learner;

/* NULL for lack of memory. */
ASSAY_API struct assay_learner *assay_learner_new(void);
ASSAY_API void assay_learner_free(struct assay_learner *learner);

/* A job of this class and bound was seen to take p. */
ASSAY_API enum assay_status assay_learner_observe(struct assay_learner *learner, uint32_t class_id, assay_time u,
						  assay_time p);

/*
 * A step took that long, where t, the p that its test showed, or u had stated another length or the same.
 * Leave out an untested run in ASSAY_MODEL_REVEAL, which is a sight of p.
 */
ASSAY_API enum assay_status assay_learner_observe_step(struct assay_learner *learner, uint32_t class_id,
						       enum assay_step_kind kind, assay_time stated, assay_time taken);

/* Forgets all but the classes observed most recently. A host that meets new classes without end calls it now and then.
 */
ASSAY_API void assay_learner_trim(struct assay_learner *learner, size_t most_classes);

/* Sets the rule's α and β for this job. */
ASSAY_API void assay_learner_tune(const struct assay_learner *learner, const struct assay_offer *job,
				  struct assay_rule *rule);

#endif
