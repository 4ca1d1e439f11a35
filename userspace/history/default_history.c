#include "default_history.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "core/containers/grow.h"

/* A fixed number, so that commands which are typed once do not fill the folder. */
#define FILE_COUNT 4096
/* A run reads the newest 5,000 entries or so, or four for each of its jobs. */
#define LEAST_BYTES_READ (UINT64_C(512) << 10)
#define BYTES_READ_PER_JOB 400
/* A file that outgrows this is cut down to about half. */
#define LARGEST_FILE (UINT64_C(64) << 20)
#define ENTRIES_KEPT 300000
/* Another runner may have been stopped while it held the lock. */
#define LOCK_PATIENCE (2 * ASSAY_SECOND)

static const struct record_file format = {.name = HISTORY_FORMAT, .version = HISTORY_VERSION};

/* It does not wait for a pipe that is in the file's place. Sets errno on failure. */
static int open_regular(const char *path, int flags, uint64_t *size)
{
	int file = open(path, flags | O_NONBLOCK | O_CLOEXEC, 0600);
	struct stat status;

	if (file < 0)
		return -1;
	if (fstat(file, &status) == 0 && S_ISREG(status.st_mode)) {
		*size = (uint64_t)status.st_size;
		return file;
	}
	close_file(&file);
	errno = EINVAL;
	return -1;
}

static bool take_line(const char *start, size_t length, struct history *history)
{
	char line[256];
	struct record record;
	struct history_entry entry;
	struct fault ignored;

	if (length >= sizeof line)
		return false;
	memcpy(line, start, length);
	line[length] = '\0';
	if (!record_parse(line, &record) || !history_entry_from(&record, &entry))
		return false;
	return history_add(history, entry, &ignored);
}

/* The first line is the header, or the end of an entry. Returns whether all the others are sound. */
static bool take_lines(const struct text *text, struct history *history)
{
	const char *end = text->data + text->length;
	const char *line_end = memchr(text->data, '\n', text->length);
	bool is_sound = end[-1] == '\n';

	while (line_end) {
		const char *line = line_end + 1;

		line_end = memchr(line, '\n', (size_t)(end - line));
		if (line_end && !take_line(line, (size_t)(line_end + 1 - line), history))
			is_sound = false;
	}
	return is_sound;
}

/* Reads at most the last `most` bytes. Returns whether the file would gain by being rewritten. */
static bool read_end(const char *path, uint64_t most, struct history *history)
{
	uint64_t size = 0;
	int file = open_regular(path, O_RDONLY, &size);
	const bool is_whole = size <= most;
	struct text header = {0};
	struct text text = {0};
	bool is_sound = true;

	if (file >= 0 && lseek(file, is_whole ? 0 : (off_t)(size - most), SEEK_SET) >= 0)
		read_all(file, &text);
	close_file(&file);
	record_put_header(&header, &format);
	if (text.length > 0)
		is_sound = take_lines(&text, history);
	if (text.length > 0 && is_whole && !starts_with(text.data, text_string(&header)))
		is_sound = false;
	text_free(&header);
	text_free(&text);
	return !is_sound || size > LARGEST_FILE || (is_whole && history->count > 2 * history->latest.table.count);
}

void default_history_read(struct default_history *store, uint64_t group, uint32_t job_count, struct history *history)
{
	const uint64_t wanted = assay_max(LEAST_BYTES_READ, (uint64_t)job_count * BYTES_READ_PER_JOB);
	char name[40];

	*history = (struct history){.is_default = true};
	*store = (struct default_history){.folder = state_folder()};
	if (!store->folder.text[0])
		return;
	/* The version is in the name, so that two releases never mend each other's files. */
	snprintf(name, sizeof name, "history-%d-%03" PRIx64, HISTORY_VERSION, group % FILE_COUNT);
	store->path = path_in(store->folder.text, name);
	store->needs_rewriting = read_end(store->path.text, assay_min(wanted, LARGEST_FILE), history);
}

static bool append(const char *path, const struct history *news, struct fault *fault)
{
	uint64_t size = 0;
	int file = open_regular(path, O_WRONLY | O_CREAT | O_APPEND, &size);
	struct text lines = {0};
	bool fine = true;

	if (size == 0)
		record_put_header(&lines, &format);
	for (size_t i = 0; i < news->count; i++)
		if (history_is_current(news, i))
			history_entry_put(&lines, &news->entries[i]);
	if (lines.failed)
		fine = FAIL_MEMORY(fault);
	else if (file < 0 || !write_all(file, lines.data, lines.length))
		fine = FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", path);
	close_file(&file);
	text_free(&lines);
	return fine;
}

static bool rewrite(const char *path, const struct history *news, struct fault *fault)
{
	struct history merged = {0};
	bool fine = true;

	read_end(path, LARGEST_FILE, &merged);
	for (size_t i = 0; fine && i < news->count; i++)
		fine = history_add(&merged, news->entries[i], fault);
	if (fine)
		fine = history_write(path, &merged, ENTRIES_KEPT, fault);
	history_free(&merged);
	return fine;
}

/* On a file system without locks it goes on: a race there loses some entries at worst. */
static bool lock_in_time(int folder)
{
	const assay_time deadline = time_now() + LOCK_PATIENCE;

	while (flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
		if (time_now() > deadline)
			return false;
		usleep(2000);
	}
	return true;
}

bool default_history_save(const struct default_history *store, const struct history *news, struct fault *fault)
{
	bool fine = false;

	if (news->count == 0)
		return true;
	if (!store->folder.text[0])
		return FAIL(fault, EXIT_ENVIRONMENT, "neither XDG_STATE_HOME nor HOME is an absolute path");
	if (!make_folder(store->folder.text, fault))
		return false;
	int folder = open(store->folder.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (folder >= 0 && !lock_in_time(folder))
		fault_set(fault, EXIT_ENVIRONMENT, "another runner holds the lock on %s", store->folder.text);
	else if (store->needs_rewriting)
		fine = rewrite(store->path.text, news, fault);
	else
		fine = append(store->path.text, news, fault);
	close_file(&folder);
	return fine;
}
