#include "backfill.h"

#include "core/containers/grow.h"
#include "core/containers/job_tree.h"
#include "replan.h"

#define REPLAN_BUDGET ((struct assay_replan_budget){8, 2})

enum job_state {
	JOB_WAITING,
	JOB_IN_TEST,
	JOB_IN_OVERTIME,
	JOB_RUNNING,
};

struct job {
	struct assay_wide_facts facts;
	enum job_state state;
	uint32_t id;
	uint32_t overruns;
	assay_clock start;
	struct assay_tree_node by_arrival;
	struct assay_tree_node by_key;
	struct assay_tree_node by_backfill_key;
	struct assay_tree_node by_end;
	struct assay_tree_node timer; /* in `untested`, `in_test`, `in_overtime` or `predicted`, as its state says */
};

struct assay_backfill {
	struct assay_backfill_rule rule;
	assay_backfill_actor *act;
	void *context;
	struct job **jobs; /* by number; NULL before the arrival and after the end */
	size_t capacity;
	struct assay_replan replan;
	uint32_t idle;
	assay_clock now;

	/* The queue: every job that is not JOB_RUNNING. A policy fills only the orders that it uses. */
	struct assay_job_tree by_arrival;
	struct assay_job_tree by_key;
	struct assay_job_tree by_backfill_key;

	struct assay_job_tree by_end;	   /* the runs and the tests, by their planned ends */
	struct assay_job_tree untested;	   /* the waiting jobs that are to get a test */
	struct assay_job_tree in_test;	   /* by the end of the test */
	struct assay_job_tree in_overtime; /* the latest start first, since that kill wastes least */
	struct assay_job_tree predicted;   /* the runs that are planned to end before their requests, by that end */

	const struct job *reserved_for;
	assay_clock reserved_at;
};

struct assay_backfill *assay_backfill_new(const struct assay_policy *policy, uint32_t cpus, assay_backfill_actor *act,
					  void *context)
{
	struct assay_backfill *backfill = calloc(1, sizeof *backfill);

	if (!backfill)
		return NULL;
	backfill->rule = assay_backfill_rule_of(policy, cpus);
	backfill->act = act;
	backfill->context = context;
	backfill->idle = cpus;
	return backfill;
}

void assay_backfill_free(struct assay_backfill *backfill)
{
	if (!backfill)
		return;
	for (size_t i = 0; i < backfill->capacity; i++)
		free(backfill->jobs[i]);
	free(backfill->jobs);
	assay_replan_free(&backfill->replan);
	assay_backfill_rule_free(&backfill->rule);
	free(backfill);
}

/* The queue */

static void put(struct assay_job_tree *tree, struct assay_tree_node *node, const struct job *job, assay_clock key,
		assay_time length)
{
	if (node->tree == tree && node->key == key && node->length == length)
		return;
	assay_tree_remove(node);
	node->key = key;
	node->length = length;
	node->width = job->facts.offer.width;
	node->job = job->id;
	assay_tree_add(tree, node);
}

static struct job *job_at(const struct assay_backfill *backfill, const struct assay_tree_node *node)
{
	return node ? backfill->jobs[node->job] : NULL;
}

/* Puts a job that is not JOB_RUNNING into the queue, or moves it there by a new plan. */
static void enqueue(struct assay_backfill *backfill, struct job *job)
{
	const struct assay_backfill_rule *rule = &backfill->rule;
	const struct assay_wide_plan plan = assay_backfill_rule_plan(rule, &job->facts);

	put(&backfill->by_arrival, &job->by_arrival, job, job->facts.arrival, 0);
	if (!assay_backfill_rule_serves_in_order(rule))
		put(&backfill->by_key, &job->by_key, job, plan.key, 0);
	if (assay_backfill_rule_backfills(rule))
		put(&backfill->by_backfill_key, &job->by_backfill_key, job, plan.backfill_key, job->facts.prediction);
	if (job->state != JOB_WAITING)
		return;
	if (plan.test_length > 0)
		put(&backfill->untested, &job->timer, job, plan.test_key, plan.test_length);
	else
		assay_tree_remove(&job->timer);
}

static void leave_all_trees(struct job *job)
{
	assay_tree_remove(&job->by_arrival);
	assay_tree_remove(&job->by_key);
	assay_tree_remove(&job->by_backfill_key);
	assay_tree_remove(&job->by_end);
	assay_tree_remove(&job->timer);
}

static enum assay_replan_result plan_again(void *context, uint32_t id)
{
	struct assay_backfill *backfill = context;
	struct job *job = backfill->jobs[id];

	if (!job || job->state == JOB_RUNNING)
		return ASSAY_REPLAN_DROP;
	enqueue(backfill, job);
	return ASSAY_REPLAN_KEEP;
}

/* It cannot fail, since plan_again() never does. */
static void plan_after_news(struct assay_backfill *backfill, uint32_t class_id)
{
	if (assay_backfill_rule_learns(&backfill->rule))
		(void)assay_replan_observe(&backfill->replan, class_id, REPLAN_BUDGET, plan_again, backfill);
}

/* Events */

