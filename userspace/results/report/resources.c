#include "resources.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "userspace/util/number.h"

enum column {
	HOST,
	CORES,
	COLUMN_COUNT
};

static bool take_host(void *context, struct csv *csv, struct fault *fault)
{
	struct resources *resources = context;
	const uint32_t number = resources->hosts.count;
	uint64_t cores = 0;

	if (!csv_valid(csv, CORES, read_whole(csv_cell(csv, CORES), &cores), fault))
		return false;
	if (!ASSAY_GROW(resources->ends, resources->capacity, (size_t)number + 1))
		return FAIL_MEMORY(fault);
	resources->ends[number] =
		(uint32_t)assay_min(assay_add(number > 0 ? resources->ends[number - 1] : 0, cores), UINT32_MAX);
	if (names_append(&resources->hosts, csv_name(csv, HOST)) == NO_NAME)
		return FAIL_MEMORY(fault);
	return true;
}

bool resources_read(struct resources *resources, const struct page *page, const json_t *summary, struct fault *fault)
{
	static const struct csv_column columns[COLUMN_COUNT] = {{"host", "host ", CSV_TEXT, true},
								{"cores", "cores ", CSV_TEXT, true}};
	const json_t *are_alike = json_object_get(summary, "hosts_are_alike");

	*resources = (struct resources){.are_alike = json_is_true(are_alike),
					.cpus = (uint32_t)fmin(fmax(number_of(summary, "cpus"), 1), UINT32_MAX)};
	if (!are_alike || access(PATH_IN(page->folder, "hosts.csv"), F_OK) != 0)
		return true;
	return page_read_table(page, "hosts.csv", columns, COLUMN_COUNT, take_host, resources, fault);
}

void resources_free(struct resources *resources)
{
	names_free(&resources->hosts);
	free(resources->ends);
	resources->ends = NULL;
}

static uint32_t host_of_core(const struct resources *resources, uint32_t core)
{
	uint32_t low = 0;

	for (uint32_t high = resources->hosts.count; low < high;) {
		const uint32_t middle = low + (high - low) / 2;

		if (resources->ends[middle] <= core)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct title resource_name(const struct resources *resources, bool shares, uint32_t resource)
{
	const uint32_t host = shares ? resource : host_of_core(resources, resource);
	struct title name = {""};

	if (host >= resources->hosts.count) {
		snprintf(name.text, sizeof name.text, "resource %" PRIu32, resource);
		return name;
	}
	if (shares && resources->are_alike && resources->hosts.count > 1)
		return (struct title){"all hosts"};
	const uint32_t first_core = host > 0 ? resources->ends[host - 1] : 0;

	title_add(&name, names_at(&resources->hosts, host));
	if (!shares && resources->ends[host] - first_core > 1) {
		title_add(&name, ", core ");
		title_add(&name, decimal_digits(resource - first_core, 0).text);
	}
	return name;
}

struct cores shared_cores(const struct resources *resources, uint32_t resource)
{
	if (resources->are_alike || resource >= resources->hosts.count)
		return (struct cores){0, resources->cpus};
	const uint32_t first = resource > 0 ? resources->ends[resource - 1] : 0;

	return (struct cores){first, resources->ends[resource] - first};
}
