#include "merge.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "cell_runner.h"
#include "gains.h"
#include "userspace/io/csv.h"
#include "userspace/results/summary.h"

static bool check_complete(const struct design *design, const struct store *store, const char *folder,
			   struct fault *fault)
{
	const uint32_t shard_count = (uint32_t)assay_min(assay_max(store->shard_count, 1), CELL_LIMIT);
	bool *lacking = calloc((size_t)shard_count + 1, sizeof *lacking);
	struct text shards = {0};
	uint64_t missing = 0;

	if (!lacking)
		return FAIL_MEMORY(fault);
	for (uint64_t number = 0; number < design->cell_count; number++) {
		const struct cell cell = cell_at(design, number);

		if (store->results[number].state == CELL_MISSING && cell_is_needed(design, &cell)) {
			missing++;
			lacking[shard_of(design, number, shard_count)] = true;
		}
	}
	for (uint32_t shard = 1; shard <= shard_count && shards.length < 500; shard++)
		if (lacking[shard])
			text_printf(&shards, " %" PRIu32 "/%" PRIu32, shard, shard_count);
	if (missing > 0)
		fault_set(fault, EXIT_FAILED,
			  "%s: %" PRIu64
			  " cells are missing, in the shards%s; run those, or copy their cells-* files here",
			  folder, missing, text_string(&shards));
	text_free(&shards);
	free(lacking);
	return missing == 0;
}

/* What the tables are written from. */
struct study {
	const struct design *design;
	const struct store *store;
	struct workload_size *sizes; /* per workload */
};

/* The columns workload, platform, test_time and policy, each with its comma. */
static void write_cell_name(FILE *stream, const struct study *study, const struct cell *cell)
{
	const struct design *design = study->design;
	struct study_platform platform = design->platforms[cell->platform];

	if (platform.cpus == 0 && !platform.file)
		name_cpus(&platform, study->sizes[cell->workload].own_cpus);
	const char *const texts[] = {design->workloads[cell->workload].name, platform.name,
				     names_at(&design->test_times, (uint32_t)cell->test_time),
				     design->policies.items[cell->policy].label};

	for (size_t i = 0; i < sizeof texts / sizeof texts[0]; i++) {
		csv_write_text(stream, texts[i]);
		fputc(',', stream);
	}
}

static void write_family(FILE *stream, const struct assay_policy *policy)
{
	csv_write_text(stream, policy->name);
	fputc(',', stream);
	fprintf(stream, "%s,%s,", policy->parameters & 1U << ASSAY_ALPHA ? SECONDS(policy->rule.alpha) : "",
		policy->parameters & 1U << ASSAY_BETA ? SECONDS(policy->rule.beta) : "");
}

/* Returns how many of its cells failed. A mean over fewer seeds would mislead, so such a row has no figures. */
static uint64_t write_row(FILE *stream, const struct design *design, const struct store *store, struct cell cell)
{
	struct sample sums = {0};
	struct sample ratios = {0};
	struct cell_result total = {0};
	uint64_t failed = 0;

	write_family(stream, &design->policies.items[cell.policy].policy);
	for (; cell.seed < design->seed_count && cell_is_needed(design, &cell); cell.seed++) {
		const struct cell_result *result = &store->results[cell_number(design, &cell)];

		failed += result->state == CELL_FAILED;
		total.state = result->state > total.state ? result->state : total.state;
		total.sum_completion += result->sum_completion;
		total.makespan += result->makespan;
		total.sum_flow += result->sum_flow;
		total.tested += result->tested;
		total.guarantee = result->guarantee;
		sample_add(&sums, assay_seconds(result->sum_completion));
		sample_add(&ratios, result->ratio);
	}
	const double count = (double)sums.count;

	if (total.state != CELL_DONE)
		fprintf(stream, "%s,,,,,,,,,", total.state == CELL_FAILED ? "failed" : "does not fit");
	else
		fprintf(stream, "ok,%" PRIu64 ",%s,%s,%s,%s,%s,%s,%s,%s", sums.count,
			SECONDS(total.sum_completion / assay_max(sums.count, 1)),
			real_digits(sample_margin(&sums)).text, real_digits(ratios.mean).text,
			real_digits(sample_margin(&ratios)).text, real_digits(total.makespan / count).text,
			real_digits(total.sum_flow / count).text, real_digits(total.tested / count).text,
			real_digits(total.guarantee > 0 ? total.guarantee : NAN).text);
	return failed;
}

