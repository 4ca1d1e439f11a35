#include "journal.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "userspace/io/records.h"
#include "userspace/util/int_map.h"

/* The numbers of a "step" line. */
enum step_number {
	KEY,
	KIND,
	VERDICT,
	RESOURCE,
	START,
	END,
	AGE,
	SHOWN,
	STEP_NUMBERS
};

/* What the journal says of a job. */
struct known_job {
	uint64_t line; /* of its latest declaration; 0 if there is none */
	uint64_t commands;
	bool has_begun;
	bool has_succeeded;
};

struct journal_reader {
	struct record_file file;
	struct job_list *list;
	struct run_state *state;
	struct int_map places;	/* by key */
	struct known_job *jobs; /* those of the list, and then those that are no longer in it */
	size_t count;
	size_t capacity;
};

static uint64_t commands_fingerprint(const struct job_list *list, uint32_t job)
{
	uint64_t print = 0;

	/* The format has the run command of a CSV in place of an untested one that is missing. */
	for (enum assay_step_kind kind = 0; kind < STEP_KINDS; kind++) {
		const char *command =
			list->source_count > 0 ? jobs_written_command(list, job, kind) : jobs_command(list, job, kind);

		print = fingerprint(command, print);
	}
	return print;
}

static bool add_known_job(struct journal_reader *reader, uint64_t key, struct fault *fault)
{
	/* The list's own jobs have their room already. */
	if (!ASSAY_GROW_ZEROED(reader->jobs, reader->capacity, reader->count + 1))
		return FAIL_MEMORY(fault);
	if (!int_map_put(&reader->places, key, (uint32_t)reader->count))
		return FAIL_MEMORY(fault);
	reader->count++;
	return true;
}

/* A name that is given again is another job. */
static bool make_keys(struct journal *journal, struct journal_reader *reader, struct fault *fault)
{
	const struct job_list *list = reader->list;
	uint32_t *repeats = calloc((size_t)list->workload.count + 1, sizeof *repeats);
	bool fine = true;

	reader->capacity = (size_t)list->workload.count + 1;
	reader->jobs = calloc(reader->capacity, sizeof *reader->jobs);
	if (!repeats || !reader->jobs)
		fine = FAIL_MEMORY(fault);
	for (uint32_t job = 0; fine && job < list->workload.count; job++) {
		uint64_t key = jobs_fingerprint(list, job, 0);
		const uint32_t first = int_map_get(&reader->places, key);

		if (first != INT_MAP_NONE) {
			repeats[first]++;
			key = jobs_fingerprint(list, job, repeats[first]);
		}
		journal->keys[job] = key;
		fine = add_known_job(reader, key, fault);
	}
	free(repeats);
	return fine;
}

static bool is_declaration(const struct record *record)
{
	return strcmp(record->word, "job") == 0 && record->count == 2;
}

static bool is_step(const struct record *record)
{
	const uint64_t *numbers = record->numbers;

	if (strcmp(record->word, "step") != 0 || record->count != STEP_NUMBERS)
		return false;
	if (numbers[KIND] >= STEP_KINDS || numbers[VERDICT] > VERDICT_FAILED || numbers[RESOURCE] > UINT32_MAX)
		return false;
	return numbers[START] <= numbers[END] && numbers[END] <= ASSAY_KEY_MAX && numbers[AGE] <= ASSAY_KEY_MAX &&
	       numbers[SHOWN] <= ASSAY_TIME_MAX;
}

/* What the old probe showed and left says nothing about the new commands. */
static void forget_probe(struct run_state *state, uint32_t job)
{
	if (!run_state_is_finished(state, job))
		run_state_reopen(state, job);
}

static void take_declaration(struct journal_reader *reader, uint32_t place, uint64_t commands)
{
	struct known_job *job = &reader->jobs[place];

	if (place < reader->list->workload.count && job->line > 0 && job->commands != commands)
		forget_probe(reader->state, place);
	job->line = reader->file.line;
	job->commands = commands;
}

static bool take_step(struct journal_reader *reader, uint32_t place, const uint64_t *numbers, struct fault *fault)
{
	const struct step_record step = {
		.job = place,
		.kind = (enum assay_step_kind)numbers[KIND],
		.verdict = (enum verdict)numbers[VERDICT],
		.resource = (uint32_t)numbers[RESOURCE],
		.start = numbers[START],
		.end = numbers[END],
		.age = numbers[AGE],
		.shown = numbers[SHOWN],
	};

	reader->jobs[place].has_begun |= step.kind != ASSAY_STEP_TEST;
	reader->jobs[place].has_succeeded = step_finishes_job(&step) && step.verdict == VERDICT_OK;
	reader->state->latest = assay_max(reader->state->latest, step.end);
	if (place >= reader->list->workload.count)
		return true;
	return run_state_add(reader->state, &step, fault);
}

