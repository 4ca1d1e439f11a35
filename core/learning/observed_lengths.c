#include "observed_lengths.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
	/* Found over stated length is binned from 2^-20 to 2^12, two bins to each power of two. */
	BINS = ASSAY_FORECAST_POINTS,
	BIN_OF_ONE = 40,
	RECENT = 32, /* pairs kept per class */
	SIZES = 32,  /* stated lengths are of one size if they are between the same powers of four */
};

/* The weight of a pair in a forecast: 1 for the class's latest, if its stated length is the job's own. */
#define FADING 0.9F		  /* for each later one */
#define OTHER_STATED_WEIGHT 0.25F /* for another stated length, times the root of the smaller over the larger */
#define SAME_LENGTH_SHARE 0.15F	  /* of that weight, for the guess that the stated length says nothing */
#define SIZE_WEIGHT 1.0F	  /* of all classes' pairs of the job's size together */
#define OVERALL_WEIGHT 1.0F	  /* of all pairs together */
#define AGREEMENT_TO_HALVE 2.0F	  /* the last two count half if so much weight of the class's pairs agrees */
#define GUESS_WEIGHT 2.0F	  /* among all pairs, of the guess that stands in for what was not seen */
/* This share of the steps that have not ended is taken to last so many times as long as it has. */
#define LONG_SHARE 0.05F
#define LONG_FACTOR 4
/* After so many pairs, the older ones count half. */
#define OVERALL_MEMORY 1000.0
#define SIZE_MEMORY 200.0

/* A ratio to a stated length of 0 is taken to this instead. */
#define LEAST_SCALE 1e6

/* Of found over stated lengths. */
struct histogram {
	float weight[BINS];
	float sum[BINS]; /* of weight · ratio */
	float total;
};

struct pair {
	float stated;
	float found;
};

/* A step that has not ended: its length is more than `pair.found`. */
struct open_pair {
	struct pair pair;
	uint32_t position;
	uint32_t count; /* of the class's pairs at that time */
};

struct assay_recent_pairs {
	struct pair pairs[RECENT];
	uint64_t count;
	struct open_pair open[RECENT]; /* oldest first */
	uint32_t open_count;
};

struct assay_overall_experience {
	struct histogram all[ASSAY_QUANTITY_COUNT];
	struct histogram *by_size[ASSAY_QUANTITY_COUNT]; /* SIZES of them, once there is a pair */
	double usual_bin[ASSAY_QUANTITY_COUNT];
	uint64_t revision;
	bool has_erred;
};

/* The exponent and the first binary digit of a float are its bin. */
#define BITS_OF_ONE UINT32_C(0x3f800000)
#define BIN_SHIFT 22
#define FIRST_BIN ((BITS_OF_ONE >> BIN_SHIFT) - BIN_OF_ONE)

static uint32_t bin_of(float ratio)
{
	uint32_t bits = 0;

	memcpy(&bits, &ratio, sizeof bits);
	return (uint32_t)assay_min(assay_max(bits >> BIN_SHIFT, FIRST_BIN) - FIRST_BIN, BINS - 1);
}

static float start_of(uint32_t bin)
{
	const uint32_t bits = (bin + FIRST_BIN) << BIN_SHIFT;
	float ratio = 0;

	memcpy(&ratio, &bits, sizeof ratio);
	return ratio;
}

static uint32_t size_of(assay_time stated)
{
	return assay_bit_length(stated) / 2 % SIZES;
}

ASSAY_INLINE void add_ratio(struct histogram *histogram, float ratio, float weight)
{
	const uint32_t bin = bin_of(ratio);

	histogram->weight[bin] += weight;
	histogram->sum[bin] += weight * ratio;
	histogram->total += weight;
}

static void add_scaled(struct histogram *restrict histogram, const struct histogram *restrict other, float factor)
{
	for (uint32_t bin = 0; bin < BINS; bin++) {
		histogram->weight[bin] += other->weight[bin] * factor;
		histogram->sum[bin] += other->sum[bin] * factor;
	}
	histogram->total += other->total * factor;
}

