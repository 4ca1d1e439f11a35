/* The executor that runs each step as a child process, with pipes for its output. This file starts and awaits steps. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <sys/wait.h>

#include "core/containers/grow.h"
#include "leftovers.h"
#include "local_processes.h"
#include "userspace/util/files.h"

#define FILES_PER_STEP 4
#define SPARE_FILES 48
#define PIPE_PIECE (1 << 16)
/* When no step has ended for this long, the executor looks for one that waits for the terminal. */
#define TERMINAL_CHECK_PERIOD (3 * ASSAY_SECOND)
/* While a step waits for what its leftover processes print, they are judged again after this long at first. */
#define LEFTOVER_CHECK_PERIOD (5 * MILLISECOND)

/* Output */

static bool read_piece(const struct step_pipe *pipe, size_t most, size_t *size, struct fault *fault)
{
	const struct executor_events *events = &pipe->local->events;
	char piece[PIPE_PIECE];
	const ssize_t result = read(pipe->watch.file, piece, assay_min(most, sizeof piece));

	*size = result > 0 ? (size_t)result : 0;
	if (*size == 0)
		return true;
	return events->output(events->context, pipe->slot, pipe->stream, piece, *size, fault);
}

/* Reads what is there now, and no more: a process left behind may go on writing for ever. */
static bool on_output(void *context, struct fault *fault)
{
	const struct step_pipe *pipe = context;
	int waiting = 0;

	ioctl(pipe->watch.file, FIONREAD, &waiting);
	/* An empty pipe is ready only at its end of file, which it would report in every turn of the loop. */
	if (waiting == 0 && pipe->writing_end < 0)
		event_loop_forget(pipe->local->loop, &pipe->watch);
	for (size_t left = (size_t)waiting, size = 1; left > 0 && size > 0; left -= size)
		if (!read_piece(pipe, left, &size, fault))
			return false;
	return true;
}

static bool open_pipe(struct local_executor *local, uint32_t slot, enum stream stream)
{
	struct step_pipe *pipe = &local->steps[slot].pipes[stream];
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) != 0)
		return false;
	*pipe = (struct step_pipe){{ends[0], on_output, pipe}, ends[1], local, slot, stream};
	return event_loop_watch(local->loop, &pipe->watch, EPOLLIN);
}

static void free_slot(struct local_executor *local, struct local_step *step)
{
	local_resume_step(&local->executor, (uint32_t)(step - local->steps));
	for (struct step_pipe *pipe = step->pipes; pipe < step->pipes + STREAM_COUNT; pipe++) {
		if (pipe->watch.file >= 0)
			event_loop_forget(local->loop, &pipe->watch);
		close_file(&pipe->writing_end);
		close_file(&pipe->watch.file);
	}
	local->guard.groups[step - local->steps] = 0;
	step->id = 0;
}

/* Reads what the step's pipes hold, and tells whether any process can still write to them. */
static bool read_last_output(struct local_step *step, bool *has_writer, struct fault *fault)
{
	struct pollfd ends[STREAM_COUNT];

	for (enum stream stream = 0; stream < STREAM_COUNT; stream++)
		ends[stream] = (struct pollfd){.fd = step->pipes[stream].watch.file, .events = POLLIN};
	const bool is_known = poll(ends, STREAM_COUNT, 0) >= 0;

	*has_writer = false;
	for (enum stream stream = 0; stream < STREAM_COUNT; stream++) {
		const bool may_hold_data = !is_known || (ends[stream].revents & POLLIN);

		if (ends[stream].fd < 0)
			continue;
		if (may_hold_data && !on_output(&step->pipes[stream], fault))
			return false;
		if (!(ends[stream].revents & POLLHUP))
			*has_writer = true;
	}
	return true;
}

/* Ends of steps */

static bool report_end(struct local_executor *local, struct local_step *step, struct fault *fault)
{
	const struct step_exit exit = step->exit;

	local->lingering--;
	free_slot(local, step);
	if (local->next_terminal_check != UNKNOWN_TIME)
		local->next_terminal_check = time_now() + TERMINAL_CHECK_PERIOD;
	return local->events.ended(local->events.context, (uint32_t)(step - local->steps), &exit, fault);
}

/* Each check reads all of /proc, so they grow rarer as the wait goes on. */
static void check_again_later(const struct local_executor *local, assay_time waited)
{
	const assay_time delay = assay_min(assay_max(waited / 2, LEFTOVER_CHECK_PERIOD), BACKEND_PERIOD);
	const struct itimerspec once = {.it_value.tv_nsec = (long)delay};

	timerfd_settime(local->timer.file, 0, &once, NULL);
}

