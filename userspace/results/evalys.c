#include "evalys.h"

#include <inttypes.h>

#include "core/containers/grow.h"
#include "core/containers/queue.h"
#include "score.h"
#include "userspace/io/csv.h"

struct evalys_row {
	struct assay_stretch stretch;
	assay_clock ready;
	size_t cpus; /* where they start in the writer's text */
};

bool evalys_open(struct evalys_writer *writer, const char *label, struct fault *fault)
{
	const struct path folder = path_in(writer->folder, "evalys");
	char name[NAME_MAX];

	snprintf(name, sizeof name, "%s.csv", label);
	for (char *at = name; (at = strpbrk(at, ":/ \t"));)
		*at = '_';
	if (!make_folder(folder.text, fault))
		return false;
	if (!output_open(&writer->output, PATH_IN(folder.text, name), fault))
		return false;
	writer->offset = 0;
	fputs("job_id,workload_name,profile,submission_time,requested_number_of_resources,requested_time,success,starting_time,"
	      "execution_time,finish_time,waiting_time,turnaround_time,stretch,allocated_resources\n",
	      writer->output.stream);
	return true;
}

void evalys_add(struct evalys_writer *writer, const struct assay_stretch *stretch, const char *cpus)
{
	if (ASSAY_GROW(writer->rows, writer->capacity, writer->count + 1))
		writer->rows[writer->count++] = (struct evalys_row){.stretch = *stretch, .cpus = writer->cpus.length};
	else
		writer->out_of_memory = true;
	if (writer->workload->widths)
		text_add(&writer->cpus, cpus, strlen(cpus) + 1);
}

static bool find_ready_times(struct evalys_writer *writer, const struct assay_job *jobs)
{
	struct evalys_row *const end = writer->rows + writer->count;
	uint32_t last_job = 0;

	for (const struct evalys_row *row = writer->rows; row < end; row++)
		last_job = (uint32_t)assay_max(last_job, row->stretch.job);
	assay_clock *ends = calloc((size_t)last_job + 1, sizeof *ends);

	if (!ends)
		return false;
	for (struct evalys_row *row = writer->rows; row < end; row++) {
		const uint32_t job = row->stretch.job;
		const assay_clock ready = ends[job] > jobs[job].release ? ends[job] : jobs[job].release;

		row->ready = ready < row->stretch.start ? ready : row->stretch.start;
		ends[job] = row->stretch.end;
	}
	free(ends);
	return true;
}

static int earlier_first(const void *a, const void *b)
{
	const struct assay_stretch *one = &((const struct evalys_row *)a)->stretch;
	const struct assay_stretch *other = &((const struct evalys_row *)b)->stretch;

	if (one->start != other->start)
		return one->start < other->start ? -1 : 1;
	if (one->end != other->end)
		return one->end < other->end ? -1 : 1;
	if (one->job != other->job)
		return one->job < other->job ? -1 : 1;
	return (one->kind > other->kind) - (one->kind < other->kind);
}

/* For rows in order of start. */
static bool have_overlaps(struct evalys_writer *writer)
{
	assay_clock *free_from = NULL;
	size_t capacity = 0;
	bool overlap = false;

	for (size_t i = 0; !overlap && !writer->out_of_memory && i < writer->count; i++) {
		const struct assay_stretch *stretch = &writer->rows[i].stretch;

		if (!ASSAY_GROW_ZEROED(free_from, capacity, (size_t)stretch->resource + 1) || !free_from) {
			writer->out_of_memory = true;
			break;
		}
		overlap = stretch->start < free_from[stretch->resource];
		free_from[stretch->resource] = stretch->end;
	}
	free(free_from);
	return overlap;
}

/* A clock has more bits than a key. Doubles that are not negative have the order of their bits. */
static uint64_t key_of(assay_clock time)
{
	const union {
		double real;
		uint64_t whole;
	} bits = {.real = (double)time};

	return bits.whole;
}

/* evalys cannot show sharing, so each step that runs beside others gets a resource of its own. */
static bool separate_rows(struct evalys_writer *writer)
{
	struct assay_queue lanes = {0}; /* by when they are free */
	bool fits = true;

	for (size_t i = 0; fits && i < writer->count; i++) {
		struct assay_stretch *stretch = &writer->rows[i].stretch;
		const bool is_new = lanes.size == 0 || assay_queue_top(&lanes).key > key_of(stretch->start);

		stretch->resource = is_new ? (uint32_t)lanes.size : assay_queue_pop(&lanes).id;
		fits = assay_queue_push(&lanes, key_of(stretch->end), stretch->resource);
	}
	assay_queue_free(&lanes);
	return fits;
}

static void write_row(const struct evalys_writer *writer, const struct evalys_row *row, const struct assay_job *jobs,
		      uint32_t first)
{
	const struct assay_stretch *stretch = &row->stretch;
	const struct assay_job *job = &jobs[stretch->job];
	const assay_clock length = stretch->end - stretch->start;
	const uint32_t *widths = writer->workload->widths;
	const assay_time requested = stretch->kind == ASSAY_STEP_TEST && !widths ? job->t : job->u;
	const struct digits resource = decimal_digits(stretch->resource, 0);
	FILE *stream = writer->output.stream;
	struct digits spare;

	csv_write_text(stream, workload_id(writer->workload, first + stretch->job, &spare));
	fputc(',', stream);
	csv_write_text(stream, writer->workload_name);
	fprintf(stream, ",%s,%s,%" PRIu32 ",%s,%d,%s,%s,%s,%s,%s,%s,%s\n", assay_step_name(stretch->kind),
		SECONDS(writer->offset + row->ready), widths ? widths[first + stretch->job] : 1, SECONDS(requested),
		!stretch->lost, SECONDS(writer->offset + stretch->start), SECONDS(length),
		SECONDS(writer->offset + stretch->end), SECONDS(stretch->start - row->ready),
		SECONDS(stretch->end - row->ready), real_digits(ratio_of(stretch->end - row->ready, length)).text,
		widths ? writer->cpus.data + row->cpus : resource.text);
}

void evalys_end_batch(struct evalys_writer *writer, const struct assay_job *jobs, uint32_t first)
{
	assay_clock makespan = 0;

	if (writer->count == 0)
		return;
	if (writer->cpus.failed) {
		writer->out_of_memory = true;
		return;
	}
	if (!find_ready_times(writer, jobs))
		writer->out_of_memory = true;
	qsort(writer->rows, writer->count, sizeof *writer->rows, earlier_first);
	if (!writer->workload->widths && have_overlaps(writer) && !separate_rows(writer))
		writer->out_of_memory = true;
	for (const struct evalys_row *row = writer->rows; row < writer->rows + writer->count; row++) {
		write_row(writer, row, jobs, first);
		makespan = row->stretch.end > makespan ? row->stretch.end : makespan;
	}
	writer->offset += makespan;
	writer->count = 0;
	text_cut(&writer->cpus, 0);
}

bool evalys_commit(struct evalys_writer *writer, struct fault *fault)
{
	if (writer->out_of_memory)
		return FAIL_MEMORY(fault);
	return output_commit(&writer->output, fault);
}

void evalys_discard(struct evalys_writer *writer)
{
	output_discard(&writer->output);
	text_free(&writer->cpus);
	free(writer->rows);
	writer->rows = NULL;
	writer->capacity = 0;
}
