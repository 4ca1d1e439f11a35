/*
 * Shows the server which named pipes a command is going to open, so that it can tell that two jobs form a pipeline.
 * The client holds each with O_PATH, which /proc shows and the pipe does not notice. See pipe_graph.h.
 */
#ifndef ASSAY_NAMED_PIPES_H
#define ASSAY_NAMED_PIPES_H

#include <stdint.h>

#define NAMED_PIPES_MAX 16

struct named_pipes {
	int files[NAMED_PIPES_MAX];
	uint32_t count;
};

/* It also looks inside the words, as in `of=pipe` and `sh -c 'cat <pipe'`. */
void named_pipes_hold(struct named_pipes *pipes, char *const *words);
void named_pipes_release(struct named_pipes *pipes);

#endif
