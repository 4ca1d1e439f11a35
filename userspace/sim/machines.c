#include "machines.h"

#include <inttypes.h>
#include <math.h>

#include "core/containers/grow.h"
#include "isolate.h"
#include "userspace/io/csv.h"
#include "userspace/util/inputs.h"
#include "userspace/util/number.h"

#define USUAL_SPEED 1e9
#define NAMED_HOSTS_MAX 4
/* Beside more jobs than this, the start of a process is nothing. */
#define RESIDENT_JOBS_MAX 50000

struct command_line {
	char *words[SIMGRID_WORDS_MAX + 4];
};

static struct isolated prepare_run(const struct machines *machines, struct command_line *line)
{
	const struct names *given = &machines->simgrid_words;
	size_t count = 0;

	line->words[count++] = "assay";
	line->words[count++] = "--log=xbt_cfg.thresh:warning";
	/* Without a platform or an option, nothing can tell one busy core from many, and the default model is faster.
	 */
	if (machines->has_wide_jobs && (machines->platform || given->count > 0))
		line->words[count++] = "--cfg=host/model:ptask_L07";
	for (uint32_t i = 0; i < given->count && i < SIMGRID_WORDS_MAX; i++)
		line->words[count++] = given->pool.data + given->starts[i];
	line->words[count] = NULL;
	return (struct isolated){
		.request = {.words = line->words,
			    .profile_folder = machines->platform ? machines->file.folder.text : NULL,
			    .server = machines->chosen_server[0] ? machines->chosen_server : NULL,
			    .wants_true_load = given->count > 0 || machines->wants_energy,
			    .wants_energy = machines->wants_energy},
		.xml = &machines->file.xml,
		.idle_hosts = &machines->idle_hosts,
		.hosts_are_alike = machines->platform && !machines->uneven,
		.reference_speed = machines->platform ? (double)machines->reference_speed : 0,
		.platform_name = machines->platform ? machines->platform : "--cpus",
	};
}

static void add_idle_host(void *context, const char *name)
{
	struct machines *machines = context;

	if (names_intern(&machines->idle_hosts, name) == NO_NAME)
		machines->out_of_memory = true;
}

static void add_host(void *context, const char *name, double speed, uint32_t cores)
{
	struct machines *machines = context;

	if (!(speed > 0)) {
		add_idle_host(machines, name);
		return;
	}
	if (!ASSAY_GROW(machines->host_details, machines->host_capacity, (size_t)machines->hosts.count + 1)) {
		machines->out_of_memory = true;
		return;
	}
	machines->host_details[machines->hosts.count] = (struct host){speed, cores};
	if (names_append(&machines->hosts, name) == NO_NAME)
		machines->out_of_memory = true;
}

static bool list_hosts(struct machines *machines, struct fault *fault)
{
	struct command_line line;
	struct isolated run = prepare_run(machines, &line);
	struct answer answer;

	names_free(&machines->hosts);
	run.request.describe = add_host;
	run.describe_service_host = add_idle_host;
	run.request.experiment.context = machines;
	if (!isolate_run(&run, &answer, fault))
		return false;
	if (machines->out_of_memory)
		return FAIL_MEMORY(fault);
	return true;
}

/* The host called `wanted`, or with NULL the first by name. */
static const char *find_host(const struct names *hosts, const char *wanted)
{
	const char *found = NULL;

	for (uint32_t i = 0; i < hosts->count; i++) {
		const char *name = names_at(hosts, i);

		if (wanted ? strcmp(name, wanted) == 0 : !found || strverscmp(name, found) < 0)
			found = name;
	}
	return found;
}

static bool choose_server(struct machines *machines, struct fault *fault)
{
	const char *chosen = find_host(&machines->idle_hosts, machines->server);

	if (!chosen)
		chosen = find_host(&machines->hosts, machines->server);
	if (!chosen)
		return FAIL(fault, EXIT_USAGE, "%s has no host '%s'; name one of its hosts with --server",
			    machines->platform, EXCERPT(machines->server ? machines->server : ""));
	snprintf(machines->chosen_server, sizeof machines->chosen_server, "%s", chosen);
	return list_hosts(machines, fault);
}

static void note_idle_hosts(struct machines *machines)
{
	const uint32_t count = machines->idle_hosts.count;

	if (count == 0)
		return;
	text_printf(&machines->notes, "%s: no job runs on ", machines->platform);
	for (uint32_t i = 0; i < assay_min(count, NAMED_HOSTS_MAX); i++)
		text_printf(&machines->notes, "%s'%s'", i > 0 ? ", " : "", EXCERPT(names_at(&machines->idle_hosts, i)));
	if (count > NAMED_HOSTS_MAX)
		text_printf(&machines->notes, " and %" PRIu32 " more", count - NAMED_HOSTS_MAX);
	text_put(&machines->notes,
		 ": Batsim's master and storage hosts do no work, nor does a host with a speed of 0\n");
}

