#include "wait_notice.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "control.h"
#include "userspace/util/text.h"

#define LISTING_PATIENCE ASSAY_SECOND

static bool has_earlier_companion(const struct queue_listing *listing)
{
	uint64_t own = UINT64_MAX;
	uint64_t first = UINT64_MAX;

	for (size_t i = 0; i < listing->count; i++) {
		const struct job_row *row = &listing->rows[i].row;

		if (row->process == (uint64_t)getpid())
			own = row->id;
		if (row->state == ROW_WAITING && row->process != 0 && getpgid((pid_t)row->process) == getpgrp())
			first = assay_min(first, row->id);
	}
	return first < own;
}

/* NULL if no job runs whose command this user may see. */
static const struct message *longest_running(const struct queue_listing *listing)
{
	const struct message *longest = NULL;

	for (size_t i = 0; i < listing->count; i++) {
		const struct message *job = &listing->rows[i];

		if (job->row.state == ROW_RUNNING && !job->row.is_hidden &&
		    (!longest || job->row.age > longest->row.age))
			longest = job;
	}
	return longest;
}

void explain_wait(const struct sockaddr_un *address, const char *command,
		  void (*say)(const char *format, ...) PRINTF_LIKE(1))
{
	struct queue_listing listing;
	struct text example = {0};
	struct fault fault;

	if (!control_list_at(address, LISTING_PATIENCE, &listing, &fault)) {
		say("'%s' is waiting: %s", EXCERPT(command), fault.text);
	} else if (!has_earlier_companion(&listing)) {
		const struct server_summary *summary = &listing.summary.summary;
		const struct message *longest = longest_running(&listing);

		if (longest)
			text_printf(&example, ", such as '%s'", EXCERPT(longest->text));
		say("'%s' is waiting for a slot (jobs running: %" PRIu64 "%s; waiting: %" PRIu64
		    "); see 'assay status'",
		    EXCERPT(command), summary->running, text_string(&example), summary->waiting);
	}
	text_free(&example);
	free(listing.rows);
}
