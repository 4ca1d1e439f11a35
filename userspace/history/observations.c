#include "observations.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "userspace/io/records.h"
#include "userspace/util/files.h"

/* A line is the step's kind, and these. */
enum {
	NUMBER_CLASS,
	NUMBER_U,
	NUMBER_STATED,
	NUMBER_TAKEN,
	NUMBERS,
};

struct observed_class {
	uint32_t id;
	uint64_t count;
	struct observation ring[OBSERVED_PER_CLASS];
};

static struct observed_class *take_out(struct observations *all, uint32_t place)
{
	struct observed_class *class = all->classes[place];

	all->count--;
	memmove(&all->classes[place], &all->classes[place + 1], (all->count - place) * sizeof(struct observed_class *));
	return class;
}

static struct observed_class *take_class(struct observations *all, uint32_t id)
{
	for (uint32_t place = all->count; place-- > 0;)
		if (all->classes[place]->id == id)
			return take_out(all, place);
	if (all->count == OBSERVED_CLASSES)
		free(take_out(all, 0));
	return calloc(1, sizeof(struct observed_class));
}

void observations_add(struct observations *all, const struct observation *observation)
{
	struct observed_class *class = take_class(all, observation->class_id);

	if (!class)
		return;
	class->id = observation->class_id;
	class->ring[class->count++ % OBSERVED_PER_CLASS] = *observation;
	all->classes[all->count++] = class;
}

void observations_free(struct observations *all)
{
	while (all->count > 0)
		free(all->classes[--all->count]);
}

static uint64_t oldest_of(const struct observed_class *class)
{
	return class->count - assay_min(class->count, OBSERVED_PER_CLASS);
}

static struct record_file file_at(const char *path)
{
	return (struct record_file){.path = path, .name = OBSERVATIONS_FORMAT, .version = OBSERVATIONS_VERSION};
}

static bool add_record(struct observations *all, const struct record *record)
{
	const uint64_t *n = record->numbers;

	if (record->count != NUMBERS || n[NUMBER_CLASS] > UINT32_MAX)
		return false;
	if (n[NUMBER_U] > ASSAY_TIME_MAX || n[NUMBER_STATED] > ASSAY_TIME_MAX || n[NUMBER_TAKEN] > ASSAY_TIME_MAX)
		return false;
	for (enum assay_step_kind kind = ASSAY_STEP_TEST; kind <= ASSAY_STEP_UNTESTED; kind++) {
		if (strcmp(record->word, assay_step_name(kind)) != 0)
			continue;
		observations_add(all, &(struct observation){(uint32_t)n[NUMBER_CLASS], kind, n[NUMBER_U],
							    n[NUMBER_STATED], n[NUMBER_TAKEN]});
		return true;
	}
	return false;
}

bool observations_read(struct observations *all, const char *path, struct fault *fault)
{
	struct record_file file = file_at(path);
	struct record record;
	enum reading reading;

	file.stream = fopen(path, "re");
	if (!file.stream && errno == ENOENT)
		return true;
	if (!file.stream)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot open %s", path);
	do
		reading = record_next(&file, &record, fault);
	while (reading == READ_ONE && add_record(all, &record));
	fclose(file.stream);
	if (reading == READ_ONE)
		return record_refuse(&file, fault);
	return reading == READ_END;
}

static void put_class(struct text *lines, const struct observed_class *class)
{
	for (uint64_t i = oldest_of(class); i < class->count; i++) {
		const struct observation *seen = &class->ring[i % OBSERVED_PER_CLASS];
		const uint64_t numbers[NUMBERS] = {seen->class_id, seen->u, seen->stated, seen->taken};

		record_put(lines, assay_step_name(seen->kind), numbers, NUMBERS);
	}
}

static bool write_private(const char *path, const struct text *lines, struct fault *fault)
{
	struct output output;

	if (lines->failed)
		return FAIL_MEMORY(fault);
	if (!output_open(&output, path, fault))
		return false;
	if (output.draft.text[0])
		fchmod(fileno(output.stream), 0600);
	fputs(text_string(lines), output.stream);
	return output_commit(&output, fault);
}

bool observations_write(const struct observations *all, const char *path, struct fault *fault)
{
	const struct record_file file = file_at(path);
	struct text lines = {0};

	record_put_header(&lines, &file);
	for (uint32_t place = 0; place < all->count; place++)
		put_class(&lines, all->classes[place]);
	const bool fine = write_private(path, &lines, fault);

	text_free(&lines);
	return fine;
}

static enum assay_status teach(const struct observation *seen, struct assay_learner *learner, enum assay_model model)
{
	const bool is_sight_of_p = seen->kind == ASSAY_STEP_UNTESTED && model == ASSAY_MODEL_REVEAL;
	enum assay_status status = ASSAY_OK;

	if (is_sight_of_p || seen->kind == ASSAY_STEP_RUN)
		status = assay_learner_observe(learner, seen->class_id, seen->u, seen->taken);
	if (is_sight_of_p || status != ASSAY_OK)
		return status;
	return assay_learner_observe_step(learner, seen->class_id, seen->kind, seen->stated, seen->taken);
}

bool observations_teach(const struct observations *all, struct assay_learner *learner, enum assay_model model,
			struct fault *fault)
{
	for (uint32_t place = 0; place < all->count; place++) {
		const struct observed_class *class = all->classes[place];

		for (uint64_t i = oldest_of(class); i < class->count; i++)
			if (!core_ok(teach(&class->ring[i % OBSERVED_PER_CLASS], learner, model), fault))
				return false;
	}
	return true;
}
