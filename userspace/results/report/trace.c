/* Steps in the Trace Event format, which Perfetto reads. */
#include <math.h>

#include "core/containers/queue.h"
#include "timeline.h"

/* Perfetto counts nanoseconds in 63 bits. */
#define LATEST_NANOSECOND 9e18
/* Up to so many slices, a wide job has one on each of its CPUs. Beyond that it has one for each range of CPUs. */
#define SPREAD_SLICES_MAX 500000

static uint64_t nanoseconds(double seconds)
{
	return (uint64_t)round(fmin(seconds * 1e9, LATEST_NANOSECOND));
}

/* A `thread` of 0 names the process. */
static void write_name(struct json_writer *json, uint32_t process, uint64_t thread, const char *name)
{
	json_new_line(json);
	json_begin_object(json, NULL);
	json_put_string(json, "ph", "M");
	json_put_string(json, "name", thread > 0 ? "thread_name" : "process_name");
	json_put_whole(json, "pid", process);
	if (thread > 0)
		json_put_whole(json, "tid", thread);
	json_begin_object(json, "args");
	json_put_string(json, "name", name);
	json_end_object(json);
	json_end_object(json);
}

static void write_slice(struct json_writer *json, uint32_t process, uint64_t thread, const struct timed_step *step,
			const char *job)
{
	const uint64_t start = nanoseconds(step->start);
	char lost_name[32];

	if (step->lost)
		snprintf(lost_name, sizeof lost_name, "lost %s", assay_step_name(step->kind));
	json_new_line(json);
	json_begin_object(json, NULL);
	json_put_string(json, "ph", "X");
	json_put_whole(json, "pid", process);
	json_put_whole(json, "tid", thread);
	json_put_digits(json, "ts", decimal_digits(start, 3).text);
	json_put_digits(json, "dur", decimal_digits(nanoseconds(step->end) - start, 3).text);
	json_put_string(json, "name", step->lost ? lost_name : assay_step_name(step->kind));
	json_begin_object(json, "args");
	json_put_string(json, "job", job);
	if (step->width > 1) {
		json_put_whole(json, "first_cpu", step->resource);
		json_put_whole(json, "cpus", step->width);
	}
	json_end_object(json);
	json_end_object(json);
}

/* Perfetto takes thread numbers to be unique across processes. */
static uint64_t thread_of(uint32_t process, uint64_t track)
{
	return (uint64_t)process * 10000000 + track;
}

/* Each CPU is a track, since no two jobs hold one at once. */
static void write_wide_steps(struct json_writer *json, uint32_t process, const struct timeline *timeline)
{
	const struct timed_step *end = timeline->steps + timeline->count;
	uint64_t slices = 0;
	uint64_t unnamed = 0; /* no CPU from this one on has a track yet */

	for (const struct timed_step *step = timeline->steps; step < end; step++)
		slices += step->width;
	for (const struct timed_step *step = timeline->steps; step < end; step++) {
		const uint64_t after = (uint64_t)step->resource + (slices <= SPREAD_SLICES_MAX ? step->width : 1);

		for (uint64_t cpu = step->resource; cpu < after; cpu++) {
			if (cpu >= unnamed)
				write_name(json, process, thread_of(process, cpu + 1),
					   resource_name(timeline->resources, false, (uint32_t)cpu).text);
			write_slice(json, process, thread_of(process, cpu + 1), step,
				    names_at(&timeline->jobs, step->job));
		}
		unnamed = assay_max(unnamed, after);
	}
}

/* Slices of one track must not overlap, so a shared resource gets as many tracks as it needs. */
bool write_trace_process(struct json_writer *json, uint32_t process, const struct timeline *timeline)
{
	struct assay_queue tracks = {0}; /* of the current resource, by when they are free */
	uint32_t track_count = 0;
	bool fits = true;

	write_name(json, process, 0, text_string(&timeline->policy));
	if (timeline->is_wide) {
		write_wide_steps(json, process, timeline);
		return true;
	}
	for (const struct timed_step *step = timeline->steps; fits && step < timeline->steps + timeline->count;
	     step++) {
		if (step > timeline->steps && step->resource != step[-1].resource)
			assay_queue_free(&tracks);
		const bool is_new = tracks.size == 0 || assay_queue_top(&tracks).key > nanoseconds(step->start);
		const uint32_t track = is_new ? ++track_count : assay_queue_pop(&tracks).id;

		if (is_new)
			write_name(json, process, thread_of(process, track),
				   resource_name(timeline->resources, timeline->shares, step->resource).text);
		write_slice(json, process, thread_of(process, track), step, names_at(&timeline->jobs, step->job));
		fits = assay_queue_push(&tracks, nanoseconds(step->end), track);
	}
	assay_queue_free(&tracks);
	return fits;
}
