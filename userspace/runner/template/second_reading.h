/*
 * Keeps a name exact in code that a shell reads a second time, as in `sh -c 'wc {}'`, `eval` and `trap`. That code is
 * scanned like the command itself, to any depth, and the name is escaped for the place where each shell will find it.
 * The escaped name is passed as text, so this also works behind `sudo` or `env -i`, which clear the environment.
 */
#ifndef ASSAY_SECOND_READING_H
#define ASSAY_SECOND_READING_H

#include "site.h"

/*
 * Fills in the sites' readings. Where the inner code cannot be followed with certainty, the site gets a demand
 * instead, so that only names that need no escape are accepted. Lack of memory is marked in the list.
 */
void second_reading_find(struct site_list *list);

/* Adds the text that the outermost shell must make of the site. */
void second_reading_put_value(struct text *text, const struct site *site, const struct job_values *values);

#endif
