#include "design.h"

#include <libgen.h>

#include "core/containers/grow.h"
#include "userspace/io/json_file.h"
#include "userspace/io/records.h"
#include "userspace/results/queueing.h"
#include "userspace/util/content_key.h"
#include "userspace/util/inputs.h"
#include "userspace/workload/load.h"

#define REFUSE(fault, ...) FAIL(fault, EXIT_USAGE, __VA_ARGS__)

static bool has_only(json_t *object, const char *const *keys, struct fault *fault)
{
	const char *key = NULL;
	json_t *value = NULL;

	json_object_foreach(object, key, value) {
		struct suggestion suggestion = {.typed = key};

		for (const char *const *known = keys; *known; known++)
			suggestion_offer(&suggestion, *known);
		if (!suggestion.best)
			return REFUSE(fault, "unknown key '%s'; see 'assay study --help'", EXCERPT(key));
		if (strcmp(suggestion.best, key) != 0)
			return REFUSE(fault, "unknown key '%s'; did you mean %s?", EXCERPT(key), suggestion.best);
	}
	return true;
}

/* A string or a number, as text; anything else as something that no reader takes. */
static struct excerpt scalar_text(const json_t *value)
{
	if (json_is_integer(value) && json_integer_value(value) >= 0)
		return excerpt_of(decimal_digits((uint64_t)json_integer_value(value), 0).text);
	if (json_is_number(value))
		return excerpt_of(real_digits(json_number_value(value)).text);
	return excerpt_of(json_is_string(value) ? json_string_value(value) : "(neither a string nor a number)");
}

static bool valid(const char *key, const json_t *value, const char *cause, struct fault *fault)
{
	if (cause)
		return REFUSE(fault, "%s: '%s' %s", key, scalar_text(value).text, cause);
	return true;
}

static bool read_count(const char *key, const json_t *value, uint32_t most, uint32_t *count, struct fault *fault)
{
	if (!value)
		return true;
	*count = (uint32_t)json_integer_value(value);
	if (json_integer_value(value) < 1 || json_integer_value(value) > most)
		return REFUSE(fault, "%s: '%s' is not a whole number from 1 to %u", key, scalar_text(value).text, most);
	return true;
}

static bool read_time(const json_t *object, const char *key, assay_time *time, struct fault *fault)
{
	const json_t *value = json_object_get(object, key);

	if (!value)
		return true;
	return valid(key, value, read_duration(scalar_text(value).text, time), fault);
}

/* A single value stands for a list of one. */
static size_t length_of(const json_t *list)
{
	return json_is_array(list) ? json_array_size(list) : list != NULL;
}

static json_t *item_of(json_t *list, size_t index)
{
	return json_is_array(list) ? json_array_get(list, index) : list;
}

/* {"from": "1%", "to": "9%", "step": "2%"}: all three have the same unit, or none. */
static bool expand_range(const char *key, json_t *range, struct names *values, struct fault *fault)
{
	static const char *const parts[] = {"from", "to", "step", NULL};
	const struct excerpt first = scalar_text(json_object_get(range, "step"));
	const char *unit = first.text + strspn(first.text, "0123456789.");
	uint64_t numbers[3];

	for (size_t i = 0; parts[i]; i++)
		if (read_suffixed(scalar_text(json_object_get(range, parts[i])).text, unit, ASSAY_ONE, &numbers[i]))
			return REFUSE(fault, "%s: a range needs from, to and step, all in one unit; mend its '%s'", key,
				      parts[i]);
	if (numbers[2] == 0 || numbers[0] > numbers[1] || (numbers[1] - numbers[0]) / numbers[2] > 10000)
		return REFUSE(fault, "%s: a range must rise, in at most 10000 steps", key);
	for (uint64_t number = numbers[0]; number <= numbers[1]; number += numbers[2]) {
		char value[128];

		snprintf(value, sizeof value, "%s%s", SECONDS(number), unit);
		if (names_intern(values, value) == NO_NAME)
			return FAIL_MEMORY(fault);
	}
	return has_only(range, parts, fault);
}

