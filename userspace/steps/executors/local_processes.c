#include "local_processes.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "userspace/util/number.h"

#define NO_GROUP (-1)
/* After so many attempts to stop a step, a process that has not come to rest is no longer waited for. */
#define STOP_ATTEMPTS_MAX 250

/* Finding a step's processes */

struct local_step *local_step_with_id(const struct local_executor *local, uint64_t id)
{
	const uint32_t slot = (uint32_t)id;

	return id != 0 && slot < local->used && local->steps[slot].id == id ? &local->steps[slot] : NULL;
}

static bool is_child_from_steps(const struct local_executor *local, const struct process *process, pid_t runner)
{
	if (process->parent != runner || process->id == local->guard.process)
		return false;
	if (local->helper && process->id == *local->helper)
		return false;
	return int_map_get(&local->inherited_children, (uint64_t)process->id) == INT_MAP_NONE;
}

static uint64_t owner_by_tag(const struct local_executor *local, pid_t orphan)
{
	struct text tag = {0};
	uint64_t id = 0;

	if (process_variable(orphan, TAG_PREFIX, &tag))
		read_whole(text_string(&tag), &id);
	text_free(&tag);
	return local_step_with_id(local, id) ? id : 0;
}

static void assign_owners(const struct local_executor *local, struct process_table *table)
{
	const pid_t runner = getpid();
	struct int_map slots_by_group = {0};

	for (uint32_t slot = 0; slot < local->used; slot++)
		if (local->steps[slot].id && local->steps[slot].group)
			int_map_put(&slots_by_group, (uint64_t)local->steps[slot].group, slot);
	for (struct process *process = table->processes; process < table->processes + table->count; process++) {
		const struct process *before = process_table_find(&local->table, process->id);
		const uint32_t slot = int_map_get(&slots_by_group, (uint64_t)process->group);

		if (slot != INT_MAP_NONE)
			process->owner = local->steps[slot].id;
		else if (before && before->start_time == process->start_time && before->owner)
			process->owner = before->owner;
		else if (is_child_from_steps(local, process, runner))
			process->owner = owner_by_tag(local, process->id);
	}
	process_table_inherit_owners(table);
	int_map_free(&slots_by_group);
}

static void read_attached_step(const struct local_executor *local, struct process_table *table)
{
	const pid_t self = getpid();

	process_table_read_tree(table, self, 0);
	for (struct process *process = table->processes; process < table->processes + table->count; process++)
		if (is_child_from_steps(local, process, self))
			process->owner = local->steps[0].id;
	process_table_inherit_owners(table);
}

const struct process_table *local_current_table(struct local_executor *local)
{
	struct process_table table;

	if (local->table_turn == local->loop->turns + 1)
		return &local->table;
	if (local->is_attached) {
		read_attached_step(local, &table);
	} else {
		process_table_read(&table);
		if (table.count > 0)
			assign_owners(local, &table);
	}
	process_table_free(&local->table);
	local->table = table;
	local->table_turn = local->loop->turns + 1;
	return &local->table;
}

bool local_signal_processes(struct local_executor *local, struct local_step *step, int number)
{
	const struct process_table *table = local_current_table(local);
	bool reached = step->group != 0 && kill(-step->group, number) == 0;

	if (!reached && !step->leader)
		step->group = 0;
	/* The table is empty where /proc is missing. */
	if (local->is_attached && step->leader && !process_table_find(table, step->leader))
		reached = kill(step->leader, number) == 0;
	for (size_t i = 0; i < table->count; i++) {
		const struct process *process = &table->processes[i];

		if (process->owner != step->id || (step->group != 0 && process->group == step->group))
			continue;
		if (kill(process->id, number) == 0)
			reached = true;
	}
	return reached;
}

static int number_of(enum step_signal signal)
{
	static const int numbers[] = {[STEP_SIGNAL_TERMINATE] = SIGTERM,
				      [STEP_SIGNAL_KILL] = SIGKILL,
				      [STEP_SIGNAL_PAUSE] = SIGSTOP,
				      [STEP_SIGNAL_CONTINUE] = SIGCONT};

	return numbers[signal];
}

