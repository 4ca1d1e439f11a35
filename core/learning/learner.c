#include "learner.h"

#include <math.h>
#include <sys/queue.h>

#include "core/containers/grow.h"
#include "core/containers/map.h"
#include "observed_lengths.h"

enum {
	RECENT = 32,	   /* observations kept per class */
	SHARE_STEPS = 512, /* p/u is binned in these steps, then four bins to each power of two */
	BIN_COUNT = 33,
};

/* The weight of an observation: 1 for the class's latest, if its u is the job's own. */
#define FADING 0.9		/* for each later one */
#define OTHER_BOUND_WEIGHT 0.25 /* for another u */
#define OVERALL_WEIGHT 2.0	/* of all classes together */
#define OVERALL_MEMORY 1000.0	/* observations, after which the older ones count half */
/* E[p/u] is taken this much too low, over the square root of the weight behind it. */
#define OPTIMISM 0.35

#define HAS_MAP SIZE_MAX

struct distribution {
	double mass[BIN_COUNT];
	double sum[BIN_COUNT]; /* of mass · p/u */
	double total;
};

struct observation {
	assay_time u;
	float share; /* p/u */
	uint32_t bin;
};

struct class_record {
	struct observation recent[RECENT];
	uint64_t count;
	uint32_t class_id;
	TAILQ_ENTRY(class_record) by_age;
	struct assay_class_experience experience;
};

/*
 * A program with release 0.1 of the core linked into it makes its own learners, and hands them to today's
 * SimGrid library. Those end after `id_capacity`, and their records after `count`. So neither start may change.
 */
struct assay_learner {
	struct distribution overall;
	struct class_record **by_id; /* in release 0.1 only */
	size_t id_capacity;	     /* HAS_MAP in every later learner */
	struct assay_map classes;
	TAILQ_HEAD(, class_record) by_age; /* the class that was observed longest ago comes first */
	struct assay_overall_experience *experience;
};

static struct observation observation_of(assay_time u, double share)
{
	return (struct observation){u, (float)share, (uint32_t)assay_log_scale((uint64_t)(share * SHARE_STEPS), 2)};
}

static void add_mass(struct distribution *distribution, const struct observation *seen, double mass)
{
	distribution->mass[seen->bin] += mass;
	distribution->sum[seen->bin] += mass * seen->share;
	distribution->total += mass;
}

static void scale_mass(struct distribution *distribution, double factor)
{
	for (uint32_t bin = 0; bin < BIN_COUNT; bin++) {
		distribution->mass[bin] *= factor;
		distribution->sum[bin] *= factor;
	}
	distribution->total *= factor;
}

struct assay_learner *assay_learner_new(void)
{
	static const double first_guess[] = {0, 0.25, 0.5, 1};
	struct assay_learner *learner = calloc(1, sizeof *learner);

	if (!learner)
		return NULL;
	learner->id_capacity = HAS_MAP;
	TAILQ_INIT(&learner->by_age);
	learner->experience = assay_overall_experience_new();
	if (!learner->experience) {
		free(learner);
		return NULL;
	}
	for (size_t i = 0; i < ASSAY_COUNT(first_guess); i++) {
		const struct observation guess = observation_of(0, first_guess[i]);

		add_mass(&learner->overall, &guess, 1);
	}
	return learner;
}

void assay_learner_trim(struct assay_learner *learner, size_t most_classes)
{
	if (learner->id_capacity != HAS_MAP)
		return;
	struct class_record *oldest = TAILQ_FIRST(&learner->by_age);

	while (oldest && learner->classes.count > most_classes) {
		struct class_record *next = TAILQ_NEXT(oldest, by_age);

		TAILQ_REMOVE(&learner->by_age, oldest, by_age);
		assay_map_remove(&learner->classes, oldest->class_id);
		assay_experience_free_class(&(struct assay_experience){learner->experience, &oldest->experience});
		free(oldest);
		oldest = next;
	}
}

void assay_learner_free(struct assay_learner *learner)
{
	if (!learner)
		return;
	assay_learner_trim(learner, 0);
	if (learner->id_capacity == HAS_MAP)
		assay_overall_experience_free(learner->experience);
	assay_map_free(&learner->classes);
	free(learner);
}

static struct class_record *find_class(const struct assay_learner *learner, uint32_t class_id)
{
	if (learner->id_capacity != HAS_MAP)
		return class_id < learner->id_capacity ? learner->by_id[class_id] : NULL;
	const struct assay_map_entry *entry = assay_map_find(&learner->classes, class_id);

	return entry ? entry->pointer : NULL;
}

static struct class_record *add_class(struct assay_learner *learner, uint32_t class_id)
{
	struct class_record *record = calloc(1, sizeof *record);

	if (!record)
		return NULL;
	struct assay_map_entry *entry = assay_map_add(&learner->classes, class_id);

	if (!entry) {
		free(record);
		return NULL;
	}
	record->class_id = class_id;
	entry->pointer = record;
	return record;
}

static struct class_record *touch_class_by_id(struct assay_learner *learner, uint32_t class_id)
{
	if (!ASSAY_GROW_ZEROED(learner->by_id, learner->id_capacity, (size_t)class_id + 1))
		return NULL;
	if (!learner->by_id[class_id])
		learner->by_id[class_id] = calloc(1, sizeof(struct class_record));
	return learner->by_id[class_id];
}

