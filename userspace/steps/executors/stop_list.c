#include "stop_list.h"

#include <signal.h>
#include <sys/mman.h>

/* Only the pages that are used take memory. A process that does not fit is left running. */
#define ENTRIES_MAX (1U << 16)

struct entry {
	uint64_t owner;
	uint64_t start_time;
	pid_t id;
	bool leads_group;
};

/* Parents come before their children. The runner may be killed between any two writes. */
struct stop_list {
	volatile uint32_t count;
	volatile struct entry entries[ENTRIES_MAX];
};

struct stop_list *stop_list_open(void)
{
	void *shared = mmap(NULL, sizeof(struct stop_list), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	return shared == MAP_FAILED ? NULL : shared;
}

void stop_list_close(struct stop_list *list)
{
	if (list)
		munmap(list, sizeof *list);
}

static bool remember(struct stop_list *list, const struct process *process)
{
	const struct entry added = {process->owner, process->start_time, process->id, process->group == process->id};

	for (uint32_t i = 0; i < list->count; i++) {
		if (list->entries[i].id != added.id || list->entries[i].start_time != added.start_time)
			continue;
		list->entries[i] = added;
		return true;
	}
	if (list->count == ENTRIES_MAX)
		return false;
	list->entries[list->count] = added;
	list->count++;
	return true;
}

static bool has_awake_parent(const struct process_table *table, const struct process *process)
{
	const struct process *parent = process_table_find(table, process->parent);

	return parent && parent->owner == process->owner && parent->is_awake;
}

bool stop_list_stop(struct stop_list *list, const struct process_table *table, uint64_t owner, pid_t group,
		    bool insists)
{
	bool is_at_rest = true;

	for (size_t i = 0; i < table->count; i++) {
		const struct process *process = &table->processes[i];

		if (process->owner != owner)
			continue;
		if (process->is_awake)
			is_at_rest = false;
		if (process->group == group || (!insists && has_awake_parent(table, process)))
			continue;
		/* A signal to a whole group also reaches a child that is just being forked. */
		if (remember(list, process))
			kill(process->group == process->id ? -process->id : process->id, SIGSTOP);
	}
	return is_at_rest;
}

void stop_list_continue(struct stop_list *list, uint64_t owner)
{
	uint32_t kept = 0;

	for (uint32_t i = list->count; i-- > 0;) {
		const struct entry entry = list->entries[i];

		if (entry.owner == owner)
			kill(entry.leads_group ? -entry.id : entry.id, SIGCONT);
	}
	for (uint32_t i = 0; i < list->count; i++) {
		const struct entry entry = list->entries[i];

		if (entry.owner != owner)
			list->entries[kept++] = entry;
	}
	list->count = kept;
}

void stop_list_continue_all(struct stop_list *list)
{
	while (list->count > 0)
		stop_list_continue(list, list->entries[0].owner);
}

void stop_list_mark(const struct stop_list *list, struct process_table *table, uint64_t owner)
{
	for (uint32_t i = 0; i < list->count; i++) {
		struct process *process = process_table_find(table, list->entries[i].id);

		if (process && process->start_time == list->entries[i].start_time)
			process->owner = owner;
	}
}
