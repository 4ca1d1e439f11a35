/*
 * The keys of the running steps, by machine, for finding the largest without looking at every machine. Not installed.
 * A key falls during a turn, so the one that is kept here is an upper bound until it is set again.
 */
#ifndef ASSAY_RUNNING_KEYS_H
#define ASSAY_RUNNING_KEYS_H

#include "core/base/base.h"

/* A tournament: node n holds the larger of nodes 2n and 2n + 1, and the machines are the leaves. */
struct assay_running_keys {
	uint64_t *nodes;
	uint32_t first_leaf;
};

/* False for lack of memory. All zero may be closed too. */
bool assay_running_keys_open(struct assay_running_keys *keys, uint32_t machines);
void assay_running_keys_close(struct assay_running_keys *keys);

/* A machine without a step has the key 0, since a step with that key never has to stop. */
void assay_running_keys_set(struct assay_running_keys *keys, uint32_t machine, uint64_t key);

/* The largest key, and the last machine that has it. */
uint64_t assay_running_keys_largest(const struct assay_running_keys *keys, uint32_t *machine);

#endif
