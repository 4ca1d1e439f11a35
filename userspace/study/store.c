#include "store.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "userspace/io/records.h"
#include "userspace/util/inputs.h"

enum number {
	CELL,
	STATE,
	SUM_HIGH,
	SUM_LOW,
	RATIO,
	MAKESPAN,
	SUM_FLOW,
	TESTED,
	GUARANTEE,
	NUMBER_COUNT
};

/* Doubles are stored bit for bit, so that a merged study equals a whole one. */
union bits {
	double real;
	uint64_t whole;
};

#define BITS_OF(value) ((union bits){.real = (value)}.whole)
#define REAL_OF(value) ((union bits){.whole = (value)}.real)

uint32_t shard_of(const struct design *design, uint64_t cell, uint32_t shard_count)
{
	const uint64_t groups = design->cell_count / design->policies.count;

	return (uint32_t)((groups >= 4 * (uint64_t)shard_count ? assay_mix(cell / design->policies.count) : cell) %
			  shard_count) +
	       1;
}

static void take_measures(struct cell_result *result, const uint64_t *numbers, uint32_t count)
{
	result->measure_count = count;
	for (size_t i = 0; i < CELL_MEASURE_COUNT; i++)
		result->measures[i] = i < count ? REAL_OF(numbers[i]) : NAN;
}

static void take_cell(struct cell_result *result, const uint64_t *numbers)
{
	result->state = (enum cell_state)numbers[STATE];
	result->sum_completion = (assay_clock)numbers[SUM_HIGH] << 64 | numbers[SUM_LOW];
	result->ratio = REAL_OF(numbers[RATIO]);
	result->makespan = REAL_OF(numbers[MAKESPAN]);
	result->sum_flow = REAL_OF(numbers[SUM_FLOW]);
	result->tested = REAL_OF(numbers[TESTED]);
	result->guarantee = REAL_OF(numbers[GUARANTEE]);
}

static bool take_record(struct store *store, const struct record_file *file, const struct record *record,
			const struct design *design, struct fault *fault)
{
	const uint64_t *n = record->numbers;
	const bool fits_measures =
		record->count >= 1 + CELL_MEASURES_OF_VERSION_2 && record->count <= 1 + CELL_MEASURE_COUNT;

	if (file->line == 2 && strcmp(record->word, "study") == 0 && record->count == 2 && n[1] <= UINT32_MAX) {
		store->shard_count = (uint32_t)assay_max(store->shard_count, n[1]);
		if (n[0] != design->fingerprint)
			return FAIL(
				fault, EXIT_USAGE,
				"%s:2: these results are of another study, or its files have changed since; choose another --out",
				file->path);
		return true;
	}
	if (file->line > 2 && strcmp(record->word, "measures") == 0 && fits_measures && n[CELL] < design->cell_count) {
		take_measures(&store->results[n[CELL]], n + 1, (uint32_t)record->count - 1);
		return true;
	}
	if (file->line == 2 || strcmp(record->word, "cell") != 0 || record->count != NUMBER_COUNT ||
	    n[CELL] >= design->cell_count || n[STATE] > CELL_FAILED)
		return record_refuse(file, fault);
	if (store->results[n[CELL]].state != CELL_DONE)
		take_cell(&store->results[n[CELL]], n);
	return true;
}

static struct record_file file_at(const char *path, FILE *stream)
{
	return (struct record_file){
		.path = path, .name = "assay-study", .version = STORE_VERSION, .older_version = 1, .stream = stream};
}

static bool read_file(struct store *store, struct record_file *file, const struct design *design, struct fault *fault)
{
	struct record record;
	enum reading reading;

	while ((reading = record_next(file, &record, fault)) == READ_ONE)
		if (!take_record(store, file, &record, design, fault))
			return false;
	return reading == READ_END;
}

static bool read_path(struct store *store, const char *path, const struct design *design, struct fault *fault)
{
	struct record_file file = file_at(path, fopen(path, "re"));

	if (!file.stream)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot open %s", path);
	const bool is_read = read_file(store, &file, design, fault);

	fclose(file.stream);
	return is_read;
}

static bool read_all_files(struct store *store, const char *folder, const struct design *design, struct fault *fault)
{
	DIR *entries = opendir(folder);
	bool fine = true;

	if (!entries)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot read %s", folder);
	for (const struct dirent *entry; fine && (entry = readdir(entries));)
		if (starts_with(entry->d_name, "cells-"))
			fine = read_path(store, PATH_IN(folder, entry->d_name), design, fault);
	closedir(entries);
	return fine;
}

static bool open_own(struct store *store, const char *folder, const struct design *design, const struct shard *own,
		     struct fault *fault)
{
	char name[64];

	snprintf(name, sizeof name, "cells-%" PRIu32 "-of-%" PRIu32, own->number, own->count);
	store->path = path_in(folder, name);
	if (!check_output(store->path.text, fault))
		return false;
	store->own = fopen(store->path.text, "a+e");
	struct record_file file = file_at(store->path.text, store->own);

	if (!store->own)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot open %s", file.path);
	if (!record_lock(&file, fault))
		return false;
	if (!read_file(store, &file, design, fault))
		return false;
	if (!record_drop_torn_line(&file, fault))
		return false;
	if (!record_upgrade(&file, fault))
		return false;
	if (file.whole_size == 0)
		record_put_header(&store->line, &file);
	if (file.line - file.torn < 2)
		record_put(&store->line, "study", (const uint64_t[]){design->fingerprint, own->count}, 2);
	return record_append(store->own, file.path, &store->line, fault);
}

bool store_open(struct store *store, const char *folder, const struct design *design, const struct shard *own,
		struct fault *fault)
{
	*store = (struct store){.results = calloc(design->cell_count + 1, sizeof *store->results)};
	if (!store->results)
		return FAIL_MEMORY(fault);
	if (own && !make_folder(folder, fault))
		return false;
	if (!read_all_files(store, folder, design, fault))
		return false;
	if (!own)
		return true;
	return open_own(store, folder, design, own, fault);
}

bool store_add(struct store *store, uint64_t cell, const struct cell_result *result, struct fault *fault)
{
	const uint64_t numbers[NUMBER_COUNT] = {cell,
						result->state,
						(uint64_t)(result->sum_completion >> 64),
						(uint64_t)result->sum_completion,
						BITS_OF(result->ratio),
						BITS_OF(result->makespan),
						BITS_OF(result->sum_flow),
						BITS_OF(result->tested),
						BITS_OF(result->guarantee)};
	uint64_t measures[1 + CELL_MEASURE_COUNT] = {cell};

	store->results[cell] = *result;
	for (size_t i = 0; i < CELL_MEASURE_COUNT; i++)
		measures[1 + i] = BITS_OF(result->measures[i]);
	/* These go first, so that a cell that is done has them, wherever a write was cut off. */
	if (result->measure_count > 0)
		record_put(&store->line, "measures", measures, 1 + result->measure_count);
	record_put(&store->line, "cell", numbers, NUMBER_COUNT);
	return record_append(store->own, store->path.text, &store->line, fault);
}

void store_close(struct store *store)
{
	if (store->own)
		fclose(store->own);
	free(store->results);
	text_free(&store->line);
	*store = (struct store){0};
}
