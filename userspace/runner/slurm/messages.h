/*
 * What the runner and its agent on a node say to each other, through srun's standard input and output.
 *
 * Slurm passes output on by lines, and a site's prolog may print lines of its own. So a message is one line: a mark,
 * a letter for its kind, and its bytes with the line ends escaped. A line with no mark is passed over.
 */
#ifndef ASSAY_SLURM_MESSAGES_H
#define ASSAY_SLURM_MESSAGES_H

#include "userspace/util/text.h"

enum message_kind {
	/* To the agent: the folder to work in and the parts of a step_program, then the word to start. */
	MESSAGE_FOLDER = 'f',
	MESSAGE_COMMAND = 'c',
	MESSAGE_SHELL = 's',
	MESSAGE_WORDS = 'w',
	MESSAGE_VARIABLES = 'v',
	MESSAGE_START = 'g',
	MESSAGE_SIGNAL = 'k', /* an enum step_signal, in decimal */

	/* From the agent. */
	MESSAGE_REFUSED = 'r', /* why no step can run on this node */
	MESSAGE_BEGAN = 'b',   /* the node's name */
	MESSAGE_OUTPUT = 'o',
	MESSAGE_ERRORS = 'e',
	MESSAGE_LENGTH = 'l', /* in nanoseconds; the status follows */
	MESSAGE_STATUS = 'x', /* as from wait() */
};

/* Slurm breaks a line of output at 1,024 bytes. A message with no more than this stays below that. */
#define MESSAGE_OUTPUT_MAX 480

void message_put(struct text *lines, enum message_kind kind, const char *data, size_t size);
void message_put_string(struct text *lines, enum message_kind kind, const char *string);
void message_put_number(struct text *lines, enum message_kind kind, uint64_t number);

struct message_reader {
	/* Set these; the rest is zero. */
	bool (*take)(void *context, enum message_kind kind, const struct text *body, struct fault *fault);
	void *context;

	struct text line; /* as far as it has come */
	struct text body;
};

/* Calls `take` for each message that these bytes complete. After a fault it goes on, and returns the first. */
bool message_reader_add(struct message_reader *reader, const char *data, size_t size, struct fault *fault);

/* Drops what it holds. It can be used again. */
void message_reader_clear(struct message_reader *reader);

#endif
