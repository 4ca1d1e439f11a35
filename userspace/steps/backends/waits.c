#include "waits.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "userspace/util/files.h"
#include "userspace/util/process_tree.h"

enum blocking_call {
	CALL_OTHER,
	CALL_LOCK,     /* on the descriptor in the first argument */
	CALL_TRANSFER, /* likewise */
	CALL_POLL,
	CALL_FUTEX,
	CALL_RENDEZVOUS, /* opening a named pipe, or a semaphore or message queue of the kernel's */
};

static enum blocking_call classify(long number)
{
	switch (number) {
	case SYS_flock:
	case SYS_fcntl:
		return CALL_LOCK;
	case SYS_read:
	case SYS_readv:
	case SYS_write:
	case SYS_writev:
	case SYS_splice:
		return CALL_TRANSFER;
#ifdef SYS_poll
	case SYS_poll:
	case SYS_select:
	case SYS_epoll_wait:
#endif
	case SYS_ppoll:
	case SYS_pselect6:
	case SYS_epoll_pwait:
		return CALL_POLL;
	case SYS_futex:
		return CALL_FUTEX;
#ifdef SYS_open
	case SYS_open:
#endif
	case SYS_openat:
	case SYS_semop:
	case SYS_semtimedop:
	case SYS_msgrcv:
	case SYS_msgsnd:
	case SYS_mq_timedreceive:
	case SYS_mq_timedsend:
		return CALL_RENDEZVOUS;
	default:
		return CALL_OTHER;
	}
}

static bool file_set_has(const struct file_set *set, struct shared_file file)
{
	for (const struct shared_file *known = set->files; known < set->files + set->count; known++)
		if (known->device == file.device && known->inode == file.inode && known->is_mapped == file.is_mapped)
			return true;
	return false;
}

static void file_set_add(struct file_set *set, struct shared_file file)
{
	if (set->count < FILE_SET_MAX && !file_set_has(set, file))
		set->files[set->count++] = file;
}

bool file_set_add_all(struct file_set *set, const struct file_set *more)
{
	const uint32_t before = set->count;

	for (uint32_t i = 0; i < more->count; i++)
		file_set_add(set, more->files[i]);
	return set->count > before;
}

struct mapping {
	uint64_t start;
	uint64_t end;
	struct shared_file file;
};

/* A line of /proc/PID/maps is "START-END rw-s OFFSET MAJOR:MINOR INODE PATH". False unless it is shared. */
static bool read_shared_mapping(char *line, struct mapping *mapping)
{
	char *rest = line;

	mapping->start = strtoull(rest, &rest, 16);
	mapping->end = strtoull(rest + 1, &rest, 16);
	if (strlen(rest) < sizeof " rw-s " || rest[4] != 's')
		return false;
	(void)strtoull(rest + 5, &rest, 16);
	const unsigned int device_major = (unsigned int)strtoul(rest, &rest, 16);
	const unsigned int device_minor = (unsigned int)strtoul(rest + 1, &rest, 16);

	mapping->file = (struct shared_file){makedev(device_major, device_minor), strtoull(rest, NULL, 10), true};
	return true;
}

static void visit_shared_mappings(pid_t process, void (*visit)(void *context, const struct mapping *mapping),
				  void *context)
{
	char path[32];
	char *line = NULL;
	size_t size = 0;
	struct mapping mapping;

	snprintf(path, sizeof path, "/proc/%d/maps", process);
	FILE *maps = fopen(path, "re");

	if (!maps)
		return;
	while (getline(&line, &size, maps) > 0)
		if (read_shared_mapping(line, &mapping))
			visit(context, &mapping);
	free(line);
	fclose(maps);
}

static void add_if_inherited(void *set, const struct descriptor *descriptor)
{
	if (descriptor->is_pipe && descriptor->number > STDERR_FILENO && fcntl(descriptor->number, F_GETFD) == 0)
		file_set_add(set, descriptor->file);
}