bool assay_backfill_arrive(struct assay_backfill *backfill, uint32_t id, const struct assay_wide_offer *offer,
			   assay_clock now)
{
	if (!ASSAY_GROW_ZEROED(backfill->jobs, backfill->capacity, (size_t)id + 1))
		return false;
	struct job *job = calloc(1, sizeof *job);

	if (!job)
		return false;
	backfill->jobs[id] = job;
	job->id = id;
	if (!assay_backfill_rule_admit(&backfill->rule, offer, now, &job->facts))
		return false;
	enqueue(backfill, job);
	return !assay_backfill_rule_learns(&backfill->rule) || assay_replan_add(&backfill->replan, offer->class_id, id);
}

static assay_time age_of(const struct job *job, assay_clock now)
{
	return now - job->start < ASSAY_TIME_MAX ? (assay_time)(now - job->start) : ASSAY_TIME_MAX;
}

void assay_backfill_end(struct assay_backfill *backfill, uint32_t id, assay_clock now)
{
	struct job *job = backfill->jobs[id];
	const uint32_t class_id = job->facts.offer.class_id;

	leave_all_trees(job);
	backfill->idle += job->facts.offer.width;
	backfill->jobs[id] = NULL;
	backfill->reserved_for = NULL;
	assay_backfill_rule_ended(&backfill->rule, &job->facts, age_of(job, now));
	free(job);
	plan_after_news(backfill, class_id);
}

static void wait_again(struct assay_backfill *backfill, struct job *job)
{
	assay_tree_remove(&job->by_end);
	backfill->idle += job->facts.offer.width;
	job->state = JOB_WAITING;
	job->overruns = 0;
	enqueue(backfill, job);
}

void assay_backfill_lose(struct assay_backfill *backfill, uint32_t id)
{
	wait_again(backfill, backfill->jobs[id]);
}

void assay_backfill_remove_cpus(struct assay_backfill *backfill, uint32_t count)
{
	backfill->idle -= count;
}

void assay_backfill_add_cpus(struct assay_backfill *backfill, uint32_t count)
{
	backfill->idle += count;
}

/* Starts and kills */

static void kill_test(struct assay_backfill *backfill, struct job *job)
{
	assay_backfill_rule_killed(&backfill->rule, &job->facts, age_of(job, backfill->now));
	wait_again(backfill, job);
	backfill->act(backfill->context, job->id, ASSAY_BACKFILL_KILL);
}

static uint32_t available(const struct assay_backfill *backfill)
{
	return backfill->idle + (uint32_t)assay_tree_width(&backfill->in_overtime);
}

static void begin(struct assay_backfill *backfill, struct job *job, enum assay_backfill_action action)
{
	while (backfill->idle < job->facts.offer.width)
		kill_test(backfill, job_at(backfill, assay_tree_first(&backfill->in_overtime)));
	backfill->idle -= job->facts.offer.width;
	job->start = backfill->now;
	backfill->act(backfill->context, job->id, action);
}

static void plan_end(struct assay_backfill *backfill, struct job *job)
{
	const assay_time length = assay_backfill_rule_length(&job->facts, job->overruns);

	put(&backfill->by_end, &job->by_end, job, job->start + length, 0);
	if (length < job->facts.offer.u)
		put(&backfill->predicted, &job->timer, job, job->start + length, 0);
	else
		assay_tree_remove(&job->timer);
}

/* Extends the plan of each run that was to end before that time. */
static void extend_overruns(struct assay_backfill *backfill, assay_clock before)
{
	for (;;) {
		struct job *job = job_at(backfill, assay_tree_first(&backfill->predicted));

		if (!job || job->timer.key >= before)
			return;
		job->overruns++;
		plan_end(backfill, job);
	}
}

/* A job that is being tested goes on from where it is. */
static void run(struct assay_backfill *backfill, struct job *job)
{
	if (job->state == JOB_WAITING)
		begin(backfill, job, ASSAY_BACKFILL_START);
	leave_all_trees(job);
	job->state = JOB_RUNNING;
	plan_end(backfill, job);
}

static void test(struct assay_backfill *backfill, struct job *job)
{
	const assay_clock end = backfill->now + job->timer.length;

	begin(backfill, job, ASSAY_BACKFILL_START_TEST);
	job->state = JOB_IN_TEST;
	job->facts.tests++;
	put(&backfill->in_test, &job->timer, job, end, 0);
	put(&backfill->by_end, &job->by_end, job, end, 0);
}

static void begin_overtime(struct assay_backfill *backfill, struct job *job)
{
	assay_tree_remove(&job->by_end);
	job->state = JOB_IN_OVERTIME;
	put(&backfill->in_overtime, &job->timer, job, ASSAY_NEVER - job->start, 0);
	assay_backfill_rule_outlasted(&backfill->rule, &job->facts, age_of(job, backfill->now));
	enqueue(backfill, job);
	plan_after_news(backfill, job->facts.offer.class_id);
}

/* A pass */

static bool has_waited_long(const struct assay_backfill *backfill, const struct job *job)
{
	return backfill->now - job->facts.arrival >= (assay_clock)ASSAY_LONG_WAIT;
}

