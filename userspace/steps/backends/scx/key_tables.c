#include "key_tables.h"

#include <stdlib.h>

#include "userspace/util/number.h"

/* The kernel needs a few steps in reserve. More are not admitted, because the policy knows more the later it decides.
 */
#define SPARE_PER_CPU 2
#define SPARE_PER_SLEEPER 2
#define RENEWALS_AFTER_LEARNING 4
#define UPDATE_PERIOD (100 * MILLISECOND)
#define LEAST_PAUSE (4 * MILLISECOND)
#define PAUSE_BESIDE_SLEEPERS (30 * MILLISECOND)

struct admitted_step {
	struct assay_online *scheduler;
	assay_job_id id;
	uint32_t job; /* its position in the kernel */
	uint32_t table;
	assay_time told; /* its CPU time when the scheduler was last consulted from here */
};

struct key_tables {
	const struct loader *loader;
	uint32_t cpus;
	uint32_t sleepers; /* the most steps that were lately seen asleep at once */
	bool has_learned;
	uint32_t next_renewal;
	assay_time now;
	assay_time next_update;
	assay_time next_wake;
	uint32_t count;
	struct admitted_step steps[]; /* one for each table; those from `count` on are free */
};

struct key_tables *key_tables_open(const struct loader *loader, uint32_t cpus)
{
	struct key_tables *tables = calloc(1, sizeof *tables + loader->table_count * sizeof *tables->steps);

	if (!tables)
		return NULL;
	tables->loader = loader;
	tables->cpus = cpus;
	tables->next_wake = UNKNOWN_TIME;
	for (uint32_t i = 0; i < loader->table_count; i++)
		tables->steps[i].table = i;
	return tables;
}

void key_tables_close(struct key_tables *tables)
{
	free(tables);
}

/* A CPU that reads the table meanwhile may get a key of the old one, until the end of that row. */
static void write_table(const struct key_tables *tables, const struct admitted_step *step)
{
	volatile struct assay_scx_job *job = &tables->loader->jobs[step->job];
	struct assay_key_table table;

	if (!assay_online_key_table(step->scheduler, step->id, &table))
		return;
	tables->loader->tables[step->table] = table;
	job->table = step->table;
	/* The kernel looks the key up when it next charges the job. */
	job->next_key_at = 0;
}

/* The kernel reads a table only when the job runs, so the vtime of a waiting job has to be set from here. */
static void move_if_waiting(const struct key_tables *tables, volatile struct assay_scx_job *job, uint64_t vtime)
{
	if (job->queued == 0)
		return;
	job->own_vtime = vtime;
	if (job->inherits)
		return;
	job->vtime = vtime;
	tables->loader->state->scan_wanted = true;
}

void key_tables_add(struct key_tables *tables, const struct launch *launch)
{
	if (tables->count == tables->loader->table_count)
		return;
	struct admitted_step *admitted = &tables->steps[tables->count++];
	volatile struct assay_scx_job *in_kernel = &tables->loader->jobs[launch->step.job];

	*admitted = (struct admitted_step){launch->scheduler, launch->id, launch->step.job, admitted->table, 0};
	in_kernel->own_vtime = assay_vtime(&launch->step);
	in_kernel->vtime = in_kernel->own_vtime;
	write_table(tables, admitted);
}

void key_tables_remove(struct key_tables *tables, uint32_t job)
{
	for (struct admitted_step *step = tables->steps; step < tables->steps + tables->count; step++) {
		if (step->job != job)
			continue;
		const struct admitted_step removed = *step;

		tables->loader->jobs[job].next_key_at = UINT64_MAX;
		*step = tables->steps[--tables->count];
		tables->steps[tables->count] = removed;
		tables->has_learned = true;
		return;
	}
}

static assay_time untold_time(const struct key_tables *tables, const struct admitted_step *step)
{
	const assay_time cpu_time = tables->loader->jobs[step->job].cpu_time;

	return cpu_time - assay_min(step->told, cpu_time);
}

