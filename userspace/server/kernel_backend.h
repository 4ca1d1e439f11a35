/* Opens the kernel backend for a server. Every step then begins at once, as far as memory allows. */
#ifndef ASSAY_KERNEL_BACKEND_H
#define ASSAY_KERNEL_BACKEND_H

#include "userspace/steps/backends/backend.h"

backend_opener kernel_backend_open;

#endif