/* For a step whose leader has ended. It ends too, unless a filter of its own is still passing on its output. */
static bool end_unless_filtering(struct local_executor *local, struct local_step *step, struct fault *fault)
{
	struct leftovers leftovers = {0};
	bool has_writer = false;
	bool is_whole = read_last_output(step, &has_writer, fault);
	struct fault later;

	/* Steps that have not reached their exec hold copies of others' pipes, so an open pipe alone does not tell. */
	const bool is_held_open = is_whole && has_writer && local->runs_commands && local_has_orphans(local);

	if (is_held_open) {
		const assay_time waited = time_now() - step->leader_ended;

		leftovers = leftovers_of(local_current_table(local), step->id);
		/* In a chain of filters, there is a moment between two in which none looks as if it were finishing. */
		step->patience = assay_max(step->patience, leftovers.patience);
		if (step->last_order == STEP_SIGNAL_NONE && leftovers.patience > 0 && waited < step->patience) {
			check_again_later(local, waited);
			return true;
		}
		/* The last of them may have written and ended while the table was read. */
		is_whole = read_last_output(step, &has_writer, fault);
	}
	if (is_held_open && has_writer) {
		step->exit.has_cut_output = leftovers.exist;
		spawn_discarder(&local->spawner, step->pipes[STREAM_OUTPUT].watch.file,
				step->pipes[STREAM_ERRORS].watch.file);
	}
	return report_end(local, step, is_whole ? fault : &later) && is_whole;
}

/* A step that was told to end has not ended until all its processes have. */
static bool is_dying(struct local_executor *local, struct local_step *step)
{
	/* Killing again catches a process that was forked just after the table was read. */
	const int number = step->last_order == STEP_SIGNAL_KILL ? SIGKILL : 0;

	return step->last_order != STEP_SIGNAL_NONE && local_signal_processes(local, step, number);
}

static bool end_lingering_steps(struct local_executor *local, struct fault *fault)
{
	for (uint32_t slot = 0; local->lingering > 0 && slot < local->used; slot++) {
		struct local_step *step = &local->steps[slot];

		if (!step->id || step->leader || is_dying(local, step))
			continue;
		if (!end_unless_filtering(local, step, fault))
			return false;
	}
	return true;
}

static bool on_timer(void *context, struct fault *fault)
{
	struct local_executor *local = context;
	uint64_t expirations = 0;

	if (read(local->timer.file, &expirations, sizeof expirations) < 0)
		return true;
	return end_lingering_steps(local, fault);
}

static bool is_terminal_signal(int number)
{
	return number == SIGTTIN || number == SIGTTOU;
}

static void leader_stopped(const struct local_executor *local, uint32_t slot, int signal)
{
	if (local->is_attached && local->steps[slot].stop_attempts == 0)
		local->events.suspended(local->events.context, slot, signal);
	else if (!local->is_attached && is_terminal_signal(signal))
		local->events.wants_terminal(local->events.context, slot);
}

static bool child_changed(struct local_executor *local, pid_t child, const struct step_exit *exit, struct fault *fault)
{
	const uint32_t slot = int_map_get(&local->slots, (uint64_t)child);

	if (WIFSTOPPED(exit->status)) {
		if (slot != INT_MAP_NONE)
			leader_stopped(local, slot, WSTOPSIG(exit->status));
		return true;
	}
	local->table_turn = 0;
	if (slot == INT_MAP_NONE) {
		int_map_remove(&local->inherited_children, (uint64_t)child);
		if (child == local->guard.process)
			local->guard.process = 0;
		return true;
	}
	struct local_step *step = &local->steps[slot];

	int_map_remove(&local->slots, (uint64_t)child);
	step->leader = 0;
	step->leader_ended = time_now();
	step->exit = *exit;
	for (enum stream stream = 0; stream < STREAM_COUNT; stream++)
		close_file(&step->pipes[stream].writing_end);
	local->lingering++;
	return step->last_order != STEP_SIGNAL_NONE || end_unless_filtering(local, step, fault);
}

