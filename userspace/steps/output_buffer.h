/* One stream of a step's output, held until the step has ended: the start in memory, the rest in a nameless file. */
#ifndef ASSAY_OUTPUT_BUFFER_H
#define ASSAY_OUTPUT_BUFFER_H

#include <sys/types.h>

#include "userspace/util/text.h"

struct output_buffer {
	struct text held;
	int overflow; /* -1 until it is needed */
	uint64_t size;
	uint64_t start;	  /* in the file */
	bool shares_file; /* so the file is not its own to close */
};

#define EMPTY_OUTPUT_BUFFER ((struct output_buffer){.overflow = -1})

/* Sets errno on failure. */
int open_nameless_file(const char *folder);

/* The file is made in `folder`. */
bool output_buffer_add(struct output_buffer *buffer, const char *data, size_t size, const char *folder,
		       struct fault *fault);

/* As pread(). */
ssize_t output_buffer_read(const struct output_buffer *buffer, char *data, size_t size, uint64_t offset);

/* Returns the contents, and leaves the buffer empty. */
struct output_buffer output_buffer_take(struct output_buffer *buffer);

/* Moves the bytes from `offset` on to the end of `rest`. Nothing can be added to the buffer afterwards. */
bool output_buffer_split(struct output_buffer *buffer, uint64_t offset, struct output_buffer *rest, const char *folder,
			 struct fault *fault);

/* Moves the contents to `*end` of a file that many buffers share, and advances that. Sets errno on failure. */
bool output_buffer_park(struct output_buffer *buffer, int file, uint64_t *end);

void output_buffer_free(struct output_buffer *buffer);

#endif
