/* What `assay run` knows of GNU parallel's command line: its other spellings, the options that we lack, and its -q. */
#ifndef ASSAY_RUN_PARALLEL_H
#define ASSAY_RUN_PARALLEL_H

#include "commands.h"

extern const struct option_alias run_aliases[];

/* Fails, naming it, for an option of GNU parallel. */
bool refuse_parallel_option(const char *option, struct fault *fault);

/*
 * -q is --quiet here and --quote in GNU parallel. If it was given, and the command could be one for GNU parallel's -q,
 * this returns the first word that quoting would change. Otherwise it returns NULL.
 */
const char *word_that_q_would_quote(const struct arguments *arguments);

#endif
