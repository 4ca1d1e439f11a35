#include "job_tree.h"

enum side {
	LEFT,
	RIGHT,
};

static uint64_t width_of(const struct assay_tree_node *subtree)
{
	return subtree ? subtree->total_width : 0;
}

static void sum_up(struct assay_tree_node *node)
{
	node->total_width = node->width;
	node->least_width = node->width;
	node->least_length = node->length;
	for (enum side side = LEFT; side <= RIGHT; side++) {
		const struct assay_tree_node *child = node->children[side];

		if (!child)
			continue;
		node->total_width += child->total_width;
		node->least_width = (uint32_t)assay_min(node->least_width, child->least_width);
		node->least_length = assay_min(node->least_length, child->least_length);
	}
}

static void sum_up_to_root(struct assay_tree_node *node)
{
	for (; node; node = node->parent)
		sum_up(node);
}

static enum side side_of(const struct assay_tree_node *node)
{
	return node->parent->children[RIGHT] == node ? RIGHT : LEFT;
}

static struct assay_tree_node **link_to(const struct assay_tree_node *node)
{
	return node->parent ? &node->parent->children[side_of(node)] : &node->tree->root;
}

/* The node takes its parent's position, and the parent becomes its child. The order stays. */
static void rotate_up(struct assay_tree_node *node)
{
	struct assay_tree_node *parent = node->parent;
	const enum side side = side_of(node);
	struct assay_tree_node *inner = node->children[!side];

	*link_to(parent) = node;
	node->parent = parent->parent;
	node->children[!side] = parent;
	parent->parent = node;
	parent->children[side] = inner;
	if (inner)
		inner->parent = parent;
	sum_up(parent);
}

static bool comes_before(const struct assay_tree_node *one, const struct assay_tree_node *other)
{
	return one->key != other->key ? one->key < other->key : one->job < other->job;
}

void assay_tree_add(struct assay_job_tree *tree, struct assay_tree_node *node)
{
	struct assay_tree_node **link = &tree->root;

	node->tree = tree;
	node->parent = NULL;
	node->children[LEFT] = NULL;
	node->children[RIGHT] = NULL;
	node->priority = (uint32_t)assay_mix((uint64_t)node->job + 1);
	while (*link) {
		node->parent = *link;
		link = &node->parent->children[comes_before(node, node->parent) ? LEFT : RIGHT];
	}
	*link = node;
	while (node->parent && node->parent->priority < node->priority)
		rotate_up(node);
	sum_up_to_root(node);
}

void assay_tree_remove(struct assay_tree_node *node)
{
	struct assay_tree_node *const *children = node->children;

	if (!node->tree)
		return;
	while (children[LEFT] && children[RIGHT])
		rotate_up(children[children[LEFT]->priority > children[RIGHT]->priority ? LEFT : RIGHT]);
	struct assay_tree_node *child = children[LEFT] ? children[LEFT] : children[RIGHT];

	*link_to(node) = child;
	if (child)
		child->parent = node->parent;
	sum_up_to_root(node->parent);
	node->tree = NULL;
}

struct assay_tree_node *assay_tree_first(const struct assay_job_tree *tree)
{
	struct assay_tree_node *node = tree->root;

	while (node && node->children[LEFT])
		node = node->children[LEFT];
	return node;
}

/* The narrowest job of a subtree need not be its shortest, so a search may enter one in vain. */
static bool may_hold_fit(const struct assay_tree_node *subtree, const struct assay_gap *gap)
{
	return subtree && assay_gap_holds(gap, subtree->least_width, subtree->least_length);
}

static struct assay_tree_node *first_candidate(struct assay_tree_node *subtree, const struct assay_gap *gap)
{
	while (may_hold_fit(subtree->children[LEFT], gap))
		subtree = subtree->children[LEFT];
	return subtree;
}

static struct assay_tree_node *next_candidate(struct assay_tree_node *node, const struct assay_gap *gap)
{
	if (may_hold_fit(node->children[RIGHT], gap))
		return first_candidate(node->children[RIGHT], gap);
	while (node->parent && side_of(node) == RIGHT)
		node = node->parent;
	return node->parent;
}

struct assay_tree_node *assay_tree_first_fitting(const struct assay_job_tree *tree, const struct assay_gap *gap)
{
	struct assay_tree_node *node = may_hold_fit(tree->root, gap) ? first_candidate(tree->root, gap) : NULL;

	while (node && !assay_gap_holds(gap, node->width, node->length))
		node = next_candidate(node, gap);
	return node;
}

struct assay_tree_node *assay_tree_reaching(const struct assay_job_tree *tree, uint64_t width)
{
	struct assay_tree_node *node = tree->root;

	while (node) {
		const uint64_t before = width_of(node->children[LEFT]);

		if (width <= before) {
			node = node->children[LEFT];
		} else if (width <= before + node->width) {
			return node;
		} else {
			width -= before + node->width;
			node = node->children[RIGHT];
		}
	}
	return NULL;
}

uint64_t assay_tree_width_until(const struct assay_job_tree *tree, assay_clock key)
{
	uint64_t width = 0;

	for (const struct assay_tree_node *node = tree->root; node;) {
		const bool is_included = node->key <= key;

		if (is_included)
			width += width_of(node->children[LEFT]) + node->width;
		node = node->children[is_included ? RIGHT : LEFT];
	}
	return width;
}
