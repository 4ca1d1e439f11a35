#include "inheritance.h"

#define BUSY_DISCOUNT 4
#define IDLE_PATIENCE_LEAST (ASSAY_SECOND / 4)
#define IDLE_PATIENCE_MOST (2 * ASSAY_SECOND)
#define SPIN_PATIENCE (3 * ASSAY_SECOND)
#define REVIEWS_PER_SPIN_BOOST 10
#define QUARTERS_MAX 3
#define QUARTERS_IF_LATE 2

enum assay_clues assay_clues_for(uint64_t choice, uint32_t cycle)
{
	const uint64_t number = choice % cycle + 1;

	if (number == cycle)
		return ASSAY_NO_CLUES;
	return number == cycle / 2 ? ASSAY_FILE_CLUE : ASSAY_ALL_CLUES;
}

bool assay_heir_precedes(const struct assay_heir *one, const struct assay_heir *other, enum assay_clues clues)
{
	if (clues != ASSAY_NO_CLUES && one->uses_awaited_file != other->uses_awaited_file)
		return one->uses_awaited_file;
	if (clues == ASSAY_ALL_CLUES && one->was_preempted != other->was_preempted)
		return one->was_preempted;
	if (one->boosted != other->boosted)
		return one->boosted < other->boosted;
	return one->vtime > other->vtime;
}

assay_time assay_expected_length(enum assay_step_kind kind, const struct assay_offer *offer, assay_time p)
{
	if (kind == ASSAY_STEP_TEST)
		return offer->t;
	return kind == ASSAY_STEP_RUN ? p : offer->u;
}

bool assay_is_stuck(struct assay_idle_step step)
{
	return step.awaits_file || step.is_open_ended || step.is_late;
}

assay_time assay_idle_time_after(assay_time idle_time, assay_time period, bool was_idle)
{
	if (was_idle)
		return assay_min(idle_time + period, IDLE_PATIENCE_MOST);
	return idle_time - assay_min(period / BUSY_DISCOUNT, idle_time);
}

bool assay_has_idled_too_long(assay_time idle_time, assay_time expected_length)
{
	const assay_time patience = assay_max(expected_length, IDLE_PATIENCE_LEAST);

	return idle_time >= assay_min(patience, IDLE_PATIENCE_MOST);
}

bool assay_may_be_spinning(uint64_t review, assay_time run_length)
{
	return review % REVIEWS_PER_SPIN_BOOST == 0 && run_length >= SPIN_PATIENCE;
}

void assay_add_stuck_step(struct assay_stuck_steps *stuck, struct assay_idle_step step, uint64_t vtime)
{
	if (stuck->count == 0 || vtime < stuck->best_vtime)
		stuck->best_vtime = vtime;
	stuck->count++;
	stuck->has_open_ended_wait |= step.is_open_ended;
	stuck->has_nameless_wait |= step.is_open_ended && !step.awaits_file;
	stuck->has_late_step |= step.is_late;
}

void assay_update_boost_share(struct assay_boost_share *share, const struct assay_stuck_steps *stuck,
			      bool is_awaited_file_used)
{
	if (stuck->count == 0) {
		if (share->quarters > 0)
			share->quarters--;
		return;
	}
	const bool is_certain = is_awaited_file_used || stuck->has_open_ended_wait;
	const bool has_no_suspect = stuck->has_open_ended_wait && !is_awaited_file_used;

	share->suspects_all = stuck->has_late_step || stuck->has_nameless_wait || has_no_suspect;
	share->quarters = (uint32_t)assay_min(share->quarters + 1, is_certain ? QUARTERS_MAX : QUARTERS_IF_LATE);
}

bool assay_may_inherit(const struct assay_heir *heir, const struct assay_stuck_steps *stuck,
		       const struct assay_boost_share *share)
{
	if (stuck->count == 0 || heir->vtime <= stuck->best_vtime)
		return false;
	return heir->uses_awaited_file || share->suspects_all;
}

assay_time assay_pause_after_boost(const struct assay_boost_share *share, assay_time length)
{
	const uint64_t quarters = assay_max(share->quarters, 1);

	return length * (4 - quarters) / quarters;
}
