/* Tells a learning policy what the steps have shown. Not installed. */
#ifndef ASSAY_FEEDBACK_H
#define ASSAY_FEEDBACK_H

#include "online_state.h"

/* Tells an ASSAY_LEARNS policy of a job's p. */
enum assay_status assay_feedback_p(struct assay_online *online, uint32_t slot, assay_time p);

/* Tells an ASSAY_FORECASTS policy how long the job's step took. If that is news, waiting jobs need new plans. */
enum assay_status assay_feedback_length(struct assay_online *online, uint32_t slot, assay_time length, bool *is_news);

/* Tells such a policy that the job's step outlasts the service that it has had. The second call takes that back. */
enum assay_status assay_feedback_service(struct assay_online *online, uint32_t slot);
void assay_feedback_retract_service(struct assay_online *online, uint32_t slot);

#endif
