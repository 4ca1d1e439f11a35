/* Wide jobs: no CPU is given twice, no reservation is delayed, nobody starves, and the two engines agree. */
#include <inttypes.h>

#include "core/engine/wide_state.h"
#include "unit.h"
#include "userspace/sim/machines.h"

#define S ASSAY_SECOND
#define JOBS 150
#define CPUS_MAX 24
#define STEPS_MAX (4 * JOBS)

static const char *const policies[] = {"fifo",	 "fifo:test=90s",   "easy",	  "easy:test=90s",
				       "easy++", "easy++:test=30s", "saf",	  "saf:test=90s",
				       "auto",	 "auto:test=0",	    "clairvoyant"};

struct cluster {
	struct assay_job jobs[JOBS];
	uint32_t widths[JOBS];
	uint32_t cpus;
};

/* Multiples of 30 s, so that events often coincide. Every third cluster has jobs of days, and so very long waits. */
static struct cluster random_cluster(uint64_t seed)
{
	static const uint32_t ranges[] = {6, 60, 4000};
	struct assay_dice dice = {seed, 0};
	struct cluster cluster = {.cpus = 1 + assay_pick(&dice, CPUS_MAX)};
	const uint32_t range = ranges[seed % 3];
	assay_time release = 0;

	for (uint32_t i = 0; i < JOBS; i++) {
		const uint32_t u = assay_pick(&dice, range);
		const uint32_t lengths[] = {u, assay_pick(&dice, u + 1),
					    assay_pick(&dice, (uint32_t)assay_min(u, 4) + 1)};

		release += 30 * S * assay_pick(&dice, range / 6 + 1);
		cluster.jobs[i] = (struct assay_job){
			.u = 30 * S * u, .p = 30 * S * lengths[assay_pick(&dice, 3)], .release = release};
		cluster.jobs[i].class_id = assay_pick(&dice, 4);
		cluster.widths[i] = 1 + assay_pick(&dice, 1 + assay_pick(&dice, cluster.cpus));
	}
	return cluster;
}

struct schedule {
	struct assay_stretch steps[STEPS_MAX];
	uint32_t cpus[STEPS_MAX]; /* a bit for each */
	uint32_t count;
};

static void note_cpus(void *context, uint32_t first, uint32_t count)
{
	struct schedule *schedule = context;

	REQUIRE(schedule->count < STEPS_MAX && first + count <= CPUS_MAX, "CPUs %u and %u more", first, count - 1);
	schedule->cpus[schedule->count] |= ((1U << count) - 1) << first;
}

static void note_step(void *context, const struct assay_stretch *step)
{
	struct schedule *schedule = context;

	schedule->steps[schedule->count++] = *step;
}

static void play_wide(const char *policy_text, const struct cluster *cluster, enum engine engine,
		      struct schedule *schedule)
{
	const struct assay_policy policy = policy_of(policy_text);
	const struct machines machines = {.engine = engine, .cpus = cluster->cpus, .has_wide_jobs = true};
	const struct assay_experiment experiment = {.policy = &policy,
						    .jobs = cluster->jobs,
						    .job_count = JOBS,
						    .model = ASSAY_MODEL_REVEAL,
						    .observe = note_step,
						    .context = schedule};
	struct assay_outcome outcome;
	struct energy energy;
	struct fault fault;

	memset(schedule, 0, sizeof *schedule);
	REQUIRE(machines_play_wide(&machines, &experiment, cluster->widths, note_cpus, &outcome, &energy, &fault),
		"%s: %s", policy_text, fault.text);
	REQUIRE(outcome.completed == JOBS, "%s completed %u", policy_text, outcome.completed);
}

static void require_sound_step(const struct cluster *cluster, const struct schedule *schedule, uint32_t index)
{
	const struct assay_stretch *step = &schedule->steps[index];
	const struct assay_job *job = &cluster->jobs[step->job];
	const uint32_t cpus = schedule->cpus[index];

	REQUIRE((uint32_t)__builtin_popcount(cpus) == cluster->widths[step->job] && cpus >> cluster->cpus == 0,
		"job %u has the CPUs %x", step->job, cpus);
	REQUIRE(step->start >= job->release, "job %u starts before its release", step->job);
	REQUIRE((step->end - step->start == job->p) == (step->kind != ASSAY_STEP_TEST), "job %u has another length",
		step->job);
	for (uint32_t other = 0; other < index; other++) {
		const bool overlaps =
			schedule->steps[other].start < step->end && step->start < schedule->steps[other].end;

		REQUIRE(!overlaps || !(schedule->cpus[other] & cpus), "jobs %u and %u share a CPU", step->job,
			schedule->steps[other].job);
	}
}

