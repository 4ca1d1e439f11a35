#include "outcomes.h"

/* The key of an outcome is the fingerprint of this word after the key of its job. */
#define OUTCOME_WORD "outcome"
/* The groups of jobs are fingerprints, so none is this number. */
#define OUTCOME_GROUP 1

static uint64_t known_or_zero(uint64_t number)
{
	return number == UNKNOWN_TIME ? 0 : number;
}

/* The numbers stand in `probe` and `shown`, which a newer entry replaces. The other lengths would be averaged. */
bool history_find_outcome(const struct history *history, uint64_t key, struct job_outcome *outcome)
{
	const struct history_entry *entry = history_find(history, fingerprint(OUTCOME_WORD, key));

	*outcome = (struct job_outcome){0};
	if (!entry)
		return false;
	outcome->failure_chance = assay_min(known_or_zero(entry->shown), ASSAY_ONE);
	outcome->least_length = known_or_zero(entry->probe);
	return true;
}

bool history_add_outcome(struct history *history, uint64_t key, struct job_outcome outcome, struct fault *fault)
{
	struct history_entry entry = history_blank_entry(fingerprint(OUTCOME_WORD, key), OUTCOME_GROUP, UNKNOWN_TIME);

	entry.shown = outcome.failure_chance;
	entry.probe = outcome.least_length;
	return history_add(history, entry, fault);
}