/* Beyond `memory` observations, the older ones count half. What has faded to almost nothing goes. */
static void remember(struct histogram *histogram, float ratio, double memory)
{
	if (histogram->total > memory) {
		histogram->total = 0;
		for (uint32_t bin = 0; bin < BINS; bin++) {
			const float factor = histogram->weight[bin] > 0.01F ? 0.5F : 0;

			histogram->weight[bin] *= factor;
			histogram->sum[bin] *= factor;
			histogram->total += histogram->weight[bin];
		}
	}
	add_ratio(histogram, ratio, 1);
}

struct assay_overall_experience *assay_overall_experience_new(void)
{
	return calloc(1, sizeof(struct assay_overall_experience));
}

void assay_overall_experience_free(struct assay_overall_experience *overall)
{
	for (uint32_t quantity = 0; quantity < ASSAY_QUANTITY_COUNT; quantity++)
		free(overall->by_size[quantity]);
	free(overall);
}

void assay_experience_free_class(const struct assay_experience *experience)
{
	experience->overall->revision++;
	for (uint32_t quantity = 0; quantity < ASSAY_QUANTITY_COUNT; quantity++)
		free(experience->own->recent[quantity]);
}

static bool add_to_overall(struct assay_overall_experience *overall, enum assay_quantity quantity, assay_time stated,
			   assay_time found)
{
	if (stated == 0)
		return true;
	if (!overall->by_size[quantity])
		overall->by_size[quantity] = calloc(SIZES, sizeof(struct histogram));
	if (!overall->by_size[quantity])
		return false;
	const float ratio = (float)((double)found / (double)stated);

	remember(&overall->all[quantity], ratio, OVERALL_MEMORY);
	overall->usual_bin[quantity] += (bin_of(ratio) - overall->usual_bin[quantity]) / overall->all[quantity].total;
	remember(&overall->by_size[quantity][size_of(stated)], ratio, SIZE_MEMORY);
	return true;
}

static struct assay_recent_pairs *recent_of(struct assay_class_experience *own, enum assay_quantity quantity)
{
	if (!own->recent[quantity])
		own->recent[quantity] = calloc(1, sizeof(struct assay_recent_pairs));
	return own->recent[quantity];
}

static void remove_open(struct assay_recent_pairs *recent, uint32_t place)
{
	recent->open_count--;
	memmove(&recent->open[place], &recent->open[place + 1], (recent->open_count - place) * sizeof *recent->open);
}

void assay_experience_end_step(const struct assay_experience *experience, enum assay_quantity quantity,
			       uint32_t position)
{
	struct assay_recent_pairs *recent = experience->own->recent[quantity];

	for (uint32_t place = 0; recent && place < recent->open_count; place++) {
		if (recent->open[place].position == position) {
			experience->overall->revision++;
			remove_open(recent, place);
			return;
		}
	}
}

bool assay_experience_add_service(const struct assay_experience *experience, enum assay_quantity quantity,
				  uint32_t position, assay_time stated, assay_time served)
{
	struct assay_class_experience *own = experience->own;

	if (quantity != ASSAY_OF_P && served >= stated)
		experience->overall->has_erred = true;
	if (quantity != ASSAY_OF_P && !experience->overall->has_erred)
		return true;
	experience->overall->revision++;
	struct assay_recent_pairs *recent = recent_of(own, quantity);

	if (!recent)
		return false;
	assay_experience_end_step(experience, quantity, position);
	if (recent->open_count == RECENT)
		remove_open(recent, 0);
	recent->open[recent->open_count++] =
		(struct open_pair){{(float)stated, (float)served}, position, (uint32_t)recent->count};
	return true;
}

bool assay_experience_add(const struct assay_experience *experience, enum assay_quantity quantity, assay_time stated,
			  assay_time found)
{
	struct assay_overall_experience *overall = experience->overall;
	struct assay_class_experience *own = experience->own;
	const bool is_outdated = own->jobs - own->jobs_then[quantity] >= ASSAY_OUTDATED_AFTER;

	if (quantity == ASSAY_OF_P || quantity == ASSAY_OF_UNTESTED)
		own->jobs++;
	own->jobs_then[quantity] = own->jobs;
	if (quantity != ASSAY_OF_P && found != stated)
		overall->has_erred = true;
	if (quantity != ASSAY_OF_P && !overall->has_erred)
		return true;
	overall->revision++;
	struct assay_recent_pairs *recent = recent_of(own, quantity);

	if (!recent)
		return false;
	if (is_outdated)
		recent->count = recent->open_count = 0;
	recent->pairs[recent->count++ % RECENT] = (struct pair){(float)stated, (float)found};
	return add_to_overall(overall, quantity, stated, found);
}

