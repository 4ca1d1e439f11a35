#include "memory_gate.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "memory_room.h"
#include "userspace/util/number.h"
#include "userspace/util/process_tree.h"

#define MEBIBYTE (UINT64_C(1) << 20)
#define STEP_LEAST (MEBIBYTE / 2)
/* What a step is assumed to need while its memory use is unknown. */
#define UNSEEN_STEP (128 * MEBIBYTE)
/* The guess falls to a half after this long without growth, to a third after twice as long, and so on ... */
#define GUESS_HALVING (50 * MILLISECOND)
/* ... but stays at UNSEEN_STEP for this long, since a step may sleep first and allocate later. */
#define GUESS_LIFE (3 * ASSAY_SECOND)
#define RECENT_STEPS 32
#define SAMPLES_PER_LOOK 16
#define SHORT_LOOK_PERIOD (20 * MILLISECOND)
#define LONG_LOOK_PERIOD BACKEND_PERIOD
/* Tasks that wait for memory for more than one part in so many of the time are a sign of thrashing. */
#define STALL_SHARE_MAX 4

enum size_class {
	PROBES,
	RUNS,
	SIZE_CLASS_COUNT
};

struct gated_step {
	uint32_t job;
	pid_t process;
	enum size_class size_class;
	bool has_started;
	uint64_t held; /* at its last sample */
	uint64_t peak;
};

struct size_record {
	uint64_t recent[RECENT_STEPS]; /* peaks of steps that have ended */
	uint64_t ended;
	uint64_t most; /* among those and the live ones */
	assay_time last_growth;
	uint32_t live;
	uint32_t unstarted;
};

struct memory_gate {
	const struct backend_options *options;
	struct start_check check;
	struct cgroup group;
	bool has_group;

	struct gated_step *steps;
	size_t step_capacity;
	uint32_t step_count;
	uint32_t next_sample;
	struct size_record records[SIZE_CLASS_COUNT];

	/* As of the last look. */
	uint64_t capacity; /* what all the steps may hold together */
	bool is_stalling;
	assay_time stalled;
	assay_time last_look;

	assay_time look_period;
	bool has_refused;
	bool is_short; /* the step that waits was refused by measurement, not by a guess */
	uint32_t delays;
};

#define FOR_EACH_STEP(step, gate) \
	for (struct gated_step * (step) = (gate)->steps; (step) && (step) < (gate)->steps + (gate)->step_count; \
	     (step)++)

struct memory_gate *memory_gate_open(const struct backend_options *options, struct start_check check)
{
	struct memory_gate *gate = calloc(1, sizeof *gate);

	if (!gate)
		return NULL;
	gate->options = options;
	gate->check = check;
	gate->has_group = cgroup_find("memory", &gate->group);
	return gate;
}

void memory_gate_close(struct memory_gate *gate)
{
	if (gate)
		free(gate->steps);
	free(gate);
}

static enum size_class size_class_of(enum assay_step_kind kind)
{
	return kind == ASSAY_STEP_TEST ? PROBES : RUNS;
}

static void add_own_bytes(void *total, pid_t process, pid_t thread)
{
	if (thread == process)
		*(uint64_t *)total += process_own_bytes(process);
}

/* Reading a process tree is slow, so each call samples only the next few steps. Stand-ins use next to no memory. */
static void sample_steps(struct memory_gate *gate)
{
	uint32_t left = gate->options->has_stand_ins ? 0 : SAMPLES_PER_LOOK;

	for (uint32_t seen = 0; seen < gate->step_count && left > 0; seen++) {
		struct gated_step *step = &gate->steps[gate->next_sample++ % gate->step_count];

		if (!step->has_started)
			continue;
		step->held = 0;
		process_tree_visit(step->process, add_own_bytes, &step->held);
		step->peak = assay_max(step->peak, step->held);
		left--;
	}
}

static void note_starts(struct memory_gate *gate)
{
	FOR_EACH_STEP(step, gate) {
		if (step->has_started || !gate->check.has_started(gate->check.context, step->job))
			continue;
		step->has_started = true;
		gate->records[step->size_class].unstarted--;
	}
}

static void update_record(struct memory_gate *gate, enum size_class size_class, assay_time now)
{
	struct size_record *record = &gate->records[size_class];
	uint64_t most = STEP_LEAST;

	for (uint32_t i = 0; i < RECENT_STEPS; i++)
		most = assay_max(most, record->recent[i]);
	FOR_EACH_STEP(step, gate)
		if (step->size_class == size_class)
			most = assay_max(most, step->peak);
	if (most > record->most + MEBIBYTE || record->live == record->unstarted)
		record->last_growth = now;
	record->most = most;
}

static void look(struct memory_gate *gate, assay_time now)
{
	uint64_t held = 0;

	note_starts(gate);
	/* The steps are read before the free memory, so that growth in between makes the capacity too small, not too
	 * large. */
	sample_steps(gate);
	const struct memory_room room = memory_room_now(gate->has_group ? &gate->group : NULL);

	FOR_EACH_STEP(step, gate)
		held += step->held;
	gate->capacity = room.bytes + held;
	gate->is_stalling =
		gate->stalled > 0 && (room.stalled - gate->stalled) * STALL_SHARE_MAX > now - gate->last_look;
	gate->stalled = room.stalled;
	gate->last_look = now;
	for (enum size_class size_class = 0; size_class < SIZE_CLASS_COUNT; size_class++)
		update_record(gate, size_class, now);
}