static bool measure_hosts(struct machines *machines, struct fault *fault)
{
	const uint32_t limit = machines->has_wide_jobs ? ASSAY_WIDE_CPUS_MAX : ASSAY_MACHINES_MAX;
	uint64_t cores = 0;

	if (machines->hosts.count == 0)
		return FAIL(fault, EXIT_USAGE, "%s has no host that can work%s; add one", machines->platform,
			    machines->chosen_server[0] ? " beside the server" : "");
	const double fastest = machines->host_details[0].speed;
	const double reference = machines->reference_speed > 0 ? (double)machines->reference_speed : fastest;

	machines->pace = fastest / reference;
	machines->capacity = 0;
	machines->uneven = machines->has_traffic || machines->file.hosts_fail || machines->file.speeds_vary;
	for (uint32_t i = 0; i < machines->hosts.count; i++) {
		const struct host *host = &machines->host_details[i];
		const double speed = host->speed / reference;
		const double peak = speed * platform_file_peak(&machines->file, names_at(&machines->hosts, i));

		cores += host->cores;
		machines->uneven = machines->uneven || host->speed != fastest;
		machines->capacity += speed * host->cores;
		machines->total_speed += peak * host->cores;
		machines->top_speed = fmax(machines->top_speed, peak);
	}
	machines->cpus = (uint32_t)cores;
	if (cores > limit)
		return FAIL(fault, EXIT_USAGE, "%s has %" PRIu64 " cores, and the limit is %u; use fewer",
			    machines->platform, cores, limit);
	return true;
}

static bool find_workers(struct machines *machines, struct fault *fault)
{
	if (!list_hosts(machines, fault))
		return false;
	note_idle_hosts(machines);
	if ((machines->has_traffic || machines->server) && !choose_server(machines, fault))
		return false;
	return measure_hosts(machines, fault);
}

/* Checks the file that follows `key` in a --cfg or a --log. Spaces and commas separate their settings. */
static bool check_named_file(const char *word, const char *key, struct fault *fault)
{
	struct path path;

	for (const char *at = word; (at = strstr(at, key));) {
		at += strlen(key);
		snprintf(path.text, sizeof path.text, "%.*s", (int)strcspn(at, " ,"), at);
		if (!check_output(path.text, fault))
			return false;
	}
	return true;
}

/* SimGrid writes its traces and logs by itself. */
static bool check_simgrid_outputs(const struct names *words, struct fault *fault)
{
	bool traces = false;
	bool names_trace = false;

	for (uint32_t i = 0; i < words->count; i++) {
		const char *word = names_at(words, i);

		traces = traces || strstr(word, "tracing:");
		names_trace = names_trace || strstr(word, "tracing/filename:");
		if (!check_named_file(word, "tracing/filename:", fault))
			return false;
		if (!check_named_file(word, ":file:", fault))
			return false;
	}
	if (traces && !names_trace)
		return check_output("simgrid.trace", fault);
	return true;
}

static bool read_simgrid_words(struct machines *machines, struct fault *fault)
{
	if (machines->simgrid_words.count > SIMGRID_WORDS_MAX)
		return FAIL(fault, EXIT_USAGE, "give --cfg and --log at most %d times", SIMGRID_WORDS_MAX);
	for (uint32_t i = 0; i < machines->simgrid_words.count; i++) {
		const char *word = names_at(&machines->simgrid_words, i);

		machines->wants_energy = machines->wants_energy || strstr(word, "plugin:host_energy");
		if (strstr(word, "contexts/nthreads"))
			return FAIL(
				fault, EXIT_USAGE,
				"the actors share the scheduler and must run one at a time; leave out contexts/nthreads");
	}
	return true;
}

static bool prepare_residents(struct machines *machines, struct fault *fault)
{
	for (size_t i = 0; i < ASSAY_COUNT(machines->residents); i++) {
		machines->residents[i] = resident_new();
		if (!machines->residents[i])
			return FAIL_MEMORY(fault);
	}
	return isolate_load(fault);
}

bool machines_open(struct machines *machines, struct fault *fault)
{
	machines->has_traffic = machines->has_traffic && machines->platform;
	machines->capacity = machines->cpus;
	machines->pace = 1;
	if (machines->engine == ENGINE_EXACT && (machines->platform || machines->simgrid_words.count > 0))
		return FAIL(fault, EXIT_USAGE,
			    "the exact engine takes no platform, --cfg or --log; use the engine simgrid");
	if (machines->engine == ENGINE_EXACT)
		return true;
	if (!read_simgrid_words(machines, fault))
		return false;
	if (machines->platform && !platform_file_read(machines->platform, &machines->file, fault))
		return false;
	machines->wants_energy = machines->wants_energy || machines->file.wants_energy;
	if (!check_simgrid_outputs(&machines->simgrid_words, fault))
		return false;
	if (machines->platform)
		return find_workers(machines, fault);
	if (machines->simgrid_words.count == 0)
		return prepare_residents(machines, fault);
	/* A bad option is found now, with SimGrid's message caught. */
	platform_put_uniform(&machines->file.xml, 1, 1, USUAL_SPEED);
	const bool is_accepted = list_hosts(machines, fault);

	names_free(&machines->hosts);
	return is_accepted;
}

