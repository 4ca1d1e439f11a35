/* The text of --tagstring, in which placeholders are replaced as they are, since no shell reads it. */
#ifndef ASSAY_TAG_H
#define ASSAY_TAG_H

#include "rewrite.h"

/* As in GNU parallel, \t, \n, \r and octal escapes such as \033 stand for their characters. */
void tag_put(struct text *tag, const char *pattern, const struct job_values *values, const struct grouping *grouping);

#endif
