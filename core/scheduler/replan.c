#include "replan.h"

#include "core/containers/grow.h"

struct job_list {
	uint32_t *jobs;
	size_t count;
	size_t capacity;
	uint64_t observations; /* since these jobs were last planned */
};

static struct job_list *list_of(const struct assay_replan *replan, uint64_t class_id)
{
	const struct assay_map_entry *entry = assay_map_find(&replan->classes, class_id);

	return entry ? entry->pointer : NULL;
}

static struct job_list *list_at(const struct assay_replan *replan, size_t place)
{
	const struct assay_map_entry *entry = &replan->classes.entries[place];

	return entry->used ? entry->pointer : NULL;
}

bool assay_replan_add(struct assay_replan *replan, uint32_t class_id, uint32_t job)
{
	struct assay_map_entry *entry = assay_map_add(&replan->classes, class_id);

	if (!entry)
		return false;
	if (!entry->pointer)
		entry->pointer = calloc(1, sizeof(struct job_list));
	struct job_list *list = entry->pointer;

	if (!list || !ASSAY_GROW(list->jobs, list->capacity, list->count + 1))
		return false;
	list->jobs[list->count++] = job;
	return true;
}

static bool plan_list(struct job_list *list, assay_replan_job *plan, void *context)
{
	list->observations = 0;
	for (size_t i = list->count; i > 0; i--) {
		const enum assay_replan_result result = plan(context, list->jobs[i - 1]);

		if (result == ASSAY_REPLAN_FAILED)
			return false;
		if (result == ASSAY_REPLAN_DROP)
			list->jobs[i - 1] = list->jobs[--list->count];
	}
	return true;
}

bool assay_replan_all(const struct assay_replan *replan, assay_replan_job *plan, void *context)
{
	for (size_t place = 0; place < replan->classes.capacity; place++) {
		struct job_list *list = list_at(replan, place);

		if (list && !plan_list(list, plan, context))
			return false;
	}
	return true;
}

static bool is_power_of_eight(uint64_t number)
{
	return (number & (number - 1)) == 0 && assay_bit_length(number) % 3 == 1;
}

bool assay_replan_observe(struct assay_replan *replan, uint32_t class_id, struct assay_replan_budget budget,
			  assay_replan_job *plan, void *context)
{
	replan->observations++;
	if (is_power_of_eight(replan->observations))
		return assay_replan_all(replan, plan, context);
	struct job_list *list = list_of(replan, class_id);

	if (!list)
		return true;
	list->observations++;
	if (list->observations * budget.per_observation + budget.small_class < list->count)
		return true;
	return plan_list(list, plan, context);
}

void assay_replan_inherit(struct assay_replan *fresh, const struct assay_replan *old)
{
	fresh->observations = old->observations;
	for (size_t place = 0; place < fresh->classes.capacity; place++) {
		struct job_list *list = list_at(fresh, place);
		const struct job_list *before = list ? list_of(old, fresh->classes.entries[place].key) : NULL;

		if (before)
			list->observations = before->observations;
	}
}

void assay_replan_free(struct assay_replan *replan)
{
	for (size_t place = 0; place < replan->classes.capacity; place++) {
		struct job_list *list = list_at(replan, place);

		if (list)
			free(list->jobs);
		free(list);
	}
	assay_map_free(&replan->classes);
	replan->observations = 0;
}