uint64_t assay_experience_revision(const struct assay_experience *experience)
{
	return experience->overall->revision;
}

bool assay_experience_is_exact(const struct assay_experience *experience)
{
	return !experience->overall->has_erred;
}

/* Around that bin, with tails that halve in each bin. */
static void add_guess(struct histogram *histogram, uint32_t middle, float weight)
{
	const uint32_t reach = 8;

	for (uint32_t bin = middle - (uint32_t)assay_min(middle, reach); bin <= middle + reach && bin < BINS; bin++) {
		const uint32_t distance = bin > middle ? bin - middle : middle - bin;
		const float share = weight / (float)(3U << distance);

		histogram->weight[bin] += share;
		histogram->sum[bin] += share * (start_of(bin) + start_of(bin + 1)) / 2;
		histogram->total += share;
	}
}

/* Before anything is seen, a test may well shorten a job. */
static void add_guess_of_savings(struct histogram *histogram, float weight)
{
	static const float ratios[] = {0, 0.25F, 0.5F, 1};

	for (uint32_t i = 0; i < 4; i++)
		add_ratio(histogram, ratios[i], weight / 4);
}

/* The weight in the bin of a typical pair. It is high if a class has many pairs that agree. */
static float agreement(const struct histogram *histogram)
{
	/* Four sums, which the compiler keeps in one register. */
	float squares[4] = {0};

	for (uint32_t first = 0; first < BINS; first += 4)
		for (uint32_t i = 0; i < 4; i++)
			squares[i] += histogram->weight[first + i] * histogram->weight[first + i];
	return histogram->total > 0 ? (squares[0] + squares[1] + squares[2] + squares[3]) / histogram->total : 0;
}

static void add_overall(struct histogram *histogram, const struct assay_overall_experience *overall,
			enum assay_quantity quantity, enum assay_model model, assay_time stated)
{
	const struct histogram *all = &overall->all[quantity];
	const float trust = AGREEMENT_TO_HALVE / (AGREEMENT_TO_HALVE + agreement(histogram));
	const float per_pair = trust * OVERALL_WEIGHT / (all->total + GUESS_WEIGHT);

	add_scaled(histogram, all, per_pair);
	if (overall->by_size[quantity]) {
		const struct histogram *sized = &overall->by_size[quantity][size_of(stated)];

		add_scaled(histogram, sized, trust * SIZE_WEIGHT / (sized->total + GUESS_WEIGHT));
	}
	if (quantity == ASSAY_OF_P && model == ASSAY_MODEL_BOUND)
		add_guess_of_savings(histogram, 2 * GUESS_WEIGHT * per_pair);
	else if (all->total > 0)
		add_guess(histogram, (uint32_t)lround(overall->usual_bin[quantity]), GUESS_WEIGHT * per_pair);
	else
		add_guess(histogram, BIN_OF_ONE - 1, GUESS_WEIGHT * per_pair);
}

/* A job of another stated length may be like this one in its ratio, or in its very length. */
ASSAY_INLINE void add_pair(struct histogram *histogram, const struct pair *pair, float stated, float scale,
			   float weight)
{
	const float same_length = pair->found / scale;

	if (pair->stated == stated) {
		add_ratio(histogram, same_length, weight);
		return;
	}
	if (pair->stated == 0)
		return;
	const float same_ratio = pair->found / pair->stated;
	const float nearness = pair->stated < scale ? pair->stated / scale : scale / pair->stated;
	const float share = weight * OTHER_STATED_WEIGHT * sqrtf(nearness);
	const float longest = same_ratio > 1 ? same_ratio : 1;

	add_ratio(histogram, same_ratio, share * (1 - SAME_LENGTH_SHARE));
	add_ratio(histogram, same_length < longest ? same_length : longest, share * SAME_LENGTH_SHARE);
}

static void add_recent(struct histogram *histogram, const struct assay_recent_pairs *recent, float stated, float scale)
{
	float weight = 1;

	for (uint64_t age = 1; age <= assay_min(recent->count, RECENT); age++) {
		add_pair(histogram, &recent->pairs[(recent->count - age) % RECENT], stated, scale, weight);
		weight *= FADING;
	}
}

