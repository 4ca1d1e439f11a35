#include "store.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "observations.h"
#include "userspace/workload/joblog.h"

/* Commands are spread over so many default stores. It is fixed, so that those typed once do not fill the folder. */
#define FILE_COUNT 4096
/* A run reads the newest 5,000 entries or so of one, or four for each of its jobs. */
#define LEAST_BYTES_READ (UINT64_C(512) << 10)
#define BYTES_READ_PER_JOB 400
/* One that outgrows this is cut down to its limit, which is about half. */
#define LARGEST_FILE (UINT64_C(64) << 20)
/* Another runner may have been stopped while it held the lock on them. */
#define LOCK_PATIENCE (2 * ASSAY_SECOND)
/* A server drops its old steps when their number has doubled, and grown by at least this. */
#define LEAST_GROWTH 256

static const struct history_limits limits[] = {
	[STORE_NAMED] = {500000, SIZE_MAX, SIZE_MAX},
	[STORE_DEFAULT] = {300000, SIZE_MAX, SIZE_MAX},
	[STORE_STEPS] = {SIZE_MAX, OBSERVED_CLASSES, OBSERVED_PER_CLASS},
};

static const struct history_format *format_of(const struct history_store *store)
{
	return store->kind == STORE_STEPS ? &observations_format : &history_format;
}

static void put_header(struct text *lines, const struct history_format *format)
{
	record_put_header(lines, &(struct record_file){.name = format->name, .version = format->version});
}

/* Reading */

static bool take_record(const struct history_store *store, const struct record_file *file, const struct record *record,
			struct history *history, struct fault *fault)
{
	struct history_entry entry;

	if (!format_of(store)->read(record, &entry))
		return record_refuse(file, fault);
	return store->kind == STORE_STEPS ? history_add_single(history, entry, fault)
					  : history_add(history, entry, fault);
}

/* It stops at the first damaged line. */
static bool read_all_lines(const struct history_store *store, struct history *history, struct fault *fault)
{
	const struct history_format *format = format_of(store);
	struct record_file file = {.path = store->path.text, .name = format->name, .version = format->version};
	struct record record;
	enum reading reading;

	file.stream = fopen(file.path, "re");
	if (!file.stream && errno == ENOENT)
		return true;
	if (!file.stream)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot open %s", file.path);
	while ((reading = record_next(&file, &record, fault)) == READ_ONE)
		if (!take_record(store, &file, &record, history, fault))
			break;
	fclose(file.stream);
	return reading == READ_END;
}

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
	if (!record_parse(line, &record) || !history_format.read(&record, &entry))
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
	put_header(&header, &history_format);
	if (text.length > 0)
		is_sound = take_lines(&text, history);
	if (text.length > 0 && is_whole && !starts_with(text.data, text_string(&header)))
		is_sound = false;
	text_free(&header);
	text_free(&text);
	return !is_sound || size > LARGEST_FILE || (is_whole && history->count > 2 * history->latest.table.count);
}

static bool read_joblog(struct source *source, struct history *history, struct fault *fault)
{
	struct joblog_row row;
	enum reading reading;
	uint64_t failed = 0;

	while ((reading = joblog_next(source, &row, fault)) == READ_ONE) {
		struct history_entry entry = history_blank_entry(fingerprint(row.command, 0), 0, UNKNOWN_TIME);

		entry.untested = row.runtime;
		if (row.exit_value != 0 || row.signal != 0)
			failed++;
		else if (!history_add(history, entry, fault))
			return false;
	}
	if (reading == READ_END)
		source_note(source, "this joblog is only read, and %s failed jobs in it are skipped",
			    decimal_digits(failed, 0).text);
	return reading == READ_END;
}

/* An empty file counts too. A pipe does not, since looking would use up its start. */
static bool is_own_format(const char *path)
{
	char start[32] = "";
	struct stat status;

	if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
		return false;
	FILE *stream = fopen(path, "re");

	if (!stream)
		return false;
	const size_t length = fread(start, 1, strlen(history_format.name), stream);

	fclose(stream);
	return memcmp(start, history_format.name, length) == 0;
}

bool history_store_open_named(struct history_store *store, const char *path, struct text *notes, struct fault *fault)
{
	struct history *history = &store->history;

	*store = (struct history_store){.kind = STORE_NAMED};
	if (strlen(path) >= sizeof store->path.text)
		return FAIL(fault, EXIT_USAGE, "the path '%s' is too long", EXCERPT(path));
	snprintf(store->path.text, sizeof store->path.text, "%s", path);
	/* A source counts as an input that must not be written, and a history of our own is updated. */
	if (is_own_format(path))
		return read_all_lines(store, history, fault);
	struct source *source = source_open(path, notes, fault);

	history->is_joblog = source && joblog_recognise(source_preview(source));
	if (!history->is_joblog) {
		source_close(source);
		return read_all_lines(store, history, fault);
	}
	const bool fine = read_joblog(source, history, fault);

	source_close(source);
	return fine;
}

/* False if the user has no home. */
static bool find_in_state_folder(struct history_store *store, enum store_kind kind, const char *ending)
{
	char name[NAME_MAX];

	*store = (struct history_store){.kind = kind, .folder = state_folder(), .history.is_default = true};
	if (!store->folder.text[0])
		return false;
	snprintf(name, sizeof name, "%s-%" PRIu32 "-%s", kind == STORE_STEPS ? "observations" : "history",
		 format_of(store)->version, ending);
	store->path = path_in(store->folder.text, name);
	return true;
}

