#include <inttypes.h>
#include <string.h>

#include "commands.h"
#include "userspace/cli/terminal.h"
#include "userspace/results/report/report.h"
#include "userspace/results/summary.h"
#include "userspace/study/cell_runner.h"
#include "userspace/study/merge.h"
#include "userspace/study/slurm.h"
#include "userspace/study/worker_pool.h"
#include "userspace/util/cpus.h"
#include "userspace/util/inputs.h"

static bool parse_shard(const char *text, struct shard *shard)
{
	struct excerpt copy = excerpt_of(text);
	char *count_text = copy.text;
	const char *number_text = strsep(&count_text, "/");
	uint64_t number = 0;
	uint64_t count = 0;

	if (!count_text || read_whole(number_text, &number) || read_whole(count_text, &count))
		return false;
	*shard = (struct shard){(uint32_t)number, (uint32_t)count};
	return number >= 1 && number <= count && count <= 100000;
}

static bool read_shard(const struct arguments *arguments, struct shard *shard, struct fault *fault)
{
	const char *text = option_text(arguments, "shard");

	if (parse_shard(text ? text : "1/1", shard))
		return true;
	return option_valid(arguments, "shard", "is not I/N with I from 1 to N", fault);
}

/* Reading a platform marks its profiles as inputs. The figures are checked as they are written. */
static bool check_outputs(const struct design *design, const char *folder, struct fault *fault)
{
	for (size_t i = 0; i < design->platform_count; i++) {
		struct platform_file file;

		if (!design->platforms[i].file)
			continue;
		const bool is_read =
			platform_file_read(design_path(design, design->platforms[i].file).text, &file, fault);

		platform_file_free(&file);
		if (!is_read)
			return false;
	}
	return check_outputs_in(
		folder, (const char *[]){"results.csv", "gains.csv", "summary.json", "report.html", NULL}, fault);
}

/* Bad input is found before any cell runs. */
static bool check_inputs(const struct design *design, struct fault *fault)
{
	struct cell_runner runner = {.design = design};
	bool fine = true;

	for (size_t i = 0; fine && i < design->workload_count * design->platform_count; i++) {
		const struct cell cell = {.workload = i / design->platform_count,
					  .platform = i % design->platform_count};

		fine = cell_runner_prepare(&runner, &cell, fault);
		if (cell.platform == 0)
			say_lines(cell_runner_notes(&runner));
		if (cell.workload == 0)
			say_lines(&runner.machines.notes);
	}
	cell_runner_clear(&runner);
	return fine;
}

static void show_cell(const struct worker_pool *pool, uint64_t number, const char *why)
{
	const struct design *design = pool->design;
	const struct cell cell = cell_at(design, number);
	const enum cell_state state = pool->store->results[number].state;
	const char *load = names_at(&design->loads, (uint32_t)cell.load);

	if (state == CELL_FAILED || (state == CELL_MISFIT && cell.seed == 0 && cell.test_time == 0 && cell.load == 0))
		say("%s %s on %s, %s, test time '%s'%s%s, seed %" PRIu64 ": %s",
		    state == CELL_FAILED ? "failed:" : "left out", design->policies.items[cell.policy].label,
		    EXCERPT(design->workloads[cell.workload].name), design->platforms[cell.platform].name,
		    names_at(&design->test_times, (uint32_t)cell.test_time), *load ? ", load " : "", load,
		    design->seeds[cell.seed], why);
	/* The bar is redrawn at every half per cent. */
	if (pool->done * 200 / pool->due != (pool->done - 1) * 200 / pool->due)
		progress_show((double)pool->done / (double)pool->due, "%" PRIu64 "/%" PRIu64 " cells", pool->done,
			      pool->due);
}

static bool check_no_cell_failed(const struct worker_pool *pool, struct fault *fault)
{
	uint64_t failed = 0;

	for (uint64_t cell = 0; cell < pool->design->cell_count; cell++)
		failed += pool->store->results[cell].state == CELL_FAILED &&
			  shard_of(pool->design, cell, pool->shard.count) == pool->shard.number;
	if (failed > 0)
		return FAIL(fault, EXIT_FAILED, "%" PRIu64 " cells failed; the same command tries them again", failed);
	return true;
}

static bool play_shard(const struct arguments *arguments, const struct design *design, const char *folder,
		       struct store *store, struct fault *fault)
{
	struct worker_pool pool = {
		.design = design, .store = store, .worker_count = usable_cpus(), .on_cell = show_cell};

	if (!read_shard(arguments, &pool.shard, fault))
		return false;
	if (!option_count(arguments, "jobs", 1, 4096, &pool.worker_count, fault))
		return false;
	if (!check_inputs(design, fault))
		return false;
	if (!store_open(store, folder, design, &pool.shard, fault))
		return false;
	if (!worker_pool_run(&pool, fault))
		return false;
	say("played %" PRIu64 " cells", pool.done);
	/* Otherwise the merge tells of them. */
	if (option_given(arguments, "shard"))
		return check_no_cell_failed(&pool, fault);
	return true;
}

static bool fit_to_array(uint32_t *shard_count, struct fault *fault)
{
	uint32_t most_tasks = 0;

	if (!slurm_array_limit(&most_tasks, fault))
		return false;
	if (*shard_count <= most_tasks)
		return true;
	say("a job array has at most %" PRIu32 " tasks on this cluster, so the shards are fewer and larger",
	    most_tasks);
	*shard_count = most_tasks;
	return true;
}

static bool submit(const struct arguments *arguments, const struct design *design, const char *folder,
		   struct store *store, struct fault *fault)
{
	struct names options = {0};
	uint32_t shard_count = 16;

