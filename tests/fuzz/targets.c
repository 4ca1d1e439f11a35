/*
 * A libFuzzer target for each parser. ASSAY_FUZZ names the one to run.
 * Besides not crashing, what is read must make sense.
 */
#include <sys/mman.h>

#include "core/containers/grow.h"
#include "userspace/history/observations.h"
#include "userspace/history/store.h"
#include "userspace/io/policy_text.h"
#include "userspace/io/records.h"
#include "userspace/runner/jobs/remember.h"
#include "userspace/runner/names/name_stream.h"
#include "userspace/runner/state/journal.h"
#include "userspace/runner/summary/run_totals.h"
#include "userspace/runner/template/name_check.h"
#include "userspace/runner/template/plain_words.h"
#include "userspace/server/protocol.h"
#include "userspace/steps/probe_output.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct fault fault;
static struct path folder;

static void require(bool condition)
{
	if (!condition)
		abort();
}

static void remove_folder(void)
{
	remove_tree(folder.text);
}

/* A file called "journal" in `folder`, which lives in memory. */
static const char *as_file(const char *data, size_t size)
{
	static struct path path;
	static int file = -1;

	if (file < 0) {
		file = memfd_create("input", 0);
		require(make_temporary_folder(&folder, &fault) && atexit(remove_folder) == 0);
		path = path_in(folder.text, "journal");
		require(symlink(PATH_IN("/proc/self/fd", decimal_digits((uint32_t)file, 0).text), path.text) == 0);
	}
	require(ftruncate(file, 0) == 0 && pwrite(file, data, size, 0) == (ssize_t)size);
	return path.text;
}

/* No fuzzer guesses a checksum, so a line that ends with " !" gets the right one. */
static const char *as_records(const struct text *input)
{
	struct text mended = {0};
	size_t start = 0;

	for (size_t i = 0; i < input->length; i++) {
		if (starts_with(input->data + i, " !\n")) {
			text_printf(&mended, " %08x", (uint32_t)fingerprint(text_string(&mended) + start, 0));
			i += 2;
		}
		text_add(&mended, input->data + i, 1);
		start = input->data[i] == '\n' ? mended.length : start;
	}
	const char *path = as_file(text_string(&mended), mended.length);

	text_free(&mended);
	return path;
}

static void require_round_trip(const struct workload *workload)
{
	struct workload again;
	char *written = NULL;
	size_t size = 0;
	FILE *stream = open_memstream(&written, &size);

	workload_write(workload, NULL, stream);
	fclose(stream);
	require(workload_read(as_file(written, size), &(struct workload_options){0}, &again, &fault) &&
		again.count == workload->count);
	for (uint32_t i = 0; i < again.count; i++) {
		const struct assay_job *a = &workload->jobs[i];
		const struct assay_job *b = &again.jobs[i];

		require(a->t == b->t && a->u == b->u && a->p == b->p && a->release == b->release && a->p <= a->u &&
			a->u <= ASSAY_TIME_MAX);
	}
	workload_free(&again);
	free(written);
}

static void read_workload(const struct text *input, const struct workload_options *options)
{
	struct workload workload;

	if (workload_read(as_file(text_string(input), input->length), options, &workload, &fault))
		require_round_trip(&workload);
	workload_free(&workload);
}

static void fuzz_workload(const struct text *input)
{
	read_workload(input, &(struct workload_options){.releases = RELEASES_ALL,
							.upper = {input->length % 2 ? TIME_LARGEST : TIME_NOT_GIVEN, 0},
							.reference_speed = input->length % 8 ? 1000000000 : 0});
}

static void fuzz_table(const struct text *input)
{
	read_workload(input,
		      &(struct workload_options){.headings = {[FIELD_P] = "realtime", [FIELD_RELEASE] = "submit"}});
}

static void fuzz_jobs(const struct text *input)
{
	struct job_list list = {0};

	if (jobs_read_csv(as_file(text_string(input), input->length), 0, &list, &fault))
		for (uint32_t job = 0; job < list.workload.count; job++)
			require(*jobs_command(&list, job, ASSAY_STEP_UNTESTED) && jobs_file(&list, job, 0));
	jobs_free(&list);

	/* The same bytes as a list of names. */
	static const char *const separators[] = {NULL, "[,;]"};

	for (size_t i = 0; i < ASSAY_COUNT(separators); i++) {
		const struct job_commands commands = {.run = "a {} '{.}' \"{/}\" `b {//}` sh -c '{/.}'",
						      .column_separator = separators[i]};
		struct text command = {0};
		struct name_stream names;

		require(jobs_from_templates(&commands, 1, &list, &fault));
		require(name_stream_open(&names, as_file(text_string(input), input->length), '\n', &fault));
		name_stream_read_all(&names, &fault);
		name_stream_add_jobs(&names, &list, &fault);
		for (uint32_t job = 0; job < list.workload.count; job++)
			jobs_show_command(&command, &list, job, ASSAY_STEP_RUN, 0);
		name_stream_close(&names);
		text_free(&command);
		jobs_free(&list);
	}
}

