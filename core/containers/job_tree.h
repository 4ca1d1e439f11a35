/*
 * Jobs in the order of a key, with the searches that backfilling needs. Not installed.
 *
 * It is a treap in which each node also knows the least width, the least length and the total width of its subtree.
 * The caller owns the nodes, so nothing here can fail. A change costs O(log n).
 */
#ifndef ASSAY_JOB_TREE_H
#define ASSAY_JOB_TREE_H

#include "core/base/base.h"

struct assay_tree_node {
	/* Set these before adding it. Equal keys are in the order of `job`. */
	assay_clock key;
	assay_time length;
	uint32_t width;
	uint32_t job;

	struct assay_job_tree *tree; /* NULL while it is in none */
	struct assay_tree_node *parent;
	struct assay_tree_node *children[2];
	uint64_t total_width;
	assay_time least_length;
	uint32_t least_width;
	uint32_t priority;
};

/* All zero is empty. */
struct assay_job_tree {
	struct assay_tree_node *root;
};

/* A job fits if it is no wider than `width` and no longer than `length`, or at any length up to `spare_width`. */
struct assay_gap {
	uint32_t width;
	uint32_t spare_width;
	assay_clock length;
};

ASSAY_INLINE bool assay_gap_holds(const struct assay_gap *gap, uint32_t width, assay_time length)
{
	return width <= gap->width && (length <= gap->length || width <= gap->spare_width);
}

void assay_tree_add(struct assay_job_tree *tree, struct assay_tree_node *node);

/* Nothing happens if it is in no tree. */
void assay_tree_remove(struct assay_tree_node *node);

/* These give NULL if there is no such node. */
struct assay_tree_node *assay_tree_first(const struct assay_job_tree *tree);
struct assay_tree_node *assay_tree_first_fitting(const struct assay_job_tree *tree, const struct assay_gap *gap);

/* The first node at which the widths, added up in order, reach `width`. */
struct assay_tree_node *assay_tree_reaching(const struct assay_job_tree *tree, uint64_t width);

/* The total width of the nodes with at most that key. */
uint64_t assay_tree_width_until(const struct assay_job_tree *tree, assay_clock key);

ASSAY_INLINE uint64_t assay_tree_width(const struct assay_job_tree *tree)
{
	return tree->root ? tree->root->total_width : 0;
}

#endif
