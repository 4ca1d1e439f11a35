/*
 * Under a policy whose keys follow service, each admitted step has a table of its keys in the kernel. The kernel moves
 * through it by itself. This tells the scheduler what the steps have had, and writes the tables anew as it learns.
 */
#ifndef ASSAY_KEY_TABLES_H
#define ASSAY_KEY_TABLES_H

#include "loader.h"
#include "userspace/steps/backends/backend.h"

struct key_tables;

/* It uses all of the loader's tables. NULL for lack of memory. */
struct key_tables *key_tables_open(const struct loader *loader, uint32_t cpus);
void key_tables_close(struct key_tables *tables);

/* The kernel has just been told of the job's step, whose process is yet to be made. */
void key_tables_add(struct key_tables *tables, const struct launch *launch);

/* Harmless for a step that was not added. */
void key_tables_remove(struct key_tables *tables, uint32_t job);

void key_tables_update(struct key_tables *tables, assay_time now);

/* Whether the kernel may soon want this step, as too few that it has are ahead of it and ready to run. */
bool key_tables_need(struct key_tables *tables, const struct assay_step *next);

/* Whether an admitted step now ranks behind this one. */
bool key_tables_have_worse(const struct key_tables *tables, const struct assay_step *next);

/* When a step may next be needed although none has ended, or UNKNOWN_TIME. */
assay_time key_tables_next_wake(const struct key_tables *tables);

#endif