void machines_close(struct machines *machines)
{
	for (size_t i = 0; i < ASSAY_COUNT(machines->residents); i++) {
		resident_free(machines->residents[i]);
		machines->residents[i] = NULL;
	}
	platform_file_free(&machines->file);
	names_free(&machines->hosts);
	names_free(&machines->idle_hosts);
	text_free(&machines->notes);
	names_free(&machines->simgrid_words);
	free(machines->host_details);
	machines->host_details = NULL;
}

bool machines_have_bound(const struct machines *machines)
{
	return !machines->has_traffic && !machines->file.peaks_unknown && !machines->has_wide_jobs;
}

/* Rounded down, so that what follows from it stays a bound. */
static assay_time at_pace(assay_time duration, double pace)
{
	return (assay_time)fminl((long double)duration / pace, (long double)ASSAY_TIME_MAX);
}

/* Hosts that are alike are identical machines, on which each step takes the same multiple of its duration. */
static bool bound_at_pace(const struct machines *machines, const struct assay_job *jobs, uint32_t count,
			  enum assay_model model, struct assay_bound *bound, struct fault *fault)
{
	struct assay_job *paced = calloc((size_t)count + 1, sizeof *paced);

	if (!paced)
		return FAIL_MEMORY(fault);
	for (uint32_t i = 0; i < count; i++) {
		paced[i] = jobs[i];
		paced[i].t = at_pace(jobs[i].t, machines->pace);
		paced[i].u = at_pace(jobs[i].u, machines->pace);
		paced[i].p = at_pace(jobs[i].p, machines->pace);
	}
	const enum assay_status status = assay_lower_bound(paced, count, model, machines->cpus, bound);

	free(paced);
	return core_ok(status, fault);
}

bool machines_bound(const struct machines *machines, const struct assay_job *jobs, uint32_t count,
		    enum assay_model model, struct assay_bound *bound, struct fault *fault)
{
	if (machines->uneven)
		return core_ok(
			assay_lower_bound_uneven(jobs, count, model, machines->total_speed, machines->top_speed, bound),
			fault);
	if (machines->pace != 1)
		return bound_at_pace(machines, jobs, count, model, bound, fault);
	return core_ok(assay_lower_bound(jobs, count, model, machines->cpus, bound), fault);
}

