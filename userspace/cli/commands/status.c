/* `assay status`: the server's queue and counters, and the orders to cancel and to drain. */
#include <inttypes.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "commands.h"
#include "userspace/cli/terminal.h"
#include "userspace/io/json_writer.h"
#include "userspace/server/client/control.h"
#include "userspace/util/files.h"

#define CLEAR_SCREEN "\033[H\033[J"
#define WRAP_OFF "\033[?7l"
#define WRAP_ON "\033[?7h"
/* The summary, the table's heading, the line about the rest, and the cursor's. */
#define OTHER_LINES 7

static const char *const state_names[ROW_STATES] = {
	[ROW_WAITING] = "waiting", [ROW_RUNNING] = "running",	  [ROW_STOPPED] = "stopped",
	[ROW_ASIDE] = "lending",   [ROW_SUSPENDED] = "suspended",
};

static int compare_numbers(uint64_t one, uint64_t other)
{
	return (one > other) - (one < other);
}

/* Those that have begun come first, and then all by arrival. */
static int compare_rows(const void *one, const void *other)
{
	const struct job_row *a = &((const struct message *)one)->row;
	const struct job_row *b = &((const struct message *)other)->row;
	const int by_state = compare_numbers(a->state == ROW_WAITING, b->state == ROW_WAITING);

	return by_state != 0 ? by_state : compare_numbers(a->id, b->id);
}

static void put_job(struct json_writer *json, const struct message *job)
{
	const struct job_row *row = &job->row;

	json_new_line(json);
	json_begin_object(json, NULL);
	json_put_whole(json, "id", row->id);
	json_put_whole(json, "uid", row->user);
	json_put_digits(json, "pid", row->process ? decimal_digits(row->process, 0).text : "");
	json_put_string(json, "state", state_names[row->state]);
	json_put_string(json, "step", assay_step_name((enum assay_step_kind)row->step));
	json_put_digits(json, "key", SECONDS(row->key));
	json_put_digits(json, "waited_seconds", SECONDS(row->waited));
	json_put_digits(json, "ran_seconds", SECONDS(row->age));
	json_put_bool(json, "overdue", row->is_overdue != 0);
	json_put_string(json, "class", row->is_hidden ? NULL : job->name);
	json_put_string(json, "command", row->is_hidden ? NULL : job->text);
	json_end_object(json);
}

static void print_json(const struct queue_listing *listing)
{
	const struct server_summary *summary = &listing->summary.summary;
	const struct server_totals *totals = &summary->totals;
	struct json_writer json = {.stream = stdout};

	json_begin_object(&json, NULL);
	json_put_whole(&json, "pid", summary->process);
	json_put_string(&json, "policy", listing->summary.text);
	json_put_string(&json, "backend", listing->summary.name);
	json_put_whole(&json, "cpus", summary->cpus);
	json_put_bool(&json, "draining", summary->is_draining != 0);
	json_put_whole(&json, "waiting", summary->waiting);
	json_put_whole(&json, "running", summary->running);
	json_put_whole(&json, "finished", totals->finished);
	json_put_whole(&json, "failed", totals->failed);
	json_put_whole(&json, "cancelled", totals->cancelled);
	json_put_whole(&json, "preemptions", totals->preemptions);
	json_put_whole(&json, "probes", totals->probes);
	json_put_digits(&json, "probe_seconds", SECONDS(totals->probe_time));
	json_put_digits(&json, "saved_seconds", SECONDS(totals->saved_time));
	json_begin_array(&json, "jobs");
	for (size_t i = 0; i < listing->count; i++)
		put_job(&json, &listing->rows[i]);
	json_end_array(&json);
	json_end_object(&json);
}

static void print_summary(const struct message *message)
{
	const struct server_summary *summary = &message->summary;
	const struct server_totals *totals = &summary->totals;

	printf("%s on %" PRIu64 " CPU%s, %s backend, process %" PRIu64 "%s\n", EXCERPT(message->text), summary->cpus,
	       summary->cpus == 1 ? "" : "s", EXCERPT(message->name), summary->process,
	       summary->is_draining ? ", draining" : "");
	printf("%" PRIu64 " running, %" PRIu64 " waiting, %" PRIu64 " finished (%" PRIu64 " failed, %" PRIu64
	       " cancelled)",
	       summary->running, summary->waiting, totals->finished, totals->failed, totals->cancelled);
	if (totals->preemptions > 0)
		printf("; preemptions: %" PRIu64, totals->preemptions);
	putchar('\n');
	if (totals->probes > 0)
		printf("probes: %" PRIu64 ", which took %s and saved %s\n", totals->probes, ROUGHLY(totals->probe_time),
		       ROUGHLY(totals->saved_time));
}

struct user_name {
	uint64_t id;
	struct excerpt name; /* empty before the first look-up */
};

/* Many rows in turn are one user's, and a look-up may go over the network. */
static const char *name_of(struct user_name *last, uint64_t id)
{
	if (last->id != id || !last->name.text[0]) {
		const struct passwd *entry = getpwuid((uid_t)id);

		*last = (struct user_name){id, excerpt_of(entry ? entry->pw_name : decimal_digits(id, 0).text)};
	}
	return last->name.text;
}