static void renew(const struct key_tables *tables, struct admitted_step *step)
{
	volatile struct assay_scx_job *job = &tables->loader->jobs[step->job];
	const assay_time service = untold_time(tables, step);
	struct assay_step now = {0};

	step->told += service;
	/* A server reports service to the scheduler too, and that part must not be reported twice. */
	const assay_time known = assay_min(assay_online_served(step->scheduler, step->id), step->told);

	/* If the scheduler lacks the memory for this, the old table serves. */
	if (assay_online_consult(step->scheduler, step->id, step->told - known) != ASSAY_OK)
		return;
	assay_online_state(step->scheduler, step->id, &now);
	now.job = step->job;
	const uint64_t vtime = assay_vtime(&now);
	const bool has_moved = !assay_vtimes_are_close(vtime, job->own_vtime);

	if (has_moved || service > 0)
		write_table(tables, step);
	if (has_moved)
		move_if_waiting(tables, job, vtime);
}

/* A step that outlasts its allowance changes what the policy expects of the other steps, just as one that ends does. */
static void renew_served_steps(struct key_tables *tables)
{
	const bool is_due = tables->now >= tables->next_update;

	if (is_due) {
		tables->next_update = tables->now + UPDATE_PERIOD;
		tables->sleepers -= tables->sleepers > 0;
	}
	for (struct admitted_step *step = tables->steps; step < tables->steps + tables->count; step++) {
		const assay_time service = untold_time(tables, step);
		const bool has_outlasted = service > 0 && service >= assay_online_allowance(step->scheduler, step->id);

		tables->has_learned |= has_outlasted;
		if (has_outlasted || (is_due && service > step->told / 8))
			renew(tables, step);
	}
}

void key_tables_update(struct key_tables *tables, assay_time now)
{
	tables->now = now;
	tables->next_wake = UNKNOWN_TIME;
	renew_served_steps(tables);
	if (!tables->has_learned)
		return;
	tables->has_learned = false;
	for (uint64_t left = assay_min(tables->count, RENEWALS_AFTER_LEARNING); left > 0; left--)
		renew(tables, &tables->steps[tables->next_renewal++ % tables->count]);
}

bool key_tables_have_worse(const struct key_tables *tables, const struct assay_step *next)
{
	for (const struct admitted_step *step = tables->steps; step < tables->steps + tables->count; step++)
		if (assay_is_well_behind(tables->loader->jobs[step->job].own_vtime, next))
			return true;
	return false;
}

bool key_tables_need(struct key_tables *tables, const struct assay_step *next)
{
	assay_time work_ahead = 0;
	uint32_t ahead = 0;
	uint32_t ready = 0;

	for (const struct admitted_step *step = tables->steps; step < tables->steps + tables->count; step++) {
		const volatile struct assay_scx_job *job = &tables->loader->jobs[step->job];
		const bool is_ready = job->queued > 0 || job->first_run == 0;
		const assay_time allowance = assay_online_allowance(step->scheduler, step->id);

		ready += is_ready;
		if (!is_ready || assay_is_well_behind(job->own_vtime, next))
			continue;
		ahead++;
		work_ahead += assay_min(allowance - assay_min(untold_time(tables, step), allowance), ASSAY_SECOND);
	}
	/* A step that is not ready is asleep or running. At most CPUs - 1 are running, since this code has one CPU. */
	const uint32_t asleep = tables->count - ready - (uint32_t)assay_min(tables->count - ready, tables->cpus - 1);

	tables->sleepers = (uint32_t)assay_max(tables->sleepers, asleep);
	if (ahead < SPARE_PER_CPU * tables->cpus + SPARE_PER_SLEEPER * tables->sleepers)
		return true;
	const assay_time pause = work_ahead / tables->cpus / 2;

	/* No event reports that the steps ahead have gone to sleep, so look again soon if some are known to sleep. */
	tables->next_wake = tables->now + assay_min(assay_max(pause, LEAST_PAUSE),
						    asleep > 0 ? PAUSE_BESIDE_SLEEPERS : UPDATE_PERIOD);
	return false;
}

assay_time key_tables_next_wake(const struct key_tables *tables)
{
	return tables->next_wake;
}
