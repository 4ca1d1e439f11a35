#include "guard.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "process_table.h"
#include "userspace/util/files.h"

/* The table is read first, since a process's ancestry is lost when its parent dies. */
static void kill_steps(const struct guard *guard)
{
	struct process_table table;
	struct int_map groups = {0};

	process_table_read(&table);
	for (uint32_t i = 0; i < guard->group_count; i++) {
		if (guard->groups[i] > 0) {
			kill(-guard->groups[i], guard->signal);
			int_map_put(&groups, (uint64_t)guard->groups[i], i);
		}
	}
	for (size_t i = 0; i < table.count; i++)
		table.processes[i].owner = int_map_get(&groups, (uint64_t)table.processes[i].group) != INT_MAP_NONE;
	stop_list_mark(guard->stopped, &table, 1);
	process_table_inherit_owners(&table);
	for (size_t i = 0; i < table.count; i++)
		if (table.processes[i].owner)
			kill(table.processes[i].id, guard->signal);
	int_map_free(&groups);
	process_table_free(&table);
}

static _Noreturn void be_guard(const struct guard *guard, pid_t runner, const char *folder)
{
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	setsid();
	prctl(PR_SET_NAME, "assay-guard");
	prctl(PR_SET_PDEATHSIG, SIGHUP);
	closefrom(STDIN_FILENO);
	while (getppid() == runner)
		sigwaitinfo(&all, NULL);
	if (guard->signal == SIGCONT)
		stop_list_continue_all(guard->stopped);
	else
		kill_steps(guard);
	if (folder)
		remove_tree(folder);
	_exit(0);
}

bool guard_open(struct guard *guard, uint32_t group_count, int signal, struct fault *fault)
{
	void *shared =
		mmap(NULL, group_count * sizeof(pid_t), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (shared == MAP_FAILED)
		return FAIL_MEMORY(fault);
	*guard = (struct guard){
		.groups = shared, .group_count = group_count, .signal = signal, .stopped = stop_list_open()};
	if (!guard->stopped)
		return FAIL_MEMORY(fault);
	return true;
}

bool guard_start(struct guard *guard, const char *folder, struct fault *fault)
{
	const pid_t runner = getpid();

	if (guard->process > 0)
		return true;
	guard->process = fork();
	if (guard->process == 0)
		be_guard(guard, runner, folder);
	if (guard->process < 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot start a process");
	return true;
}

void guard_close(struct guard *guard)
{
	/* If it has died and was reaped, its id may be another's by now. */
	if (guard->process > 0 && waitpid(guard->process, NULL, WNOHANG) == 0) {
		kill(guard->process, SIGKILL);
		waitpid(guard->process, NULL, 0);
	}
	if (guard->groups)
		munmap((void *)guard->groups, guard->group_count * sizeof(pid_t));
	stop_list_close(guard->stopped);
	*guard = (struct guard){0};
}
