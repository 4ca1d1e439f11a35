#include "merge.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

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

static void write_setting(FILE *stream, const struct design *design, const struct cell *cell)
{
	const struct labelled_policy *labelled = &design->policies.items[cell->policy];
	const struct assay_policy *policy = &labelled->policy;
	const char *const texts[] = {design->workloads[cell->workload].name, design->platforms[cell->platform].name,
				     names_at(&design->test_times, (uint32_t)cell->test_time), labelled->label,
				     policy->name};

	for (size_t i = 0; i < sizeof texts / sizeof texts[0]; i++) {
		csv_write_text(stream, texts[i]);
		fputc(',', stream);
	}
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

	write_setting(stream, design, &cell);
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
static uint64_t write_results(FILE *stream, const struct design *design, const struct store *store)
{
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
		failed += write_row(stream, design, store, cell);
		if (measure_count > 0)
			write_measures(stream, design, store, cell, measure_count);
		fputc('\n', stream);
	}
	return failed;
}

static bool write_summary(const struct design *design, const char *folder, uint64_t failed, struct fault *fault)
{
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
	json_end_object(&json);
	return output_commit(&output, fault);
}

bool study_merge(const struct design *design, const struct store *store, const char *folder, uint64_t *failed,
		 struct fault *fault)
{
	struct output output;

	if (!check_complete(design, store, folder, fault))
		return false;
	if (!output_open(&output, PATH_IN(folder, "results.csv"), fault))
		return false;
	*failed = write_results(output.stream, design, store);
	if (!output_commit(&output, fault))
		return false;
	return write_summary(design, folder, *failed, fault);
}