static uint64_t largest_guess(const struct memory_gate *gate)
{
	return gate->options->has_stand_ins ? 0 : gate->capacity / (gate->options->cpus + 1);
}

static uint64_t guess_for(const struct memory_gate *gate, const struct size_record *record)
{
	const assay_time steady = gate->last_look - record->last_growth;
	const uint64_t fallen = largest_guess(gate) / (1 + steady / GUESS_HALVING);

	if (record->ended > 0)
		return 0;
	return assay_max(fallen, steady < GUESS_LIFE ? assay_min(UNSEEN_STEP, largest_guess(gate)) : 0);
}

struct demand {
	assay_clock measured;
	assay_clock cautious;
};

/* Of the live steps and one more. */
static struct demand demand_with(const struct memory_gate *gate, enum size_class added, bool goes_first)
{
	const uint64_t unseen = goes_first ? 0 : assay_min(UNSEEN_STEP, largest_guess(gate));
	struct demand demand = {0};

	for (enum size_class size_class = 0; size_class < SIZE_CLASS_COUNT; size_class++) {
		const struct size_record *record = &gate->records[size_class];
		const assay_clock count = record->live + (size_class == added ? 1U : 0U);
		const uint64_t each = assay_max(record->most, guess_for(gate, record));

		demand.measured += count * record->most;
		demand.cautious += count * each + (assay_clock)record->unstarted * (assay_max(unseen, each) - each);
	}
	return demand;
}

static void note_shortage(struct memory_gate *gate, enum size_class size_class)
{
	if (gate->is_short)
		return;
	gate->is_short = true;
	if (gate->delays++ > 0)
		return;
	if (gate->is_stalling)
		gate->options->say("memory is under pressure, so further steps wait");
	else
		gate->options->say("memory allows only %" PRIu32 " at once, as a step has taken up to %" PRIu64 " MiB",
				   gate->step_count, (gate->records[size_class].most + MEBIBYTE - 1) / MEBIBYTE);
}

bool memory_gate_allows(struct memory_gate *gate, enum assay_step_kind kind, bool goes_first, assay_time now)
{
	const bool looks = now >= gate->last_look + gate->look_period;

	if (looks)
		look(gate, now);
	const struct demand demand = demand_with(gate, size_class_of(kind), goes_first);

	gate->has_refused = gate->step_count > 0 && (gate->is_stalling || demand.cautious > gate->capacity);
	if (!gate->has_refused) {
		gate->is_short = false;
		gate->look_period = demand.cautious < gate->capacity / 2 ? LONG_LOOK_PERIOD : SHORT_LOOK_PERIOD;
		return true;
	}
	if (gate->is_stalling || demand.measured > gate->capacity)
		note_shortage(gate, size_class_of(kind));
	if (looks)
		gate->look_period = assay_min(2 * gate->look_period, LONG_LOOK_PERIOD);
	return false;
}

assay_time memory_gate_next_look(const struct memory_gate *gate)
{
	return gate->has_refused ? gate->last_look + gate->look_period : UNKNOWN_TIME;
}

void memory_gate_add(struct memory_gate *gate, const struct assay_step *step, pid_t process)
{
	const struct gated_step added = {.job = step->job,
					 .process = process,
					 .size_class = size_class_of(step->kind),
					 .has_started = !gate->check.has_started};

	/* Without memory the step is not counted, but what it takes still shrinks the room. */
	if (!ASSAY_GROW(gate->steps, gate->step_capacity, gate->step_count + 1))
		return;
	gate->steps[gate->step_count++] = added;
	gate->records[added.size_class].live++;
	if (!added.has_started)
		gate->records[added.size_class].unstarted++;
}

static struct gated_step *step_of(struct memory_gate *gate, uint32_t job)
{
	FOR_EACH_STEP(step, gate)
		if (step->job == job)
			return step;
	return NULL;
}

void memory_gate_note_peak(struct memory_gate *gate, uint32_t job, uint64_t bytes)
{
	struct gated_step *step = step_of(gate, job);
	struct rusage own = {0};

	if (!step || gate->options->has_stand_ins)
		return;
	/* A child starts out as large as the runner, which says nothing of the step. */
	getrusage(RUSAGE_SELF, &own);
	if (bytes > (uint64_t)own.ru_maxrss * 1024)
		step->peak = assay_max(step->peak, bytes);
}

void memory_gate_remove(struct memory_gate *gate, uint32_t job)
{
	struct gated_step *step = step_of(gate, job);

	if (!step)
		return;
	struct size_record *record = &gate->records[step->size_class];

	record->recent[record->ended++ % RECENT_STEPS] = step->peak;
	record->most = assay_max(record->most, step->peak);
	record->live--;
	if (!step->has_started)
		record->unstarted--;
	*step = gate->steps[--gate->step_count];
}

uint32_t memory_gate_delays(const struct memory_gate *gate)
{
	return gate->delays;
}
