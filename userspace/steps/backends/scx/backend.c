/* The kernel backend: a window of the best steps exists as processes, and the kernel orders them. */
#include "userspace/steps/backends/backend.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "cpu_controls.h"
#include "inheritance.h"
#include "key_tables.h"
#include "loader.h"
#include "userspace/steps/backends/memory_gate.h"

#define DEFAULT_WINDOW 256
/* A learning policy decides when a step is admitted, so it does best if that is late. */
#define LEARNING_WINDOW_PER_CPU 4
#define DEFAULT_QUANTUM (2 * MILLISECOND)

struct scx_backend {
	struct backend backend;
	struct backend_options options;
	struct loader loader;
	struct memory_gate *memory;
	/* By user, from the user's first step on. There is none if the jobs share, since then none waits for long. */
	struct inheritance *inheritances[ASSAY_SCX_USERS_MAX];
	uint32_t inheritance_count;
	uint32_t favours;
	struct key_tables *tables; /* NULL unless keys follow service */
	cpu_set_t cpu_set;
	assay_time now;
	uint64_t steps;
	uint32_t running;
	uint64_t worst_rank; /* of the last step that was admitted while the window had room */
	assay_time next_stats;
};

#define FOR_EACH_INHERITANCE(inheritance, scx) \
	for (struct inheritance *const *(inheritance) = (scx)->inheritances; \
	     (inheritance) < (scx)->inheritances + (scx)->inheritance_count; (inheritance)++) \
		if (*(inheritance))

static bool serves(const struct scx_backend *scx)
{
	return scx->options.user_count > 0;
}

/* A full window still lets in a step that beats one inside, such as a short job just released. */
static bool has_room(struct backend *backend, uint32_t running, const struct assay_step *next)
{
	struct scx_backend *scx = (struct scx_backend *)backend;
	const bool beats_one_inside =
		scx->tables ? key_tables_have_worse(scx->tables, next) : assay_rank(next) < scx->worst_rank;

	/* A server admits every step: its clients exist anyway, and holding one back could block another user's. */
	if (scx->tables && !serves(scx) && !key_tables_need(scx->tables, next))
		return false;
	if (running >= (beats_one_inside ? 2 * backend->window : backend->window))
		return false;
	return memory_gate_allows(scx->memory, next->kind, beats_one_inside, scx->now);
}

static bool tell_kernel(const struct scx_backend *scx, const struct launch *launch, struct fault *fault)
{
	struct assay_scx_call call = {.rule = launch->rule, .offer = launch->offer, .p = launch->p};

	if (serves(scx))
		return loader_enrol(&scx->loader,
				    (struct assay_scx_enrolment){launch->step, launch->user, launch->client}, fault);
	return loader_call(&scx->loader, launch->step.kind == ASSAY_STEP_RUN, &call, fault);
}

static bool open_inheritance(struct scx_backend *scx, uint32_t user)
{
	if (scx->inheritances[user] || (scx->options.policy->traits & ASSAY_SHARES))
		return true;
	scx->inheritances[user] = inheritance_open(&scx->loader, scx->options.cpus);
	scx->inheritance_count = (uint32_t)assay_max(scx->inheritance_count, user + 1);
	return scx->inheritances[user] != NULL;
}

static bool prepare(struct backend *backend, const struct launch *launch, struct fault *fault)
{
	struct scx_backend *scx = (struct scx_backend *)backend;

	if (!open_inheritance(scx, launch->user))
		return FAIL_MEMORY(fault);
	if (!tell_kernel(scx, launch, fault))
		return false;
	if (scx->tables)
		key_tables_add(scx->tables, launch);
	if (scx->running++ < backend->window)
		scx->worst_rank = assay_rank(&launch->step);
	return true;
}

static void adopt(struct backend *backend, const struct launch *launch, pid_t process)
{
	struct scx_backend *scx = (struct scx_backend *)backend;

	/* A client keeps the CPUs that its user gave it. */
	if (!serves(scx))
		sched_setaffinity(process, sizeof scx->cpu_set, &scx->cpu_set);
	scx->steps++;
	memory_gate_add(scx->memory, &launch->step, process);
	if (scx->inheritances[launch->user])
		inheritance_add(scx->inheritances[launch->user], launch, process);
}

static assay_time time_of_ticks(const struct scx_backend *scx, uint64_t ticks)
{
	return loader_time_of_ticks(&scx->loader, ticks);
}

static struct account account(const struct backend *backend, uint32_t position, assay_time wall)
{
	const struct scx_backend *scx = (const struct scx_backend *)backend;
	const struct assay_scx_job job = scx->loader.jobs[position];
	const assay_time now = time_now();
	const uint64_t tick =
		scx->loader.state->ticks_then + (now - scx->loader.state->time_then) / time_of_ticks(scx, 1);
	const assay_time waited =
		time_of_ticks(scx, job.waited + (job.waiting_since ? tick - assay_min(job.waiting_since, tick) : 0));
	const assay_time since_first_run = job.first_run ? now - assay_min(job.first_run, now) : 0;

