/*
 * Finds the placeholders in a shell command, and the context of each. It follows the grammar that dash and bash share.
 * Where the two differ, or no variable would expand, it gives up, and refuses a placeholder there or further on.
 */
#ifndef ASSAY_SHELL_SCANNER_H
#define ASSAY_SHELL_SCANNER_H

#include "site.h"

/* The list needs freeing after a failure too. A fault names the line and the reason. */
bool shell_scan(const char *command, struct numbering numbering, struct site_list *sites, struct fault *fault);

#endif