static const char *const measure_names[CELL_MEASURE_COUNT] = {
	[CELL_OFFERED_LOAD] = "offered_load",
	[CELL_MEAN_FLOW] = "mean_flow",
	[CELL_FLOW_RATIO] = "flow_ratio",
	[CELL_SLOWDOWN] = "bounded_slowdown",
	[CELL_WAIT_P50] = "wait_p50",
	[CELL_WAIT_P99] = "wait_p99",
	[CELL_UTILISATION] = "utilisation",
	[CELL_PREEMPTIONS] = "preemptions",
	[CELL_JOULES] = "energy_joules",
	[CELL_LOAD_MET] = "load_met",
	[CELL_JOULES_SINCE_RELEASE] = "energy_since_release_joules",
	[CELL_MEAN_WAIT] = "mean_wait",
	[CELL_MAX_WAIT] = "max_wait",
	[CELL_TESTS_KILLED] = "tests_killed",
	[CELL_WASTED_SHARE] = "wasted_share",
};

/* How many measures get columns. Cells that were stored by an earlier release give the table that they gave then. */
static size_t count_measures(const struct design *design, const struct store *store)
{
	size_t count = *names_at(&design->loads, 0) ? CELL_MEASURES_OF_VERSION_2 : 0;

	for (uint64_t number = 0; number < design->cell_count; number++)
		count = assay_max(count, store->results[number].measure_count);
	return count;
}

/* A measure that some seed lacks stays empty. */
static void write_measures(FILE *stream, const struct design *design, const struct store *store, struct cell cell,
			   size_t count)
{
	struct sample samples[CELL_MEASURE_COUNT] = {{0}};

	fputc(',', stream);
	csv_write_text(stream, names_at(&design->loads, (uint32_t)cell.load));
	for (; cell.seed < design->seed_count && cell_is_needed(design, &cell); cell.seed++) {
		const struct cell_result *result = &store->results[cell_number(design, &cell)];
		const bool is_known = result->state == CELL_DONE && result->measure_count > 0;

		for (size_t i = 0; i < CELL_MEASURE_COUNT; i++)
			sample_add(&samples[i], is_known ? result->measures[i] : NAN);
	}
	for (size_t i = 0; i < count; i++)
		fprintf(stream, ",%s,%s", real_digits(samples[i].mean).text,
			real_digits(sample_margin(&samples[i])).text);
}

/* Returns how many cells failed. */
static uint64_t write_results(FILE *stream, const struct study *study)
{
	const struct design *design = study->design;
	const struct store *store = study->store;
	const size_t measure_count = count_measures(design, store);
	uint64_t failed = 0;

	fputs("workload,platform,test_time,policy,family,alpha,beta,status,seeds,sum_completion,sum_completion_ci95,ratio,ratio_ci95,makespan,sum_flow,tested,guarantee",
	      stream);
	if (measure_count > 0)
		fputs(",load", stream);
	for (size_t i = 0; i < measure_count; i++)
		fprintf(stream, ",%s,%s_ci95", measure_names[i], measure_names[i]);
	fputc('\n', stream);
	for (uint64_t number = 0; number < design->cell_count; number++) {
		const struct cell cell = cell_at(design, number);

		if (cell.seed != 0)
			continue;
		write_cell_name(stream, study, &cell);
		failed += write_row(stream, design, store, cell);
		if (measure_count > 0)
			write_measures(stream, design, store, cell, measure_count);
		fputc('\n', stream);
	}
	return failed;
}