TEST(no_cpu_is_given_to_two_wide_jobs)
{
	static struct schedule schedule;
	uint32_t killed = 0;

	for (uint64_t seed = 0; seed < 6 * ASSAY_COUNT(policies); seed++) {
		const struct cluster cluster = random_cluster(seed);

		play_wide(policies[seed % ASSAY_COUNT(policies)], &cluster, ENGINE_EXACT, &schedule);
		for (uint32_t i = 0; i < schedule.count; i++)
			require_sound_step(&cluster, &schedule, i);
		killed += schedule.count - JOBS;
	}
	REQUIRE(killed > 100, "only %u tests were killed", killed);
}

TEST(the_two_engines_agree_on_wide_jobs)
{
	static struct schedule exact;
	static struct schedule simgrid;

	for (uint64_t seed = 0; seed < 3 * ASSAY_COUNT(policies); seed++) {
		const char *policy = policies[seed % ASSAY_COUNT(policies)];
		const struct cluster cluster = random_cluster(seed);

		play_wide(policy, &cluster, ENGINE_EXACT, &exact);
		play_wide(policy, &cluster, ENGINE_SIMGRID, &simgrid);
		REQUIRE(exact.count == simgrid.count, "%s, seed %" PRIu64, policy, seed);
		for (uint32_t i = 0; i < exact.count; i++) {
			const struct assay_stretch *a = &exact.steps[i];
			const struct assay_stretch *b = &simgrid.steps[i];

			REQUIRE(a->job == b->job && a->kind == b->kind && a->start == b->start && a->end == b->end &&
					exact.cpus[i] == simgrid.cpus[i],
				"%s, seed %" PRIu64 ", step %u", policy, seed, i);
		}
	}
}

static assay_clock next_event(const struct assay_wide *wide)
{
	assay_clock next = assay_wide_next_decision(wide);

	for (uint32_t job = 0; job < JOBS; job++) {
		const assay_clock end = wide->jobs[job].start + wide->sim->experiment.jobs[job].p;

		if (wide->jobs[job].run != 0 && end < next)
			next = end;
	}
	return next;
}

/* Plays the cluster an instant at a time, and keeps the earliest reservation that each job got after `patience`. */
static void find_reservations(const char *policy_text, const struct cluster *cluster, assay_time patience,
			      assay_clock *reserved, assay_clock *starts)
{
	const struct assay_policy policy = policy_of(policy_text);
	const struct assay_experiment experiment = {
		.policy = &policy, .jobs = cluster->jobs, .job_count = JOBS, .model = ASSAY_MODEL_REVEAL};
	struct assay_sim sim;
	struct assay_wide wide;

	memset(reserved, 0xff, JOBS * sizeof *reserved);
	REQUIRE(assay_wide_open(&wide, &sim, &experiment, cluster->widths, cluster->cpus) == ASSAY_OK, "%s",
		policy_text);
	while (!assay_sim_over(&sim)) {
		const assay_clock now = next_event(&wide);
		assay_clock time = 0;
		uint32_t first = 0;

		for (uint32_t job = 0; job < JOBS; job++)
			if (wide.jobs[job].run != 0 && wide.jobs[job].start + cluster->jobs[job].p == now)
				assay_wide_note_end(&wide, job);
		assay_wide_decide(&wide, now);
		if (assay_backfill_reservation(wide.backfill, &first, &time) &&
		    now >= cluster->jobs[first].release + patience && time < reserved[first])
			reserved[first] = time;
	}
	for (uint32_t job = 0; job < JOBS; job++)
		starts[job] = wide.jobs[job].start;
	assay_wide_close(&wide);
	assay_sim_close(&sim, NULL);
}