/* A placeholder is either replaced or refused. Only ${#} and ${1}, which are the shell's, are passed over. */
static void require_all_found(const struct template *template)
{
	const char *command = template->command;
	const struct site *site = template->list.sites;
	const struct site *end = template->list.count > 0 ? site + template->list.count : site;
	struct placeholder placeholder;

	for (size_t at = 0; command[at]; at++) {
		if (!placeholder_at(command + at, template->numbering, &placeholder))
			continue;
		if (at > 0 && command[at - 1] == '$' && placeholder_is_parameter(&placeholder))
			continue;
		require(site != end && site->start <= at && site->end == at + placeholder.length);
		site++;
	}
	require(site == end);
}

static void fuzz_template(const struct text *input)
{
	struct names names = {0};

	names_append(&names, "d/it's.x");
	names_append(&names, "12");
	for (uint32_t sources = 1; sources <= 2; sources++) {
		const struct job_values values = {.names = &names, .source_count = sources, .number = 1, .slot = 1};
		const struct numbering numbering = {sources, sources > 1 ? ALL_NUMBERS : 0};
		struct text shown = {0};
		struct template template;

		if (template_compile(&template, text_string(input), numbering, &fault)) {
			require_all_found(&template);
			template_check(&template, &values, &fault);
			template_check_truncation(&template, &values, true, &fault);
			template_put_variables(&shown, &template, &values);
			rewrite_for_group(&shown, &template, &(struct grouping){.size = 2, .repeats_words = true},
					  sources);
			template_show(&shown, &template, &values);
			plain_words_of_template(&shown, &template, &values);
		}
		template_free(&template);
		text_free(&shown);
	}
	names_free(&names);
}

static void fuzz_duration(const struct text *input)
{
	struct relative_time relative;
	struct cost cost;
	assay_time time = 0;
	assay_time again = 0;

	if (!read_duration(text_string(input), &time))
		require(!read_duration(SECONDS(time), &again) && again == time);
	if (!read_cost(text_string(input), &cost))
		require(cost_for(&cost, UINT64_MAX) <= ASSAY_TIME_MAX);
	read_bytes(text_string(input), &time);
	read_whole(text_string(input), &time);
	read_test_time(text_string(input), &relative);
	read_upper(text_string(input), &relative);
}

static void fuzz_policy(const struct text *input)
{
	const struct assay_job jobs[] = {
		{.t = 1, .u = ASSAY_TIME_MAX, .p = ASSAY_TIME_MAX}, {.t = 1, .u = 3, .p = 2}, {.t = 1}};
	struct policy_list list = {0};
	struct assay_outcome outcome;

	if (read_policy_list(text_string(input), &list, &fault))
		for (size_t i = 0; i < list.count; i++)
			require(assay_simulate(&(struct assay_experiment){.policy = &list.items[i].policy,
									  .jobs = jobs,
									  .job_count = 3},
					       1, &outcome) == ASSAY_OK);
	free(list.items);
}

/* The result must not depend on how the pipe cuts the output. */
static void fuzz_probe(const struct text *input)
{
	struct probe_output whole = {0};
	struct probe_output pieces = {0};
	assay_time p[2] = {0, 0};

	probe_output_add(&whole, text_string(input), input->length);
	for (size_t i = 0; i < input->length; i++)
		probe_output_add(&pieces, input->data + i, 1);
	const bool is_read = probe_output_read(&whole, &p[0], &fault);

	require(is_read == probe_output_read(&pieces, &p[1], &fault) && p[0] == p[1] &&
		(!is_read || p[0] <= ASSAY_TIME_MAX));
}

/* Those of tests/stored/run-1. */
static void make_jobs(struct job_list *list)
{
	static const char *const names[] = {"first", "second"};

	require(jobs_from_templates(&(struct job_commands){.probe = "echo 0.5", .run = "echo {}"}, 1, list, &fault));
	for (size_t i = 0; i < ASSAY_COUNT(names); i++)
		require(jobs_add(list, &names[i], &fault));
}