	/* A job with more threads than CPUs always has one waiting, and still ages. */
	return (struct account){
		assay_max(since_first_run - assay_min(waited, since_first_run), job.cpu_time / scx->options.cpus),
		wall - assay_min(since_first_run, wall), job.cpu};
}

static void hurry(struct backend *backend, uint32_t job)
{
	const struct scx_backend *scx = (const struct scx_backend *)backend;

	scx->loader.jobs[job].active = false;
	if (scx->loader.jobs[job].queued > 0)
		scx->loader.state->scan_wanted = true;
}

static void favour(struct backend *backend, uint32_t position)
{
	struct scx_backend *scx = (struct scx_backend *)backend;
	volatile struct assay_scx_job *job = &scx->loader.jobs[position];

	if (scx->options.policy->traits & ASSAY_SHARES)
		return;
	if (scx->tables)
		key_tables_remove(scx->tables, position);
	job->own_vtime = assay_overdue_vtime(scx->favours++);
	job->vtime = job->own_vtime;
	scx->loader.state->scan_wanted = true;
}

static void step_used(struct backend *backend, uint32_t job, uint64_t peak_bytes)
{
	memory_gate_note_peak(((struct scx_backend *)backend)->memory, job, peak_bytes);
}

static void retire(struct backend *backend, uint32_t job)
{
	struct scx_backend *scx = (struct scx_backend *)backend;

	scx->running--;
	memory_gate_remove(scx->memory, job);
	if (scx->tables)
		key_tables_remove(scx->tables, job);
	FOR_EACH_INHERITANCE(inheritance, scx)
	inheritance_remove(*inheritance, job);
	hurry(backend, job);
}

static void say_stats(const struct scx_backend *scx)
{
	const struct assay_scx_state state = *scx->loader.state;
	uint32_t queued = 0;

	for (uint32_t job = 0; job < scx->loader.job_count; job++)
		queued += scx->loader.jobs[job].queued;
	scx->options.say("scx: queue %" PRIu32 ", longest wait %s, tests %" PRIu64 ", re-keys %" PRIu64
			 ", token runs %" PRIu64,
			 queued, ROUGHLY(time_of_ticks(scx, state.longest_wait)), state.counters[ASSAY_SCX_TESTS],
			 state.counters[ASSAY_SCX_REKEYS], state.counters[ASSAY_SCX_TOKEN_RUNS]);
}

static bool watch(struct backend *backend, assay_time now, struct fault *fault)
{
	struct scx_backend *scx = (struct scx_backend *)backend;

	if (scx->options.stats_period > 0 && now >= scx->next_stats) {
		if (scx->next_stats > 0)
			say_stats(scx);
		scx->next_stats = now + scx->options.stats_period;
	}
	scx->now = now;
	if (scx->tables)
		key_tables_update(scx->tables, now);
	FOR_EACH_INHERITANCE(inheritance, scx)
	inheritance_watch(*inheritance, now);
	return loader_is_in_charge(&scx->loader, fault);
}

static assay_time next_wake(const struct backend *backend)
{
	const struct scx_backend *scx = (const struct scx_backend *)backend;
	const assay_time look = memory_gate_next_look(scx->memory);
	assay_time wake = scx->tables ? key_tables_next_wake(scx->tables) : UNKNOWN_TIME;

	FOR_EACH_INHERITANCE(inheritance, scx)
	wake = assay_min(wake, inheritance_next_wake(*inheritance));
	return look > scx->now ? assay_min(look, wake) : wake;
}

static uint64_t boost_count(const struct scx_backend *scx)
{
	uint64_t boosts = 0;

	FOR_EACH_INHERITANCE(inheritance, scx)
	boosts += inheritance_boost_count(*inheritance);
	return boosts;
}

static size_t count(const struct backend *backend, struct counter *counters)
{
	const struct scx_backend *scx = (const struct scx_backend *)backend;
	const struct assay_scx_state state = *scx->loader.state;
	const struct counter own[] = {
		{"kernel_tests", (double)state.counters[ASSAY_SCX_TESTS]},
		{"kernel_rekeys", (double)state.counters[ASSAY_SCX_REKEYS]},
		{"kernel_token_runs", (double)state.counters[ASSAY_SCX_TOKEN_RUNS]},
		{"kernel_longest_wait", assay_seconds(time_of_ticks(scx, state.longest_wait))},
		{"kernel_preemptions", (double)state.counters[ASSAY_SCX_PREEMPTIONS]},
		{"kernel_inherited_turns", (double)boost_count(scx)},
		{"kernel_throttles", (double)state.counters[ASSAY_SCX_THROTTLES]},
		{"kernel_key_changes", (double)state.counters[ASSAY_SCX_KEY_CHANGES]},
		{"kernel_lock_runs", (double)state.counters[ASSAY_SCX_KERNEL_RUNS]},
		{"memory_delays", memory_gate_delays(scx->memory)},
	};

	memcpy(counters, own, sizeof own);
	return sizeof own / sizeof own[0];
}

