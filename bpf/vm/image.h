/* What the guest boots from. */
#ifndef ASSAY_IMAGE_H
#define ASSAY_IMAGE_H

#include "userspace/base/files.h"

struct kernel {
	struct path image;
	struct path modules; /* a folder; empty for none */
};

/* `choice` is "ext", "cfs" or a file. The first two are made if the user's cache lacks them. */
bool kernel_find(const char *choice, struct kernel *kernel, struct fault *fault);

/* Writes the initial file system: the first process, the modules, and what to run where. */
bool write_initial_files(int file, const struct kernel *kernel, const char *folder, char *const *words,
			 struct fault *fault);

#endif
