#include "name_stream.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "userspace/io/source.h"
#include "userspace/util/files.h"
#include "userspace/util/inputs.h"

/* A writer is slow if it pauses for so long, or has not ended so long after its first name. */
#define LONGEST_PAUSE_MILLISECONDS 100
#define LONGEST_GATHERING (500 * MILLISECOND)
/* A fast writer may have no end at all, as with yes(1). */
#define MOST_GATHERED_NAMES 1000000
#define MOST_GATHERED_BYTES (256U << 20)
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

bool name_stream_open(struct name_stream *stream, const char *path, char separator, struct fault *fault)
{
	const bool is_standard = strcmp(path, "-") == 0;

	*stream = (struct name_stream){
		.label = is_standard ? "standard input" : path,
		.file = is_standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC),
		.format.separator = separator,
		.line = 1,
	};
	if (stream->file < 0)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot open %s", path);
	return protect_input(path, fault);
}

void name_stream_close(struct name_stream *stream)
{
	if (stream->file != STDIN_FILENO)
		close_file(&stream->file);
	text_free(&stream->name);
	text_free(&stream->header);
	names_free(&stream->names);
	free(stream->lines);
	*stream = (struct name_stream){0};
}

static bool is_utf16(const struct name_stream *stream)
{
	const char *name = text_string(&stream->name);

	return stream->line == 1 && (starts_with(name, "\xff\xfe") || starts_with(name, "\xfe\xff"));
}

bool name_stream_is_blank(const struct name_stream *stream, const char *name)
{
	return !name[stream->format.has_columns ? strspn(name, " \t\r") : 0];
}

static bool keeps_carriage_return(const struct name_stream *stream, const char *name)
{
	const char *found = strchr(name, '\r');

	return found && !name_stream_is_blank(stream, found);
}

static bool keep_name(struct name_stream *stream, const char *name, struct fault *fault)
{
	const uint32_t count = stream->names.count;

	if (count == JOB_LIMIT)
		return FAIL(fault, EXIT_USAGE, "the names pass the limit of %" PRIu32 " jobs; split them", JOB_LIMIT);
	if (!ASSAY_GROW(stream->lines, stream->lines_capacity, (size_t)count + 1))
		return FAIL_MEMORY(fault);
	if (names_append(&stream->names, name) == NO_NAME)
		return FAIL_MEMORY(fault);
	stream->lines[count] = stream->line;
	return true;
}

static bool keep_header(struct name_stream *stream, const char *line, struct fault *fault)
{
	stream->has_read_header = true;
	text_put(&stream->header, starts_with(line, BYTE_ORDER_MARK) ? line + strlen(BYTE_ORDER_MARK) : line);
	return stream->header.failed ? FAIL_MEMORY(fault) : true;
}

static bool end_line(struct name_stream *stream, bool is_last, struct fault *fault)
{
	const char *name = text_string(&stream->name);
	const size_t length = stream->name.length;
	const bool is_header = stream->format.has_header && !stream->has_read_header;
	const bool is_kept = stream->format.keeps_empty || !name_stream_is_blank(stream, name);

	if (stream->name.failed)
		return FAIL_MEMORY(fault);
	if (stream->format.joins_lines && !is_header && !is_last && length > 0 && isspace((uint8_t)name[length - 1])) {
		stream->line++;
		return true;
	}
	if (is_header && !keep_header(stream, name, fault))
		return false;
	if (!is_header && is_kept && !keep_name(stream, name, fault))
		return false;
	stream->has_byte_order_mark |= !is_header && stream->line == 1 && starts_with(name, BYTE_ORDER_MARK);
	stream->carriage_returns += keeps_carriage_return(stream, name);
	text_cut(&stream->name, 0);
	stream->line++;
	return true;
}

bool name_stream_take_word(struct name_stream *stream, const char *word, bool is_last, struct fault *fault)
{
	text_put(&stream->name, word);
	return end_line(stream, is_last, fault);
}

