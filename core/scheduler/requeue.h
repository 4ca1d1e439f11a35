/* Plans waiting jobs again, and moves them to their new positions in the run queue. Not installed. */
#ifndef ASSAY_REQUEUE_H
#define ASSAY_REQUEUE_H

#include "online_state.h"

/* Gives a waiting job the key for the service that it has had. */
enum assay_status assay_requeue_with_new_key(struct assay_online *online, uint32_t slot);

/* Plans the waiting job that is about to be handed out once more. False if that has changed its step or key. */
bool assay_requeue_confirm(struct assay_online *online, uint32_t slot);

/* Lets a waiting job that has not begun wait with this step instead. */
enum assay_status assay_requeue_with_step(struct assay_online *online, uint32_t slot, struct assay_step step);

/* Lets an ASSAY_SEES_BATCH policy plan the jobs that have arrived since it last did. */
enum assay_status assay_requeue_batch(struct assay_online *online);

/* Lets an ASSAY_FORECASTS policy plan all jobs again if their number has doubled, as tests then weigh differently. */
enum assay_status assay_requeue_for_population(struct assay_online *online);

/* The policy has learned something of this class, so some or all of the waiting jobs are planned again. */
enum assay_status assay_requeue_after_news(struct assay_online *online, uint32_t class_id);

#endif
