/* Reads policies as people write them: "sort:alpha=1.5:beta=2", alone or in a list with commas. */
#ifndef ASSAY_POLICY_TEXT_H
#define ASSAY_POLICY_TEXT_H

#include "core/scheduler/policy.h"
#include "userspace/util/text.h"

struct labelled_policy {
	struct assay_policy policy;
	char label[160]; /* as it was written */
	bool optional;	 /* it came with "all", and may be left out if it does not fit */
	bool names_goal; /* so no default may replace it */
};

struct policy_list {
	struct labelled_policy *items;
	size_t count;
	size_t capacity;
	const char *last_of_all; /* the last row of the table that "all" stands for; NULL for every row */
};

bool read_policy(const char *text, struct labelled_policy *policy, struct fault *fault);

/* The rows of both tables of policies, those for wide jobs last. NULL past the end. */
const struct assay_policy *known_policy_at(size_t index);

/* The default comparison for wide jobs, which is also all that there is for them. */
#define WIDE_POLICIES "fifo,easy,easy++,saf,saf:test=90s,auto:test=0,auto,clairvoyant"

/* NULL gives the default comparison. Free `items` after a failure too. */
bool read_policy_list(const char *text, struct policy_list *list, struct fault *fault);

/* Adds the names of the policies that have all of `wanted` and none of `unwanted` traits. */
void put_policy_names(struct text *text, uint32_t wanted, uint32_t unwanted, const char *separator);

/* Returns NULL, or what is wrong with the text. */
const char *read_goal(const char *text, enum assay_goal *goal);

#endif
