/* SimGrid's C API reports the failure of a parallel execution only by a C++ exception, which C cannot catch. */
#ifndef ASSAY_PARALLEL_TASK_H
#define ASSAY_PARALLEL_TASK_H

#include <simgrid/forward.h>
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Whether SimGrid's host model can run an execution on several hosts. */
bool assay_has_parallel_tasks(void);

/* Computes on one core of each host in the list, all at the pace of the slowest. False if one of them fails. */
bool assay_execute_in_parallel(int count, sg_host_t *hosts, double *flops);

#ifdef __cplusplus
}
#endif

#endif
