/* What the numbers in the column `resource` stand for. */
#ifndef ASSAY_RESOURCES_H
#define ASSAY_RESOURCES_H

#include "page.h"

/* All zero knows no hosts. */
struct resources {
	struct names hosts;
	uint32_t *ends; /* per host, the number after that of its last core */
	size_t capacity;
	bool are_alike;
	uint32_t cpus; /* in all */
};

/* Reads hosts.csv, if the results are of a platform and have one. It needs freeing after a failure too. */
bool resources_read(struct resources *resources, const struct page *page, const json_t *summary, struct fault *fault);
void resources_free(struct resources *resources);

/* Under a sharing policy a resource is a host or all of them, and otherwise a core. */
struct title resource_name(const struct resources *resources, bool shares, uint32_t resource);

struct cores {
	uint32_t first;
	uint32_t count;
};

/* The cores that the steps on a resource share, under a sharing policy. */
struct cores shared_cores(const struct resources *resources, uint32_t resource);

#endif
