/* Which waiting step is boosted while another is stuck, and for what share of the time. */
#include "core/scheduler/inheritance.h"

#include "unit.h"

TEST(most_boosts_follow_the_clues_and_some_ignore_them)
{
	struct assay_heir heirs[] = {
		{.uses_awaited_file = true, .was_preempted = true},
		{.uses_awaited_file = true},
		{.was_preempted = true},
	};

	for (uint64_t choice = 0; choice < 80; choice++) {
		struct assay_heir *best = &heirs[0];

		for (size_t i = 1; i < ASSAY_COUNT(heirs); i++)
			if (assay_heir_precedes(&heirs[i], best, assay_clues_for(choice, 8)))
				best = &heirs[i];
		best->boosted++;
	}
	REQUIRE(heirs[0].boosted == 60 && heirs[1].boosted == 10 && heirs[2].boosted == 10, "boosts: %d, %d and %d",
		(int)heirs[0].boosted, (int)heirs[1].boosted, (int)heirs[2].boosted);
}

static struct assay_boost_share share_after_reviews(struct assay_idle_step step, bool is_file_used,
						    struct assay_stuck_steps *stuck)
{
	struct assay_boost_share share = {0};

	*stuck = (struct assay_stuck_steps){0};
	assay_add_stuck_step(stuck, step, 100);
	for (uint32_t review = 0; review < 5; review++)
		assay_update_boost_share(&share, stuck, is_file_used);
	return share;
}

TEST(the_share_of_boosts_follows_the_evidence)
{
	const struct assay_heir user = {.uses_awaited_file = true, .vtime = 200};
	const struct assay_heir better_user = {.uses_awaited_file = true, .vtime = 50};
	const struct assay_heir stranger = {.vtime = 200};
	struct assay_stuck_steps stuck;
	struct assay_boost_share share =
		share_after_reviews((struct assay_idle_step){.awaits_file = true}, true, &stuck);

	REQUIRE(assay_pause_after_boost(&share, 30) == 10, "a lock gets %u quarters", share.quarters);
	REQUIRE(assay_may_inherit(&user, &stuck, &share), "the file's user may not inherit");
	REQUIRE(!assay_may_inherit(&better_user, &stuck, &share), "a better step would be moved back");
	REQUIRE(!assay_may_inherit(&stranger, &stuck, &share), "a stranger may inherit");

	share = share_after_reviews((struct assay_idle_step){.is_late = true}, false, &stuck);
	REQUIRE(assay_pause_after_boost(&share, 30) == 30, "a late step gets %u quarters", share.quarters);
	REQUIRE(assay_may_inherit(&stranger, &stuck, &share), "a late step suspects nobody");

	assay_update_boost_share(&share, &(struct assay_stuck_steps){0}, false);
	REQUIRE(share.quarters == 1, "the share fell to %u quarters", share.quarters);
}