static void describe(const struct backend *backend, struct text *sentence)
{
	const struct scx_backend *scx = (const struct scx_backend *)backend;
	const struct assay_scx_state state = *scx->loader.state;
	struct utsname system;

	uname(&system);
	text_printf(sentence,
		    "the kernel backend (sched_ext, Linux %s) ordered %" PRIu64
		    " %s: longest wait %s, preemptions %" PRIu64 ", token runs %" PRIu64,
		    system.release, scx->steps, scx->steps == 1 ? "step" : "steps",
		    ROUGHLY(time_of_ticks(scx, state.longest_wait)), state.counters[ASSAY_SCX_PREEMPTIONS],
		    state.counters[ASSAY_SCX_TOKEN_RUNS]);
	if (scx->tables)
		text_printf(sentence, ", keys changed by CPU time %" PRIu64, state.counters[ASSAY_SCX_KEY_CHANGES]);
	if (boost_count(scx) > 0)
		text_printf(sentence, ", turns to free a blocked job %" PRIu64, boost_count(scx));
	if (state.counters[ASSAY_SCX_THROTTLES] > 0)
		text_printf(sentence, ", throttles for cpu.max %" PRIu64, state.counters[ASSAY_SCX_THROTTLES]);
}

static void close_backend(struct backend *backend)
{
	struct scx_backend *scx = (struct scx_backend *)backend;

	if (scx->next_stats > 0)
		say_stats(scx);
	memory_gate_close(scx->memory);
	key_tables_close(scx->tables);
	FOR_EACH_INHERITANCE(inheritance, scx)
	inheritance_close(*inheritance);
	loader_close(&scx->loader);
	free(scx);
}

static uint32_t default_window(const struct backend_options *options)
{
	if (options->policy->traits & ASSAY_SHARES)
		return WINDOW_MAX;
	const uint64_t least = (uint64_t)LEARNING_WINDOW_PER_CPU * options->cpus;
	/* With tables of keys, admission is late whatever the window. */
	const bool admits_late = (options->policy->traits & (ASSAY_LEARNS | ASSAY_PREEMPTS)) == ASSAY_LEARNS;

	return (uint32_t)assay_min(admits_late ? least : assay_max(DEFAULT_WINDOW, least), WINDOW_MAX);
}

static bool has_started(const void *context, uint32_t job)
{
	return ((const struct loader *)context)->jobs[job].first_run != 0;
}

static bool check_cgroups(const struct scx_backend *scx, struct fault *fault)
{
	struct cgroup own;
	struct cpu_controls controls;

	if (loader_enforces_limits(&scx->loader) || scx->options.lifts_cpu_limits || !cgroup_find("cpu", &own))
		return true;
	cpu_controls_find(&own, &controls);
	return cpu_controls_allow_lifting(&controls, fault);
}

static bool start(struct scx_backend *scx, struct fault *fault)
{
	const struct assay_policy *policy = scx->options.policy;
	const bool shares = policy->traits & ASSAY_SHARES;
	const bool follows_service = policy->traits & ASSAY_PREEMPTS;
	const struct loader_sizes sizes = {
		.jobs = serves(scx) ? scx->options.slot_count : scx->options.workload->count,
		.tables = follows_service ? 2 * scx->backend.window : 0,
		.users = scx->options.user_count,
	};
	const assay_time quantum = policy->slicing.granularity ? policy->slicing.granularity : DEFAULT_QUANTUM;

	/* A task that waits behind a slice gets no token, so no slice may come near the kernel's limit. */
	if (quantum > ASSAY_SECOND)
		return FAIL(fault, EXIT_USAGE, "the kernel backend takes a quantum of at most 1s");
	if (!loader_is_possible(fault))
		return false;
	if (!loader_open(&scx->loader, sizes, fault))
		return false;
	if (!check_cgroups(scx, fault))
		return false;
	scx->memory = memory_gate_open(&scx->options, (struct start_check){has_started, &scx->loader});
	scx->tables = follows_service ? key_tables_open(&scx->loader, scx->options.cpus) : NULL;
	if (!scx->memory || !open_inheritance(scx, 0) || (follows_service && !scx->tables))
		return FAIL_MEMORY(fault);
	return loader_attach(&scx->loader, (uint32_t)CPU_COUNT(&scx->cpu_set), shares ? quantum : 0, fault);
}

struct backend *scx_backend_open(const struct backend_options *options, struct fault *fault)
{
	struct scx_backend *scx = calloc(1, sizeof *scx);

	if (!scx) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	*scx = (struct scx_backend){
		.backend = {.name = "scx",
			    .start = START_QUEUED,
			    .window = options->window ? options->window : default_window(options),
			    .has_room = has_room,
			    .prepare = prepare,
			    .adopt = adopt,
			    .account = account,
			    .hurry = hurry,
			    .retire = retire,
			    .watch = watch,
			    .count = count,
			    .close = close_backend,
			    .next_wake = next_wake,
			    .describe = describe,
			    .favour = favour,
			    .step_used = step_used},
		.options = *options,
		.cpu_set = first_cpus(options->cpus),
	};
	if (start(scx, fault))
		return &scx->backend;
	close_backend(&scx->backend);
	return NULL;
}
