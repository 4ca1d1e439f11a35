#include "output_buffer.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "userspace/util/files.h"

#define HELD_MAX 8192
#define PIECE_SIZE (1 << 16)

int open_nameless_file(const char *folder)
{
	struct path path = path_in(folder, "output-XXXXXX");
	const int file = mkostemp(path.text, O_CLOEXEC);

	if (file >= 0)
		unlink(path.text);
	return file;
}

bool output_buffer_add(struct output_buffer *buffer, const char *data, size_t size, const char *folder,
		       struct fault *fault)
{
	if (buffer->overflow < 0 && buffer->size + size <= HELD_MAX) {
		text_add(&buffer->held, data, size);
		if (buffer->held.failed)
			return FAIL_MEMORY(fault);
	} else {
		if (buffer->overflow < 0)
			buffer->overflow = open_nameless_file(folder);
		if (buffer->overflow < 0 || !write_all(buffer->overflow, data, size))
			return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot hold a job's output in %s", folder);
	}
	buffer->size += size;
	return true;
}

ssize_t output_buffer_read(const struct output_buffer *buffer, char *data, size_t size, uint64_t offset)
{
	if (offset >= buffer->held.length)
		return pread(buffer->overflow, data, assay_min(size, buffer->size - offset),
			     (off_t)(buffer->start + offset - buffer->held.length));
	const size_t length = assay_min(size, buffer->held.length - offset);

	memcpy(data, buffer->held.data + offset, length);
	return (ssize_t)length;
}

struct output_buffer output_buffer_take(struct output_buffer *buffer)
{
	const struct output_buffer contents = *buffer;

	*buffer = EMPTY_OUTPUT_BUFFER;
	return contents;
}

bool output_buffer_split(struct output_buffer *buffer, uint64_t offset, struct output_buffer *rest, const char *folder,
			 struct fault *fault)
{
	char piece[PIECE_SIZE];

	for (uint64_t done = offset; done < buffer->size;) {
		const ssize_t size = output_buffer_read(buffer, piece, sizeof piece, done);

		if (size <= 0)
			return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot hold a job's output in %s", folder);
		if (!output_buffer_add(rest, piece, (size_t)size, folder, fault))
			return false;
		done += (uint64_t)size;
	}
	buffer->size = offset;
	if (offset < buffer->held.length)
		text_cut(&buffer->held, offset);
	return true;
}

bool output_buffer_park(struct output_buffer *buffer, int file, uint64_t *end)
{
	const struct output_buffer parked = {
		.overflow = file, .size = buffer->size, .start = *end, .shares_file = true};
	char piece[PIECE_SIZE];

	if (buffer->size > 0 && lseek(file, (off_t)*end, SEEK_SET) < 0)
		return false;
	for (uint64_t done = 0; done < buffer->size;) {
		const ssize_t size = output_buffer_read(buffer, piece, sizeof piece, done);

		if (size <= 0 || !write_all(file, piece, (size_t)size))
			return false;
		done += (uint64_t)size;
	}
	output_buffer_free(buffer);
	*buffer = parked;
	*end += parked.size;
	return true;
}

void output_buffer_free(struct output_buffer *buffer)
{
	text_free(&buffer->held);
	if (!buffer->shares_file)
		close_file(&buffer->overflow);
	*buffer = EMPTY_OUTPUT_BUFFER;
}
