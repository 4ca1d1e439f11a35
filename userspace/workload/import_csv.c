/* The workload CSV. */
#include <inttypes.h>

#include "core/containers/grow.h"
#include "formats.h"
#include "userspace/io/csv.h"

enum column {
	ID,
	T,
	U,
	P,
	RELEASE,
	CLASS,
	WEIGHT,
	CPUS,
	UNKNOWN,
	TEST_BYTES,
	RUN_BYTES,
	UNTESTED_BYTES,
	COLUMN_COUNT
};

static bool read_traffic(struct import *import, struct csv *csv, bool stored, struct fault *fault)
{
	struct workload *workload = import->workload;
	struct assay_traffic traffic = {{0}};

	for (size_t kind = 0; kind < ASSAY_COUNT(traffic.bytes); kind++) {
		const char *number = csv_number(csv, TEST_BYTES + kind, fault);

		if (!number)
			return false;
		if (*number && !csv_valid(csv, TEST_BYTES + kind, read_bytes(number, &traffic.bytes[kind]), fault))
			return false;
	}
	if (!stored || (!workload->traffic && (traffic.bytes[0] | traffic.bytes[1] | traffic.bytes[2]) == 0))
		return true;
	if (ASSAY_GROW_ZEROED(workload->traffic, workload->traffic_capacity, workload->count) && workload->traffic)
		workload->traffic[workload->count - 1] = traffic;
	else
		import_run_out_of_memory(import);
	return true;
}

/* In many countries 2.000 is two thousand. */
static bool read_cpus(const struct csv *csv, uint32_t *width, struct fault *fault)
{
	const char *cell = csv_cell(csv, CPUS);
	const char *point = strchr(cell, '.');

	if (point && strlen(point) == 4)
		return csv_valid(csv, CPUS, "may have a thousands separator; write only digits", fault);
	return csv_valid(csv, CPUS, read_width(cell, width), fault);
}

static bool read_row(struct import *import, struct csv *csv, struct fault *fault)
{
	struct assay_job job = {.u = UNKNOWN_TIME};
	uint32_t width = 1;

	if (!csv_duration(csv, T, &job.t, fault))
		return false;
	if (!csv_duration(csv, U, &job.u, fault))
		return false;
	if (!csv_duration(csv, P, &job.p, fault))
		return false;
	if (!csv_duration(csv, RELEASE, &job.release, fault))
		return false;
	if (!csv_weight(csv, WEIGHT, &job.weight, fault))
		return false;
	if (import->options.widths && *csv_cell(csv, CPUS) && !read_cpus(csv, &width, fault))
		return false;
	if (job.p > job.u) {
		/* A misread decimal mark would be the likelier cause. */
		if (!csv_unambiguous(csv, fault))
			return false;
		return FAIL_HERE(import->source, fault,
				 "p = %s s is above its upper bound u = %s s; raise u or lower p", SECONDS(job.p),
				 SECONDS(job.u));
	}
	import_note_totals(import, csv_cell(csv, ID));
	if (import->options.releases == RELEASES_NONE)
		job.release = 0;
	const bool stored = import_job(import, &job, csv_has(csv, ID) ? csv_name(csv, ID) : NULL,
				       csv_has(csv, CLASS) ? csv_name(csv, CLASS) : NULL);

	if (stored)
		import_set_width(import, width);
	if (csv_has(csv, TEST_BYTES) || csv_has(csv, RUN_BYTES) || csv_has(csv, UNTESTED_BYTES))
		return read_traffic(import, csv, stored, fault);
	return true;
}

static bool read_rows(struct import *import, struct csv *csv, struct fault *fault)
{
	enum reading reading;
	uint64_t estimated = 0;
	uint64_t without_width = 0;

	while ((reading = csv_next(csv, fault)) == READ_ONE) {
		if (!read_row(import, csv, fault))
			return false;
		estimated += csv_cell(csv, UNKNOWN)[0] != '\0';
		without_width += csv_cell(csv, CPUS)[0] == '\0';
	}
	if (reading == READ_FAULT)
		return false;
	if (estimated > 0)
		source_note(import->source,
			    "in %" PRIu64 " rows, the values named in the column 'unknown' are estimates", estimated);
	import->has_widths = csv_has(csv, CPUS);
	if (import->has_widths && !import->options.widths)
		source_note(import->source,
			    "the column cpus was ignored, and each job is given one (--widths changes that)");
	if (import->has_widths && import->options.widths && without_width > 0)
		source_note(import->source,
			    "the column cpus is empty for %" PRIu64 " of the jobs, so each of those gets one CPU",
			    without_width);
	if (csv_has(csv, T) && import->options.test_time.kind != TIME_NOT_GIVEN)
		source_note(import->source, "--test-time replaces the column t");
	if (import->options.upper.kind != TIME_NOT_GIVEN && import->workload->count > 0)
		import_supply_bounds(import);
	return true;
}

bool csv_recognise(const char *preview)
{
	static const struct csv_column length = CSV_P_COLUMN;

	return csv_has_header(preview, &length, 1);
}

bool csv_import(struct import *import, struct fault *fault)
{
	const struct csv_column columns[COLUMN_COUNT] = {
		[ID] = CSV_ID_COLUMN,
		[T] = CSV_T_COLUMN(import->options.test_time.kind == TIME_NOT_GIVEN && !import->options.widths),
		[U] = CSV_U_COLUMN(import->options.upper.kind == TIME_NOT_GIVEN),
		[P] = CSV_P_COLUMN,
		[RELEASE] = CSV_RELEASE_COLUMN,
		[CLASS] = CSV_CLASS_COLUMN,
		[WEIGHT] = CSV_WEIGHT_COLUMN,
		[CPUS] = CSV_CPUS_COLUMN,
		[UNKNOWN] = {"unknown", "unknown ", CSV_TEXT, false},
		[TEST_BYTES] = {"test_bytes", "testbytes ", CSV_QUANTITY, false},
		[RUN_BYTES] = {"run_bytes", "runbytes ", CSV_QUANTITY, false},
		[UNTESTED_BYTES] = {"untested_bytes", "untestedbytes ", CSV_QUANTITY, false},
	};
	struct csv *csv = csv_open(import->source, columns, COLUMN_COUNT, import->options.decimal_mark, fault);

	if (!csv) {
		if (strstr(fault->text, "the header needs"))
			fault_append(
				fault,
				" (--test-time can stand in for t, and --upper for u; --column p=HEADING reads any table)");
		return false;
	}
	import->is_recognised = true;
	const bool is_read = read_rows(import, csv, fault);

	csv_close(csv);
	return is_read;
}