	if (!option_count(arguments, "shards", 1, 100000, &shard_count, fault))
		return false;
	if (!check_inputs(design, fault))
		return false;
	if (!make_folder(folder, fault))
		return false;
	/* A folder with another study's cells is refused here, and not on every node. */
	if (!store_open(store, folder, design, NULL, fault))
		return false;
	if (!fit_to_array(&shard_count, fault))
		return false;
	bool fine = option_values(arguments, "sbatch", &options, fault);

	if (fine) {
		say("submitting %" PRIu32
		    " shards and waiting; if this is interrupted they go on, and --merge finishes the study",
		    shard_count);
		fine = slurm_run_shards(arguments->operands[0], folder, shard_count, &options, fault);
	}
	names_free(&options);
	return fine;
}

static void warn_of_overload(const struct design *design, const struct store *store)
{
	uint64_t count = 0;

	for (const struct cell_result *result = store->results; result < store->results + design->cell_count; result++)
		count += result->state == CELL_DONE && is_overload(result->measures[CELL_LOAD_MET]);
	if (count > 0)
		say("warning: the load was above 1 in %" PRIu64
		    " of the cells, as the column load_met shows; " OVERLOAD_REMARK,
		    count);
}

static bool merge(const struct design *design, const char *folder, struct store *store, struct fault *fault)
{
	struct report_texts texts = {0};
	uint64_t failed = 0;

	if (!store_open(store, folder, design, NULL, fault))
		return false;
	if (!study_merge(design, store, folder, &failed, fault))
		return false;
	const bool is_reported = report_write(folder, false, &texts, fault);

	fputs(text_string(&texts.findings), stdout);
	say_lines(&texts.notes);
	report_texts_free(&texts);
	if (!is_reported)
		return false;
	warn_of_overload(design, store);
	say("wrote %s/results.csv, and report.html with its figures", folder);
	if (failed > 0)
		return FAIL(fault, EXIT_FAILED,
			    "%" PRIu64 " cells failed, and their rows say so; running the study again retries them",
			    failed);
	return true;
}

static bool run_study(const struct arguments *arguments, const struct design *design, const char *folder,
		      struct fault *fault)
{
	struct store store = {0};
	bool fine = true;

	if (!check_outputs(design, folder, fault))
		return false;
	if (option_given(arguments, "slurm"))
		fine = submit(arguments, design, folder, &store, fault);
	else if (!option_given(arguments, "merge"))
		fine = play_shard(arguments, design, folder, &store, fault);
	store_close(&store);
	if (!fine || option_given(arguments, "shard"))
		return fine;
	fine = merge(design, folder, &store, fault);
	store_close(&store);
	return fine;
}

static bool study(const struct arguments *arguments, struct fault *fault)
{
	const char *folder = option_text(arguments, "out");
	struct design design = {0};
	bool fine = false;

	if (!folder)
		return FAIL(fault, EXIT_USAGE, "give a folder for the results with --out DIR");
	if (!options_apart(arguments, "shard", "merge", fault))
		return false;
	if (!options_apart(arguments, "shard", "slurm", fault))
		return false;
	if (!options_apart(arguments, "merge", "slurm", fault))
		return false;
	if (!option_given(arguments, "slurm") &&
	    (option_given(arguments, "shards") || option_given(arguments, "sbatch")))
		return FAIL(fault, EXIT_USAGE, "--shards and --sbatch go with --slurm");
	if (design_read(arguments->operands[0], &design, fault))
		fine = run_study(arguments, &design, folder, fault);
	design_free(&design);
	return fine;
}

static const struct option_spec options[] = {
	{"out", "DIR", "the folder for the results; a study that was stopped goes on from there", 0},
	{"jobs", "N", "cells at once (default: all CPUs)", 'j'},
	{"shard", "I/N", "play only the Ith of N parts, counting from 1", 0},
	{"merge", NULL, "play nothing, and join the shards' results in DIR", 0},
	{"slurm", NULL, "submit the shards as a Slurm job array, wait, and merge", 0},
	{"shards", "N", "how many, for --slurm (default: 16), but no more than the cluster's MaxArraySize allows", 0},
	{"sbatch", "OPTION", "passed on to sbatch, as in --sbatch=--time=30; may be repeated", 0},
	{0},
};

const struct command study_command = {
	.name = "assay study",
	.summary = "simulate every combination of workloads, policies, test costs, loads, platforms and seeds",
	.operands = "STUDY.json --out DIR [OPTION...]",
	.description =
		"Writes DIR/results.csv, with means and 95% intervals over the seeds, gains.csv with what the tests gain, and a report. The results are the same however the work is divided. "
		"The study is a JSON object with these keys, of which only the first is needed:\n\n"
		"workloads: file names, or objects such as {\"generate\": \"heavy\", \"jobs\": 200}\n\n"
		"policies: names, or objects such as {\"name\": \"sort\", \"alpha\": [1, 2], \"beta\": {\"from\": 1, \"to\": 3, \"step\": 0.5}}\n\n"
		"test_times: such as [\"1%\", \"30s\"], or a range\n\n"
		"loads: such as [0.5, 0.9], or a range\n\n"
		"platforms: numbers of CPUs, or SimGrid files\n\n"
		"seeds: how many, or a list\n\n"
		"resample: \"weeks\" lets each seed draw a sample of a log, by its users' weeks, so that a log gives intervals too\n\n"
		"widths: true lets each job hold as many CPUs as it states, as with 'assay sim --widths'\n\n"
		"title: the heading of the report\n\n"
		"engine, model, batch, reference_speed, slowdown_threshold: as the options of 'assay sim'",
	.example = "assay study examples/studies/test-cost.json --out test-cost",
	.options = {options},
	.least_operands = 1,
	.most_operands = 1,
	.run = study,
};
