/*
 * The signals that stop or suspend a run. While jobs run they are blocked, and the event loop reads them from a
 * descriptor. A signal that was ignored when the program started stays ignored, for the jobs too.
 */
#ifndef ASSAY_SIGNALS_H
#define ASSAY_SIGNALS_H

#include <signal.h>

#include "event_loop.h"

/* Call it before any thread or child is started. */
bool signals_open(struct event_loop *loop, struct fault *fault);

/* In place of that, for a caller that reads signals by itself. */
void signals_block(const sigset_t *blocked);

/* Whether the program was started with this signal ignored or blocked. */
bool signals_were_disabled(int number);

/* In a new process: undoes either. It changes no memory, so it suits a child that shares the runner's. */
void signals_restore(void);

/* Takes note of signals that have come since the loop last looked. */
void signals_poll(void);

/* The signal that first asked the runner to stop, or 0; and how many have asked. */
int signals_stop(void);
uint32_t signals_stop_count(void);

/* Whether Ctrl-Z was pressed since the last call. */
bool signals_take_suspend(void);

/* A reader has closed its pipe. That stops the run as SIGPIPE would. False if SIGPIPE is ignored. */
bool signals_note_closed_pipe(void);

/*
 * After the run, once its files are saved: signals have their usual effect again. If one has asked to stop, it ends
 * the process shortly, even if the last messages wait for a reader.
 */
void signals_close(void);

/* Ends the process by the signal that asked it to stop, as its parent expects. Returns if none did. */
void signals_obey(void);

#endif
