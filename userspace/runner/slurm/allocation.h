/*
 * The Slurm allocation in which a run's steps are made: the one that this process is in, or one that it asks for.
 *
 * Its own is held by a salloc whose command reads from a pipe. However this process ends, the pipe closes, and salloc
 * gives the nodes back.
 */
#ifndef ASSAY_SLURM_ALLOCATION_H
#define ASSAY_SLURM_ALLOCATION_H

#include <sys/types.h>

#include "userspace/util/names.h"

/* What the user asks of Slurm. In each number, 0 leaves the choice to Slurm or to the allocation. */
struct slurm_request {
	uint32_t steps; /* at once */
	uint32_t step_cpus;
	uint64_t step_bytes;
	struct names salloc_options;
	struct names srun_options;
	bool is_quiet;
};

/* All zero is a closed one. */
struct allocation {
	const struct slurm_request *request;
	uint64_t id;
	uint32_t step_cpus;
	uint32_t steps; /* how many fit at once */
	pid_t salloc;	/* 0 unless the allocation is this process's own */
	int lifeline;	/* the pipe that salloc's command reads */
	int answers;	/* the one that salloc and its command write to */
};

/* Fails unless Slurm's commands are here. */
bool slurm_is_installed(struct fault *fault);

bool is_in_allocation(void);

/*
 * Waits until Slurm grants the request, unless this process is in an allocation. Afterwards the environment describes
 * the allocation, as srun expects. Call it before any thread starts. It needs closing after a failure too.
 */
bool allocation_open(struct allocation *allocation, const struct slurm_request *request, struct fault *fault);
void allocation_close(struct allocation *allocation);

/* Slurm counts memory in MiB. */
uint64_t mebibytes_for(uint64_t bytes);

#endif
