/* One boot of the test VM. */
#ifndef ASSAY_QEMU_H
#define ASSAY_QEMU_H

#include "image.h"

#define EXIT_TIMED_OUT 124

struct machine {
	struct kernel kernel;
	uint32_t cpus;
	uint64_t memory;
	bool deterministic;
	bool shows_console;
	assay_time timeout;
};

/* Runs the command in the current folder, and sets its status. */
bool machine_run(const struct machine *machine, char *const *words, uint8_t *status, struct fault *fault);

#endif
