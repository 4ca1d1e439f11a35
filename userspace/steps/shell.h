/* The user's shell, as the short form uses it: which one it is, and which commands it alone can run. */
#ifndef ASSAY_SHELL_H
#define ASSAY_SHELL_H

#include <stdbool.h>

#define PLAIN_SHELL "/bin/sh"

/* $SHELL, unless that cannot be run or has another language than sh. */
const char *shell_of_user(void);

/* `usual`, or bash if the command may call a function that bash has exported. */
const char *shell_for(const char *command, const char *usual);

/* Whether a shell would pass over a program of that name, for a function or a keyword. */
bool shell_overrides(const char *name);

/* Whether a shell could make anything of this as the start of a command. */
bool shell_knows(const char *word);

#endif