static bool expand(const char *key, json_t *list, struct names *values, struct fault *fault)
{
	for (size_t i = 0; i < length_of(list); i++) {
		json_t *item = item_of(list, i);

		if (json_is_object(item)) {
			if (!expand_range(key, item, values, fault))
				return false;
		} else if (names_intern(values, scalar_text(item).text) == NO_NAME) {
			return FAIL_MEMORY(fault);
		}
	}
	if (values->count == 0)
		return REFUSE(fault, "%s is empty; give it a value", key);
	return true;
}

static bool append_settings(const struct names *labels, const char *key, const struct names *values,
			    struct names *product, struct fault *fault)
{
	if ((uint64_t)labels->count * values->count > 20000)
		return REFUSE(fault, "a policy has more than 20000 settings; use fewer");
	for (uint32_t i = 0; i < labels->count * values->count; i++) {
		char label[512];

		snprintf(label, sizeof label, "%s:%s=%s", names_at(labels, i / values->count), key,
			 names_at(values, i % values->count));
		if (names_append(product, label) == NO_NAME)
			return FAIL_MEMORY(fault);
	}
	return true;
}

/* Replaces each label by one for every value of the parameter `key`. */
static bool multiply_labels(struct names *labels, const char *key, json_t *list, struct fault *fault)
{
	struct names values = {0};
	struct names product = {0};
	bool fine = false;

	if (expand(key, list, &values, fault))
		fine = append_settings(labels, key, &values, &product, fault);
	names_free(&values);
	names_free(labels);
	*labels = product;
	return fine;
}

static bool list_labels(json_t *item, struct names *labels, struct fault *fault)
{
	const char *name = json_string_value(json_is_object(item) ? json_object_get(item, "name") : item);
	const char *key = NULL;
	json_t *values = NULL;

	if (!name)
		return REFUSE(fault, "policies: each is a name, or an object with a name and ranges");
	if (names_append(labels, name) == NO_NAME)
		return FAIL_MEMORY(fault);
	json_object_foreach(item, key, values)
		if (strcmp(key, "name") != 0 && !multiply_labels(labels, key, values, fault))
			return false;
	return true;
}

static bool read_policy_item(json_t *item, struct policy_list *policies, struct fault *fault)
{
	struct names labels = {0};
	bool fine = list_labels(item, &labels, fault);

	for (uint32_t i = 0; fine && i < labels.count; i++)
		fine = read_policy_list(names_at(&labels, i), policies, fault);
	names_free(&labels);
	return fine;
}

static bool read_policies(json_t *list, struct design *design, struct fault *fault)
{
	/* Stored cells are known by their numbers, which a longer list would shift. So a newer policy must be named. */
	design->policies.last_of_all = "auto";
	const char *only = length_of(list) == 1 ? json_string_value(item_of(list, 0)) : NULL;

	if (design->has_widths && (length_of(list) == 0 || (only && strcmp(only, "all") == 0)))
		return read_policy_list(WIDE_POLICIES, &design->policies, fault);
	if (length_of(list) == 0)
		return read_policy_list(NULL, &design->policies, fault);
	for (size_t i = 0; i < length_of(list); i++)
		if (!read_policy_item(item_of(list, i), &design->policies, fault))
			return false;
	return true;
}

static bool read_columns(json_t *columns, struct workload_options *options, struct fault *fault)
{
	const char *field = NULL;
	json_t *heading = NULL;

	if (columns && !json_is_object(columns))
		return REFUSE(fault, "columns is not an object; write it like {\"p\": \"realtime\"}");
	json_object_foreach(columns, field, heading) {
		const char *cause = workload_name_column(options, field, json_text_of(columns, field));

		if (cause)
			return REFUSE(fault, "columns: '%s=%s' %s", EXCERPT(field), scalar_text(heading).text, cause);
	}
	return true;
}

