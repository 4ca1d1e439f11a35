/* What the policy chooses for each job: its first step and its keys. It moves no job in the queue. Not installed. */
#ifndef ASSAY_PLAN_H
#define ASSAY_PLAN_H

#include "online_state.h"

/* The policy's rule, with the α and β that it would now give this job. */
struct assay_rule assay_plan_rule(const struct assay_online *online, const struct assay_offer *offer);

/* What an ASSAY_FORECASTS policy looks at, for this job. */
struct assay_auto_view assay_plan_view(const struct assay_online *online, uint32_t slot);

/* The policy's keys. */
struct assay_step assay_plan_first_step(struct assay_online *online, uint32_t slot);
struct assay_step assay_plan_untested_run(struct assay_online *online, uint32_t slot);
struct assay_step assay_plan_test(struct assay_online *online, uint32_t slot);
struct assay_step assay_plan_run(struct assay_online *online, uint32_t slot, assay_time p);

/* The key of the job's step after the service that it has had, where assay_follows_service(). */
struct assay_outlook assay_plan_outlook(const struct assay_online *online, uint32_t slot);
void assay_plan_key_table(const struct assay_online *online, uint32_t slot, struct assay_key_table *table);

/* Gives the job the key and the allowance for the service that it has had, without moving it in the queue. */
void assay_plan_service(struct assay_online *online, uint32_t slot);

/* These put into the work table what the job has left by the latest forecast. False for lack of memory. */
bool assay_plan_waiting_work(struct assay_online *online, uint32_t slot);
void assay_plan_running_work(struct assay_online *online, uint32_t slot);

/* Whether a learning policy may yet plan the job again. */
bool assay_plan_is_open(const struct assay_online *online, uint32_t slot);

#endif