/* Returns how many reservations there were, and counts those that were missed. */
static uint32_t count_reservations(const char *policy, assay_time patience, uint32_t *missed)
{
	assay_clock reserved[JOBS];
	assay_clock starts[JOBS];
	uint32_t count = 0;

	*missed = 0;
	for (uint64_t seed = 0; seed < 45; seed++) {
		const struct cluster cluster = random_cluster(seed);

		find_reservations(policy, &cluster, patience, reserved, starts);
		for (uint32_t job = 0; job < JOBS; job++) {
			count += reserved[job] != ASSAY_NEVER;
			*missed += starts[job] > reserved[job];
		}
	}
	return count;
}

TEST(no_backfilled_job_or_test_delays_a_reservation)
{
	static const char *const in_order[] = {"fifo:test=90s", "easy", "easy:test=90s", "easy:test=1h"};
	uint32_t missed = 0;

	for (size_t i = 0; i < ASSAY_COUNT(in_order); i++) {
		const uint32_t count = count_reservations(in_order[i], 0, &missed);

		REQUIRE(count > 500 && missed == 0, "%s missed %u of %u", in_order[i], missed, count);
	}
	/* Predictions that are too short do delay one, so the check can fail. */
	count_reservations("easy++", 0, &missed);
	REQUIRE(missed > 0, "easy++ missed none");
}

TEST(the_reservation_of_a_job_that_has_waited_long_does_not_slip)
{
	static const char *const by_key[] = {"saf",	    "saf:test=90s",  "auto",
					     "auto:test=0", "auto:test=10m", "clairvoyant"};

	for (size_t i = 0; i < ASSAY_COUNT(by_key); i++) {
		uint32_t missed = 0;
		const uint32_t count = count_reservations(by_key[i], ASSAY_LONG_WAIT, &missed);

		REQUIRE(count > 100 && missed == 0, "%s missed %u of %u", by_key[i], missed, count);
	}
}

/* Both users ask for a day. The one's jobs fail within seconds, and the other's take hours. */
TEST(auto_learns_whose_jobs_are_short)
{
	static struct schedule schedule;
	struct cluster cluster = {.cpus = 4};
	double waits[2] = {0};

	for (uint32_t i = 0; i < JOBS; i++) {
		cluster.jobs[i] = (struct assay_job){
			.u = 86400 * S, .p = i % 2 ? 2000 * S : 5 * S, .release = 500 * S * i, .class_id = i % 2};
		cluster.widths[i] = 4;
	}
	play_wide("auto:test=0", &cluster, ENGINE_EXACT, &schedule);
	for (const struct assay_stretch *step = schedule.steps; step < schedule.steps + schedule.count; step++)
		waits[step->job % 2] += assay_seconds(step->start - cluster.jobs[step->job].release) / (JOBS / 2.0);
	REQUIRE(waits[0] < 2000 && waits[1] > 20000, "the short ones wait %g s, and the long ones %g s", waits[0],
		waits[1]);
}

TEST(wide_experiments_that_make_no_sense_are_refused)
{
	const struct assay_job job = {.u = S, .p = S};
	const uint32_t widths[] = {0, 5, 4};
	struct assay_experiment experiment = {
		.policy = assay_policy_find("easy"), .jobs = &job, .job_count = 1, .model = ASSAY_MODEL_REVEAL};
	struct assay_outcome outcome;

	CU_ASSERT_EQUAL(assay_simulate_wide(&experiment, &widths[0], 4, NULL, &outcome), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_simulate_wide(&experiment, &widths[1], 4, NULL, &outcome), ASSAY_BAD_ARGUMENT);
	CU_ASSERT_EQUAL(assay_simulate_wide(&experiment, &widths[2], 4, NULL, &outcome), ASSAY_OK);
	CU_ASSERT_EQUAL(assay_simulate(&experiment, 4, &outcome), ASSAY_BAD_ARGUMENT);
	experiment.policy = assay_policy_find("pcp");
	CU_ASSERT_EQUAL(assay_simulate_wide(&experiment, &widths[2], 4, NULL, &outcome), ASSAY_BAD_ARGUMENT);
	experiment.policy = NULL;
	CU_ASSERT_EQUAL(assay_simulate_wide(&experiment, &widths[2], 4, NULL, &outcome), ASSAY_BAD_ARGUMENT);
}