/* NULL if the queue is empty. */
static struct job *first_job(const struct assay_backfill *backfill)
{
	struct job *oldest = job_at(backfill, assay_tree_first(&backfill->by_arrival));

	if (!oldest || assay_backfill_rule_serves_in_order(&backfill->rule) || has_waited_long(backfill, oldest))
		return oldest;
	return job_at(backfill, assay_tree_first(&backfill->by_key));
}

/* Takes from the tree the next job that fits, and leaves less room for the others if it will outlast the gap. */
static struct job *next_in_gap(const struct assay_backfill *backfill, const struct assay_job_tree *tree,
			       struct assay_gap *gap)
{
	gap->width = available(backfill);
	const struct assay_tree_node *node = assay_tree_first_fitting(tree, gap);

	if (node && node->length > gap->length)
		gap->spare_width -= node->width;
	return job_at(backfill, node);
}

static void start_tests(struct assay_backfill *backfill, struct assay_gap *gap)
{
	while (assay_backfill_rule_allows_tests(&backfill->rule)) {
		struct job *job = next_in_gap(backfill, &backfill->untested, gap);

		if (!job)
			return;
		test(backfill, job);
	}
}

static void start_backfills(struct assay_backfill *backfill, struct assay_gap *gap)
{
	for (struct job *job; (job = next_in_gap(backfill, &backfill->by_backfill_key, gap));)
		run(backfill, job);
}

/* No test goes before a job that has waited long, and none is needed while all jobs can start. */
static void start_leading_tests(struct assay_backfill *backfill)
{
	const struct job *first = first_job(backfill);
	struct assay_gap gap = {.length = ASSAY_NEVER};

	if (first && !has_waited_long(backfill, first) && assay_tree_width(&backfill->by_arrival) > available(backfill))
		start_tests(backfill, &gap);
}

/* Returns the first job that does not fit, or NULL. */
static const struct job *start_first_jobs(struct assay_backfill *backfill)
{
	struct job *job = first_job(backfill);

	for (; job && (job->state != JOB_WAITING || job->facts.offer.width <= available(backfill));
	     job = first_job(backfill))
		run(backfill, job);
	return job;
}

/* Returns what the reservation leaves to the other jobs. A job that is wider than the CPUs that work gets none. */
static struct assay_gap reserve(struct assay_backfill *backfill, const struct job *job)
{
	const uint32_t missing = job->facts.offer.width - available(backfill);
	const struct assay_tree_node *last_needed = assay_tree_reaching(&backfill->by_end, missing);

	if (!last_needed)
		return (struct assay_gap){.length = ASSAY_NEVER};
	/* On a slow host a job can outlast its request. */
	const assay_clock time = last_needed->key > backfill->now ? last_needed->key : backfill->now;

	backfill->reserved_for = job;
	backfill->reserved_at = time;
	return (struct assay_gap){.spare_width = (uint32_t)assay_tree_width_until(&backfill->by_end, time) - missing,
				  .length = time - backfill->now};
}

static void start_jobs(struct assay_backfill *backfill)
{
	const bool tests_first = assay_backfill_rule_tests_first(&backfill->rule);

	if (tests_first)
		start_leading_tests(backfill);
	const struct job *blocked = start_first_jobs(backfill);

	if (!blocked)
		return;
	struct assay_gap gap = reserve(backfill, blocked);

	if (tests_first)
		start_tests(backfill, &gap);
	start_backfills(backfill, &gap);
	start_tests(backfill, &gap);
}

void assay_backfill_pass(struct assay_backfill *backfill, assay_clock now)
{
	backfill->now = now;
	backfill->reserved_for = NULL;
	extend_overruns(backfill, now + 1);
	while (assay_backfill_next_pass(backfill) <= now)
		begin_overtime(backfill, job_at(backfill, assay_tree_first(&backfill->in_test)));
	start_jobs(backfill);
	/* These CPUs counted as free already, so no further job can start. Only the waste stops growing. */
	while (backfill->in_overtime.root && !assay_backfill_rule_allows_overtime(&backfill->rule))
		kill_test(backfill, job_at(backfill, assay_tree_first(&backfill->in_overtime)));
}

/* Questions */

assay_clock assay_backfill_next_pass(const struct assay_backfill *backfill)
{
	const struct assay_tree_node *first = assay_tree_first(&backfill->in_test);

	return first ? first->key : ASSAY_NEVER;
}

bool assay_backfill_is_due(struct assay_backfill *backfill, uint32_t id, assay_clock now)
{
	const struct job *job = backfill->jobs[id];

	extend_overruns(backfill, now);
	return job->by_end.tree && job->by_end.key == now;
}

bool assay_backfill_passes_per_event(const struct assay_backfill *backfill)
{
	return assay_backfill_rule_serves_in_order(&backfill->rule) && backfill->rule.test_length == 0;
}

bool assay_backfill_reservation(const struct assay_backfill *backfill, uint32_t *job, assay_clock *time)
{
	if (!backfill->reserved_for)
		return false;
	*job = backfill->reserved_for->id;
	*time = backfill->reserved_at;
	return true;
}
