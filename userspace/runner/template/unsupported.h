/*
 * Refuses what GNU parallel would replace, but what would reach the command as plain text here. Passed on, it would be
 * the same for every job: `mv {} {=s/a/b/=}` would move all files onto one name.
 */
#ifndef ASSAY_UNSUPPORTED_H
#define ASSAY_UNSUPPORTED_H

#include "site.h"

/* Placeholders of GNU parallel that Assay lacks, and ours as an end of a range such as {1..{}}. */
bool unsupported_check_command(const char *command, const struct site_list *list, struct fault *fault);

/* With --header: a word in braces, such as {size}, that is left over since no column has that name. */
bool unsupported_check_columns(const char *command, const struct site_list *list, struct fault *fault);

/* Placeholders that Assay lacks, in a text that no shell reads. */
bool unsupported_check_text(const char *text, struct fault *fault);

#endif
