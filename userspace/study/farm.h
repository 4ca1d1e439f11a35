/* Plays a shard's missing cells in worker processes. A worker that dies costs only the cell that it was at. */
#ifndef ASSAY_FARM_H
#define ASSAY_FARM_H

#include "store.h"

struct farm {
	const struct design *design;
	struct store *store;
	struct shard shard;
	uint32_t workers;
	/* Hears of each cell once it is stored; `why` is for one that is not done. */
	void (*tell)(const struct farm *farm, uint64_t cell, const char *why);

	uint64_t due;
	uint64_t done;
};

bool farm_run(struct farm *farm, struct fault *fault);

#endif