struct file_set inherited_pipes(void)
{
	struct file_set pipes = {0};

	descriptors_visit(getpid(), add_if_inherited, &pipes);
	return pipes;
}

struct wait_search {
	const struct file_set *inherited;
	pid_t process;
	uint64_t futex_address;
	struct waits waits;
};

static bool has_name(pid_t process, int number)
{
	char path[64];
	char first = '\0';

	snprintf(path, sizeof path, "/proc/%d/fd/%d", process, number);
	return readlink(path, &first, 1) == 1 && first == '/';
}

static void add_if_shared_pipe(void *context, const struct descriptor *descriptor)
{
	struct wait_search *search = context;

	if (!descriptor->is_pipe)
		return;
	const bool is_named = has_name(search->process, descriptor->number);

	if (is_named || file_set_has(search->inherited, descriptor->file))
		file_set_add(&search->waits.files, descriptor->file);
	if (is_named)
		search->waits.is_open_ended = true;
}

static void add_if_futex_is_there(void *context, const struct mapping *mapping)
{
	struct wait_search *search = context;

	if (search->futex_address < mapping->start || search->futex_address >= mapping->end)
		return;
	file_set_add(&search->waits.files, mapping->file);
	search->waits.is_open_ended = true;
}

/* The file holds the number of the system call that the thread is blocked in, and its arguments. */
static void add_waits_of_thread(void *context, pid_t process, pid_t thread)
{
	struct wait_search *search = context;
	struct descriptor descriptor;
	char path[64];
	char text[256];
	char *rest = NULL;

	snprintf(path, sizeof path, "/proc/%d/task/%d/syscall", process, thread);
	read_small_file(path, text, sizeof text);
	const long number = strtol(text, &rest, 10);
	const enum blocking_call call = rest == text ? CALL_OTHER : classify(number);
	const uint64_t first = strtoull(rest, &rest, 16);
	const uint64_t second = strtoull(rest, &rest, 16);

	search->process = process;
	search->futex_address = first;
	if (call == CALL_LOCK && descriptor_describe(process, (int)first, &descriptor))
		file_set_add(&search->waits.files, descriptor.file);
	else if (call == CALL_TRANSFER && descriptor_describe(process, (int)first, &descriptor))
		add_if_shared_pipe(search, &descriptor);
	else if (call == CALL_POLL)
		descriptors_visit(process, add_if_shared_pipe, search);
	else if (call == CALL_FUTEX && !(second & FUTEX_PRIVATE_FLAG))
		visit_shared_mappings(process, add_if_futex_is_there, search);
	else if (call == CALL_RENDEZVOUS)
		search->waits.is_open_ended = true;
}

struct waits waits_of(pid_t root, const struct file_set *inherited)
{
	struct wait_search search = {.inherited = inherited};

	process_tree_visit(root, add_waits_of_thread, &search);
	return search.waits;
}

struct use_search {
	const struct file_set *files;
	bool wants_mappings;
	bool found;
};

static void match_descriptor(void *context, const struct descriptor *descriptor)
{
	struct use_search *search = context;

	search->found |= file_set_has(search->files, descriptor->file);
}

static void match_mapping(void *context, const struct mapping *mapping)
{
	struct use_search *search = context;

	search->found |= file_set_has(search->files, mapping->file);
}

static void match_process(void *context, pid_t process, pid_t thread)
{
	const struct use_search *search = context;

	if (thread != process || search->found)
		return;
	descriptors_visit(process, match_descriptor, context);
	if (search->wants_mappings)
		visit_shared_mappings(process, match_mapping, context);
}

bool tree_uses(pid_t root, const struct file_set *files)
{
	struct use_search search = {.files = files};

	for (uint32_t i = 0; i < files->count; i++)
		search.wants_mappings |= files->files[i].is_mapped;
	if (files->count > 0)
		process_tree_visit(root, match_process, &search);
	return search.found;
}