static void fuzz_journal(const struct text *input)
{
	struct job_list list;
	struct run_state state;
	struct journal journal;
	struct run_totals totals;

	make_jobs(&list);
	as_records(input);
	require(run_state_open(&state, 2, &fault));
	const bool opened = journal_open(&journal, folder.text, JOURNAL_RESUME, &list, &state, &fault);

	journal_close(&journal);
	for (uint32_t job = 0; opened && job < 2; job++)
		require(!run_state_final_step(&state, job) || run_state_final_step(&state, job)->age <= ASSAY_TIME_MAX);
	/* What was mended once opens again. */
	require(!opened || (state.finished <= 2 && state.failed <= state.finished &&
			    run_totals_add_up(&totals, &state, &list.workload, NULL, &fault) &&
			    journal_open(&journal, folder.text, JOURNAL_READ, &list, &state, &fault)));
	journal_close(&journal);
	run_state_close(&state);
	jobs_free(&list);
}

static void fuzz_history(const struct text *input)
{
	struct assay_learner *learner = assay_learner_new();
	struct job_list list;
	struct history_store store;

	make_jobs(&list);
	if (history_store_open_named(&store, as_records(input), &list.workload.notes, &fault)) {
		struct estimator estimator = {.list = &list, .history = &store.history};

		require(estimator_open(&estimator, &fault));
		estimator_close(&estimator);
		require(list.workload.jobs[0].t <= ASSAY_TIME_MAX && list.workload.jobs[0].u <= ASSAY_TIME_MAX &&
			teach_from_history(learner, &list, &store.history, &fault));
	}
	assay_learner_free(learner);
	history_store_close(&store);
	jobs_free(&list);
}

/* The bytes come a few at a time, and each message must encode to the very bytes that it was read from. */
static void fuzz_protocol(const struct text *input)
{
	struct inbox inbox = {0};
	enum parsing parsing = PARSE_NEEDS_MORE;
	size_t parsed = 0;

	for (size_t fed = 0; fed < input->length && parsing == PARSE_NEEDS_MORE;) {
		const size_t wanted = 1 + (uint8_t)input->data[fed];
		const size_t size = assay_min(assay_min(wanted, input->length - fed), MESSAGE_MAX - inbox.length);
		struct message message;
		uint8_t bytes[MESSAGE_MAX];

		require(size > 0);
		memcpy(inbox.bytes + inbox.length, input->data + fed, size);
		inbox.length += size;
		fed += size;
		while ((parsing = inbox_take(&inbox, &message)) == PARSED) {
			const size_t encoded = message_encode(&message, bytes);

			require(encoded <= fed - parsed && memcmp(bytes, input->data + parsed, encoded) == 0);
			require(message.kind != MESSAGE_SUBMIT || message.submit.u <= ASSAY_TIME_MAX);
			parsed += encoded;
		}
	}
}

static void fuzz_observations(const struct text *input)
{
	struct assay_learner *learner = assay_learner_new();
	struct history_store store = {0};
	const struct path state = state_folder();

	/* A server's store is found by its name in the state folder. */
	require(make_folder(state.text, &fault));
	unlink(PATH_IN(state.text, "observations-1-fuzz"));
	require(symlink(as_records(input), PATH_IN(state.text, "observations-1-fuzz")) == 0);
	history_store_open_steps(&store, "fuzz", &fault);
	require(observations_teach(&store.history, learner, ASSAY_MODEL_BOUND, &fault));
	history_store_close(&store);
	assay_learner_free(learner);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct {
		const char *name;
		void (*run)(const struct text *input);
	} targets[] = {{"workload", fuzz_workload}, {"jobs", fuzz_jobs},
		       {"duration", fuzz_duration}, {"policy", fuzz_policy},
		       {"probe", fuzz_probe},	    {"journal", fuzz_journal},
		       {"history", fuzz_history},   {"template", fuzz_template},
		       {"protocol", fuzz_protocol}, {"observations", fuzz_observations},
		       {"table", fuzz_table}};
	const char *name = getenv("ASSAY_FUZZ");
	struct text input = {0};
	size_t i = 0;

	while (name && i < ASSAY_COUNT(targets) && strcmp(targets[i].name, name) != 0)
		i++;
	require(name && i < ASSAY_COUNT(targets));
	text_add(&input, size > 0 ? (const char *)data : "", size);
	targets[i].run(&input);
	text_free(&input);
	return 0;
}
