#include "userspace/workload/resample.h"

#include "unit.h"

#define HOUR (3600 * ASSAY_SECOND)
#define WEEK (168 * HOUR)

enum {
	WEEKS = 6,
	USERS = 3,
	JOBS_A_WEEK = 2,
};

/* Each job's p names its week, and its width its user. */
static struct workload regular_log(void)
{
	struct workload log = {0};

	for (uint32_t number = 0; number < WEEKS * USERS * JOBS_A_WEEK; number++) {
		const uint32_t week = number / (USERS * JOBS_A_WEEK);
		const uint32_t hour = number % (USERS * JOBS_A_WEEK);
		const struct assay_job job = {.u = WEEK, .p = week + 1, .release = week * WEEK + hour * HOUR};

		REQUIRE(workload_add(&log, &job, NULL, decimal_digits(hour % USERS, 0).text), "no memory");
		REQUIRE(workload_set_last_width(&log, hour % USERS + 1), "no memory");
	}
	return log;
}

TEST(a_sample_is_made_of_whole_weeks_of_single_users)
{
	struct workload log = regular_log();
	struct workload sample;
	struct fault fault;
	uint32_t moved = 0;
	uint32_t apart = 0;

	REQUIRE(workload_resample(&log, 1, &sample, &fault), "%s", fault.text);
	REQUIRE(sample.count == log.count, "%u jobs", sample.count);
	for (uint32_t i = 0; i < sample.count; i++) {
		const struct assay_job *job = &sample.jobs[i];

		REQUIRE(job->release == log.jobs[i].release, "job %u is at another time of the week", i);
		REQUIRE(job->class_id == log.jobs[i].class_id && sample.widths[i] == log.widths[i], "job %u", i);
		if (i % (USERS * JOBS_A_WEEK) >= USERS)
			REQUIRE(job->p == job[-USERS].p, "job %u has left its user's week", i);
		moved += job->p != log.jobs[i].p;
		apart += i % USERS > 0 && job->p != job[-1].p;
	}
	REQUIRE(moved > 0 && apart > 0, "%u jobs have moved, %u without the other users", moved, apart);
	workload_free(&sample);
	workload_free(&log);
}

TEST(a_short_log_is_resampled_by_shorter_periods)
{
	struct assay_job jobs[] = {{.release = HOUR}, {.release = HOUR + 4 * WEEK}};
	const struct workload log = {.jobs = jobs, .count = 2};
	struct workload sample;
	struct fault fault;

	REQUIRE(resampling_period(&log) == WEEK, "four weeks");
	jobs[1].release--;
	REQUIRE(resampling_period(&log) == 24 * HOUR, "less than four weeks");
	jobs[1].release = 11 * HOUR;
	REQUIRE(resampling_period(&log) == HOUR + 1, "ten hours");
	for (uint64_t seed = 0; seed < 50; seed++) {
		REQUIRE(workload_resample(&log, seed, &sample, &fault), "%s", fault.text);
		REQUIRE(resampling_period(&sample) > 0, "a sample without a span");
		workload_free(&sample);
	}
}