static bool read_file_options(json_t *item, struct workload_options *options, struct fault *fault)
{
	static const char *const keys[] = {"name", "file", "releases", "upper", "first", "columns", "by_file", NULL};
	const json_t *releases = json_object_get(item, "releases");
	const json_t *upper = json_object_get(item, "upper");
	const json_t *by_file = json_object_get(item, "by_file");

	if (!has_only(item, keys, fault))
		return false;
	if (!read_columns(json_object_get(item, "columns"), options, fault))
		return false;
	if (releases && !json_is_boolean(releases))
		return valid("releases", releases, "is not true or false", fault);
	if (releases)
		options->releases = json_is_true(releases) ? RELEASES_ALL : RELEASES_NONE;
	if (by_file && !json_is_boolean(by_file))
		return valid("by_file", by_file, "is not true or false", fault);
	options->by_file = json_is_true(by_file);
	if (upper && !valid("upper", upper, read_upper(scalar_text(upper).text, &options->upper), fault))
		return false;
	return read_count("first", json_object_get(item, "first"), JOB_LIMIT, &options->first, fault);
}

static bool read_recipe(json_t *item, struct recipe *recipe, struct fault *fault)
{
	static const char *const keys[] = {"name", "generate", "jobs", "unit", "hit_rate", "arrivals", "cpus", NULL};
	const json_t *hit_rate = json_object_get(item, "hit_rate");

	if (!has_only(item, keys, fault))
		return false;
	if (hit_rate) {
		const char *cause = read_decimal(scalar_text(hit_rate).text, ASSAY_ONE, &recipe->hit_rate);

		if (cause || recipe->hit_rate > ASSAY_ONE)
			return valid("hit_rate", hit_rate, "is not a share from 0 to 1", fault);
	}
	if (!read_count("jobs", json_object_get(item, "jobs"), JOB_LIMIT, &recipe->jobs, fault))
		return false;
	if (!read_count("cpus", json_object_get(item, "cpus"), ASSAY_WIDE_CPUS_MAX, &recipe->cpus, fault))
		return false;
	if (!read_time(item, "unit", &recipe->unit, fault))
		return false;
	return read_time(item, "arrivals", &recipe->arrival_gap, fault);
}

static bool read_workload_item(json_t *item, struct study_workload *workload, struct fault *fault)
{
	*workload = (struct study_workload){
		.name = json_string_value(json_object_get(item, "name")),
		.file = json_string_value(json_is_object(item) ? json_object_get(item, "file") : item),
		.recipe = DEFAULT_RECIPE,
	};
	workload->recipe.kind = json_string_value(json_object_get(item, "generate"));
	if (!workload->file && !workload->recipe.kind)
		return REFUSE(fault, "workloads: each is a file's name, or an object with \"file\" or \"generate\"");
	if (!workload->name)
		workload->name = workload->file ? workload->file : workload->recipe.kind;
	if (workload->file)
		return read_file_options(item, &workload->options, fault);
	return read_recipe(item, &workload->recipe, fault);
}

static bool read_workloads(json_t *list, struct design *design, struct fault *fault)
{
	design->workloads = calloc(length_of(list) + 1, sizeof *design->workloads);
	if (!design->workloads)
		return FAIL_MEMORY(fault);
	for (size_t i = 0; i < length_of(list); i++) {
		if (!read_workload_item(item_of(list, i), &design->workloads[design->workload_count++], fault))
			return false;
		for (size_t earlier = 0; earlier < i; earlier++)
			if (strcmp(design->workloads[earlier].name, design->workloads[i].name) == 0)
				return REFUSE(fault, "workloads: two are called '%s'; give each a \"name\" of its own",
					      EXCERPT(design->workloads[i].name));
	}
	if (design->workload_count == 0)
		return REFUSE(fault, "there are no workloads; add \"workloads\": [FILE, ...]");
	return true;
}

void name_cpus(struct study_platform *platform, uint32_t cpus)
{
	snprintf(platform->name, sizeof platform->name, "%u %s", cpus, cpus == 1 ? "CPU" : "CPUs");
}

