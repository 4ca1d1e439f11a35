/* Rewrites a command for those options of GNU parallel that change its placeholders, so that only ours remain. */
#ifndef ASSAY_REWRITE_H
#define ASSAY_REWRITE_H

#include "template.h"

/* Other ways to write placeholders. All zero has none. */
struct spelling {
	const char *marker;   /* of -I: it stands for {}, and {} and {1} are then plain text; may be NULL */
	uint32_t highest;     /* as in struct numbering */
	struct names columns; /* of --header: {NAME} stands for the column of that name */
};

void rewrite_spelling(struct text *result, const char *text, const struct spelling *spelling);

/* How -n, -N and -L hand several names to one job. */
struct grouping {
	uint32_t size;	    /* names that a job takes from each source */
	bool hides_names;   /* -n0: a job for each name, but the placeholders are dropped */
	bool repeats_words; /* -N and -L: x{}y becomes "xay xby", and not "xa by" */
	bool is_quoted;	    /* each word is in the single quotes of --quote, and still the names part it */
};

/*
 * The command for a job with `name_count` names, from a template that was compiled for the most that a job can have.
 * As in GNU parallel, a placeholder for a name that a short last group lacks is dropped.
 */
void rewrite_for_group(struct text *result, const struct template *template, const struct grouping *grouping,
		       uint32_t name_count);

#endif
