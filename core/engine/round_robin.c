#include "round_robin.h"

#include "core/containers/grow.h"

struct assay_round_robin_slot {
	assay_clock end; /* the level at which the step ends */
	uint32_t job;
	uint32_t taken_below; /* a node of the Fenwick tree that counts taken slots */
	bool taken;
};

void assay_round_robin_free(struct assay_round_robin *rr)
{
	free(rr->slots);
	assay_queue_free(&rr->later.queue);
	assay_queue_free(&rr->ending);
	*rr = (struct assay_round_robin){.slicing = rr->slicing};
}

static size_t lowest_bit(size_t number)
{
	return number & -number;
}

static size_t taken_before(const struct assay_round_robin *rr, size_t slot)
{
	size_t count = 0;

	for (; slot > 0; slot -= lowest_bit(slot))
		count += rr->slots[slot - 1].taken_below;
	return count;
}

/* The taken slot that has `turn` taken slots before it. */
static size_t slot_of_turn(const struct assay_round_robin *rr, size_t turn)
{
	size_t slot = 0;

	for (size_t stride = (size_t)1 << assay_bit_length(rr->slot_count); stride > 0; stride /= 2) {
		if (slot + stride <= rr->slot_count && rr->slots[slot + stride - 1].taken_below <= turn) {
			slot += stride;
			turn -= rr->slots[slot - 1].taken_below;
		}
	}
	return slot;
}

static assay_time slice_now(const struct assay_round_robin *rr)
{
	return assay_max(rr->slicing.latency / rr->size, rr->slicing.granularity);
}

static assay_time switch_cost_now(const struct assay_round_robin *rr)
{
	return rr->size > 1 ? rr->slicing.switch_cost : 0;
}

/* How long that many turns of this round take. */
static assay_clock turns(const struct assay_round_robin *rr, size_t count)
{
	return (assay_clock)(rr->slice + rr->switch_cost) * count;
}

static assay_clock next_round_length(const struct assay_round_robin *rr)
{
	return (assay_clock)(slice_now(rr) + switch_cost_now(rr)) * rr->size;
}

/* Vacated slots stay in the queues until they come to the top. */
static struct assay_round_robin_slot *first_taken(const struct assay_round_robin *rr, struct assay_queue *queue)
{
	while (queue->size > 0 && !rr->slots[assay_queue_top(queue).id].taken)
		assay_queue_pop(queue);
	return queue->size > 0 ? &rr->slots[assay_queue_top(queue).id] : NULL;
}

static bool queue_slot(struct assay_round_robin *rr, uint32_t slot)
{
	const assay_clock end = rr->slots[slot].end;

	if (rr->slice != 0 && end <= rr->level + rr->slice)
		return assay_queue_push(&rr->ending, 0, slot);
	return assay_due_queue_push(&rr->later, rr->level, end, slot);
}

bool assay_round_robin_add(struct assay_round_robin *rr, uint32_t job, assay_time length)
{
	const size_t slot = rr->slot_count;

	if (!ASSAY_GROW(rr->slots, rr->slot_capacity, slot + 1))
		return false;
	const size_t covered = rr->size - taken_before(rr, slot + 1 - lowest_bit(slot + 1));

	rr->slots[slot] = (struct assay_round_robin_slot){rr->level + length, job, (uint32_t)covered + 1, true};
	rr->slot_count++;
	rr->size++;
	return queue_slot(rr, (uint32_t)slot);
}

/* The time into this round at which the step ends. */
static assay_clock offset_of_end(const struct assay_round_robin *rr, const struct assay_round_robin_slot *slot)
{
	return turns(rr, taken_before(rr, (size_t)(slot - rr->slots))) + rr->switch_cost + slot->end - rr->level;
}

static void fix_slice(struct assay_round_robin *rr)
{
	rr->slice = slice_now(rr);
	rr->switch_cost = switch_cost_now(rr);
}

bool assay_round_robin_next(struct assay_round_robin *rr, assay_clock *wait)
{
	const struct assay_round_robin_slot *slot = NULL;

	if (rr->slice == 0)
		fix_slice(rr);
	for (;;) {
		slot = first_taken(rr, &rr->later.queue);
		if (!slot || slot->end > rr->level + rr->slice)
			break;
		if (!queue_slot(rr, assay_queue_pop(&rr->later.queue).id))
			return false;
	}
	const struct assay_round_robin_slot *ending = first_taken(rr, &rr->ending);

	if (ending) {
		*wait = offset_of_end(rr, ending) - rr->offset;
	} else if (slot) {
		const assay_clock rounds_with_no_end = (slot->end - rr->level - rr->slice - 1) / slice_now(rr);

		*wait = turns(rr, rr->size) - rr->offset + rounds_with_no_end * next_round_length(rr);
	}
	return true;
}

void assay_round_robin_advance(struct assay_round_robin *rr, assay_clock time)
{
	if (rr->size == 0 || rr->slice == 0)
		return;
	rr->offset += time;
	if (first_taken(rr, &rr->ending) || rr->offset < turns(rr, rr->size))
		return;
	rr->offset -= turns(rr, rr->size);
	rr->level += rr->slice + rr->offset / next_round_length(rr) * slice_now(rr);
	rr->offset %= next_round_length(rr);
	rr->slice = 0;
	if (rr->offset > 0)
		fix_slice(rr);
}

bool assay_round_robin_ended(struct assay_round_robin *rr, uint32_t *job)
{
	const struct assay_round_robin_slot *slot = first_taken(rr, &rr->ending);

	if (!slot || offset_of_end(rr, slot) != rr->offset)
		return false;
	*job = slot->job;
	return true;
}

bool assay_round_robin_extend(struct assay_round_robin *rr, assay_time length)
{
	const uint32_t slot = assay_queue_pop(&rr->ending).id;

	rr->slots[slot].end += length;
	const bool fits = queue_slot(rr, slot);

	assay_round_robin_advance(rr, 0);
	return fits;
}

static void vacate(struct assay_round_robin *rr, size_t slot)
{
	rr->slots[slot].taken = false;
	for (size_t node = slot + 1; node <= rr->slot_count; node += lowest_bit(node))
		rr->slots[node - 1].taken_below--;
	if (--rr->size == 0)
		assay_round_robin_free(rr);
	assay_round_robin_advance(rr, 0);
}

void assay_round_robin_remove(struct assay_round_robin *rr)
{
	const uint32_t slot = assay_queue_pop(&rr->ending).id;

	rr->offset = turns(rr, taken_before(rr, slot));
	vacate(rr, slot);
}

uint32_t assay_round_robin_steal(struct assay_round_robin *rr, assay_time *left)
{
	/* Once the last job's turn has begun it is on the CPU. Then the one before it goes, which has had its slice. */
	const bool served = rr->size > 1 && rr->slice != 0 && rr->offset >= turns(rr, rr->size - 1);
	const size_t slot = slot_of_turn(rr, rr->size - (served ? 2 : 1));
	const uint32_t job = rr->slots[slot].job;
	assay_clock had = rr->level + (served ? rr->slice : 0);

	/* The only job is in the middle of its turn. */
	if (rr->size == 1 && rr->offset > rr->switch_cost)
		had += rr->offset - rr->switch_cost;
	*left = rr->slots[slot].end > had ? (assay_time)(rr->slots[slot].end - had) : 0;
	if (served)
		rr->offset -= turns(rr, 1);
	vacate(rr, slot);
	return job;
}
