#include "generate.h"

#include <math.h>

#include "core/containers/grow.h"

#define PARETO_SHAPE 1.1
#define PARETO_CAP 1000.0

struct shape {
	double t;
	double u;
	double p;
};

static struct shape draw_uniform(struct assay_dice *dice, const struct recipe *recipe)
{
	const double u = 1 + 9 * assay_roll(dice);

	(void)recipe;
	return (struct shape){0, u, u * assay_roll(dice)};
}

static struct shape draw_heavy(struct assay_dice *dice, const struct recipe *recipe)
{
	const double u = pow(1 - assay_roll(dice) * (1 - pow(PARETO_CAP, -PARETO_SHAPE)), -1 / PARETO_SHAPE);

	(void)recipe;
	return (struct shape){0, u, u * assay_roll(dice)};
}

static struct shape draw_cache(struct assay_dice *dice, const struct recipe *recipe)
{
	const double u = 1 + 9 * assay_roll(dice);

	return (struct shape){0, u, assay_roll(dice) * (double)ASSAY_ONE < (double)recipe->hit_rate ? u / 100 : u};
}

static struct shape draw_exponential(struct assay_dice *dice, const struct recipe *recipe)
{
	const double p = -log(assay_roll(dice));

	(void)recipe;
	return (struct shape){0, p, p};
}

static const struct kind {
	const char *name;
	struct shape (*draw)(struct assay_dice *dice, const struct recipe *recipe);
	struct shape family[3];
	uint32_t multiples[3]; /* each shape comes so many times N; left out, that is once */
} kinds[] = {
	{.name = "uniform", .draw = draw_uniform},
	{.name = "heavy", .draw = draw_heavy},
	{.name = "cache", .draw = draw_cache},
	{.name = "exponential", .draw = draw_exponential},
	{.name = "hard-sort", .family = {{0.999, 1, 1}}},
	{.name = "hard-sort-low-beta", .family = {{1, 2, 2}}},
	{.name = "hard-sort-high-beta", .family = {{0.999, 2, 2}, {1.001, 1000, 0}}},
	{.name = "hard-golden-rr", .family = {{0.618, 1, 1}}},
	{.name = "hard-sqrt2-sort", .family = {{1, 1.4143, 1.4143}}},
	{.name = "hard-pcp", .family = {{1, 1.6181, 1.6181}}},
	{.name = "hard-tuned-pcp",
	 .family = {{1, 1.72, 1.72}, {1.1574, 1.9908, 1.9908}, {1.5814, 2.7199, 0}},
	 .multiples = {5, 8, 4}},
	{.name = "hard-force-test", .family = {{1, 1000, 0}}},
};

static const struct kind *find_kind(const char *name, struct fault *fault)
{
	struct text known = {0};

	for (size_t i = 0; i < ASSAY_COUNT(kinds); i++)
		if (strcmp(kinds[i].name, name) == 0 ||
		    (kinds[i].draw == draw_heavy && strcmp(name, "heavy-tailed") == 0))
			return &kinds[i];
	for (size_t i = 0; i < ASSAY_COUNT(kinds); i++)
		text_printf(&known, "%s%s", i > 0 ? ", " : "", kinds[i].name);
	fault_set(fault, EXIT_USAGE, "unknown kind of workload '%s'; choose from %s", EXCERPT(name),
		  text_string(&known));
	text_free(&known);
	return NULL;
}

static uint32_t multiple_of(const struct kind *kind, size_t shape)
{
	return kind->family[shape].u > 0 ? (uint32_t)assay_max(kind->multiples[shape], 1) : 0;
}

/* How many times N jobs there are. */
static uint32_t group_count(const struct kind *kind)
{
	return kind->draw ? 1 : multiple_of(kind, 0) + multiple_of(kind, 1) + multiple_of(kind, 2);
}

static struct shape shape_of_group(const struct kind *kind, uint32_t group)
{
	size_t shape = 0;

	for (; shape + 1 < ASSAY_COUNT(kind->family) && group >= multiple_of(kind, shape); shape++)
		group -= multiple_of(kind, shape);
	return kind->family[shape];
}

/* Six places keep the files readable. */
static assay_time in_units(double amount, assay_time unit)
{
	return assay_scale(unit, (assay_factor)llround(amount * 1e6) * 1000);
}

/* As in clusters' logs, widths are powers of two. Each is equally likely. */
static uint32_t draw_width(struct assay_dice *dice, uint32_t cpus)
{
	return UINT32_C(1) << assay_pick(dice, assay_bit_length(cpus));
}

bool generate(const struct recipe *recipe, struct workload *workload, struct fault *fault)
{
	const struct kind *kind = find_kind(recipe->kind, fault);
	/* The seed is mixed, so that a randomized policy with the same seed draws other numbers. */
	struct assay_dice sizes = {assay_mix(~recipe->seed), 0};
	struct assay_dice arrivals = {assay_mix(sizes.seed), 0};
	struct assay_dice widths = {assay_mix(arrivals.seed), 0};
	assay_time release = 0;

	*workload = (struct workload){0};
	if (!kind)
		return false;
	for (uint32_t i = 0; i < recipe->jobs * group_count(kind); i++) {
		const struct shape shape =
			kind->draw ? kind->draw(&sizes, recipe) : shape_of_group(kind, i / recipe->jobs);
		const struct assay_job job = {.t = in_units(shape.t, recipe->unit),
					      .u = in_units(shape.u, recipe->unit),
					      .p = in_units(shape.p, recipe->unit),
					      .release = release};

		if (assay_max(assay_max(job.t, job.u), release) > ASSAY_TIME_MAX)
			return FAIL(fault, EXIT_USAGE,
				    "a generated time passes 2^62 ns; use a smaller unit or arrival gap");
		if (!workload_add(workload, &job, NULL, NULL))
			return FAIL_MEMORY(fault);
		if (recipe->cpus > 0 && !workload_set_last_width(workload, draw_width(&widths, recipe->cpus)))
			return FAIL_MEMORY(fault);
		if (recipe->arrival_gap > 0)
			release = assay_add(release, in_units(-log(assay_roll(&arrivals)), recipe->arrival_gap));
	}
	workload->own_cpus = recipe->cpus;
	workload->has_releases = workload->has_releases || recipe->cpus > 0;
	if (recipe->test_time.kind != TIME_NOT_GIVEN)
		workload_set_test_time(workload, recipe->test_time);
	else if (kind->draw)
		workload_set_test_time(workload, USUAL_TEST_TIME);
	return true;
}
