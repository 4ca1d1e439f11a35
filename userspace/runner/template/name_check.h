/* Refuses a job whose name would not be plain text in a command, or whose command would empty its own input. */
#ifndef ASSAY_NAME_CHECK_H
#define ASSAY_NAME_CHECK_H

#include "template.h"

/* Refuses a name that would be more than text, as in $((...)), or that the shell would not expand, as after "~". */
bool template_check(const struct template *template, const struct job_values *values, struct fault *fault);

/*
 * Refuses a ">" that would empty a file although it was probably meant as an argument, as in `grep -c > {}`.
 * With `may_lack_quotes`, the command may have been written for GNU parallel's -q, so every ">" is in doubt.
 */
bool template_check_truncation(const struct template *template, const struct job_values *values, bool may_lack_quotes,
			       struct fault *fault);

#endif