static bool read_platforms(json_t *list, struct design *design, struct fault *fault)
{
	design->platform_count = list ? length_of(list) : 1;
	design->platforms = calloc(design->platform_count + 1, sizeof *design->platforms);
	if (!design->platforms)
		return FAIL_MEMORY(fault);
	for (size_t i = 0; i < design->platform_count; i++) {
		struct study_platform *platform = &design->platforms[i];

		*platform = (struct study_platform){.file = json_string_value(item_of(list, i)),
						    .cpus = design->has_widths ? 0 : 1};
		if (!platform->file &&
		    !read_count("platforms", item_of(list, i),
				design->has_widths ? ASSAY_WIDE_CPUS_MAX : ASSAY_MACHINES_MAX, &platform->cpus, fault))
			return false;
		if (platform->file)
			snprintf(platform->name, sizeof platform->name, "%s", platform->file);
		else if (platform->cpus == 0)
			snprintf(platform->name, sizeof platform->name, "its own machine");
		else
			name_cpus(platform, platform->cpus);
	}
	if (design->platform_count == 0)
		return REFUSE(fault, "platforms is empty; give it a value");
	return true;
}

/* With no texts, the seeds are 1 to `count`. */
static bool store_seeds(const struct names *texts, uint32_t count, struct design *design, struct fault *fault)
{
	design->seed_count = count;
	design->seeds = calloc((size_t)count + 1, sizeof *design->seeds);
	if (!design->seeds)
		return FAIL_MEMORY(fault);
	for (uint32_t i = 0; i < count; i++) {
		design->seeds[i] = i + 1;
		if (texts && read_whole(names_at(texts, i), &design->seeds[i]))
			return REFUSE(fault, "seeds: '%s' is not a whole number", names_at(texts, i));
	}
	return true;
}

static bool read_seeds(json_t *list, struct design *design, struct fault *fault)
{
	struct names texts = {0};
	uint32_t count = 1;
	bool fine = false;

	if (!list || json_is_number(list)) {
		if (!read_count("seeds", list, 1000000, &count, fault))
			return false;
		return store_seeds(NULL, count, design, fault);
	}
	if (expand("seeds", list, &texts, fault))
		fine = store_seeds(&texts, texts.count, design, fault);
	names_free(&texts);
	return fine;
}

static bool read_test_times(json_t *list, struct design *design, struct fault *fault)
{
	struct relative_time time;

	if (!list) {
		if (names_intern(&design->test_times, "") == NO_NAME)
			return FAIL_MEMORY(fault);
		return true;
	}
	if (!expand("test_times", list, &design->test_times, fault))
		return false;
	for (uint32_t i = 0; i < design->test_times.count; i++) {
		const char *cause = read_test_time(names_at(&design->test_times, i), &time);

		if (cause)
			return REFUSE(fault, "test_times: '%s' %s", names_at(&design->test_times, i), cause);
	}
	return true;
}

/* `key` is the one that needs them. */
static bool require_releases(const char *key, struct design *design, struct fault *fault)
{
	for (size_t i = 0; i < design->workload_count; i++) {
		struct study_workload *workload = &design->workloads[i];

		if (workload->options.releases == RELEASES_NONE)
			return REFUSE(fault, "%s releases, and '%s' turns them off", key, EXCERPT(workload->name));
		workload->options.releases = RELEASES_ALL;
	}
	return true;
}

/* A load is made from releases, so each workload gets some. */
static bool read_loads(json_t *list, struct design *design, struct fault *fault)
{
	assay_factor load = 0;

	if (!list)
		return names_intern(&design->loads, "") != NO_NAME || FAIL_MEMORY(fault);
	if (!expand("loads", list, &design->loads, fault))
		return false;
	for (uint32_t i = 0; i < design->loads.count; i++) {
		const char *cause = read_load(names_at(&design->loads, i), &load);

		if (cause)
			return REFUSE(fault, "loads: '%s' %s", names_at(&design->loads, i), cause);
	}
	for (size_t i = 0; i < design->workload_count; i++)
		if (design->workloads[i].recipe.arrival_gap == 0)
			design->workloads[i].recipe.arrival_gap = ASSAY_SECOND;
	return require_releases("loads need", design, fault);
}

