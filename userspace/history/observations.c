#include "observations.h"

#include <string.h>

/* A line is the step's kind, and these. */
enum {
	NUMBER_CLASS,
	NUMBER_U,
	NUMBER_STATED,
	NUMBER_TAKEN,
	NUMBERS,
};

struct history_entry observation_entry(const struct observation *observation)
{
	struct history_entry entry = history_blank_entry(0, observation->class_id, UNKNOWN_TIME);
	assay_time *const lengths[] = {[ASSAY_STEP_TEST] = &entry.probe,
				       [ASSAY_STEP_RUN] = &entry.run,
				       [ASSAY_STEP_UNTESTED] = &entry.untested};

	entry.u = observation->u;
	entry.shown = observation->stated;
	*lengths[observation->kind] = observation->taken;
	return entry;
}

static struct observation observation_of(const struct history_entry *entry)
{
	const uint32_t class_id = (uint32_t)entry->group;

	if (entry->probe != UNKNOWN_TIME)
		return (struct observation){class_id, ASSAY_STEP_TEST, entry->u, entry->shown, entry->probe};
	if (entry->run != UNKNOWN_TIME)
		return (struct observation){class_id, ASSAY_STEP_RUN, entry->u, entry->shown, entry->run};
	return (struct observation){class_id, ASSAY_STEP_UNTESTED, entry->u, entry->shown, entry->untested};
}

static bool read_observation(const struct record *record, struct history_entry *entry)
{
	const uint64_t *n = record->numbers;

	if (record->count != NUMBERS || n[NUMBER_CLASS] > UINT32_MAX)
		return false;
	if (n[NUMBER_U] > ASSAY_TIME_MAX || n[NUMBER_STATED] > ASSAY_TIME_MAX || n[NUMBER_TAKEN] > ASSAY_TIME_MAX)
		return false;
	for (enum assay_step_kind kind = ASSAY_STEP_TEST; kind <= ASSAY_STEP_UNTESTED; kind++) {
		if (strcmp(record->word, assay_step_name(kind)) != 0)
			continue;
		*entry = observation_entry(&(struct observation){(uint32_t)n[NUMBER_CLASS], kind, n[NUMBER_U],
								 n[NUMBER_STATED], n[NUMBER_TAKEN]});
		return true;
	}
	return false;
}

static void put_observation(struct text *lines, const struct history_entry *entry)
{
	const struct observation seen = observation_of(entry);
	const uint64_t numbers[NUMBERS] = {seen.class_id, seen.u, seen.stated, seen.taken};

	record_put(lines, assay_step_name(seen.kind), numbers, NUMBERS);
}

const struct history_format observations_format = {"assay-observations", 1, read_observation, put_observation};

static enum assay_status teach(const struct observation *seen, struct assay_learner *learner, enum assay_model model)
{
	const bool is_sight_of_p = seen->kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_REVEAL;
	enum assay_status status = ASSAY_OK;

	if (is_sight_of_p || seen->kind == ASSAY_STEP_RUN)
		status = assay_learner_observe(learner, seen->class_id, seen->u, seen->taken);
	if (is_sight_of_p || status != ASSAY_OK)
		return status;
	return assay_learner_observe_step(learner, seen->class_id, seen->kind, seen->stated, seen->taken);
}

bool observations_teach(const struct history *steps, struct assay_learner *learner, enum assay_model model,
			struct fault *fault)
{
	for (size_t i = 0; i < steps->count; i++) {
		const struct observation seen = observation_of(&steps->entries[i]);

		if (!core_ok(teach(&seen, learner, model), fault))
			return false;
	}
	return true;
}