static bool take_record(struct journal_reader *reader, const struct record *record, struct fault *fault)
{
	const uint64_t key = record->numbers[KEY];

	if (!is_declaration(record) && !is_step(record))
		return record_refuse(&reader->file, fault);
	if (int_map_get(&reader->places, key) == INT_MAP_NONE && !add_known_job(reader, key, fault))
		return false;
	const uint32_t place = int_map_get(&reader->places, key);

	if (is_step(record))
		return take_step(reader, place, record->numbers, fault);
	take_declaration(reader, place, record->numbers[1]);
	return true;
}

static bool is_declared_as_is(const struct journal_reader *reader, uint32_t job)
{
	return reader->jobs[job].line > 0 && reader->jobs[job].commands == commands_fingerprint(reader->list, job);
}

static bool check_changed_jobs(struct journal_reader *reader, struct fault *fault)
{
	struct workload *workload = &reader->list->workload;
	uint32_t changed = 0;

	for (uint32_t job = 0; job < workload->count; job++) {
		if (reader->jobs[job].line == 0 || is_declared_as_is(reader, job))
			continue;
		if (reader->jobs[job].has_succeeded)
			return FAIL(fault, EXIT_USAGE,
				    "%s:%" PRIu64 ": the commands of job '%s' have changed since it succeeded; "
				    "change them back, or start again with --overwrite",
				    reader->file.path, reader->jobs[job].line, EXCERPT(names_at(&workload->ids, job)));
		forget_probe(reader->state, job);
		changed++;
	}
	if (changed > 0)
		text_printf(&workload->notes, "the commands of %" PRIu32 " jobs that have not succeeded have changed\n",
			    changed);
	return true;
}

/* A job may use up its own input, as gzip does, even if the runner is killed before it hears of the end. */
static bool check_missing_jobs(struct journal_reader *reader, struct fault *fault)
{
	struct workload *workload = &reader->list->workload;
	size_t succeeded = 0;

	for (size_t place = workload->count; place < reader->count; place++) {
		if (!reader->jobs[place].has_begun)
			return FAIL(fault, EXIT_USAGE,
				    "%s:%" PRIu64
				    ": the jobs have changed, and one that is recorded here and has not run is "
				    "no longer among them; give it too, or start again with --overwrite",
				    reader->file.path, reader->jobs[place].line);
		succeeded += reader->jobs[place].has_succeeded;
	}
	if (reader->count > workload->count)
		text_printf(&workload->notes,
			    "%zu jobs of the journal are no longer given, and are left out of the results; "
			    "%zu of them succeeded, and %zu failed or were cut short\n",
			    reader->count - workload->count, succeeded, reader->count - workload->count - succeeded);
	return true;
}

static bool read_journal(struct journal_reader *reader, struct fault *fault)
{
	struct record record;
	enum reading reading;

	while ((reading = record_next(&reader->file, &record, fault)) == READ_ONE)
		if (!take_record(reader, &record, fault))
			return false;
	if (reading != READ_END)
		return false;
	if (!check_changed_jobs(reader, fault))
		return false;
	return check_missing_jobs(reader, fault);
}

static bool declare_jobs(struct journal *journal, const struct journal_reader *reader, struct fault *fault)
{
	if (reader->file.whole_size == 0)
		record_put_header(&journal->lines, &reader->file);
	for (uint32_t job = 0; job < reader->list->workload.count; job++) {
		const uint64_t numbers[] = {journal->keys[job], commands_fingerprint(reader->list, job)};

		if (!is_declared_as_is(reader, job))
			record_put(&journal->lines, "job", numbers, ASSAY_COUNT(numbers));
	}
	journal->has_news = true;
	return record_append(journal->stream, journal->path.text, &journal->lines, fault);
}

static bool take_over(struct journal *journal, enum journal_mode mode, struct journal_reader *reader,
		      struct fault *fault)
{
	struct record_file *file = &reader->file;
	struct text *notes = &reader->list->workload.notes;

