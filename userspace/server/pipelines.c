#include "pipelines.h"

#include "userspace/steps/backends/pipe_graph.h"

/* Two commands that name one pipe may both read it, so they are taken for a pipeline only after this long. */
#define NAMED_PIPE_PATIENCE (5 * ASSAY_SECOND)
/* Where /proc hides a job's pipes, it is suspected of being blocked after this long. */
#define HIDDEN_JOB_PATIENCE ASSAY_SECOND

/* All that is known without /proc is the jobs' standard input and output. Jobs that share these are no pipeline. */
static bool may_be_connected(const struct served_job *one, const struct served_job *other)
{
	if (one->input_pipe == other->input_pipe && one->output_pipe == other->output_pipe)
		return false;
	return (one->output_pipe && other->input_pipe) || (one->input_pipe && other->output_pipe);
}

static bool begin_partners_of(struct served_jobs *jobs, const struct served_job *blocked, struct pipe_graph *graph,
			      struct fault *fault)
{
	const struct idleness *idleness = &blocked->live->idleness;
	const assay_time duration = jobs->steps.now - idleness->since;
	struct int_map partners = {0};
	bool fine = true;

	if (graph->user != blocked->connection->user)
		pipe_graph_free(graph);
	graph->user = blocked->connection->user;
	const bool is_visible = pipe_graph_find_partners(graph, blocked->connection->process,
							 duration >= NAMED_PIPE_PATIENCE, &partners);
	const bool guesses = !is_visible && duration >= HIDDEN_JOB_PATIENCE;

	FOR_EACH_SERVED_JOB(job, jobs) {
		if (!fine || job->live || job->connection->user != graph->user)
			continue;
		if (guesses ? !may_be_connected(blocked, job)
			    : int_map_get(&partners, (uint64_t)job->connection->process) == INT_MAP_NONE)
			continue;
		job->partner = (struct job_reference){blocked->id, blocked->connection->slot};
		fine = served_jobs_begin(jobs, job, fault);
	}
	int_map_free(&partners);
	return fine;
}

static bool may_be_blocked(const struct served_job *job)
{
	const struct live_step *step = job->live;
	/* A client that /proc does not show always counts as busy, and has no memory. */
	const bool is_unseen = step && step->inspected_at > 0 && step->usage.own_bytes == 0;

	return is_unseen || (step && step->idleness.is_idle);
}

bool pipelines_unblock(struct served_jobs *jobs, struct fault *fault)
{
	struct pipe_graph graph = {0};
	bool fine = true;

	FOR_EACH_SERVED_JOB(job, jobs) {
		if (fine && !job->live && served_jobs_reads_from_job(jobs, job))
			fine = served_jobs_begin(jobs, job, fault);
		else if (fine && may_be_blocked(job))
			fine = begin_partners_of(jobs, job, &graph, fault);
	}
	pipe_graph_free(&graph);
	return fine;
}
