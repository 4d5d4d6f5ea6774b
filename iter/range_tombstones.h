/* Range tombstones, and the immutable sets in which readers look them up.
 *
 * A range tombstone hides every revision in its range that has a lower sequence number. It is
 * stored apart from the keys, and is never split. It is kept for as long as it hides anything.
 *
 * A layer flattens tombstones into fragments that do not overlap. Each fragment names the newest
 * tombstone over its keys, so a lookup in a layer is one binary search. A layer is made by joining
 * an older layer and a newer one. If the newer hides a part of the older, both are kept, because a
 * reader at an earlier sequence number may need the hidden part.
 *
 * A set is a stack of layers, each several times larger than the one above it. Adding tombstones
 * makes a new set, which shares the lower layers of the old set, so readers of the old set are not
 * disturbed. NULL is the empty set.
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
    const struct tombstone_set *below;    /* The set whose layers lie under the top layer. */
    const struct tombstone_set *previous; /* The set to which `added` were added. */
    const struct range_tombstone *added;
    size_t added_count;
    size_t count;    /* The number of all its tombstones. */
    size_t bytes;    /* The memory that it takes beyond `previous`. */
    uint64_t newest; /* The highest sequence number. */
};

/* Returns a new set with the tombstones of `set` and the given ones, which must not be older. It
 * sorts the given array by sequence number, and goes on referring to that array and to `set`.
 * Returns NULL if there is no memory. */
struct tombstone_set *tombstone_set_add(const struct tombstone_set *set, const struct order *order,
                                        struct range_tombstone *tombstones, size_t count);

/* Frees what one tombstone_set_add() made. NULL is ignored. */
void tombstone_set_free(struct tombstone_set *set);

/* The newest tombstone that contains `key` and has a sequence over `above` and at most `ceiling`,
 * or NULL. */
const struct range_tombstone *tombstone_set_cover(const struct tombstone_set *set,
                                                  const struct order *order, sks_slice key,
                                                  uint64_t above, uint64_t ceiling);

/* Whether a tombstone with a sequence number over `above` overlaps the range. With `included`, the
 * key `to` counts as part of the range. */
bool tombstone_set_reaches(const struct tombstone_set *set, const struct order *order,
                           const struct range *range, bool included, uint64_t above);

static inline size_t tombstone_set_count(const struct tombstone_set *set)
{
    return set != NULL ? set->count : 0;
}

/* Appends the set's tombstones whose sequence numbers are over `above` and at most `ceiling`. */
sks_status tombstone_set_collect(const struct tombstone_set *set, uint64_t above, uint64_t ceiling,
                                 struct tombstone_array *tombstones);

/* Sorts tombstones by sequence number, and removes the redundant ones. A tombstone is redundant if
 * every reader that sees it also sees newer tombstones over all of its keys. `readers` holds the
 * readers' sequence numbers in ascending order. A future reader sees all the tombstones. */
sks_status range_tombstones_prune(struct tombstone_array *tombstones, const struct order *order,
                                  const uint64_t *readers, size_t reader_count);

#endif