void local_signal_step(struct executor *executor, uint32_t slot, enum step_signal signal)
{
	struct local_executor *local = (struct local_executor *)executor;
	struct local_step *step = &local->steps[slot];

	local_signal_processes(local, step, number_of(signal));
	/* A stopped process would not act on TERM. */
	if (signal == STEP_SIGNAL_TERMINATE)
		local_signal_processes(local, step, SIGCONT);
	if (signal == STEP_SIGNAL_TERMINATE || signal == STEP_SIGNAL_KILL)
		step->last_order = signal;
	/* Its last process may have been reaped by a parent that is not ours, so nothing else would make us look. */
	if (!step->leader)
		kill(getpid(), SIGCHLD);
}

/* It signals only children. When one dies, its own children become ours, so repeated calls reach all descendants. */
bool local_signal_rest(struct executor *executor, enum step_signal signal)
{
	struct local_executor *local = (struct local_executor *)executor;
	const struct process_table *table = local_current_table(local);
	const pid_t runner = getpid();
	bool reached = false;

	for (size_t i = 0; i < table->count; i++) {
		if (!is_child_from_steps(local, &table->processes[i], runner))
			continue;
		if (kill(table->processes[i].id, number_of(signal)) == 0)
			reached = true;
	}
	return reached;
}

/* Preemption */

bool local_has_orphans(const struct local_executor *local)
{
	return count_own_children() >
	       local->slots.table.count + (local->guard.process > 0) + local->inherited_children.table.count;
}

/* A table with all of the step's processes. Without orphans they are its leader's tree, which is far quicker to read.
 */
static const struct process_table *table_for(struct local_executor *local, const struct local_step *step,
					     struct process_table *tree)
{
	if (local->is_attached || !step->leader || local_has_orphans(local))
		return local_current_table(local);
	process_table_read_tree(tree, step->leader, step->id);
	return tree;
}

bool local_stop_step(struct executor *executor, uint32_t slot)
{
	struct local_executor *local = (struct local_executor *)executor;
	struct local_step *step = &local->steps[slot];
	struct process_table tree = {0};
	struct fault ignored;

	/* Few attached steps are ever stopped, so their guard starts only now. Without one, the step runs on. */
	if (local->is_attached && !guard_start(&local->guard, NULL, &ignored))
		return true;
	if (step->group != 0)
		kill(-step->group, SIGSTOP);
	/* The other processes must wait until the group has stopped. */
	if (step->stop_attempts++ == 0)
		return false;
	const bool insists = step->stop_attempts >= STOP_ATTEMPTS_MAX;
	const struct process_table *table = table_for(local, step, &tree);
	const bool is_at_rest =
		stop_list_stop(local->guard.stopped, table, step->id, step->group ? step->group : NO_GROUP, insists);

	process_table_free(&tree);
	return is_at_rest || insists;
}

void local_resume_step(struct executor *executor, uint32_t slot)
{
	struct local_executor *local = (struct local_executor *)executor;
	struct local_step *step = &local->steps[slot];

	if (step->stop_attempts == 0)
		return;
	step->stop_attempts = 0;
	stop_list_continue(local->guard.stopped, step->id);
	if (step->group != 0)
		kill(-step->group, SIGCONT);
}

struct step_usage local_inspect_step(struct executor *executor, uint32_t slot)
{
	struct local_executor *local = (struct local_executor *)executor;
	const struct local_step *step = &local->steps[slot];
	struct process_table tree = {0};
	const struct process_table *table = table_for(local, step, &tree);
	struct step_usage usage = process_table_usage(table, step->id);

	for (const struct process *process = table->processes; process < table->processes + table->count; process++)
		if (process->owner == step->id && kill(process->id, 0) != 0 && errno == EPERM)
			usage.is_stoppable = false;
	process_table_free(&tree);
	return usage;
}