static bool read_reference_speed(const json_t *value, struct design *design, struct fault *fault)
{
	if (!value)
		return true;
	return valid("reference_speed", value, read_speed(scalar_text(value).text, &design->reference_speed), fault);
}

static bool read_choice(const json_t *document, const char *key, const char *usual, const char *other, bool *is_other,
			struct fault *fault)
{
	const json_t *value = json_object_get(document, key);

	*is_other = strcmp(scalar_text(value).text, other) == 0;
	if (value && !*is_other && strcmp(scalar_text(value).text, usual) != 0)
		return REFUSE(fault, "%s: '%s' is neither %s nor %s", key, scalar_text(value).text, usual, other);
	return true;
}

static bool read_widths(const json_t *document, struct design *design, struct fault *fault)
{
	const json_t *widths = json_object_get(document, "widths");

	if (widths && !json_is_boolean(widths))
		return valid("widths", widths, "is not true or false", fault);
	design->has_widths = json_is_true(widths);
	for (size_t i = 0; i < design->workload_count; i++) {
		struct study_workload *workload = &design->workloads[i];

		if (workload->recipe.cpus > 0 && !design->has_widths)
			return REFUSE(fault, "cpus gives the jobs of '%s' widths; add \"widths\": true",
				      EXCERPT(workload->name));
		if (workload->recipe.cpus == 0 && design->has_widths)
			workload->recipe.cpus = USUAL_RECIPE_CPUS;
		workload->options.widths = design->has_widths;
	}
	if (!design->has_widths)
		return true;
	if (json_object_get(document, "test_times"))
		return REFUSE(fault, "with widths, the policy sets the length of a test; in place of test_times, "
				     "write {\"name\": \"saf\", \"test\": [\"30s\", \"90s\"]}");
	if (strcmp(json_text_of(document, "model"), "bound") == 0)
		return REFUSE(fault, "a wide job takes p whether or not it is tested; leave out the model");
	return true;
}

/* No policy for wide jobs is randomized, so several seeds can only be meant for resampling. */
static bool read_resampling(const json_t *document, struct design *design, struct fault *fault)
{
	if (!read_choice(document, "resample", "none", "weeks", &design->resamples, fault))
		return false;
	if (!json_object_get(document, "resample"))
		design->resamples = design->has_widths && design->seed_count > 1;
	return !design->resamples || require_releases("resampling needs", design, fault);
}

static bool take_fingerprint(struct design *design, struct fault *fault)
{
	char *canonical = json_dumps(design->document, JSON_COMPACT);

	if (!canonical)
		return FAIL_MEMORY(fault);
	design->fingerprint = fingerprint(canonical, 0);
	free(canonical);
	for (size_t i = 0; i < design->workload_count + design->platform_count; i++) {
		const char *file = i < design->workload_count ? design->workloads[i].file
							      : design->platforms[i - design->workload_count].file;
		struct path path = design_path(design, file ? file : "");
		struct content_key key = {0};

		if (file && !protect_input(path.text, fault))
			return false;
		if (file && !content_key_of("", (char *[]){path.text}, 1, &key, fault))
			return false;
		design->fingerprint = fingerprint(key.text, design->fingerprint);
	}
	return true;
}

