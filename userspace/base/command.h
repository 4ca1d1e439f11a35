/* Other programs that the commands call on. */
#ifndef ASSAY_COMMAND_H
#define ASSAY_COMMAND_H

#include "text.h"

/* Runs a program with nothing to read, and adds its standard output to `output`. It fails unless that exits 0. */
bool command_output(const char *const *words, struct text *output, struct fault *fault);

/* Whether PATH has such a program. */
bool command_exists(const char *name);

#endif