static bool on_children(void *context, struct fault *fault)
{
	struct local_executor *local = context;
	struct signalfd_siginfo signal;
	struct rusage usage;
	int status = 0;

	if (read(local->children.file, &signal, sizeof signal) < 0 && errno != EAGAIN)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot watch the jobs");
	for (pid_t child; (child = wait4(-1, &status, WNOHANG | WUNTRACED, &usage)) > 0;) {
		const struct step_exit exit = {.status = status, .peak_bytes = (uint64_t)usage.ru_maxrss * 1024};

		if (!child_changed(local, child, &exit, fault))
			goto look_again;
	}
	if (end_lingering_steps(local, fault))
		return true;

look_again:
	/* The run now stops, and must still hear of the other children. */
	kill(getpid(), SIGCHLD);
	return false;
}

/* Only a leader's stop is reported to the runner. A process in another group, as under timeout(1), must be sought. */
static void look_for_terminal_users(struct local_executor *local)
{
	const struct process_table *table = local_current_table(local);

	for (size_t i = 0; i < table->count; i++) {
		const struct local_step *step = local_step_with_id(local, table->processes[i].owner);

		if (step && is_terminal_signal(table->processes[i].stop_signal))
			local->events.wants_terminal(local->events.context, (uint32_t)(step - local->steps));
	}
}

static void settle(struct executor *executor)
{
	struct local_executor *local = (struct local_executor *)executor;

	spawner_open_gate(&local->spawner);
	if (local->next_terminal_check == UNKNOWN_TIME || time_now() < local->next_terminal_check)
		return;
	if (local->runs_commands)
		look_for_terminal_users(local);
	local->next_terminal_check = time_now() + TERMINAL_CHECK_PERIOD;
}

/* Starts of steps */

static pid_t make_process(struct local_executor *local, uint32_t slot, const struct step_program *program,
			  enum start start)
{
	const struct local_step *step = &local->steps[slot];
	char tag[sizeof TAG_PREFIX + 20];

	if ((!local->is_attached || program->step.kind == ASSAY_STEP_TEST) && !open_pipe(local, slot, STREAM_OUTPUT))
		return -1;
	if (!local->is_attached && !open_pipe(local, slot, STREAM_ERRORS))
		return -1;
	snprintf(tag, sizeof tag, TAG_PREFIX "%" PRIu64, step->id);
	const struct spawn spawn = {.program = program,
				    .start = start,
				    .tag = tag,
				    .output = step->pipes[STREAM_OUTPUT].writing_end,
				    .errors = step->pipes[STREAM_ERRORS].writing_end,
				    .group = &local->guard.groups[slot],
				    .say = local->say};
	const pid_t process = spawn_step(&local->spawner, &spawn);

	if (process > 0 && !int_map_put(&local->slots, (uint64_t)process, slot)) {
		kill(local->is_attached ? process : -process, SIGKILL);
		errno = ENOMEM;
		return -1;
	}
	return process;
}

static enum start_result start_step(struct executor *executor, uint32_t slot, const struct step_program *program,
				    enum start start, pid_t *process, struct fault *fault)
{
	static const struct step_pipe closed = {.watch.file = -1, .writing_end = -1};
	struct local_executor *local = (struct local_executor *)executor;
	struct local_step *step = &local->steps[slot];

	local->started = local->started % UINT32_MAX + 1;
	*step = (struct local_step){.id = (uint64_t)local->started << 32 | slot, .pipes = {closed, closed}};
	local->used = (uint32_t)assay_max(local->used, slot + 1);
	local->runs_commands = !program->function;
	local->table_turn = 0;
	*process = make_process(local, slot, program, start);
	if (*process > 0) {
		step->leader = *process;
		step->group = local->is_attached ? 0 : *process;
		return STARTED;
	}
	const bool is_crowded = errno == EAGAIN || errno == EMFILE || errno == ENFILE || errno == ENOMEM;

	fault_set_errno(fault, EXIT_ENVIRONMENT, "cannot start another process");
	free_slot(local, step);
	return is_crowded ? START_LATER : START_FAILED;
}

/* Opening and closing */

static void close_executor(struct executor *executor)
{
	struct local_executor *local = (struct local_executor *)executor;

	for (uint32_t slot = 0; slot < local->used; slot++)
		if (local->steps[slot].id)
			free_slot(local, &local->steps[slot]);
	guard_close(&local->guard);
	/* The caller goes on to start other processes, which are no steps. */
	if (local->is_attached && local->steps) {
		prctl(PR_SET_CHILD_SUBREAPER, 0);
		spawner_undo_changes(&local->spawner);
	}
	spawner_close(&local->spawner);
	event_loop_forget(local->loop, &local->children);
	close_file(&local->children.file);
	event_loop_forget(local->loop, &local->timer);
	close_file(&local->timer.file);
	process_table_free(&local->table);
	int_map_free(&local->inherited_children);
	int_map_free(&local->slots);
	free(local->steps);
	free(local);
}

