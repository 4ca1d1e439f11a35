/* Loads the sched_ext policy into the kernel, and talks to it. */
#ifndef ASSAY_LOADER_H
#define ASSAY_LOADER_H

#include "bpf/interface.h"
#include "userspace/util/fault.h"

#define LOADER_TRACEPOINTS 4

/* All zero is a closed one. */
struct loader {
	struct bpf_object *object;
	struct bpf_link *policy_link;
	struct bpf_link *tracepoint_links[LOADER_TRACEPOINTS];
	struct bpf_link *return_link;
	struct call_hook *call_hook; /* only if the kernel allows no return_link */
	int admit;
	int reveal;
	int enrol;
	volatile struct assay_scx_state *state;
	volatile struct assay_scx_job *jobs;
	volatile struct assay_key_table *tables;
	uint32_t job_count;
	uint32_t table_count;
};

/* Whether this build, this kernel and this user could attach the policy now. If not, the fault has the remedy. */
bool loader_is_possible(struct fault *fault);

/* Whether the scheduler that is loaded now, by any process, is Assay's. */
bool loader_finds_own_policy(void);

struct loader_sizes {
	uint32_t jobs;
	uint32_t tables; /* 0 unless keys follow service */
	uint32_t users;	 /* 0 but for a server */
};

/* Loads the programs, which changes no scheduling yet. It needs closing after a failure
 * too. */
bool loader_open(struct loader *loader, struct loader_sizes sizes, struct fault *fault);

/* Whether the loaded programs can read the cgroups' cpu.max on this kernel. */
bool loader_enforces_limits(const struct loader *loader);

/* From here until the close, the policy schedules the machine. `quantum` is 0 unless the jobs share their CPUs. */
bool loader_attach(struct loader *loader, uint32_t batch_cpus, assay_time quantum, struct fault *fault);
void loader_close(struct loader *loader);

/* Has the kernel work out the job's first step, or the run after its test. */
bool loader_call(const struct loader *loader, bool after_test, struct assay_scx_call *call, struct fault *fault);

/* For a server: gives a step to its client. */
bool loader_enrol(const struct loader *loader, struct assay_scx_enrolment enrolment, struct fault *fault);

/* If not, the fault has the kernel's reason. */
bool loader_is_in_charge(const struct loader *loader, struct fault *fault);

assay_time loader_time_of_ticks(const struct loader *loader, uint64_t ticks);

#endif
