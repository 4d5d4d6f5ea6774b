/* Range deletes, and the immutable sets in which readers look them up.
 *
 * A range delete hides every revision in its range with a lower sequence. It is kept apart from
 * the keys, whole, for as long as it hides anything.
 *
 * A set is a stack of sorted layers, each many times larger than the one above it. Adding builds
 * one new layer on top of those that it leaves alone, so a reader of the old set is not disturbed.
 * NULL is the empty set.
 */
#ifndef ITER_RANGES_H
#define ITER_RANGES_H

#include "base/order.h"

struct range_delete {
    struct range range;
    uint64_t sequence;
};

struct range_item {
    const struct range_delete *delete;
    uint64_t end_head; /* a key with a greater head lies past its end */
    size_t outer;      /* one past the nearest earlier item that ends later, or 0 */
};

struct range_set {
    const struct range_set *below;
    uint64_t newest;  /* sequence, here and below */
    sks_slice prefix; /* that every start shares */
    uint64_t *heads;  /* of the starts, after that prefix; they lie behind the items */
    size_t count;
    struct range_item items[]; /* by start */
};

/* Returns the top layer, from malloc(), of a set that also holds `deletes`; or NULL. It refers to
 * them and to the layers of `set`. */
struct range_set *range_set_add(const struct range_set *set, const struct order *order,
                                const struct range_delete *deletes, size_t count);

/* A delete that contains `key` and has a sequence over `above` and at most `ceiling`, or NULL. */
const struct range_delete *range_set_cover(const struct range_set *set, const struct order *order,
                                           sks_slice key, uint64_t above, uint64_t ceiling);

static inline size_t range_layer_size(size_t count)
{
    return sizeof(struct range_set) + count * (sizeof(struct range_item) + sizeof(uint64_t));
}

size_t range_set_count(const struct range_set *set);

/* Appends to an array of range_delete those with a sequence over `above` and at most `ceiling`. */
sks_status range_set_collect(const struct range_set *set, uint64_t above, uint64_t ceiling,
                             sks_buffer *deletes);

#endif