static void note_inherited_children(struct local_executor *local)
{
	siginfo_t child;

	if (waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) != 0)
		return;
	struct process_table table;

	process_table_read_tree(&table, getpid(), 0);
	for (size_t i = 0; i < table.count; i++)
		if (table.processes[i].parent == getpid())
			int_map_put(&local->inherited_children, (uint64_t)table.processes[i].id, 0);
	process_table_free(&table);
}

static bool watch_children(struct local_executor *local, struct fault *fault)
{
	sigset_t mask;

	sigemptyset(&mask);
	sigaddset(&mask, SIGCHLD);
	sigprocmask(SIG_BLOCK, &mask, NULL);
	local->children = (struct event_watch){signalfd(-1, &mask, SFD_CLOEXEC | SFD_NONBLOCK), on_children, local};
	if (local->children.file < 0 || !event_loop_watch(local->loop, &local->children, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot prepare to watch jobs");
	local->timer =
		(struct event_watch){timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK), on_timer, local};
	if (local->timer.file < 0 || !event_loop_watch(local->loop, &local->timer, EPOLLIN))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot prepare to watch jobs");
	return true;
}

/* Once there are threads, the kernel waits for milliseconds each time that it enlarges the table of descriptors. */
static void reserve_descriptors(const struct local_executor *local, uint64_t count)
{
	int last = fcntl(local->spawner.nothing, F_DUPFD_CLOEXEC, (int)assay_min(count, local->spawner.most_files - 1));

	close_file(&last);
}

static bool prepare(struct local_executor *local, const struct executor_options *options, struct fault *fault)
{
	if (!spawner_open(&local->spawner, fault))
		return false;
	const uint64_t files_per_step = FILES_PER_STEP + options->files_per_step;
	const uint64_t files = assay_max(local->spawner.most_files, SPARE_FILES + files_per_step) - SPARE_FILES;
	const uint32_t capacity = (uint32_t)assay_min(files / files_per_step, options->most_steps);

	local->executor.capacity = capacity;
	local->executor.caller_files = files - (uint64_t)FILES_PER_STEP * capacity;
	local->steps = calloc(capacity, sizeof *local->steps);
	if (!local->steps)
		return FAIL_MEMORY(fault);
	note_inherited_children(local);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	const int kill_signal = options->steps_clean_up ? SIGTERM : SIGKILL;

	if (!guard_open(&local->guard, capacity, local->is_attached ? SIGCONT : kill_signal, fault))
		return false;
	if (local->is_attached)
		return watch_children(local, fault);
	if (!guard_start(&local->guard, options->temporary_folder, fault))
		return false;
	reserve_descriptors(local, SPARE_FILES + files_per_step * capacity);
	return watch_children(local, fault);
}

static struct executor *open_executor(const struct executor_options *options, bool is_attached, struct fault *fault)
{
	struct local_executor *local = malloc(sizeof *local);

	if (!local) {
		(void)FAIL_MEMORY(fault);
		return NULL;
	}
	*local = (struct local_executor){
		.executor = {.start = start_step,
			     .settle = settle,
			     .signal = local_signal_step,
			     .signal_rest = local_signal_rest,
			     .close = close_executor,
			     .stop = local_stop_step,
			     .resume = local_resume_step,
			     .inspect = local_inspect_step},
		.loop = options->loop,
		.events = options->events,
		.say = options->say,
		.is_attached = is_attached,
		.helper = is_attached ? options->settings : NULL,
		.children.file = -1,
		.timer.file = -1,
		/* So that the orphans of a job that is itself a runner are not taken for those of another step. */
		.started = (uint32_t)assay_mix((uint64_t)getpid()),
		.next_terminal_check = UNKNOWN_TIME,
	};
	if (!is_attached && has_controlling_terminal())
		local->next_terminal_check = time_now() + TERMINAL_CHECK_PERIOD;
	if (prepare(local, options, fault))
		return &local->executor;
	close_executor(&local->executor);
	return NULL;
}

struct executor *local_executor_open(const struct executor_options *options, struct fault *fault)
{
	return open_executor(options, false, fault);
}

struct executor *attached_executor_open(const struct executor_options *options, struct fault *fault)
{
	return open_executor(options, true, fault);
}
