#include "nextflow.h"

#include <stdio.h>
#include <string.h>

/* The fields of a trace as csv_heading_of() gives them: those that other tables have too, and those that they hardly
 * do. */
#define COMMON_FIELDS \
	" taskid hash process tag name status exit module container cpus time disk memory attempt submit start complete" \
	" duration queue %cpu %mem rss vmem env workdir script scratch hostname cpumodel readbytes writebytes accelerator" \
	" acceleratortype "
#define TELLING_FIELDS " realtime nativeid peakrss peakvmem rchar wchar syscr syscw volctxt invctxt erroraction "
#define STATES " COMPLETED CACHED FAILED ABORTED "

static bool is_among(const char *list, const char *word)
{
	char padded[sizeof(struct csv_heading)];

	snprintf(padded, sizeof padded, " %s ", word);
	return strstr(list, padded) != NULL;
}

struct evidence {
	uint32_t common;
	uint32_t telling;
	uint32_t foreign;
	bool has_task_id;
	bool has_hash;
	bool has_process;
	bool has_state;
};

static struct evidence gather_evidence(const struct csv *csv)
{
	const struct csv_header *header = csv_header_of(csv);
	struct evidence evidence = {0};

	for (uint32_t field = 0; field < header->headings.count; field++) {
		const struct csv_heading heading = csv_heading_of(names_at(&header->headings, field));

		if (is_among(TELLING_FIELDS, heading.word))
			evidence.telling++;
		else if (is_among(COMMON_FIELDS, heading.word))
			evidence.common++;
		else if (heading.word[0])
			evidence.foreign++;
		evidence.has_task_id |= strcmp(heading.word, "taskid") == 0;
		evidence.has_hash |= strcmp(heading.word, "hash") == 0;
		evidence.has_process |= strcmp(heading.word, "process") == 0;
		evidence.has_state |= strcmp(heading.word, "status") == 0 && is_among(STATES, csv_field(csv, field));
	}
	return evidence;
}

static bool has_fraction(const char *number)
{
	const char *point = strchr(number, '.');

	return point && point[1 + strspn(point + 1, "0")] && !strpbrk(point, "eE");
}

bool is_nextflow_trace(const struct csv *csv, const char *number)
{
	const struct evidence evidence = gather_evidence(csv);

	if (evidence.has_task_id && evidence.has_hash)
		return true;
	if (evidence.telling > 0 && evidence.has_task_id && evidence.has_state)
		return true;
	if (has_fraction(number))
		return false;
	/* Someone may have added a column or two. */
	if (evidence.telling > 0)
		return evidence.foreign < evidence.telling + evidence.common;
	if (evidence.foreign > 0)
		return false;
	if (evidence.has_state || evidence.has_hash)
		return true;
	return csv_header_of(csv)->delimiter == '\t' && (evidence.has_task_id || evidence.has_process);
}
