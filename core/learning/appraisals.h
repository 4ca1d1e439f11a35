/* The latest appraisals of `auto`, kept so that jobs that are alike can share one. Not installed. */
#ifndef ASSAY_APPRAISALS_H
#define ASSAY_APPRAISALS_H

#include "auto.h"

struct assay_appraisals;

/* NULL for lack of memory. All views that it is then given must be of one learner. */
struct assay_appraisals *assay_appraisals_new(void);
void assay_appraisals_free(struct assay_appraisals *appraisals);

/* As good as a new one by assay_auto_appraise(). It is valid until the next call. */
struct assay_appraisal *assay_appraisals_of(struct assay_appraisals *appraisals, const struct assay_auto_view *view,
					    const struct assay_offer *job);

#endif
