/*
 * Says whether memory allows one more step, for the backends that keep many steps alive at once.
 *
 * A step takes its memory some time after it starts, so free memory alone would let in far too many. Each step is
 * therefore assumed to need as much as the largest running step of its kind, or the largest of the last 32. Before any
 * has finished, their memory use is unknown, so at first at most CPUs + 1 steps run. More follow once those stop
 * growing.
 */
#ifndef ASSAY_MEMORY_GATE_H
#define ASSAY_MEMORY_GATE_H

#include "backend.h"

struct memory_gate;

/* Tells whether the kernel has let a live step run yet. */
struct start_check {
	bool (*has_started)(const void *context, uint32_t job); /* NULL if all start at once */
	const void *context;
};

/* NULL without memory. It keeps the pointer to the options. */
struct memory_gate *memory_gate_open(const struct backend_options *options, struct start_check check);
void memory_gate_close(struct memory_gate *gate);

/*
 * It always allows a step when none is alive. `goes_first` is for a step that beats those that have yet to start,
 * which must not keep it out. Times are on the run's clock.
 */
bool memory_gate_allows(struct memory_gate *gate, enum assay_step_kind kind, bool goes_first, assay_time now);

/* When a step that was refused is worth asking about again; else UNKNOWN_TIME. */
assay_time memory_gate_next_look(const struct memory_gate *gate);

void memory_gate_add(struct memory_gate *gate, const struct assay_step *step, pid_t process);

/* The most that one of its processes held, if the kernel has told. Before the step is removed. */
void memory_gate_note_peak(struct memory_gate *gate, uint32_t job, uint64_t bytes);

/* Harmless for a step that was not added. */
void memory_gate_remove(struct memory_gate *gate, uint32_t job);

/* How many steps had to wait because of what earlier ones really took, or because of memory pressure. */
uint32_t memory_gate_delays(const struct memory_gate *gate);

#endif
