/*
 * The kernel's functions that the policy calls. Several have had two or three forms since 6.12, and old forms get
 * removed. Each wrapper here calls the newest that the running kernel has; the verifier drops the other branches.
 * libbpf ignores a name's last part after three underscores, which is how one name gets two prototypes.
 */
#ifndef ASSAY_KFUNCS_H
#define ASSAY_KFUNCS_H

#include "core/rules/arith.h"
#include "kernel.h"

int32_t scx_bpf_create_dsq(uint64_t queue, int32_t node) __ksym;
int32_t scx_bpf_select_cpu_dfl(struct task_struct *task, int32_t previous, uint64_t flags, bool *is_idle) __ksym;
int32_t scx_bpf_pick_idle_cpu(const struct cpumask *allowed, uint64_t flags) __ksym;
int32_t scx_bpf_dsq_nr_queued(uint64_t queue) __ksym;
int32_t scx_bpf_task_cpu(const struct task_struct *task) __ksym;
void scx_bpf_kick_cpu(int32_t cpu, uint64_t flags) __ksym;
void bpf_rcu_read_lock(void) __ksym;
void bpf_rcu_read_unlock(void) __ksym;
bool bpf_cpumask_test_cpu(uint32_t cpu, const struct cpumask *mask) __ksym;
int bpf_iter_scx_dsq_new(struct bpf_iter_scx_dsq *cursor, uint64_t queue, uint64_t flags) __ksym;
struct task_struct *bpf_iter_scx_dsq_next(struct bpf_iter_scx_dsq *cursor) __ksym;
void bpf_iter_scx_dsq_destroy(struct bpf_iter_scx_dsq *cursor) __ksym;

#define FOR_EACH_QUEUED(task, cursor, queue) \
	for (struct bpf_iter_scx_dsq cursor \
	     __attribute__((cleanup(bpf_iter_scx_dsq_destroy))), /* NOLINT(bugprone-macro-parentheses) */ \
	     *started __attribute__((unused)) = (bpf_iter_scx_dsq_new(&(cursor), queue, 0), NULL); \
	     ((task) = bpf_iter_scx_dsq_next(&(cursor)));)

/* Reads the field where the kernel has it, which spares three calls in each context switch. */
ASSAY_INLINE int32_t cpu_of(const struct task_struct *task)
{
	if (bpf_core_field_exists(struct task_struct, thread_info.cpu))
		return (int32_t)task->thread_info.cpu;
	return scx_bpf_task_cpu(task);
}

#define OPTIONAL __ksym __weak

struct scx_bpf_dsq_insert_vtime_args {
	uint64_t dsq_id;
	uint64_t slice;
	uint64_t vtime;
	uint64_t enq_flags;
};

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the kernel's name */
bool __scx_bpf_dsq_insert_vtime(struct task_struct *task, struct scx_bpf_dsq_insert_vtime_args *arguments) OPTIONAL;
void scx_bpf_dsq_insert_vtime(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t vtime,
			      uint64_t flags) OPTIONAL;
void scx_bpf_dispatch_vtime(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t vtime,
			    uint64_t flags) OPTIONAL;

ASSAY_INLINE void insert_at(struct task_struct *task, uint64_t queue, uint64_t slice, uint64_t vtime, uint64_t flags)
{
	if (bpf_ksym_exists(__scx_bpf_dsq_insert_vtime))
		__scx_bpf_dsq_insert_vtime(task, &(struct scx_bpf_dsq_insert_vtime_args){queue, slice, vtime, flags});
	else if (bpf_ksym_exists(scx_bpf_dsq_insert_vtime))
		scx_bpf_dsq_insert_vtime(task, queue, slice, vtime, flags);
	else
		scx_bpf_dispatch_vtime(task, queue, slice, vtime, flags);
}

