/*
 * The server's executor. Each step is carried out by the client that brought it, so this starts, stops and cancels a
 * step by a message, and signals no process. The `context` of a step's program is the client's connection.
 */
#ifndef ASSAY_CLIENT_EXECUTOR_H
#define ASSAY_CLIENT_EXECUTOR_H

#include "userspace/steps/executors/executor.h"

executor_opener client_executor_open;

/* The client has reported the end of its step, or is gone. This passes that on as the event `ended`. */
bool client_executor_end(struct executor *executor, uint32_t slot, struct fault *fault);

#endif
