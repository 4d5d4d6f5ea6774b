/* A merge walks several cursors as one, in either direction, and visits each distinct key once.
 *
 * `heads` holds the cursors that are on a key. The nearest key comes first, and among cursors on
 * the same key the newest revision comes first. A sorted array is faster than a heap here, because
 * there are few cursors, and a step takes one comparison when most keys come from one run.
 */
#ifndef ITER_MERGE_H
#define ITER_MERGE_H

#include "iter/cursor.h"

struct merge_head {
    struct cursor *cursor;
    /* The order in which the cursors were added. It decides between equal sequence numbers. */
    size_t rank;
    bool tied; /* The cursor is on the same key as the previous head. */
};

struct merge {
    const struct order *order;
    /* The first `live` heads are sorted. The rest, up to `count`, are exhausted. */
    struct merge_head *heads;
    size_t live, count, capacity;
    bool backward;
    sks_buffer turn; /* The key at which the direction last changed. */
};

/* Makes room for `capacity` cursors. merge_free() is safe even after a failure. */
sks_status merge_init(struct merge *merge, const struct order *order, size_t capacity);

/* Takes over a cursor. Add the newest source first. The cursor may be NULL from a failed
 * allocation, which gives SKS_NO_MEMORY. */
sks_status merge_add(struct merge *merge, struct cursor *cursor);

void merge_free(struct merge *merge);

/* These move as a cursor does. After an error, only a seek may follow. */
sks_status merge_seek(struct merge *merge, sks_relation relation, const sks_slice *key);
sks_status merge_step(struct merge *merge, bool backward);

/* Steps on from a key that a range tombstone hides. Each cursor that holds nothing as new as
 * `sequence` goes straight past the tombstone's `range`. */
sks_status merge_skip(struct merge *merge, const struct range *range, uint64_t sequence);

/* The cursor with the newest revision of the current key. */
static inline struct cursor *merge_top(const struct merge *merge)
{
    assert(merge->live > 0);
    return merge->heads[0].cursor;
}

/* Gives the cursors that are on the current key, from the newest at `index` 0 to the oldest. Beyond
 * those it returns NULL. */
static inline struct cursor *merge_source(const struct merge *merge, size_t index)
{
    const bool on_key = index == 0 || (index < merge->live && merge->heads[index].tied);
    return on_key ? merge->heads[index].cursor : NULL;
}

#endif