bool machines_write_hosts(const struct machines *machines, const char *path, struct fault *fault)
{
	struct output output;

	if (!output_open(&output, path, fault))
		return false;
	fputs("host,cores,speed\n", output.stream);
	for (uint32_t i = 0; i < machines->hosts.count; i++) {
		const struct host *host = &machines->host_details[i];

		csv_write_text(output.stream, names_at(&machines->hosts, i));
		fprintf(output.stream, ",%" PRIu32 ",%s\n", host->cores, real_digits(host->speed).text);
	}
	return output_commit(&output, fault);
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
	while (a != 1 && b != 0) {
		const uint64_t rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

/* SimGrid's clock is a double. In units that divide every duration it stays whole, so ties stay ties.
 * `tick` is one more duration, of the policy's own. */
static assay_time whole_tick(const struct assay_experiment *experiment, assay_time tick)
{
	for (const struct assay_job *job = experiment->jobs;
	     tick != 1 && job < experiment->jobs + experiment->job_count; job++) {
		const assay_time times[] = {job->t, job->u, job->p, job->release};

		for (size_t i = 0; i < ASSAY_COUNT(times); i++)
			tick = common_divisor(times[i], tick);
	}
	return assay_max(tick, 1);
}

struct relay {
	const struct assay_experiment *experiment;
	assay_turn_observer *observe_turn;
	enum assay_status status;
};

static enum assay_status teach(const struct assay_experiment *experiment, const struct assay_stretch *stretch)
{
	const struct assay_job *job = &experiment->jobs[stretch->job];
	const bool shows_p = assay_shows_p(stretch->kind, experiment->model);
	enum assay_status status = ASSAY_OK;

	if (stretch->kind == ASSAY_STEP_TEST || !shows_p) {
		const assay_time length = assay_step_length(job, stretch->kind, experiment->model);

		status = assay_learner_observe_step(experiment->learner, job->class_id, stretch->kind, length, length);
	}
	if (status != ASSAY_OK || !shows_p)
		return status;
	return assay_learner_observe(experiment->learner, job->class_id, job->u, job->p);
}

/* The child process taught only its own copy of the learner, so the steps teach ours as they are passed on. */
static void relay_stretch(void *context, const struct assay_stretch *stretch)
{
	struct relay *relay = context;
	const struct assay_experiment *experiment = relay->experiment;

	if (experiment->learner && !stretch->lost && relay->status == ASSAY_OK)
		relay->status = teach(experiment, stretch);
	if (experiment->observe)
		experiment->observe(experiment->context, stretch);
}

static void relay_turn(void *context, const struct assay_stretch *turn)
{
	const struct relay *relay = context;

	relay->observe_turn(relay->experiment->context, turn);
}

static bool run_experiment(const struct isolated *run, struct assay_outcome *outcome, struct energy *energy,
			   struct fault *fault)
{
	const struct assay_experiment *experiment = &run->request.experiment;
	struct answer answer;

	if (!isolate_run(run, &answer, fault))
		return false;
	*outcome = answer.result.outcome;
	*energy = (struct energy){answer.result.joules, answer.joules_before_release};
	if (answer.result.status == ASSAY_NO_HOST)
		return FAIL(fault, EXIT_FAILED, "%s: %s; %" PRIu32 " of %" PRIu32 " jobs had completed under %s",
			    run->platform_name,
			    run->wide.widths ? "too few hosts stay up to finish a job"
					     : "no host is left that can finish a step",
			    outcome->completed, experiment->job_count, experiment->policy->name);
	return core_ok(answer.result.status, fault);
}

bool machines_play(const struct machines *machines, const struct assay_experiment *experiment,
		   assay_turn_observer *observe_turn, const struct assay_traffic *traffic,
		   struct assay_outcome *outcome, struct energy *energy, struct fault *fault)
{
	if (machines->engine == ENGINE_EXACT)
		return core_ok(assay_simulate_turns(experiment, machines->cpus, observe_turn, outcome), fault);
	const bool shares = experiment->policy->traits & ASSAY_SHARES;
	struct command_line line;
	struct isolated run = prepare_run(machines, &line);
	const bool has_any_times = experiment->policy->traits & (ASSAY_SHARES | ASSAY_FORECASTS);
	struct relay relay = {experiment, observe_turn, ASSAY_OK};
	struct text uniform = {0};

	run.verbose = machines->simgrid_words.count > 0;
	run.request.traffic = machines->has_traffic ? traffic : NULL;
	run.request.experiment = *experiment;
	run.request.experiment.observe = experiment->observe || experiment->learner ? relay_stretch : NULL;
	run.request.experiment.context = &relay;
	run.observe_turn = observe_turn ? relay_turn : NULL;
	if (!machines->platform) {
		/* Whoever reads SimGrid's logs and traces expects seconds there. */
		run.request.tick =
			run.verbose
				? ASSAY_SECOND
				: whole_tick(experiment, has_any_times ? 1 : experiment->policy->slicing.switch_cost);
		platform_put_uniform(&uniform, shares ? 1 : machines->cpus, shares ? machines->cpus : 1,
				     run.verbose ? USUAL_SPEED : 1);
		run.xml = &uniform;
	}
	/* A later batch needs what the learner knows by now, which only a new process has. */
	if (experiment->job_count <= RESIDENT_JOBS_MAX && (!experiment->learner || experiment->first_position == 0))
		run.resident = machines->residents[shares];
	const bool ran = run_experiment(&run, outcome, energy, fault);

	text_free(&uniform);
	if (!ran)
		return false;
	return core_ok(relay.status, fault);
}

bool machines_play_wide(const struct machines *machines, const struct assay_experiment *experiment,
			const uint32_t *widths, assay_cpu_observer *observe_cpus, struct assay_outcome *outcome,
			struct energy *energy, struct fault *fault)
{
	if (machines->engine == ENGINE_EXACT)
		return core_ok(assay_simulate_wide(experiment, widths, machines->cpus, observe_cpus, outcome), fault);
	/* The tests that a policy chooses last whole seconds. */
	const assay_time test_unit = common_divisor(experiment->policy->slicing.latency, ASSAY_SECOND);
	struct command_line line;
	struct isolated run = prepare_run(machines, &line);
	struct text uniform = {0};

	run.verbose = machines->simgrid_words.count > 0;
	run.request.experiment = *experiment;
	run.wide = (struct assay_standalone_widths){widths, observe_cpus};
	if (!machines->platform) {
		run.request.tick = run.verbose ? ASSAY_SECOND : whole_tick(experiment, test_unit);
		platform_put_uniform(&uniform, 1, machines->cpus, run.verbose ? USUAL_SPEED : 1);
		run.xml = &uniform;
	}
	const bool ran = run_experiment(&run, outcome, energy, fault);

	text_free(&uniform);
	return ran;
}
