/* Range tombstones, and the immutable sets in which readers look them up.
 *
 * A range tombstone hides every revision in its range with a lower sequence. It is kept apart from
 * the keys, whole, for as long as it hides anything.
 *
 * A layer flattens tombstones of consecutive sequences into fragments that do not overlap, each
 * with the newest tombstone over it. So a lookup is one binary search, however they overlap or
 * repeat. A layer is made from two halves, an older and a newer. If one hides a part of the other
 * it keeps both, for the reader whose sequence falls inside it.
 *
 * A set is a stack of layers, each several times larger than the one above it. Adding builds one
 * new layer on top of those that it leaves alone, so a reader of the old set is not disturbed. NULL
 * is the empty set.
 */
#ifndef ITER_RANGE_TOMBSTONES_H
#define ITER_RANGE_TOMBSTONES_H

#include "base/array.h"
#include "base/order.h"

struct range_tombstone {
    struct range range;
    uint64_t sequence;
};

struct tombstone_array {
    ARRAY_FIELDS(struct range_tombstone);
};

struct range_layer;

struct tombstone_set {
    struct range_layer *top;
    const struct tombstone_set *below;    /* whose layers lie under the top one */
    const struct tombstone_set *previous; /* to which `added` were added */
    const struct range_tombstone *added;
    size_t added_count;
    size_t count;    /* of all its tombstones */
    size_t bytes;    /* of memory, beyond those of `previous` */
    uint64_t newest; /* sequence */
};

/* Returns a set that also holds `tombstones`, which are no older than those of `set`; or NULL if
 * there is no memory. It sorts them by sequence, and refers to them and to `set`. */
struct tombstone_set *tombstone_set_add(const struct tombstone_set *set, const struct order *order,
                                        struct range_tombstone *tombstones, size_t count);

/* Frees what one tombstone_set_add() made. NULL is ignored. */
void tombstone_set_free(struct tombstone_set *set);

/* The newest tombstone that contains `key` and has a sequence over `above` and at most `ceiling`,
 * or NULL. */
const struct range_tombstone *tombstone_set_cover(const struct tombstone_set *set,
                                                  const struct order *order, sks_slice key,
                                                  uint64_t above, uint64_t ceiling);

/* Whether a tombstone with a sequence over `above` reaches into the range, or to its `to` as well
 * if that is `included`. */
bool tombstone_set_reaches(const struct tombstone_set *set, const struct order *order,
                           const struct range *range, bool included, uint64_t above);

static inline size_t tombstone_set_count(const struct tombstone_set *set)
{
    return set != NULL ? set->count : 0;
}

/* Appends to an array of range tombstones those with a sequence over `above` and at most `ceiling`.
 */
sks_status tombstone_set_collect(const struct tombstone_set *set, uint64_t above, uint64_t ceiling,
                                 struct tombstone_array *tombstones);

/* Sorts an array of range tombstones by sequence, and takes out those that make no difference to
 * any of the `readers`: each who sees one also sees newer ones over all its keys. The readers'
 * sequences ascend, and any further reader sees all the tombstones. */
sks_status range_tombstones_prune(struct tombstone_array *tombstones, const struct order *order,
                                  const uint64_t *readers, size_t reader_count);

#endif
