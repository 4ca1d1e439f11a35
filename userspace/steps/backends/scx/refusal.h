/* Says why a kernel has refused the policy. The error number hardly ever tells; libbpf's log does. */
#ifndef ASSAY_REFUSAL_H
#define ASSAY_REFUSAL_H

#include "userspace/util/fault.h"

/* Starts to keep what libbpf warns of. With ASSAY_BPF_LOG set, its whole log also goes to standard error. */
void refusal_listen(void);

/* Sets the fault for a load that has failed with that errno, and returns false. */
bool refusal_explain(int error, struct fault *fault);

#endif