static void collect_open(struct histogram *open, const struct assay_recent_pairs *recent, float stated, float scale)
{
	uint32_t age = 0;
	float weight = 1;

	for (uint32_t place = recent->open_count; place-- > 0;) {
		const struct open_pair *pair = &recent->open[place];
		const uint32_t pairs_since = (uint32_t)recent->count - pair->count;

		if (pairs_since >= RECENT)
			return;
		for (; age < pairs_since; age++)
			weight *= FADING;
		add_pair(open, &pair->pair, stated, scale, weight);
	}
}

/* Steps that go on may be of a kind that has not been seen to end yet, and much longer. */
static void add_unseen_kind(struct histogram *histogram, const struct histogram *open)
{
	for (uint32_t bin = 0; bin < BINS; bin++)
		if (open->weight[bin] > 0)
			add_ratio(histogram, LONG_FACTOR * open->sum[bin] / open->weight[bin],
				  LONG_SHARE * open->weight[bin]);
}

/*
 * Short steps end first, so those that have ended are no fair sample. As in the estimator of Kaplan and Meier, the
 * weight of a step that has not ended goes to the longer lengths, in proportion to what they have.
 */
static void add_open(struct histogram *histogram, const struct assay_recent_pairs *recent, float stated, float scale)
{
	struct histogram open = {0};
	float from[BINS + 1] = {0}; /* the weight in this bin and beyond */
	float factor = 1;

	collect_open(&open, recent, stated, scale);
	add_unseen_kind(histogram, &open);
	for (uint32_t bin = BINS; bin-- > 0;)
		from[bin] = from[bin + 1] + histogram->weight[bin];
	histogram->total = 0;
	for (uint32_t bin = 0; bin < BINS && from[bin] > 0; bin++) {
		factor += open.weight[bin] / from[bin];
		histogram->weight[bin] *= factor;
		histogram->sum[bin] *= factor;
		histogram->total += histogram->weight[bin];
	}
}

static void make_forecast(const struct histogram *histogram, double scale, struct assay_forecast *forecast)
{
	const double per_weight = 1.0 / histogram->total;
	struct assay_point *point = forecast->points;

	for (uint32_t bin = 0; bin < BINS; bin++) {
		const float weight = histogram->weight[bin];

		if (weight <= 0)
			continue;
		const float ratio = histogram->sum[bin] / weight;
		const float limit = bin < BINS - 1 ? start_of(bin + 1) : 2 * ratio;

		*point++ = (struct assay_point){weight * per_weight, ratio * scale, limit * scale};
	}
	forecast->count = (uint32_t)(point - forecast->points);
	forecast->evidence = histogram->total;
}

void assay_experience_forecast(const struct assay_experience *experience, enum assay_quantity quantity,
			       enum assay_model model, assay_time stated, struct assay_forecast *forecast)
{
	const struct assay_recent_pairs *recent = experience->own ? experience->own->recent[quantity] : NULL;
	const double scale = stated > 0 ? (double)stated : LEAST_SCALE;
	struct histogram histogram = {0};

	if (recent)
		add_recent(&histogram, recent, (float)stated, (float)scale);
	add_overall(&histogram, experience->overall, quantity, model, stated);
	if (recent && recent->open_count > 0)
		add_open(&histogram, recent, (float)stated, (float)scale);
	make_forecast(&histogram, scale, forecast);
}

void assay_experience_test_error(const struct assay_experience *experience, struct assay_forecast *error)
{
	const struct assay_recent_pairs *recent = experience->own ? experience->own->recent[ASSAY_OF_RUN] : NULL;
	struct histogram histogram = {0};
	float weight = 1;

	for (uint64_t age = 1; recent && age <= assay_min(recent->count, RECENT); age++) {
		const struct pair *pair = &recent->pairs[(recent->count - age) % RECENT];

		if (pair->stated > 0)
			add_ratio(&histogram, pair->found / pair->stated, weight);
		weight *= FADING;
	}
	add_overall(&histogram, experience->overall, ASSAY_OF_RUN, ASSAY_MODEL_REVEAL, 0);
	make_forecast(&histogram, (double)ASSAY_ONE, error);
}
