/* What the commands say on standard error: messages and the progress bar. */
#ifndef ASSAY_TERMINAL_H
#define ASSAY_TERMINAL_H

#include <stdio.h>

#include "userspace/io/table.h"

/* One line on standard error, after the program's name. */
void say(const char *format, ...) PRINTF_LIKE(1);

/* Says each line of the text. */
void say_lines(const struct text *lines);

/*
 * Whether there is a progress bar. Standard error must be a terminal. Standard output must not be a pipe, whose reader
 * may be a pager or may print on the same terminal, unless progress_insist() was called.
 */
bool progress_is_shown(void);
void progress_insist(void);

/* Redraws the bar on standard error. Anything said erases it first. */
void progress_show(double share, const char *format, ...) PRINTF_LIKE(2);
void progress_erase(void);

/*
 * Tells of other output to standard output or standard error. While that leaves a line unfinished on the terminal, no
 * bar is drawn over it, and a message starts a new line.
 */
void terminal_note_output(int file, char last_byte);

#endif
