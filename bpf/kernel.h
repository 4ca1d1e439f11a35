/*
 * The little that the policy needs to know of the kernel. libbpf finds each field and function
 * by name at load time, so no kernel is needed to compile it.
 */
#ifndef ASSAY_KERNEL_H
#define ASSAY_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): libbpf's headers need these names */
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

enum {
	BPF_MAP_TYPE_ARRAY = 2,
	BPF_MAP_TYPE_TASK_STORAGE = 29,
	BPF_F_NO_PREALLOC = 1,
	BPF_F_MMAPABLE = 1 << 10,
	BPF_LOCAL_STORAGE_GET_F_CREATE = 1,
	CLOCK_MONOTONIC = 1,
};

/* These have kept their values since 6.12. */
#define SCX_DSQ_LOCAL (UINT64_C(1) << 63 | 2)
enum {
	SCX_ENQ_WAKEUP = 1,
	SCX_KICK_PREEMPT = 2,
	SCX_TASK_QUEUED = 1,
};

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
	uint32_t weight;
	unsigned long runnable_at;
	uint64_t slice;
	uint64_t dsq_vtime;
} RELOCATED;

struct task_struct {
	int pid;
	int nr_cpus_allowed;
	const struct cpumask *cpus_ptr;
	struct sched_entity se;
	struct sched_ext_entity scx;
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
	char name[128];
};

int32_t scx_bpf_create_dsq(uint64_t queue, int32_t node) __ksym;
int32_t scx_bpf_select_cpu_dfl(struct task_struct *task, int32_t previous, uint64_t flags, bool *is_idle) __ksym;
int32_t scx_bpf_pick_idle_cpu(const struct cpumask *allowed, uint64_t flags) __ksym;
int32_t scx_bpf_dsq_nr_queued(uint64_t queue) __ksym;
int32_t scx_bpf_task_cpu(const struct task_struct *task) __ksym;
void scx_bpf_kick_cpu(int32_t cpu, uint64_t flags) __ksym;
bool bpf_cpumask_test_cpu(uint32_t cpu, const struct cpumask *mask) __ksym;
int bpf_iter_scx_dsq_new(struct bpf_iter_scx_dsq *cursor, uint64_t queue, uint64_t flags) __ksym;
struct task_struct *bpf_iter_scx_dsq_next(struct bpf_iter_scx_dsq *cursor) __ksym;
void bpf_iter_scx_dsq_destroy(struct bpf_iter_scx_dsq *cursor) __ksym;

#define FOR_EACH_QUEUED(task, cursor, queue) \
	for (struct bpf_iter_scx_dsq cursor \
	     __attribute__((cleanup(bpf_iter_scx_dsq_destroy))), /* NOLINT(bugprone-macro-parentheses) */ \
	     *started __attribute__((unused)) = (bpf_iter_scx_dsq_new(&(cursor), queue, 0), NULL); \
	     ((task) = bpf_iter_scx_dsq_next(&(cursor)));)

/* 6.13 renamed these, and 6.17 dropped the old names. Whichever the kernel has is used. */
void scx_bpf_dispatch(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t flags) __ksym __weak;
void scx_bpf_dsq_insert(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t flags) __ksym __weak;
void scx_bpf_dispatch_vtime(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t place,
			    uint64_t flags) __ksym __weak;
void scx_bpf_dsq_insert_vtime(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t place,
			      uint64_t flags) __ksym __weak;
bool scx_bpf_consume(uint64_t queue) __ksym __weak;
bool scx_bpf_dsq_move_to_local(uint64_t queue) __ksym __weak;
bool scx_bpf_dispatch_from_dsq(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
			       uint64_t flags) __ksym __weak;
bool scx_bpf_dsq_move(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
		      uint64_t flags) __ksym __weak;

#define CALL_EITHER(new_name, old_name, ...) \
	(bpf_ksym_exists(new_name) ? (new_name)(__VA_ARGS__) : (old_name)(__VA_ARGS__))
#define insert_last(...) CALL_EITHER(scx_bpf_dsq_insert, scx_bpf_dispatch, __VA_ARGS__)
#define insert_at(...) CALL_EITHER(scx_bpf_dsq_insert_vtime, scx_bpf_dispatch_vtime, __VA_ARGS__)
#define take_first(...) CALL_EITHER(scx_bpf_dsq_move_to_local, scx_bpf_consume, __VA_ARGS__)
#define move_last(...) CALL_EITHER(scx_bpf_dsq_move, scx_bpf_dispatch_from_dsq, __VA_ARGS__)

#endif
