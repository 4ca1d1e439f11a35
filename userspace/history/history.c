#include "history.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "core/containers/grow.h"
#include "userspace/util/files.h"
#include "userspace/workload/joblog.h"

enum {
	FIRST_TIME = 3, /* among the numbers of a line */
	ENTRY_NUMBERS = 8
};

static struct record_file history_file(const char *path)
{
	return (struct record_file){.path = path, .name = HISTORY_FORMAT, .version = HISTORY_VERSION};
}

struct history_entry history_blank_entry(uint64_t key, uint64_t group, uint64_t size)
{
	return (struct history_entry){key,	    group,	  size,		UNKNOWN_TIME,
				      UNKNOWN_TIME, UNKNOWN_TIME, UNKNOWN_TIME, UNKNOWN_TIME};
}

assay_time history_entry_length(const struct history_entry *entry)
{
	return entry->untested != UNKNOWN_TIME ? entry->untested : entry->run;
}

const struct history_entry *history_find(const struct history *history, uint64_t key)
{
	const uint32_t place = int_map_get(&history->latest, key);

	return place == INT_MAP_NONE ? NULL : &history->entries[place];
}

bool history_is_current(const struct history *history, size_t index)
{
	return history_find(history, history->entries[index].key) == &history->entries[index];
}

/* A bound should cover the slower runs, but one slow run must not count for ever. */
static assay_time faded(assay_time measured, assay_time old)
{
	if (measured == UNKNOWN_TIME)
		return old;
	if (old == UNKNOWN_TIME || old <= measured)
		return measured;
	return measured + (old - measured) / 2;
}

bool history_add(struct history *history, struct history_entry entry, struct fault *fault)
{
	const struct history_entry *old = history_find(history, entry.key);

	/* Another size is another input. */
	if (old && old->size == entry.size) {
		entry.probe = entry.probe == UNKNOWN_TIME ? old->probe : entry.probe;
		entry.untested = faded(entry.untested, old->untested);
		entry.run = faded(entry.run, old->run);
		entry.u = entry.shown == UNKNOWN_TIME ? old->u : entry.u;
		entry.shown = entry.shown == UNKNOWN_TIME ? old->shown : entry.shown;
	}
	if (history->count >= INT_MAP_NONE || !ASSAY_GROW(history->entries, history->capacity, history->count + 1))
		return FAIL_MEMORY(fault);
	if (!int_map_put(&history->latest, entry.key, (uint32_t)history->count))
		return FAIL_MEMORY(fault);
	history->entries[history->count++] = entry;
	return true;
}

bool history_entry_from(const struct record *record, struct history_entry *entry)
{
	const uint64_t *n = record->numbers;

	if (strcmp(record->word, "job") != 0 || record->count != ENTRY_NUMBERS)
		return false;
	for (size_t i = FIRST_TIME; i < ENTRY_NUMBERS; i++)
		if (n[i] > ASSAY_TIME_MAX && n[i] != UNKNOWN_TIME)
			return false;
	*entry = (struct history_entry){n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7]};
	return true;
}

void history_entry_put(struct text *lines, const struct history_entry *entry)
{
	const uint64_t numbers[ENTRY_NUMBERS] = {entry->key,	  entry->group, entry->size, entry->probe,
						 entry->untested, entry->run,	entry->u,    entry->shown};

	record_put(lines, "job", numbers, ENTRY_NUMBERS);
}

static bool take_record(const struct record_file *file, const struct record *record, struct history *history,
			struct fault *fault)
{
	struct history_entry entry;

	if (!history_entry_from(record, &entry))
		return record_refuse(file, fault);
	return history_add(history, entry, fault);
}

static bool read_own(const char *path, struct history *history, struct fault *fault)
{
	struct record_file file = history_file(path);
	struct record record;
	enum reading reading;

	file.stream = fopen(path, "re");
	if (!file.stream && errno == ENOENT)
		return true;
	if (!file.stream)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot open %s", path);
	while ((reading = record_next(&file, &record, fault)) == READ_ONE)
		if (!take_record(&file, &record, history, fault))
			break;
	fclose(file.stream);
	return reading == READ_END;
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
	char start[sizeof HISTORY_FORMAT] = "";
	struct stat status;

	if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
		return false;
	FILE *stream = fopen(path, "re");

	if (!stream)
		return false;
	const size_t length = fread(start, 1, sizeof start - 1, stream);

	fclose(stream);
	return memcmp(start, HISTORY_FORMAT, length) == 0;
}

bool history_read(const char *path, struct history *history, struct text *notes, struct fault *fault)
{
	*history = (struct history){0};
	/* A source counts as an input that must not be written, and a history of our own is updated. */
	if (is_own_format(path))
		return read_own(path, history, fault);
	struct source *source = source_open(path, notes, fault);

	history->is_joblog = source && joblog_recognise(source_preview(source));
	if (!history->is_joblog) {
		source_close(source);
		return read_own(path, history, fault);
	}
	const bool fine = read_joblog(source, history, fault);

	source_close(source);
	return fine;
}

void history_free(struct history *history)
{
	free(history->entries);
	int_map_free(&history->latest);
	*history = (struct history){0};
}

bool history_write(const char *path, const struct history *history, size_t most, struct fault *fault)
{
	const struct record_file file = history_file(path);
	struct output output;
	struct text line = {0};
	size_t left = history->latest.table.count;

	if (!output_open(&output, path, fault))
		return false;
	record_put_header(&line, &file);
	for (size_t i = 0; i < history->count; i++) {
		if (!history_is_current(history, i))
			continue;
		left--;
		if (left < most)
			history_entry_put(&line, &history->entries[i]);
		fputs(text_string(&line), output.stream);
		text_cut(&line, 0);
	}
	fputs(text_string(&line), output.stream);
	bool fine = false;

	if (line.failed)
		(void)FAIL_MEMORY(fault);
	else
		fine = output_commit(&output, fault);
	output_discard(&output);
	text_free(&line);
	return fine;
}

bool history_save(const char *path, const struct history *news, struct fault *fault)
{
	struct path copy = path_in(path, "");
	struct history merged = {0};
	/* The file is replaced, so the lock is on its folder. */
	int folder = open(dirname(copy.text), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (folder >= 0)
		flock(folder, LOCK_EX);
	bool fine = read_own(path, &merged, fault);

	for (size_t i = 0; fine && i < news->count; i++)
		fine = history_add(&merged, news->entries[i], fault);
	if (fine)
		fine = history_write(path, &merged, HISTORY_ENTRIES_MAX, fault);
	close_file(&folder);
	history_free(&merged);
	return fine;
}
