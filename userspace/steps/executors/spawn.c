#include "spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>

#include "core/containers/grow.h"
#include "userspace/steps/signals.h"
#include "userspace/util/files.h"

#define STACK_SIZE (1 << 17)
/* The exit statuses that a shell gives. */
#define CANNOT_START 126
#define NOT_FOUND 127
/* For a script with no #! line, execvpe() copies the arguments to the child's small stack. More go to the shell. */
#define WORDS_MAX 1024

struct child {
	const struct spawner *spawner;
	const struct spawn *spawn;
	pid_t runner;
	char **words; /* NULL if the command needs a shell */
};

/* This runner may itself be a job of another. */
static bool is_step_variable(const char *variable)
{
	return starts_with(variable, "ASSAY_JOB") || starts_with(variable, "ASSAY_SCRATCH=") ||
	       starts_with(variable, "ASSAY_STEP=") || starts_with(variable, "ASSAY_STEP_ID=");
}

static bool set_variable(struct spawner *spawner, size_t index, char *variable)
{
	if (!ASSAY_GROW(spawner->environment, spawner->environment_capacity, index + 2))
		return false;
	spawner->environment[index] = variable;
	spawner->environment[index + 1] = NULL;
	return true;
}

bool spawner_open(struct spawner *spawner, struct fault *fault)
{
	struct sigaction before;

	*spawner = (struct spawner){
		.nothing = open("/dev/null", O_RDONLY | O_CLOEXEC), .gate = {-1, -1}, .stack = malloc(STACK_SIZE)};
	if (!spawner->stack || spawner->nothing < 0 || getrlimit(RLIMIT_NOFILE, &spawner->file_limit) != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot prepare to start jobs");
	for (char **variable = environ; *variable; variable++) {
		if (is_step_variable(*variable))
			continue;
		if (!set_variable(spawner, spawner->inherited, *variable))
			return FAIL_MEMORY(fault);
		spawner->inherited++;
	}
	const struct rlimit raised = {spawner->file_limit.rlim_max, spawner->file_limit.rlim_max};

	spawner->most_files = spawner->file_limit.rlim_cur;
	if (setrlimit(RLIMIT_NOFILE, &raised) == 0)
		spawner->most_files = raised.rlim_cur;
	/* While SIGCHLD is ignored, children leave no exit status. */
	sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &before);
	spawner->ignores_children = before.sa_handler == SIG_IGN;
	return true;
}

void spawner_open_gate(struct spawner *spawner)
{
	close_file(&spawner->gate[1]);
	close_file(&spawner->gate[0]);
}

void spawner_close(struct spawner *spawner)
{
	spawner_open_gate(spawner);
	close_file(&spawner->nothing);
	free(spawner->environment);
	free(spawner->stack);
}

void spawner_undo_changes(const struct spawner *spawner)
{
	setrlimit(RLIMIT_NOFILE, &spawner->file_limit);
	if (spawner->ignores_children)
		sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
}

static void wait_at_gate(const struct spawner *spawner)
{
	char byte = 0;

	close(spawner->gate[1]);
	if (read(spawner->gate[0], &byte, 1) != 0)
		_exit(CANNOT_START);
}

static void move_file(int from, int to)
{
	if (dup2(from, to) < 0)
		_exit(CANNOT_START);
}

static void run_in_shell(const struct step_program *program, char **environment)
{
	char *command = (char *)program->command;
	char *shell = (char *)program->shell;

	if (!shell)
		execle("/bin/sh", "sh", "-c", "--", command, NULL, environment);
	else if (*command == '-' || *command == '+')
		execvpe(shell, (char *[]){shell, "-c", "--", command, NULL}, environment);
	else
		execvpe(shell, (char *[]){shell, "-c", command, NULL}, environment);
}

/* It may share the runner's memory, so it makes system calls only. */
static int be_step(void *argument)
{
	static const char no_shell[] = "assay: cannot run the shell\n";
	const struct child *child = argument;
	const struct spawner *spawner = child->spawner;
	const struct spawn *spawn = child->spawn;
	const struct step_program *program = spawn->program;

	setpgid(0, 0);
	*spawn->group = getpid();
	if (spawn->start == START_TOGETHER)
		wait_at_gate(spawner);
	/* If the runner is gone already, its guard may have missed this process. */
	if (getppid() != child->runner)
		_exit(CANNOT_START);
	move_file(program->input ? *program->input : spawner->nothing, STDIN_FILENO);
	move_file(spawn->output, STDOUT_FILENO);
	move_file(spawn->errors, STDERR_FILENO);
	spawner_undo_changes(spawner);
	signals_restore();
	if (program->function) {
		close_range(STDERR_FILENO + 1, UINT32_MAX, 0);
		program->function(program->context, &program->step);
		_exit(0);
	}
	/* If this fails, the shell has a builtin of that name, or says what is wrong. */
	if (child->words)
		execvpe(child->words[0], child->words, spawner->environment);
	run_in_shell(program, spawner->environment);
	write_all(STDERR_FILENO, no_shell, sizeof no_shell - 1);
	_exit(NOT_FOUND);
}