static bool read_document(struct design *design, struct fault *fault)
{
	static const char *const keys[] = {
		"title",      "engine",	   "model", "batch", "workloads",	"policies",
		"test_times", "platforms", "seeds", "loads", "reference_speed", "slowdown_threshold",
		"widths",     "resample",  NULL};
	json_t *document = design->document;
	bool exact = false;
	bool reveal = false;

	if (!has_only(document, keys, fault))
		return false;
	if (!read_choice(document, "engine", "simgrid", "exact", &exact, fault))
		return false;
	if (!read_choice(document, "model", "bound", "reveal", &reveal, fault))
		return false;
	if (!read_count("batch", json_object_get(document, "batch"), JOB_LIMIT, &design->batch, fault))
		return false;
	if (!read_workloads(json_object_get(document, "workloads"), design, fault))
		return false;
	if (!read_widths(document, design, fault))
		return false;
	if (!read_platforms(json_object_get(document, "platforms"), design, fault))
		return false;
	if (!read_loads(json_object_get(document, "loads"), design, fault))
		return false;
	if (!read_reference_speed(json_object_get(document, "reference_speed"), design, fault))
		return false;
	design->slowdown_threshold = USUAL_SLOWDOWN_THRESHOLD;
	if (!read_time(document, "slowdown_threshold", &design->slowdown_threshold, fault))
		return false;
	if (!read_test_times(json_object_get(document, "test_times"), design, fault))
		return false;
	if (!read_seeds(json_object_get(document, "seeds"), design, fault))
		return false;
	if (!read_resampling(document, design, fault))
		return false;
	if (!read_policies(json_object_get(document, "policies"), design, fault))
		return false;
	design->title = json_string_value(json_object_get(document, "title"));
	design->engine = exact ? ENGINE_EXACT : ENGINE_SIMGRID;
	design->model = reveal || design->has_widths ? ASSAY_MODEL_REVEAL : ASSAY_MODEL_BOUND;
	design->cell_count = assay_multiply(assay_multiply(design->workload_count * design->platform_count,
							   design->test_times.count * design->seed_count),
					    design->policies.count * design->loads.count);
	if (design->cell_count > CELL_LIMIT)
		return REFUSE(fault, "the study passes the limit of %d cells; split it", CELL_LIMIT);
	return take_fingerprint(design, fault);
}

bool design_read(const char *path, struct design *design, struct fault *fault)
{
	struct path copy = path_in(path, "");

	*design = (struct design){.folder = path_in(dirname(copy.text), "")};
	design->document = json_read_file(path, 0, fault);
	if (!design->document)
		return false;
	if (!read_document(design, fault))
		return FAIL_WITHIN(fault, "%s", path);
	return true;
}

void design_free(struct design *design)
{
	json_decref(design->document);
	free(design->workloads);
	free(design->platforms);
	names_free(&design->loads);
	names_free(&design->test_times);
	free(design->seeds);
	free(design->policies.items);
}

struct path design_path(const struct design *design, const char *file)
{
	struct path path;

	if (snprintf(path.text, sizeof path.text, "%s%s", file[0] == '/' ? "" : design->folder.text, file) < 0)
		path.text[0] = '\0';
	return path;
}

struct cell cell_at(const struct design *design, uint64_t number)
{
	struct cell cell;

	cell.policy = number % design->policies.count;
	number /= design->policies.count;
	cell.seed = number % design->seed_count;
	number /= design->seed_count;
	cell.test_time = number % design->test_times.count;
	number /= design->test_times.count;
	cell.load = number % design->loads.count;
	number /= design->loads.count;
	cell.platform = number % design->platform_count;
	cell.workload = number / design->platform_count;
	return cell;
}

uint64_t cell_number(const struct design *design, const struct cell *cell)
{
	uint64_t number = cell->workload;

	number = number * design->platform_count + cell->platform;
	number = number * design->loads.count + cell->load;
	number = number * design->test_times.count + cell->test_time;
	number = number * design->seed_count + cell->seed;
	return number * design->policies.count + cell->policy;
}

bool is_drawn_by_seed(const struct design *design, size_t workload)
{
	return design->resamples || !design->workloads[workload].file;
}

bool cell_is_needed(const struct design *design, const struct cell *cell)
{
	return cell->seed == 0 || is_drawn_by_seed(design, cell->workload) ||
	       (design->policies.items[cell->policy].policy.traits & ASSAY_RANDOMIZED);
}
