/*
 * Scheduling with testing, as a sched_ext policy.
 *
 * The runner admits a job with its t and u. core/rules/rule.h, compiled in here, decides whether it is
 * tested and gives the step its key. Every task that descends from the step waits in a queue that is
 * ordered by that key. The best runnable job has the CPU; when it blocks the next one gets it,
 * and loses it again at the wake-up. When a probe has shown p, the job gets a new key.
 *
 * Under `sort`, take (t, u) = (1, 10) and (4, 3). The first is tested with key 1, and the second
 * waits with key 3 to run untested. If the probe shows p = 2 the first job goes on; if 9, it waits.
 *
 * Under `auto` a key depends on the CPU time that the step has had. The runner writes a table of
 * such keys for each step, and a job that outlasts a row of it moves to the next by itself.
 *
 * The policy schedules all normal tasks, because in partial mode any other busy program would starve the jobs until
 * the kernel ejected it. It gives each cgroup and nice level the share that the kernel's own scheduler would, and
 * orders only the time that falls to the jobs. Keys are compared among the jobs of one user, cgroup and nice level.
 *
 *	calls.h		user space hands over a step, and a forked task joins its job
 *	jobs.h		the jobs, and which one a task belongs to
 *	cpus.h		what runs on each CPU
 *	queues.h	the queues, and the order within each
 *	groups.h	the kernel's task groups
 *	weights.h	each queue's share, from nice levels and cpu.weight
 *	bandwidth.h	cpu.max
 *	enqueue.h	a task is queued, and may preempt another
 *	dispatch.h	a CPU chooses its next task
 *	accounting.h	CPU time and waiting time
 *	kernel_runs.h	no task is left waiting while it may hold a kernel lock
 *	tokens.h	no task waits for so long that the kernel ejects the policy
 *	real_time.h	no task waits behind a real-time task while a CPU is idle
 *
 * Weaknesses: the queues are global and know nothing of caches or NUMA, and each choice looks at every busy queue.
 */
#include "calls.h"
#include "dispatch.h"

char licence_text[] SEC("license") = "Dual MIT/GPL";

/* Without these two, the kernel would unload the policy when a CPU comes or goes. */
SEC("struct_ops.s") void BPF_PROG(assay_cpu_online, int32_t number)
{
	cpu_at(number)->is_offline = false;
}

/*
 * An offline CPU dispatches no more, yet waits for its tasks to run there and so be moved off. Some kernels, such as
 * 6.18, leave them in our queues, and the unplugging then hangs.
 */
SEC("struct_ops.s") void BPF_PROG(assay_cpu_offline, int32_t number)
{
	struct task_struct *task = NULL;
	int queue = 0;

	cpu_at(number)->is_offline = true;
	bpf_rcu_read_lock();
	bpf_for(queue, 0, (int)queues_made)
		FOR_EACH_QUEUED(task, cursor, (uint32_t)queue)
			if (cpu_of(task) == number)
				move_last(&cursor, task, SCX_DSQ_LOCAL_ON | (uint32_t)number);
	bpf_rcu_read_unlock();
}

SEC("struct_ops.s") int32_t BPF_PROG(assay_init)
{
	int number = 0;

	make_level_weights();
	/* A CPU starts with NO_QUEUE as its likely queue, so no task may match that one's key. */
	queues[NO_QUEUE].key.level = UINT32_MAX;
	reset_queue(SPARE_BYSTANDER_QUEUE, &(struct queue_key){.level = NORMAL_LEVEL, .owner = NO_OWNER});
	reset_queue(SPARE_JOB_QUEUE, &(struct queue_key){.level = NORMAL_LEVEL, .owner = UINT32_MAX});
	bpf_for(number, 0, (int)state.queue_count) {
		const int32_t error = scx_bpf_create_dsq((uint32_t)number, -1);

		if (error)
			return error;
	}
	bpf_for(number, 0, (int)state.cpu_count) {
		const uint32_t key = (uint32_t)number;
		struct cpu_timer *timer = bpf_map_lookup_elem(&cpu_timers, &key);

		if (timer && bpf_timer_init(&timer->timer, &cpu_timers, CLOCK_MONOTONIC) == 0)
			bpf_timer_set_callback(&timer->timer, on_timer);
	}
	return 0;
}

SEC("struct_ops") void BPF_PROG(assay_exit, struct scx_exit_info *details)
{
	bpf_probe_read_kernel_str(state.exit.reason, sizeof state.exit.reason, details->reason);
	bpf_probe_read_kernel_str(state.exit.message, sizeof state.exit.message, details->msg);
	__sync_lock_test_and_set(&state.exit.kind, (int32_t)details->kind);
}

SEC(".struct_ops.link")
struct sched_ext_ops assay = {
	.select_cpu = (void *)assay_select_cpu,
	.enqueue = (void *)assay_enqueue,
	.dispatch = (void *)assay_dispatch,
	.running = (void *)assay_running,
	.stopping = (void *)assay_stopping,
	.init_task = (void *)assay_init_task,
	.cpu_online = (void *)assay_cpu_online,
	.cpu_offline = (void *)assay_cpu_offline,
	.init = (void *)assay_init,
	.exit = (void *)assay_exit,
	/* Else a throttled task would keep a CPU that nobody else wants. */
	.flags = SCX_OPS_ENQ_LAST,
	.name = "assay",
};