/* Finds or adds the class, and makes it the newest. NULL for lack of memory. */
static struct class_record *touch_class(struct assay_learner *learner, uint32_t class_id)
{
	if (learner->id_capacity != HAS_MAP)
		return touch_class_by_id(learner, class_id);
	struct class_record *record = find_class(learner, class_id);

	if (record)
		TAILQ_REMOVE(&learner->by_age, record, by_age);
	else
		record = add_class(learner, class_id);
	if (record)
		TAILQ_INSERT_TAIL(&learner->by_age, record, by_age);
	return record;
}

static enum assay_status add_experience(struct assay_learner *learner, uint32_t class_id, enum assay_quantity quantity,
					assay_time stated, assay_time found)
{
	struct class_record *record = touch_class(learner, class_id);

	if (!record)
		return ASSAY_NO_MEMORY;
	const struct assay_experience experience = {learner->experience, &record->experience};

	return assay_experience_add(&experience, quantity, stated, found) ? ASSAY_OK : ASSAY_NO_MEMORY;
}

enum assay_status assay_learner_observe_share(struct assay_learner *learner, uint32_t class_id, assay_time u,
					      assay_time p)
{
	if (u == 0)
		return ASSAY_OK;
	struct class_record *record = touch_class(learner, class_id);
	const struct observation seen = observation_of(u, (double)assay_min(p, u) / (double)u);

	if (!record)
		return ASSAY_NO_MEMORY;
	record->recent[record->count++ % RECENT] = seen;
	if (learner->overall.total > OVERALL_MEMORY)
		scale_mass(&learner->overall, 0.5);
	add_mass(&learner->overall, &seen, 1);
	return ASSAY_OK;
}

enum assay_status assay_learner_observe(struct assay_learner *learner, uint32_t class_id, assay_time u, assay_time p)
{
	const enum assay_status status = assay_learner_observe_share(learner, class_id, u, p);

	if (status != ASSAY_OK || learner->id_capacity != HAS_MAP)
		return status;
	return add_experience(learner, class_id, ASSAY_OF_P, u, p);
}

enum assay_status assay_learner_observe_step(struct assay_learner *learner, uint32_t class_id,
					     enum assay_step_kind kind, assay_time stated, assay_time taken)
{
	if (learner->id_capacity != HAS_MAP || kind > ASSAY_STEP_UNTESTED)
		return ASSAY_BAD_ARGUMENT;
	return add_experience(learner, class_id, (enum assay_quantity)kind, stated, taken);
}

struct assay_experience assay_learner_open_class(struct assay_learner *learner, uint32_t class_id)
{
	struct class_record *record = find_class(learner, class_id);

	if (!record)
		record = touch_class(learner, class_id);
	return (struct assay_experience){learner->experience, record ? &record->experience : NULL};
}

struct assay_experience assay_learner_experience(const struct assay_learner *learner, uint32_t class_id)
{
	if (learner->id_capacity != HAS_MAP)
		return (struct assay_experience){0};
	struct class_record *record = find_class(learner, class_id);

	return (struct assay_experience){learner->experience, record ? &record->experience : NULL};
}

/* Mostly the class's latest jobs, above all those with the same u; and a little of all classes together. */
static struct distribution expectation(const struct assay_learner *learner, const struct assay_offer *job)
{
	const struct class_record *record = find_class(learner, job->class_id);
	struct distribution expected = learner->overall;
	double mass = 1;

	scale_mass(&expected, OVERALL_WEIGHT / expected.total);
	for (uint64_t age = 1; record && age <= assay_min(record->count, RECENT); age++) {
		const struct observation *seen = &record->recent[(record->count - age) % RECENT];

		add_mass(&expected, seen, seen->u == job->u ? mass : mass * OTHER_BOUND_WEIGHT);
		mass *= FADING;
	}
	return expected;
}

static assay_factor factor_within(double value, double most)
{
	return (assay_factor)(fmin(fmax(value, 1), most) * (double)ASSAY_ONE);
}

void assay_learner_tune(const struct assay_learner *learner, const struct assay_offer *job, struct assay_rule *rule)
{
	const struct distribution expected = expectation(learner, job);
	const double test = job->u > 0 ? (double)job->t / (double)job->u : 1;
	double mass = 0;
	double sum = 0;
	double index = INFINITY;

	/* The least time spent per job completed, if the job is given up when p is above a cut-off. */
	for (uint32_t bin = 0; bin < BIN_COUNT; bin++) {
		mass += expected.mass[bin];
		sum += expected.sum[bin];
		if (mass > 0)
			index = fmin(index, (test * expected.total + sum) / mass);
	}
	/* It tests when t + E[p] <= u. While little is known E[p] is taken too low, so that it tests more and learns.
	 */
	const double saving = 1 - sum / expected.total + OPTIMISM / sqrt(expected.total);

	rule->alpha = factor_within(1 / saving, ASSAY_LEARNED_ALPHA_MAX);
	rule->beta = test > 0 ? factor_within(index / test, ASSAY_LEARNED_BETA_MAX) : ASSAY_ONE;
}