static bool take_byte(struct name_stream *stream, char byte, struct fault *fault)
{
	if (byte == stream->format.separator)
		return end_line(stream, false, fault);
	if (byte == '\0' && is_utf16(stream))
		return FAIL(fault, EXIT_USAGE,
			    "a byte-order mark shows that the names are in UTF-16; convert them with iconv -f UTF-16");
	if (byte == '\0')
		return FAIL(fault, EXIT_USAGE, "there is a NUL byte; if it separates the names, give -0");
	if (stream->name.length == ARGUMENT_LIMIT)
		return FAIL(fault, EXIT_USAGE,
			    "the name passes the system's limit of 128 kB; is this a list of names?");
	text_put_byte(&stream->name, byte);
	return true;
}

static bool is_readable(const struct name_stream *stream, int milliseconds)
{
	return poll(&(struct pollfd){.fd = stream->file, .events = POLLIN}, 1, milliseconds) != 0;
}

static bool read_piece(struct name_stream *stream, struct fault *fault)
{
	char piece[1 << 16];
	const ssize_t size = read(stream->file, piece, sizeof piece);

	if (size < 0 && errno == EAGAIN) {
		is_readable(stream, -1);
		return true;
	}
	if (size < 0 && errno != EINTR)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot read it");
	for (ssize_t i = 0; i < size; i++)
		if (!take_byte(stream, piece[i], fault))
			return false;
	if (size != 0)
		return true;
	stream->has_ended = true;
	return stream->name.length == 0 || end_line(stream, true, fault);
}

bool name_stream_read(struct name_stream *stream, struct fault *fault)
{
	if (read_piece(stream, fault))
		return true;
	stream->has_ended = true;
	stream->has_failed = true;
	return FAIL_WITHIN(fault, "%s:%" PRIu64, stream->label, stream->line);
}

bool name_stream_read_all(struct name_stream *stream, struct fault *fault)
{
	while (!stream->has_ended)
		if (!name_stream_read(stream, fault))
			return false;
	return true;
}

static bool has_room(const struct name_stream *stream)
{
	return stream->names.count < MOST_GATHERED_NAMES && stream->names.pool.length < MOST_GATHERED_BYTES;
}

bool name_stream_read_ready(struct name_stream *stream, struct fault *fault)
{
	struct stat file;

	if (fstat(stream->file, &file) == 0 && S_ISREG(file.st_mode))
		return name_stream_read_all(stream, fault);
	while (!stream->has_ended && stream->names.count == 0)
		if (!name_stream_read(stream, fault))
			return false;
	const assay_time deadline = time_now() + LONGEST_GATHERING;

	while (!stream->has_ended && has_room(stream) && time_now() < deadline) {
		if (!is_readable(stream, LONGEST_PAUSE_MILLISECONDS))
			break;
		if (!name_stream_read(stream, fault))
			return false;
	}
	return true;
}

bool name_stream_add_jobs(struct name_stream *stream, struct job_list *list, struct fault *fault)
{
	bool fine = true;

	for (uint32_t i = 0; fine && i < stream->names.count; i++) {
		const char *name = names_at(&stream->names, i);

		if (!jobs_add(list, &name, fault))
			fine = FAIL_WITHIN(fault, "%s:%" PRIu64, stream->label, stream->lines[i]);
	}
	names_free(&stream->names);
	if (fine && stream->has_ended && !stream->has_failed && !jobs_end_group(list, fault))
		return FAIL_WITHIN(fault, "at the end of %s", stream->label);
	return fine;
}

void name_stream_warn(struct name_stream *stream, struct job_list *list)
{
	if (stream->has_byte_order_mark)
		text_printf(&list->warnings,
			    "%s: the first name starts with a byte-order mark, which stays part of it; "
			    "remove it with dos2unix, or with tail -c +4\n",
			    stream->label);
	if (stream->carriage_returns > 0 && stream->format.separator == '\n')
		text_printf(&list->warnings,
			    "%s: %" PRIu64
			    " names hold a carriage return, as from Windows' CRLF line ends, which stays part of "
			    "them; mend the list with tr '\\r' '\\n'\n",
			    stream->label, stream->carriage_returns);
	stream->has_byte_order_mark = false;
	stream->carriage_returns = 0;
}