bool scx_bpf_dsq_move_to_local___v2___new(uint64_t queue, uint64_t flags) OPTIONAL;
bool scx_bpf_dsq_move_to_local(uint64_t queue) OPTIONAL;
bool scx_bpf_consume(uint64_t queue) OPTIONAL;

/* Gives this CPU the queue's first task that may run on it. */
ASSAY_INLINE bool take_first(uint64_t queue)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local___v2___new))
		return scx_bpf_dsq_move_to_local___v2___new(queue, 0);
	if (bpf_ksym_exists(scx_bpf_dsq_move_to_local))
		return scx_bpf_dsq_move_to_local(queue);
	return scx_bpf_consume(queue);
}

bool scx_bpf_dsq_move(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
		      uint64_t flags) OPTIONAL;
bool scx_bpf_dispatch_from_dsq(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
			       uint64_t flags) OPTIONAL;

/* False if the task has left the cursor's queue meanwhile. */
ASSAY_INLINE bool move_last(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move))
		return scx_bpf_dsq_move(cursor, task, queue, 0);
	return scx_bpf_dispatch_from_dsq(cursor, task, queue, 0);
}

void scx_bpf_dsq_move_set_vtime(struct bpf_iter_scx_dsq *cursor, uint64_t vtime) OPTIONAL;
bool scx_bpf_dsq_move_vtime(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
			    uint64_t flags) OPTIONAL;
void scx_bpf_dispatch_from_dsq_set_vtime(struct bpf_iter_scx_dsq *cursor, uint64_t vtime) OPTIONAL;
bool scx_bpf_dispatch_vtime_from_dsq(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
				     uint64_t flags) OPTIONAL;

ASSAY_INLINE void move_to_vtime(struct bpf_iter_scx_dsq *cursor, struct task_struct *task, uint64_t queue,
				uint64_t vtime)
{
	if (bpf_ksym_exists(scx_bpf_dsq_move_vtime)) {
		scx_bpf_dsq_move_set_vtime(cursor, vtime);
		scx_bpf_dsq_move_vtime(cursor, task, queue, 0);
	} else {
		scx_bpf_dispatch_from_dsq_set_vtime(cursor, vtime);
		scx_bpf_dispatch_vtime_from_dsq(cursor, task, queue, 0);
	}
}

void scx_bpf_reenqueue_local___v2___new(void) OPTIONAL;

/* From Linux 6.19 on, any program can send the tasks in this CPU's local queue through `enqueue` again. */
ASSAY_INLINE bool can_requeue_local(void)
{
	return bpf_ksym_exists(scx_bpf_reenqueue_local___v2___new);
}

ASSAY_INLINE void requeue_local(void)
{
	scx_bpf_reenqueue_local___v2___new();
}

struct rq *scx_bpf_locked_rq(void) OPTIONAL;
struct rq *scx_bpf_cpu_rq(int32_t cpu) OPTIONAL;

ASSAY_INLINE const struct rq *run_queue_in_dispatch(int32_t cpu)
{
	if (bpf_ksym_exists(scx_bpf_locked_rq))
		return scx_bpf_locked_rq();
	return scx_bpf_cpu_rq(cpu);
}

bool scx_bpf_task_set_slice(struct task_struct *task, uint64_t slice) OPTIONAL;
bool scx_bpf_task_set_dsq_vtime(struct task_struct *task, uint64_t time) OPTIONAL;

ASSAY_INLINE void set_slice(struct task_struct *task, uint64_t slice)
{
	if (bpf_ksym_exists(scx_bpf_task_set_slice))
		scx_bpf_task_set_slice(task, slice);
	else
		task->scx.slice = slice;
}

ASSAY_INLINE void set_virtual_time(struct task_struct *task, uint64_t time)
{
	if (bpf_ksym_exists(scx_bpf_task_set_dsq_vtime))
		scx_bpf_task_set_dsq_vtime(task, time);
	else
		task->scx.dsq_vtime = time;
}

#endif
