#include "process_table.h"

#include <dirent.h>
#include <fcntl.h>

#include "core/containers/grow.h"
#include "userspace/util/files.h"
#include "userspace/util/number.h"
#include "userspace/util/process_tree.h"

/* Fields of /proc/PID/stat, as proc(5) numbers them. */
enum {
	FIELD_STATE = 3,
	FIELD_PARENT = 4,
	FIELD_GROUP = 5,
	FIELD_TERMINAL = 7,
	FIELD_USER_TIME = 14,
	FIELD_CHILDREN_SYSTEM_TIME = 17,
	FIELD_START_TIME = 22,
	FIELD_EXIT_CODE = 52,
};

struct stat_fields {
	char state;
	uint64_t numbers[FIELD_EXIT_CODE + 1];
};

static bool read_stat_file(pid_t id, const char *name, struct text *buffer, struct stat_fields *fields)
{
	text_cut(buffer, 0);
	if (!process_read_file(id, name, buffer) || buffer->length == 0)
		return false;
	/* The name, in brackets, may hold anything. The state follows it. */
	char *rest = memrchr(buffer->data, ')', buffer->length);

	if (!rest || strlen(rest) < 4)
		return false;
	*fields = (struct stat_fields){.state = rest[2]};
	rest += 3;
	for (size_t field = FIELD_STATE + 1; field <= FIELD_EXIT_CODE; field++)
		fields->numbers[field] = strtoull(rest, &rest, 10);
	return true;
}

static bool read_stat(pid_t id, struct text *buffer, struct stat_fields *fields)
{
	return read_stat_file(id, "stat", buffer, fields);
}

/* All zero if the process is gone. */
static struct stat_fields stat_of(pid_t id)
{
	struct text buffer = {0};
	struct stat_fields fields = {0};

	read_stat(id, &buffer, &fields);
	text_free(&buffer);
	return fields;
}

static bool proc_is_ours(void)
{
	char link[24] = "";
	uint64_t id = 0;

	if (readlink("/proc/self", link, sizeof link - 1) <= 0 || read_whole(link, &id))
		return false;
	return id == (uint64_t)getpid();
}

static void add_process(struct process_table *table, pid_t id, const struct stat_fields *fields)
{
	uint64_t cpu_ticks = 0;

	for (size_t field = FIELD_USER_TIME; field <= FIELD_CHILDREN_SYSTEM_TIME; field++)
		cpu_ticks += fields->numbers[field];
	if (!ASSAY_GROW(table->processes, table->capacity, table->count + 1))
		return;
	if (!int_map_put(&table->indices, (uint64_t)id, (uint32_t)table->count))
		return;
	table->processes[table->count++] = (struct process){
		.id = id,
		.parent = (pid_t)fields->numbers[FIELD_PARENT],
		.group = (pid_t)fields->numbers[FIELD_GROUP],
		.start_time = fields->numbers[FIELD_START_TIME],
		.stop_signal = fields->state == 'T' ? (int)fields->numbers[FIELD_EXIT_CODE] : 0,
		.cpu_ticks = cpu_ticks,
		.runnable_threads = fields->state == 'R',
		.is_zombie = fields->state == 'Z',
		.is_awake = fields->state == 'R' || fields->state == 'S',
	};
}

void process_table_read(struct process_table *table)
{
	DIR *folder = proc_is_ours() ? opendir("/proc") : NULL;
	struct text buffer = {0};

	*table = (struct process_table){0};
	if (!folder)
		return;
	for (const struct dirent *entry; (entry = readdir(folder));) {
		struct stat_fields fields;
		uint64_t id = 0;

		if (read_whole(entry->d_name, &id))
			continue;
		if (read_stat((pid_t)id, &buffer, &fields))
			add_process(table, (pid_t)id, &fields);
	}
	closedir(folder);
	text_free(&buffer);
}

static void add_visited(void *table, pid_t process, pid_t thread)
{
	struct text buffer = {0};
	struct stat_fields fields;
	struct process *known = process_table_find(table, process);
	char name[32];

	snprintf(name, sizeof name, "task/%d/stat", thread);
	if (thread == process && read_stat(process, &buffer, &fields))
		add_process(table, process, &fields);
	else if (known && read_stat_file(process, name, &buffer, &fields) && fields.state == 'R')
		known->runnable_threads++;
	text_free(&buffer);
}

void process_table_read_tree(struct process_table *table, pid_t root, uint64_t owner)
{
	*table = (struct process_table){0};
	if (proc_is_ours())
		process_tree_visit(root, add_visited, table);
	for (size_t i = 0; i < table->count; i++)
		table->processes[i].owner = owner;
}

void process_table_free(struct process_table *table)
{
	free(table->processes);
	int_map_free(&table->indices);
	*table = (struct process_table){0};
}

struct process *process_table_find(const struct process_table *table, pid_t id)
{
	const uint32_t index = int_map_get(&table->indices, (uint64_t)id);

	return index == INT_MAP_NONE ? NULL : &table->processes[index];
}

void process_table_inherit_owners(struct process_table *table)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct process *ancestor = &table->processes[i];

		/* The table is not read in one instant, so it could hold a cycle. */
		for (size_t depth = 0; ancestor && !ancestor->owner && depth < table->count; depth++)
			ancestor = process_table_find(table, ancestor->parent);
		if (ancestor)
			table->processes[i].owner = ancestor->owner;
	}
}

struct step_usage process_table_usage(const struct process_table *table, uint64_t owner)
{
	const assay_time tick = ASSAY_SECOND / (assay_time)sysconf(_SC_CLK_TCK);
	struct step_usage usage = {.is_stoppable = true};

	for (const struct process *process = table->processes; process < table->processes + table->count; process++) {
		if (process->owner != owner)
			continue;
		usage.cpu_time += process->cpu_ticks * tick;
		usage.own_bytes += process_own_bytes(process->id);
		usage.runnable_threads += process->runnable_threads;
		if (process->runnable_threads > 0)
			usage.busy_process = process->id;
	}
	usage.is_runnable = usage.runnable_threads > 0;
	return usage;
}

bool process_variable(pid_t id, const char *prefix, struct text *value)
{
	struct text variables = {0};
	bool found = false;

	process_read_file(id, "environ", &variables);
	for (size_t at = 0; !found && at < variables.length; at += strlen(variables.data + at) + 1) {
		found = starts_with(variables.data + at, prefix);
		if (found)
			text_put(value, variables.data + at + strlen(prefix));
	}
	text_free(&variables);
	return found;
}

size_t count_own_children(void)
{
	struct text list = {0};
	size_t count = SIZE_MAX;
	char name[40];

	snprintf(name, sizeof name, "task/%d/children", getpid());
	if (proc_is_ours() && process_read_file(getpid(), name, &list)) {
		count = 0;
		for (size_t i = 0; i < list.length; i++)
			count += list.data[i] == ' ';
	}
	text_free(&list);
	return count;
}

char process_state(pid_t id)
{
	return stat_of(id).state;
}

pid_t process_parent(pid_t id)
{
	return (pid_t)stat_of(id).numbers[FIELD_PARENT];
}

bool has_controlling_terminal(void)
{
	return stat_of(getpid()).numbers[FIELD_TERMINAL] != 0;
}
