/* `assay run --on slurm`: its options, what it rules out, and the allocation that the run gets. */
#ifndef ASSAY_RUN_SLURM_H
#define ASSAY_RUN_SLURM_H

#include "running.h"
#include "userspace/runner/slurm/allocation.h"

extern const struct option_spec slurm_option_specs[];

/* All zero is a closed one. */
struct run_slurm {
	bool is_wanted;
	struct slurm_request request;
	struct allocation allocation;
};

/* Call it after read_runner_options(). It asks nothing of Slurm yet. */
bool read_slurm_options(const struct arguments *arguments, const struct running *running, struct run_slurm *slurm,
			struct fault *fault);

/* If Slurm is wanted and jobs are left: gets the allocation, and gives the plan its executor and its -j. */
bool run_slurm_begin(const struct arguments *arguments, struct running *running, struct run_slurm *slurm,
		     struct fault *fault);

/* Gives back what was asked for. Harmless if it is closed already. */
void run_slurm_close(struct run_slurm *slurm);

#endif
