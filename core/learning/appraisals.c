#include "appraisals.h"

#include <stdlib.h>

enum {
	KEPT = 8
};

/* What an appraisal rests on, beside the job. */
struct basis {
	uint64_t revision;
	enum assay_model model;
	bool preempts;
};

struct assay_appraisals {
	struct basis basis;
	uint64_t made; /* on that basis; each replaces the oldest */
	struct assay_offer jobs[KEPT];
	struct assay_appraisal kept[KEPT];
};

struct assay_appraisals *assay_appraisals_new(void)
{
	/* Not cleared as a whole, since it is large and a short batch touches little of it. */
	struct assay_appraisals *appraisals = malloc(sizeof *appraisals);

	if (!appraisals)
		return NULL;
	appraisals->basis = (struct basis){0};
	appraisals->made = 0;
	return appraisals;
}

void assay_appraisals_free(struct assay_appraisals *appraisals)
{
	free(appraisals);
}

static void drop_if_outdated(struct assay_appraisals *appraisals, const struct assay_auto_view *view)
{
	const struct basis now = {assay_experience_revision(&view->experience), view->model, view->preempts};
	const struct basis *then = &appraisals->basis;

	if (now.revision == then->revision && now.model == then->model && now.preempts == then->preempts)
		return;
	appraisals->basis = now;
	appraisals->made = 0;
}

static bool are_alike(const struct assay_offer *one, const struct assay_offer *other)
{
	return one->class_id == other->class_id && one->t == other->t && one->u == other->u &&
	       one->weight == other->weight;
}

struct assay_appraisal *assay_appraisals_of(struct assay_appraisals *appraisals, const struct assay_auto_view *view,
					    const struct assay_offer *job)
{
	drop_if_outdated(appraisals, view);
	for (uint64_t place = 0; place < assay_min(appraisals->made, KEPT); place++)
		if (are_alike(job, &appraisals->jobs[place]))
			return &appraisals->kept[place];
	const uint64_t place = appraisals->made % KEPT;

	appraisals->made++;
	appraisals->jobs[place] = *job;
	assay_auto_appraise(view, job, &appraisals->kept[place]);
	return &appraisals->kept[place];
}
