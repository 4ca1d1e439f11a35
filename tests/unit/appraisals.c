/* The appraisals that `auto` keeps. */
#include "core/learning/appraisals.h"

#include "core/learning/learner.h"
#include "unit.h"

#define CLASSES 2

static assay_time some_length(struct assay_dice *dice)
{
	return ASSAY_SECOND << 3 * assay_pick(dice, 3);
}

/* Does one of all the things that can outdate an appraisal. */
static void change_something(struct assay_dice *dice, struct assay_learner *learner, struct assay_auto_view *view)
{
	const struct assay_experience experience = assay_learner_open_class(learner, assay_pick(dice, CLASSES));
	const enum assay_quantity quantity = assay_pick(dice, ASSAY_QUANTITY_COUNT);
	const assay_time stated = some_length(dice);
	const assay_time found = stated / (1 + assay_pick(dice, 40));

	switch (assay_pick(dice, 8)) {
	case 0:
		CU_ASSERT(assay_experience_add_service(&experience, quantity, 0, stated, found));
		break;
	case 1:
		assay_experience_end_step(&experience, quantity, 0);
		break;
	case 2:
		assay_learner_trim(learner, 1);
		break;
	case 3:
		view->preempts = !view->preempts;
		break;
	case 4:
		view->model = view->model == ASSAY_MODEL_BOUND ? ASSAY_MODEL_REVEAL : ASSAY_MODEL_BOUND;
		break;
	default:
		CU_ASSERT(assay_experience_add(&experience, quantity, stated, found));
	}
}

static bool same_choice(const struct assay_auto_choice *one, const struct assay_auto_choice *other)
{
	return one->kind == other->kind && one->outlook.key == other->outlook.key &&
	       one->outlook.allowance == other->outlook.allowance && one->outlook.length == other->outlook.length;
}

TEST(a_kept_appraisal_chooses_as_a_new_one_does)
{
	struct assay_dice dice = {1, 0};
	struct assay_learner *learner = assay_learner_new();
	struct assay_appraisals *appraisals = assay_appraisals_new();
	struct assay_population others = {0};
	struct assay_auto_view view = {.population = &others, .machines = 1};
	uint32_t tested = 0;
	const uint32_t rounds = 100000;

	for (uint32_t round = 0; round < rounds; round++) {
		struct assay_offer job = {.t = ASSAY_SECOND << assay_pick(&dice, 2)};
		struct assay_appraisal fresh;

		job.u = 2 * some_length(&dice);
		job.weight = assay_pick(&dice, 2) * ASSAY_WEIGHT_ONE * 2;
		job.class_id = assay_pick(&dice, CLASSES);
		if (assay_pick(&dice, 20) == 0)
			change_something(&dice, learner, &view);
		if (assay_pick(&dice, 10) == 0)
			others = (struct assay_population){0};
		assay_population_add(&others, some_length(&dice) * (1 + assay_pick(&dice, 4)));
		view.experience = assay_learner_experience(learner, job.class_id);
		assay_auto_appraise(&view, &job, &fresh);
		const struct assay_auto_choice wanted = assay_auto_choose(&view, &fresh);
		const struct assay_auto_choice got =
			assay_auto_choose(&view, assay_appraisals_of(appraisals, &view, &job));

		REQUIRE(same_choice(&got, &wanted), "the choices differ in round %u", round);
		tested += got.kind == ASSAY_STEP_TEST;
	}
	REQUIRE(tested > rounds / 20 && tested < rounds - rounds / 20, "%u were tested", tested);
	assay_appraisals_free(appraisals);
	assay_learner_free(learner);
}
