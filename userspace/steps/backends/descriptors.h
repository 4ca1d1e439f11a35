/* The files that another process has open, as /proc shows them. */
#ifndef ASSAY_DESCRIPTORS_H
#define ASSAY_DESCRIPTORS_H

#include <stdbool.h>
#include <sys/types.h>

struct shared_file {
	dev_t device;
	ino_t inode;
	bool is_mapped; /* else it is held by a descriptor */
};

struct descriptor {
	int number;
	struct shared_file file;
	bool is_pipe; /* with or without a name */
};

bool descriptor_describe(pid_t process, int number, struct descriptor *descriptor);

/* False if the process is gone, or this one may not look at it. */
bool descriptors_visit(pid_t process, void (*visit)(void *context, const struct descriptor *descriptor), void *context);

#endif
