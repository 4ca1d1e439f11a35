#include "kernel_backend.h"

#include <sys/stat.h>

#include "userspace/steps/backends/scx/loader.h"

/* The kernel gives its first PID namespace this inode on every system. */
#define FIRST_PID_NAMESPACE 0xeffffffcU

static bool has_the_kernels_pids(struct fault *fault)
{
	struct stat namespace;

	if (stat("/proc/self/ns/pid", &namespace) != 0 || namespace.st_ino == FIRST_PID_NAMESPACE)
		return true;
	return FAIL(
		fault, EXIT_ENVIRONMENT,
		"in a PID namespace the server cannot name its clients to the kernel; run it outside the container, or use --backend user");
}

struct backend *kernel_backend_open(const struct backend_options *options, struct fault *fault)
{
	if (!loader_is_possible(fault) || !has_the_kernels_pids(fault))
		return NULL;
	return scx_backend_open(options, fault);
}
