/*
 * The few types and constants that the policy needs of the kernel. libbpf finds each field
 * by name at load time, so no kernel is needed to compile it.
 */
#ifndef ASSAY_KERNEL_H
#define ASSAY_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): libbpf's headers need these names */
typedef uint8_t __u8;
typedef uint16_t __u16, __be16;
typedef int32_t __s32;
typedef uint32_t __u32, __be32, __wsum;
typedef int64_t __s64;
typedef uint64_t __u64;
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

struct bpf_iter_num {
	uint64_t opaque[1];
};

struct bpf_iter_scx_dsq {
	uint64_t opaque[6];
};

struct bpf_timer {
	uint64_t opaque[2];
};

#include <bpf/bpf_helpers.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_tracing.h>

enum {
	BPF_MAP_TYPE_ARRAY = 2,
	BPF_MAP_TYPE_LRU_HASH = 9,
	BPF_MAP_TYPE_RINGBUF = 27,
	BPF_NOEXIST = 1,
	BPF_F_MMAPABLE = 1 << 10,
	CLOCK_MONOTONIC = 1,
};

/* These have kept their values since 6.12. */
#define SCX_DSQ_LOCAL_ON (UINT64_C(3) << 62)
#define SCX_ENQ_LAST (UINT64_C(1) << 41)
enum {
	SCX_OPS_ENQ_LAST = 2,
	SCX_ENQ_WAKEUP = 1,
	SCX_KICK_IDLE = 1,
	SCX_KICK_PREEMPT = 2,
	SCX_TASK_QUEUED = 1,
};

enum {
	JOBCTL_STOP_PENDING = 1 << 17,
	JOBCTL_TRAP_STOP = 1 << 19,
	JOBCTL_TRAP_FREEZE = 1 << 23,
	PF_FORKNOEXEC = 1 << 6,
	PF_USER_WORKER = 1 << 14,
	PF_KTHREAD = 1 << 21,
	TASK_UNINTERRUPTIBLE = 1 << 1,
	TASK_NOLOAD = 1 << 10,
	SCHED_IDLE = 5,
	MAX_RT_PRIO = 100,
	ENOSYS = 38,
	X86_SCHED_YIELD = 24,
};

/*
 * The verifier checks a global function once, but any other anew for each path that leads to a call. Functions with
 * loops are global, which makes loading several times as fast. They must return a number.
 */
#define VERIFIED_ONCE __attribute__((noinline))

#define RELOCATED __attribute__((preserve_access_index))

struct cpumask {
	unsigned long bits[1];
} RELOCATED;

typedef struct {
	unsigned long sig[1];
} RELOCATED sigset_t;

struct sigpending {
	sigset_t signal;
} RELOCATED;

struct signal_struct {
	struct sigpending shared_pending;
} RELOCATED;

struct sched_entity {
	uint64_t sum_exec_runtime;
} RELOCATED;

struct sched_ext_entity {
	uint32_t flags;
	unsigned long runnable_at;
	uint64_t slice;
	uint64_t dsq_vtime;
} RELOCATED;

struct cfs_bandwidth {
	int64_t period;
	uint64_t quota;
	int64_t hierarchical_quota;
} RELOCATED;

typedef struct {
	int64_t counter;
} atomic_long_t;

struct task_group {
	struct task_group *parent;
	unsigned long shares;
	atomic_long_t runnable_avg;
	struct cfs_bandwidth cfs_bandwidth;
} RELOCATED;

struct rt_rq {
	int rt_queued;
} RELOCATED;

struct rq {
	struct rt_rq rt;
} RELOCATED;

struct thread_info {
	uint32_t cpu;
} RELOCATED;

/* As x86 has them. */
struct pt_regs {
	unsigned long ax;
	unsigned long orig_ax;
} RELOCATED;

struct task_struct {
	struct thread_info thread_info;
	unsigned int __state; /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the kernel's name */
	unsigned int flags;
	unsigned int on_cpu; /* an int in 6.12 and a byte in 7.3, so it is read as a bit field */
	int pid;
	int prio;
	int static_prio;
	unsigned int policy;
	int nr_cpus_allowed;
	const struct cpumask *cpus_ptr;
	struct cpumask cpus_mask;
	struct sched_entity se;
	struct sched_ext_entity scx;
	struct task_group *sched_task_group;
	unsigned long jobctl;
	struct signal_struct *signal;
	sigset_t blocked;
	struct sigpending pending;
} RELOCATED;

struct scx_init_task_args {
	bool fork;
} RELOCATED;

enum scx_exit_kind {
	SCX_EXIT_NONE
};

struct scx_exit_info {
	enum scx_exit_kind kind;
	const char *reason;
	char *msg;
} RELOCATED;

struct sched_ext_ops {
	void (*select_cpu)(void);
	void (*enqueue)(void);
	void (*dispatch)(void);
	void (*running)(void);
	void (*stopping)(void);
	void (*init_task)(void);
	void (*cpu_online)(void);
	void (*cpu_offline)(void);
	void (*init)(void);
	void (*exit)(void);
	uint64_t flags;
	char name[128];
};

#endif
