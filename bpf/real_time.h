/*
 * Keeps tasks from waiting for a CPU that a real-time task has taken, while another CPU is idle. A task in a shared
 * queue can go anywhere, but a CPU has to be told to look for it. One in a CPU's local queue is stuck there.
 */
#ifndef ASSAY_BPF_REAL_TIME_H
#define ASSAY_BPF_REAL_TIME_H

#include "cpus.h"

/*
 * Before Linux 6.19 a CPU dispatches even if it is about to run a real-time task, and a policy cannot take back what it
 * has dispatched from an idle CPU. So there it must not dispatch.
 */
ASSAY_INLINE bool is_real_time_task_next(int32_t number)
{
	if (can_requeue_local())
		return false;
	const struct rq *own = run_queue_in_dispatch(number);

	return own && own->rt.rt_queued;
}

/* Call this when a real-time task gets the CPU. The next dispatch there shows that it has left. */
VERIFIED_ONCE int hand_over_waiting_tasks(uint32_t own)
{
	int number = 0;

	cpu_at(own)->has_real_time_task = true;
	if (can_requeue_local() && scx_bpf_dsq_nr_queued(SCX_DSQ_LOCAL_ON | own) > 0)
		requeue_local();
	if (!cpu_at(own)->is_awaited)
		return 0;
	cpu_at(own)->is_awaited = false;
	bpf_for(number, 0, (int)state.cpu_count) {
		const struct cpu *other = cpu_at(number);

		if (other->occupant == NOBODY && !other->has_real_time_task && !other->is_offline)
			kick(number, SCX_KICK_IDLE);
	}
	return 0;
}

#endif