/* Its parent has one thread, which is suspended if they share memory. So it may print. */
static int be_attached_step(void *argument)
{
	const struct child *child = argument;
	const struct spawn *spawn = child->spawn;
	char *const *arguments = spawn->program->arguments;

	/* KILL cannot be passed on, and is meant for the command. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != child->runner)
		_exit(CANNOT_START);
	if (spawn->output >= 0) {
		move_file(child->spawner->nothing, STDIN_FILENO);
		move_file(spawn->output, STDOUT_FILENO);
	}
	spawner_undo_changes(child->spawner);
	signals_restore();
	execvp(arguments[0], arguments);
	const int error = errno;

	spawn->say("cannot run '%s': %s", EXCERPT(arguments[0]), strerror(error));
	_exit(error == ENOENT ? NOT_FOUND : CANNOT_START);
}

static pid_t spawn_attached_step(struct spawner *spawner, struct child *child)
{
	size_t count = 0;

	while (child->spawn->program->arguments[count])
		count++;
	if (count <= WORDS_MAX)
		return clone(be_attached_step, spawner->stack + STACK_SIZE, SIGCHLD | CLONE_VM | CLONE_VFORK, child);
	const pid_t process = fork();

	if (process == 0)
		be_attached_step(child);
	return process;
}

static bool set_step_variables(struct spawner *spawner, const struct spawn *spawn)
{
	const struct text *variables = spawn->program->variables;
	size_t count = spawner->inherited;

	for (size_t at = 0; at < variables->length; at += strlen(variables->data + at) + 1)
		if (!set_variable(spawner, count++, variables->data + at))
			return false;
	return set_variable(spawner, count, spawn->tag);
}

static bool point_to_words(const struct text *text, char **words)
{
	size_t count = 0;

	for (size_t at = 0; at < text->length; at += strlen(text->data + at) + 1) {
		if (count == WORDS_MAX)
			return false;
		words[count++] = text->data + at;
	}
	words[count] = NULL;
	return count > 0;
}

pid_t spawn_step(struct spawner *spawner, const struct spawn *spawn)
{
	const bool borrows_memory = spawn->start == START_AT_ONCE && !spawn->program->function;
	struct child child = {spawner, spawn, getpid(), NULL};
	char *words[WORDS_MAX + 1];

	if (spawn->program->arguments)
		return spawn_attached_step(spawner, &child);
	if (spawn->program->words && point_to_words(spawn->program->words, words))
		child.words = words;
	if (!set_step_variables(spawner, spawn))
		return -1;
	if (spawn->start == START_TOGETHER && spawner->gate[0] < 0 && pipe2(spawner->gate, O_CLOEXEC) != 0)
		return -1;
	if (borrows_memory)
		return clone(be_step, spawner->stack + STACK_SIZE, SIGCHLD | CLONE_VM | CLONE_VFORK, &child);
	/* Unlike fork(), it takes no lock that a worker might hold. */
	const pid_t process = _Fork();

	if (process == 0)
		be_step(&child);
	/* The child does the same, but may not have run yet. */
	if (process > 0) {
		setpgid(process, process);
		*spawn->group = process;
	}
	return process;
}

/* It is a copy of a process with threads, so it makes system calls only. */
static _Noreturn void be_discarder(int nothing, int output, int errors)
{
	struct pollfd pipes[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = STDOUT_FILENO, .events = POLLIN}};
	char piece[1 << 14];

	setsid();
	prctl(PR_SET_NAME, "assay-discard");
	move_file(output, STDIN_FILENO);
	move_file(errors, STDOUT_FILENO);
	move_file(nothing, STDERR_FILENO);
	closefrom(STDERR_FILENO + 1);
	signals_restore();
	/* Else it would keep the runner's file system from being unmounted. */
	if (chdir("/") != 0)
		_exit(CANNOT_START);
	while (pipes[0].fd >= 0 || pipes[1].fd >= 0) {
		if (poll(pipes, ASSAY_COUNT(pipes), -1) <= 0)
			continue;
		for (size_t i = 0; i < ASSAY_COUNT(pipes); i++)
			if (pipes[i].revents && read(pipes[i].fd, piece, sizeof piece) <= 0)
				pipes[i].fd = -1;
	}
	_exit(0);
}

void spawn_discarder(const struct spawner *spawner, int output, int errors)
{
	if (_Fork() == 0)
		be_discarder(spawner->nothing, output, errors >= 0 ? errors : spawner->nothing);
}