static void add_row(struct table *table, const struct message *job, struct user_name *last_user)
{
	const struct job_row *row = &job->row;

	table_cell(table, "%" PRIu64, row->id);
	table_cell(table, "%s", name_of(last_user, row->user));
	table_cell(table, "%s", row->state == ROW_WAITING && row->is_overdue ? "overdue" : state_names[row->state]);
	table_cell(table, "%s", assay_step_name((enum assay_step_kind)row->step));
	table_cell(table, "%s", ROUGHLY(row->key));
	table_cell(table, "%s", ROUGHLY(row->waited));
	table_cell(table, "%s", row->state == ROW_WAITING ? "-" : ROUGHLY(row->age));
	table_cell(table, "%s", row->is_hidden ? "-" : EXCERPT(job->name));
	table_cell(table, "%s", row->is_hidden ? "-" : EXCERPT(job->text));
}

static bool print_table(const struct queue_listing *listing, size_t most_rows, struct fault *fault)
{
	static const char *const heading[] = {"job",	"user", "state", "step",    "key",
					      "waited", "ran",	"class", "command", NULL};
	const size_t shown = assay_min(listing->count, most_rows);
	struct table table = {.alignment = "rlllrrrll"};
	struct user_name last_user = {0};

	print_summary(&listing->summary);
	if (listing->count == 0)
		return true;
	putchar('\n');
	table_cells(&table, heading);
	for (size_t i = 0; i < shown; i++)
		add_row(&table, &listing->rows[i], &last_user);
	if (!table_print(&table, stdout, false, fault))
		return false;
	if (shown < listing->count)
		printf("and %zu more\n", listing->count - shown);
	return true;
}

static size_t rows_on_screen(void)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row == 0)
		return SIZE_MAX;
	return assay_max(size.ws_row, OTHER_LINES + 1) - OTHER_LINES;
}

/* Long lines are cut off, or they would push the summary off the screen. */
static bool redraw(const struct queue_listing *listing, struct fault *fault)
{
	fputs(CLEAR_SCREEN WRAP_OFF, stdout);
	const bool fine = print_table(listing, rows_on_screen(), fault);

	fputs(WRAP_ON, stdout);
	return fine;
}

static bool show(const struct arguments *arguments, struct fault *fault)
{
	struct queue_listing listing;
	bool fine = control_list(&listing, fault);

	if (fine && listing.count > 0)
		qsort(listing.rows, listing.count, sizeof *listing.rows, compare_rows);
	if (fine && option_is(arguments, "format", "json"))
		print_json(&listing);
	else if (fine && option_given(arguments, "watch") && is_smart_terminal(STDOUT_FILENO))
		fine = redraw(&listing, fault);
	else if (fine)
		fine = print_table(&listing, SIZE_MAX, fault);
	free(listing.rows);
	return fine;
}

static bool watch(const struct arguments *arguments, struct fault *fault)
{
	/* A screen is written at once, so Ctrl-C never finds the terminal with its wrapping off. */
	static char screen[1 << 16];

	setvbuf(stdout, screen, _IOFBF, sizeof screen);
	while (show(arguments, fault)) {
		if (fflush(stdout) != 0)
			return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot write to standard output");
		sleep(1);
	}
	return false;
}

/* A job that has ended meanwhile does not spare the others. */
static bool cancel_all(const struct arguments *arguments, struct fault *fault)
{
	bool fine = true;

	for (uint32_t i = 0; i < arguments->option_count; i++) {
		const struct given_option *given = &arguments->options[i];
		uint64_t id = 0;

		if (strcmp(given->spec->name, "cancel") != 0)
			continue;
		if (!fine && fault->text[0])
			say("%s", fault->text);
		fault->text[0] = '\0';
		if (read_whole(given->value, &id))
			return FAIL(fault, EXIT_USAGE, "--cancel: '%s' is not the number of a job",
				    EXCERPT(given->value));
		if (!control_cancel(id, fault))
			fine = false;
	}
	return fine;
}

static bool status(const struct arguments *arguments, struct fault *fault)
{
	if (!options_apart(arguments, "cancel", "drain", fault) || !options_apart(arguments, "cancel", "watch", fault))
		return false;
	if (option_given(arguments, "cancel"))
		return cancel_all(arguments, fault);
	if (!options_apart(arguments, "drain", "watch", fault))
		return false;
	if (option_given(arguments, "drain"))
		return control_drain(fault);
	return option_given(arguments, "watch") ? watch(arguments, fault) : show(arguments, fault);
}

static const struct option_spec options[] = {
	{"format", "table|json", "how to print the queue (default: table)", 0},
	{"watch", NULL, "show it again every second", 0},
	{"cancel", "JOB", "end the job with this number, by TERM and after 5 s by KILL; may be repeated", 0},
	{"drain", NULL, "let the running jobs finish, turn the others away, and then end the server", 0},
	{0},
};

const struct command status_command = {
	.name = "assay status",
	.summary = "show the server's queue, cancel a job, or drain it",
	.operands = "[--format json] [--watch]\n--cancel JOB\n--drain",
	.description =
		"Shows who runs and who waits, with what key and for how long, and what probes have cost and saved. "
		"The server is the one at $ASSAY_SOCKET, or else this user's own. Without one, the exit status is 3.\n\n"
		"Users see the commands of their own jobs, and may cancel those. "
		"Root and the server's own user see and may cancel all, and may drain the server.",
	.example = "assay status --watch\nassay status --cancel 12",
	.options = {options},
	.run = status,
};
