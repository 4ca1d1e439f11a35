/*
 * Stops and continues the processes that have left their step's process group, and remembers them. The list lies in
 * memory that the guard shares, so none of them stays stopped if the runner is killed.
 *
 * A shell with job control takes a stopped child for a finished one, and goes on without it. So a process is stopped
 * only after its parent has stopped, and is continued before its parent.
 */
#ifndef ASSAY_STOP_LIST_H
#define ASSAY_STOP_LIST_H

#include "process_table.h"

struct stop_list;

/* NULL without memory. A process that is forked afterwards sees every change. */
struct stop_list *stop_list_open(void);
void stop_list_close(struct stop_list *list);

/*
 * Stops those of the table's processes that belong to `owner` and are outside `group`, which the caller has stopped.
 * Returns whether all of the owner's were at rest already; if not, call it again soon with a new table.
 * With `insists` it does not wait for parents.
 */
bool stop_list_stop(struct stop_list *list, const struct process_table *table, uint64_t owner, pid_t group,
		    bool insists);

void stop_list_continue(struct stop_list *list, uint64_t owner);
void stop_list_continue_all(struct stop_list *list);

/* Gives `owner` to each process of the table that is on the list. */
void stop_list_mark(const struct stop_list *list, struct process_table *table, uint64_t owner);

#endif