static void write_gain_rows(FILE *stream, const struct study *study, const size_t *counterparts)
{
	const struct design *design = study->design;

	fputs("workload,platform,test_time,policy,load,counterpart,measure,gain,gain_ci95\n", stream);
	for (uint64_t number = 0; number < design->cell_count; number++) {
		const struct cell cell = cell_at(design, number);
		const size_t counterpart = counterparts[cell.policy];

		if (cell.seed != 0 || counterpart == NO_COUNTERPART)
			continue;
		const struct gain gain = gain_over(design, study->store, cell, counterpart);

		if (isnan(gain.share))
			continue;
		write_cell_name(stream, study, &cell);
		csv_write_text(stream, names_at(&design->loads, (uint32_t)cell.load));
		fputc(',', stream);
		csv_write_text(stream, design->policies.items[counterpart].label);
		fprintf(stream, ",%s,%s,%s\n", gain.measure, real_digits(gain.share).text,
			real_digits(gain.margin).text);
	}
}

static bool write_gains(const struct study *study, const char *folder, struct fault *fault)
{
	size_t *counterparts = find_counterparts(study->design);
	struct output output;

	if (!counterparts)
		return FAIL_MEMORY(fault);
	const bool is_open = output_open(&output, PATH_IN(folder, "gains.csv"), fault);

	if (is_open)
		write_gain_rows(output.stream, study, counterparts);
	free(counterparts);
	return is_open && output_commit(&output, fault);
}

static void describe_workloads(struct json_writer *json, const struct study *study)
{
	json_begin_array(json, "workloads");
	for (size_t i = 0; i < study->design->workload_count; i++) {
		json_new_line(json);
		json_begin_object(json, NULL);
		json_put_string(json, "name", study->design->workloads[i].name);
		json_put_whole(json, "jobs", study->sizes[i].jobs);
		json_put_bool(json, "generated", !study->design->workloads[i].file);
		if (study->sizes[i].resampling_period > 0)
			json_put_digits(json, "resampling_period", SECONDS(study->sizes[i].resampling_period));
		json_end_object(json);
	}
	json_end_array(json);
}

static bool write_summary(const struct study *study, const char *folder, uint64_t failed, struct fault *fault)
{
	const struct design *design = study->design;
	struct output output;

	if (!output_open(&output, PATH_IN(folder, "summary.json"), fault))
		return false;
	struct json_writer json = {.stream = output.stream};

	json_begin_object(&json, NULL);
	json_put_whole(&json, "schema", SUMMARY_SCHEMA);
	json_put_string(&json, "command", "study");
	json_put_string(&json, "title", design->title ? design->title : "Study");
	json_put_string(&json, "model", design->model == ASSAY_MODEL_BOUND ? "bound" : "reveal");
	json_put_whole(&json, "seeds", design->seed_count);
	json_put_whole(&json, "failed_cells", failed);
	json_put_digits(&json, "slowdown_threshold", SECONDS(design->slowdown_threshold));
	json_new_line(&json);
	json_put_string(&json, "version", ASSAY_VERSION);
	json_put_string(&json, "engine", design->engine == ENGINE_EXACT ? "exact" : "simgrid");
	json_put_bool(&json, "widths", design->has_widths);
	describe_workloads(&json, study);
	json_end_object(&json);
	return output_commit(&output, fault);
}

static bool write_tables(const struct study *study, const char *folder, uint64_t *failed, struct fault *fault)
{
	struct output output;

	for (size_t i = 0; i < study->design->workload_count; i++)
		if (!size_up_workload(study->design, i, &study->sizes[i], fault))
			return false;
	if (!output_open(&output, PATH_IN(folder, "results.csv"), fault))
		return false;
	*failed = write_results(output.stream, study);
	if (!output_commit(&output, fault))
		return false;
	if (!write_gains(study, folder, fault))
		return false;
	return write_summary(study, folder, *failed, fault);
}

bool study_merge(const struct design *design, const struct store *store, const char *folder, uint64_t *failed,
		 struct fault *fault)
{
	if (!check_complete(design, store, folder, fault))
		return false;
	const struct study study = {design, store, calloc(design->workload_count, sizeof *study.sizes)};

	if (!study.sizes)
		return FAIL_MEMORY(fault);
	const bool is_written = write_tables(&study, folder, failed, fault);

	free(study.sizes);
	return is_written;
}
