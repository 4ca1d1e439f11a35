/* Reads a jobs CSV. */
#include <string.h>

#include "jobs.h"
#include "userspace/io/csv.h"

enum column {
	ID,
	T,
	U,
	PROBE,
	RUN,
	UNTESTED,
	RELEASE,
	CLASS,
	WEIGHT,
	INPUT_FILE,
	COLUMN_COUNT
};

static const struct csv_column columns[COLUMN_COUNT] = {
	[ID] = CSV_ID_COLUMN,
	[T] = CSV_T_COLUMN(false),
	[U] = CSV_U_COLUMN(false),
	[PROBE] = {"probe", "probe probecommand ", CSV_TEXT, false},
	[RUN] = {"run", "run runcommand command ", CSV_TEXT, true},
	[UNTESTED] = {"untested", "untested untestedcommand ", CSV_TEXT, false},
	[RELEASE] = CSV_RELEASE_COLUMN,
	[CLASS] = CSV_CLASS_COLUMN,
	[WEIGHT] = CSV_WEIGHT_COLUMN,
	[INPUT_FILE] = {"file", "file ", CSV_TEXT, false},
};

static bool read_numbers(struct csv *csv, struct assay_job *job, struct fault *fault)
{
	*job = (struct assay_job){.t = UNKNOWN_TIME, .u = UNKNOWN_TIME};
	if (!csv_duration(csv, T, &job->t, fault))
		return false;
	if (!csv_duration(csv, U, &job->u, fault))
		return false;
	if (!csv_duration(csv, RELEASE, &job->release, fault))
		return false;
	return csv_weight(csv, WEIGHT, &job->weight, fault);
}

static bool keep_row(struct job_list *list, struct csv *csv, const struct assay_job *job, const char *id)
{
	if (!workload_add(&list->workload, job, id, csv_has(csv, CLASS) ? csv_name(csv, CLASS) : NULL))
		return false;
	for (enum column column = PROBE; column <= UNTESTED; column++)
		if (names_append(&list->commands, csv_cell(csv, column)) == NO_NAME)
			return false;
	if (!csv_has(csv, INPUT_FILE))
		return true;
	return names_append(&list->files, csv_cell(csv, INPUT_FILE)) != NO_NAME;
}

static bool read_row(struct job_list *list, struct csv *csv, struct names *seen, struct fault *fault)
{
	const struct digits number = decimal_digits(list->workload.count + 1, 0);
	const char *id = *csv_name(csv, ID) ? csv_name(csv, ID) : number.text;
	struct assay_job job;

	if (!read_numbers(csv, &job, fault))
		return false;
	if (!*csv_cell(csv, RUN))
		return csv_valid(csv, RUN, "is empty; write the job's command", fault);
	if (names_find(seen, id) != NO_NAME)
		return csv_valid(csv, ID, "is there twice; give each job an id of its own", fault);
	for (enum column column = ID; column <= UNTESTED; column++)
		if (strlen(csv_cell(csv, column)) > ARGUMENT_LIMIT)
			return csv_valid(csv, column, "passes the system's limit of 128 kB; move it into a script",
					 fault);
	if (names_intern(seen, id) == NO_NAME)
		return FAIL_MEMORY(fault);
	if (!keep_row(list, csv, &job, id))
		return FAIL_MEMORY(fault);
	return true;
}

static bool read_rows(struct job_list *list, struct csv *csv, struct fault *fault)
{
	struct names seen = {0};
	enum reading reading;

	while ((reading = csv_next(csv, fault)) == READ_ONE)
		if (!read_row(list, csv, &seen, fault))
			break;
	names_free(&seen);
	return reading == READ_END;
}

bool jobs_read_csv(const char *path, char decimal_mark, struct job_list *list, struct fault *fault)
{
	struct source *source = source_open(path, &list->workload.notes, fault);

	if (!source)
		return false;
	struct csv *csv = csv_open(source, columns, COLUMN_COUNT, decimal_mark, fault);
	bool fine = csv && read_rows(list, csv, fault);

	if (fine && list->workload.count == 0)
		fine = FAIL_HERE(source, fault, "there are no jobs; add a row per job");
	csv_close(csv);
	source_close(source);
	return fine;
}
