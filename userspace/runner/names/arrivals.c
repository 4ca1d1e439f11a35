#include "arrivals.h"

#include "core/containers/grow.h"

/* A name that cannot be split is refused when its job is added. */
static uint64_t size_for(const struct job_list *list, const char *name)
{
	uint64_t size = UNKNOWN_TIME;
	struct columns columns;
	struct fault ignored;

	if (columns_split(&columns, &list->separator, &name, 1, &ignored))
		for (uint32_t i = 0; size == UNKNOWN_TIME && i < columns.count; i++)
			size = size_of_input(columns.names[i]);
	text_free(&columns.storage);
	return size;
}

/* In the worker's thread. */
static bool read_more(struct task *task)
{
	struct arrivals *arrivals = (struct arrivals *)task;
	struct name_stream *stream = arrivals->stream;

	arrivals->has_fault = !name_stream_read(stream, &arrivals->fault);
	if (!ASSAY_GROW(arrivals->sizes, arrivals->capacity, stream->names.count)) {
		names_free(&stream->names);
		stream->has_failed = true;
		arrivals->has_fault = !FAIL_MEMORY(&arrivals->fault);
	}
	for (uint32_t i = 0; i < stream->names.count; i++)
		arrivals->sizes[i] = size_for(arrivals->estimator->list, names_at(&stream->names, i));
	return false;
}

bool arrivals_open(struct arrivals *arrivals, struct name_stream *stream, struct estimator *estimator,
		   struct event_loop *loop, struct fault *fault)
{
	*arrivals = (struct arrivals){.task.run = read_more, .stream = stream, .estimator = estimator, .is_open = true};
	return worker_open(&arrivals->worker, loop, fault);
}

void arrivals_close(struct arrivals *arrivals)
{
	worker_close(&arrivals->worker, arrivals->worker.pending > 0);
	free(arrivals->sizes);
	*arrivals = (struct arrivals){0};
}

void arrivals_ask(struct arrivals *arrivals)
{
	if (arrivals->is_open && arrivals->worker.pending == 0)
		worker_submit(&arrivals->worker, &arrivals->task);
}

static bool add_jobs(struct arrivals *arrivals, assay_time now, struct fault *fault)
{
	struct job_list *list = arrivals->estimator->list;
	struct workload *workload = &list->workload;
	const uint32_t first = workload->count;
	const bool fine = name_stream_add_jobs(arrivals->stream, list, fault);

	for (uint32_t job = first; job < workload->count; job++) {
		/* The worker has looked up a size for each name, which serves only where each name is a job. */
		const bool is_group = list->grouping.size > 1;
		const uint64_t size = is_group ? size_of_input(jobs_file(list, job, 0)) : arrivals->sizes[job - first];

		workload->jobs[job].release = now;
		workload->has_releases = true;
		if (!estimator_add(arrivals->estimator, job, size, fault)) {
			workload->count = job;
			return false;
		}
	}
	return fine;
}

bool arrivals_collect(struct arrivals *arrivals, assay_time now, struct fault *fault)
{
	if (!worker_collect(&arrivals->worker))
		return true;
	arrivals->is_open = false;
	if (!add_jobs(arrivals, now, fault))
		return false;
	if (arrivals->has_fault) {
		*fault = arrivals->fault;
		return false;
	}
	arrivals->is_open = !arrivals->stream->has_ended;
	return true;
}
