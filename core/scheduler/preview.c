#include "preview.h"

#include "online_state.h"

static assay_clock expected_end(const struct assay_work_entry *entry)
{
	return entry->since + entry->work.expected;
}

void assay_preview_free_machine(struct assay_online *online)
{
	const struct assay_work_list *running = &online->work.running;

	if (!online->keeps_deadline || running->count < online->machines)
		return;
	const struct assay_work_entry *first = running->entries[0];

	for (size_t i = 1; i < running->count; i++)
		if (expected_end(running->entries[i]) < expected_end(first))
			first = running->entries[i];
	assay_online_set_time(online, expected_end(first));
	assay_online_cancel(online, first->job);
}