void history_store_open_default(struct history_store *store, uint64_t group, uint32_t job_count)
{
	const uint64_t wanted = assay_max(LEAST_BYTES_READ, (uint64_t)job_count * BYTES_READ_PER_JOB);
	char number[8];

	snprintf(number, sizeof number, "%03" PRIx64, group % FILE_COUNT);
	if (find_in_state_folder(store, STORE_DEFAULT, number))
		store->needs_rewriting = read_end(store->path.text, assay_min(wanted, LARGEST_FILE), &store->history);
}

bool history_store_open_steps(struct history_store *store, const char *owner, struct fault *fault)
{
	return !find_in_state_folder(store, STORE_STEPS, owner) || read_all_lines(store, &store->history, fault);
}

void history_store_close(struct history_store *store)
{
	history_free(&store->history);
	store->kind = STORE_NONE;
}

/* Writing */

bool history_store_is_writable(const struct history_store *store)
{
	return store->kind != STORE_NONE && !store->history.is_joblog;
}

static bool make_state_folder(const struct history_store *store, struct fault *fault)
{
	if (!store->folder.text[0])
		return FAIL(fault, EXIT_ENVIRONMENT, "neither XDG_STATE_HOME nor HOME is an absolute path");
	return make_folder(store->folder.text, fault);
}

static bool append(const char *path, const struct history *news, struct fault *fault)
{
	uint64_t size = 0;
	int file = open_regular(path, O_WRONLY | O_CREAT | O_APPEND, &size);
	struct text lines = {0};
	bool fine = true;

	if (size == 0)
		put_header(&lines, &history_format);
	for (size_t i = 0; i < news->count; i++)
		if (history_is_current(news, i))
			history_format.put(&lines, &news->entries[i]);
	if (lines.failed)
		fine = FAIL_MEMORY(fault);
	else if (file < 0 || !write_all(file, lines.data, lines.length))
		fine = FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", path);
	close_file(&file);
	text_free(&lines);
	return fine;
}

static bool write_lines(const struct history_format *format, const struct history *history, FILE *stream)
{
	struct text line = {0};

	put_header(&line, format);
	fputs(text_string(&line), stream);
	for (size_t i = 0; i < history->count; i++) {
		text_cut(&line, 0);
		format->put(&line, &history->entries[i]);
		fputs(text_string(&line), stream);
	}
	const bool fits = !line.failed;

	text_free(&line);
	return fits;
}

/* Trims the history to the store's limits, and replaces the file with it. */
static bool replace(const struct history_store *store, struct history *history, struct fault *fault)
{
	struct output output;

	if (!history_trim(history, &limits[store->kind], fault))
		return false;
	if (!output_open(&output, store->path.text, fault))
		return false;
	if (store->kind != STORE_NAMED && output.draft.text[0])
		fchmod(fileno(output.stream), 0600);
	if (write_lines(format_of(store), history, output.stream))
		return output_commit(&output, fault);
	output_discard(&output);
	return FAIL_MEMORY(fault);
}

static bool rewrite(const struct history_store *store, const struct history *news, struct fault *fault)
{
	struct history merged = {0};
	bool fine = true;

	if (store->kind == STORE_DEFAULT)
		read_end(store->path.text, LARGEST_FILE, &merged);
	else
		fine = read_all_lines(store, &merged, fault);
	for (size_t i = 0; fine && i < news->count; i++)
		fine = history_add(&merged, news->entries[i], fault);
	if (fine)
		fine = replace(store, &merged, fault);
	history_free(&merged);
	return fine;
}

/* On a file system without locks it goes on: a race there loses some entries at worst. */
static bool lock(const struct history_store *store, int folder)
{
	const assay_time deadline = time_now() + LOCK_PATIENCE;
	const int mode = store->kind == STORE_NAMED ? LOCK_EX : LOCK_EX | LOCK_NB;

	while (flock(folder, mode) != 0 && errno == EWOULDBLOCK) {
		if (time_now() > deadline)
			return false;
		usleep(2000);
	}
	return true;
}

bool history_store_save(const struct history_store *store, const struct history *news, struct fault *fault)
{
	const bool is_default = store->kind == STORE_DEFAULT;
	struct path copy = store->path;
	bool fine = false;

	if (!history_store_is_writable(store) || (is_default && news->count == 0))
		return true;
	if (is_default && !make_state_folder(store, fault))
		return false;
	/* The file may be replaced, so the lock is on its folder. */
	int folder = open(dirname(copy.text), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (folder >= 0 && !lock(store, folder))
		fault_set(fault, EXIT_ENVIRONMENT, "another runner holds the lock on %s", store->folder.text);
	else if (is_default && !store->needs_rewriting)
		fine = append(store->path.text, news, fault);
	else
		fine = rewrite(store, news, fault);
	close_file(&folder);
	return fine;
}

void history_store_add_step(struct history_store *store, struct history_entry step)
{
	struct fault ignored;

	history_add_single(&store->history, step, &ignored);
	if (store->history.count < 2 * store->trimmed_count + LEAST_GROWTH)
		return;
	history_trim(&store->history, &limits[STORE_STEPS], &ignored);
	store->trimmed_count = store->history.count;
}

bool history_store_save_steps(struct history_store *store, struct fault *fault)
{
	return make_state_folder(store, fault) && replace(store, &store->history, fault);
}
