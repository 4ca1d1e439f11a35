#include "records.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>
#include <xxhash.h>

#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* The guard of a runner that was killed holds the lock until it has ended that runner's jobs. */
#define LOCK_PATIENCE (2 * ASSAY_SECOND)

uint64_t fingerprint(const char *string, uint64_t previous)
{
	return XXH64(string, strlen(string), previous);
}

void record_put_header(struct text *text, const struct record_file *file)
{
	text_printf(text, "%s %" PRIu32 "\n", file->name, file->version);
}

void record_put(struct text *text, const char *word, const uint64_t *numbers, size_t count)
{
	const size_t start = text->length;

	text_put(text, word);
	for (size_t i = 0; i < count; i++)
		text_printf(text, " %s", numbers[i] == UINT64_MAX ? "-" : decimal_digits(numbers[i], 0).text);
	if (!text->failed)
		text_printf(text, " %08" PRIx32 "\n", (uint32_t)fingerprint(text->data + start, 0));
}

bool record_parse(char *line, struct record *record)
{
	char *checksum = strrchr(line, ' ');
	char wanted[16];

	if (!checksum)
		return false;
	*checksum++ = '\0';
	snprintf(wanted, sizeof wanted, "%08" PRIx32 "\n", (uint32_t)fingerprint(line, 0));
	*record = (struct record){0};
	if (strcmp(checksum, wanted) != 0)
		return false;
	snprintf(record->word, sizeof record->word, "%s", strsep(&line, " "));
	for (; line && record->count < RECORD_NUMBERS_MAX; record->count++) {
		const char *number = strsep(&line, " ");

		record->numbers[record->count] = UINT64_MAX;
		if (strcmp(number, "-") != 0 && read_whole(number, &record->numbers[record->count]))
			return false;
	}
	return !line;
}

bool record_refuse(const struct record_file *file, struct fault *fault)
{
	return FAIL(fault, EXIT_USAGE, "%s:%" PRIu64 ": this line is damaged; remove it, or restore the file",
		    file->path, file->line);
}

/* The older version that the line names, or else the present one. */
static uint32_t version_in(const struct record_file *file, const char *line)
{
	for (uint32_t version = file->older_version; version > 0 && version < file->version; version++) {
		char header[64];
		const size_t length = (size_t)snprintf(header, sizeof header, "%s %" PRIu32, file->name, version);

		if (starts_with(line, header) && strchr("\n", line[length]))
			return version;
	}
	return file->version;
}

static bool check_header(struct record_file *file, const char *line, struct fault *fault)
{
	const uint32_t version = version_in(file, line);
	char wanted[64];

	file->is_older = version < file->version;
	snprintf(wanted, sizeof wanted, "%s %" PRIu32 "\n", file->name, version);
	file->torn = *line && strcmp(line, wanted) != 0 && starts_with(wanted, line) && feof(file->stream);
	if (file->torn || strcmp(line, wanted) == 0)
		return true;
	if (strncmp(line, wanted, strlen(file->name) + 1) == 0)
		return FAIL(fault, EXIT_USAGE,
			    "%s:1: this Assay reads format version %" PRIu32
			    ", and the file has another; use a newer Assay",
			    file->path, file->version);
	return FAIL(fault, EXIT_USAGE, "%s:1: this file does not start with '%s'; name another, and it stays as it is",
		    file->path, file->name);
}

/* A crash leaves at most one line unfinished, perhaps filled up with zeros. */
static bool is_last_line(FILE *stream, bool has_ended)
{
	int byte = has_ended ? '\n' : 0;

	for (uint64_t skipped = 0; byte != '\n' && byte != EOF && skipped < LINE_LIMIT; skipped++)
		byte = getc(stream);
	return byte == EOF || getc(stream) == EOF;
}

enum reading record_next(struct record_file *file, struct record *record, struct fault *fault)
{
	char line[320];

	while (!file->torn && fgets(line, sizeof line, file->stream)) {
		const size_t length = strlen(line);
		const bool has_ended = length > 0 && line[length - 1] == '\n';

		if (++file->line == 1) {
			if (!check_header(file, line, fault))
				return READ_FAULT;
		} else if (!has_ended || !record_parse(line, record)) {
			file->torn = is_last_line(file->stream, has_ended);
			if (!file->torn) {
				record_refuse(file, fault);
				return READ_FAULT;
			}
		}
		file->whole_size += file->torn ? 0 : length;
		if (file->line > 1 && !file->torn)
			return READ_ONE;
	}
	if (!ferror(file->stream))
		return READ_END;
	fault_set_errno(fault, EXIT_USAGE, "cannot read %s", file->path);
	return READ_FAULT;
}

bool record_lock(const struct record_file *file, struct fault *fault)
{
	const assay_time deadline = time_now() + LOCK_PATIENCE;

	while (flock(fileno(file->stream), LOCK_EX | LOCK_NB) != 0) {
		if (errno != EWOULDBLOCK)
			return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot lock %s", file->path);
		if (time_now() > deadline)
			return FAIL(fault, EXIT_USAGE,
				    "another runner is using %s; wait for it, or choose another --out", file->path);
		usleep(10000);
	}
	return true;
}

/* Only the version's digit changes, so a crash leaves either version whole. The stream can only append. */
bool record_upgrade(const struct record_file *file, struct fault *fault)
{
	const char digit = (char)('0' + file->version);

	if (!file->is_older || file->whole_size == 0)
		return true;
	const int descriptor = open(file->path, O_WRONLY | O_CLOEXEC);
	const bool is_written = descriptor >= 0 && pwrite(descriptor, &digit, 1, (off_t)strlen(file->name) + 1) == 1;

	if (!is_written)
		fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot write %s", file->path);
	if (descriptor >= 0)
		close(descriptor);
	return is_written;
}

bool record_drop_torn_line(const struct record_file *file, struct fault *fault)
{
	if (file->torn && ftruncate(fileno(file->stream), (off_t)file->whole_size) != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", file->path);
	return true;
}

bool record_append(FILE *stream, const char *path, struct text *lines, struct fault *fault)
{
	bool written = true;

	if (lines->failed)
		written = FAIL_MEMORY(fault);
	else if (!write_all(fileno(stream), lines->data, lines->length))
		written = FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", path);
	text_cut(lines, 0);
	return written;
}