	if (!record_lock(file, fault))
		return false;
	if (mode == JOURNAL_NEW && getc(journal->stream) != EOF)
		return FAIL(fault, EXIT_USAGE,
			    "%s is an earlier run's journal; go on with --resume, start again with --overwrite, "
			    "or choose another --out",
			    file->path);
	if (mode == JOURNAL_RESUME && !read_journal(reader, fault))
		return false;
	if (file->torn)
		text_printf(notes, "%s: its last line was cut short, and is left out\n", file->path);
	if (mode == JOURNAL_RESUME && file->whole_size == 0)
		text_printf(notes, "%s: there is nothing to resume, so all jobs run\n", file->path);
	/* Nothing has been read, so this drops all of it. */
	if (mode == JOURNAL_OVERWRITE)
		file->torn = true;
	if (!record_drop_torn_line(file, fault))
		return false;
	return declare_jobs(journal, reader, fault);
}

bool journal_open(struct journal *journal, const char *folder, enum journal_mode mode, struct job_list *list,
		  struct run_state *state, struct fault *fault)
{
	*journal = (struct journal){.path = path_in(folder, "journal"), .lock = PTHREAD_MUTEX_INITIALIZER};
	if (mode != JOURNAL_READ && !make_folder(folder, fault))
		return false;
	journal->stream = fopen(journal->path.text, mode == JOURNAL_READ ? "re" : "a+e");
	if (!journal->stream && mode == JOURNAL_READ && errno == ENOENT)
		return true;
	if (!journal->stream)
		return FAIL_ERRNO(fault, errno == ENOSPC ? EXIT_ENVIRONMENT : EXIT_USAGE, "cannot open %s",
				  journal->path.text);
	journal->keys = calloc((size_t)list->workload.count + 1, sizeof *journal->keys);
	journal->run_begun = calloc((size_t)list->workload.count + 1, sizeof *journal->run_begun);
	if (!journal->keys || !journal->run_begun)
		return FAIL_MEMORY(fault);
	struct journal_reader reader = {
		.file = {.path = journal->path.text,
			 .name = "assay-journal",
			 .version = JOURNAL_VERSION,
			 .stream = journal->stream},
		.list = list,
		.state = state,
	};
	bool fine = make_keys(journal, &reader, fault);

	if (fine && mode == JOURNAL_READ)
		fine = read_journal(&reader, fault);
	else if (fine)
		fine = take_over(journal, mode, &reader, fault);
	int_map_free(&reader.places);
	free(reader.jobs);
	return fine;
}

static void put_step(struct journal *journal, const struct step_record *step)
{
	const uint64_t numbers[STEP_NUMBERS] = {
		[KEY] = journal->keys[step->job],
		[KIND] = step->kind,
		[VERDICT] = step->verdict,
		[RESOURCE] = step->resource,
		[START] = step->start,
		[END] = step->end,
		[AGE] = step->age,
		[SHOWN] = step->shown,
	};

	record_put(&journal->lines, "step", numbers, STEP_NUMBERS);
}

static bool append_locked(struct journal *journal, const struct step_record *step, struct fault *fault)
{
	const assay_time begun = journal->run_begun[step->job];

	/* A damaged line is forgiven only at the end of the file. */
	if (journal->is_broken)
		return FAIL(fault, EXIT_ENVIRONMENT, "cannot write %s", journal->path.text);
	if (step->verdict == VERDICT_BEGUN && step->kind == ASSAY_STEP_RUN)
		journal->run_begun[step->job] = step->start;
	put_step(journal, step);
	/* A probe's line waits for its output, and its run may begin meanwhile. That must remain the latest news. */
	if (step->kind == ASSAY_STEP_TEST && begun >= step->end)
		put_step(journal,
			 &(struct step_record){.job = step->job, .kind = ASSAY_STEP_RUN, .verdict = VERDICT_BEGUN});
	journal->is_broken = !record_append(journal->stream, journal->path.text, &journal->lines, fault);
	return !journal->is_broken;
}

bool journal_append(struct journal *journal, const struct step_record *step, struct fault *fault)
{
	pthread_mutex_lock(&journal->lock);
	const bool fine = append_locked(journal, step, fault);

	pthread_mutex_unlock(&journal->lock);
	journal->has_news = true;
	return fine;
}

bool journal_has_news(const struct journal *journal)
{
	return journal->has_news;
}

bool journal_sync(struct journal *journal, struct fault *fault)
{
	journal->has_news = false;
	/* EINVAL is from a file that cannot be synced, such as /dev/null. */
	if (fdatasync(fileno(journal->stream)) != 0 && errno != EINVAL)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write %s", journal->path.text);
	return true;
}

void journal_close(struct journal *journal)
{
	if (journal->stream)
		fclose(journal->stream);
	free(journal->keys);
	free(journal->run_begun);
	text_free(&journal->lines);
	journal->stream = NULL;
	journal->keys = NULL;
	journal->run_begun = NULL;
}
