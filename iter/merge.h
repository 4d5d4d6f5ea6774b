/* Merges cursors into one walk over their distinct keys, in either direction.
 *
 * `heads` holds the cursors that are on a key, nearest first, and among equal keys newest first.
 * A sorted array beats a heap here: there are few cursors, and when one run dominates, a step
 * costs one comparison.
 */
#ifndef ITER_MERGE_H
#define ITER_MERGE_H

#include "iter/cursor.h"

struct merge_head {
    struct cursor *cursor;
    size_t rank; /* in the order of adding, which settles equal sequences */
    bool tied;   /* on the same key as the head before it */
};

struct merge {
    const struct order *order;
    struct merge_head *heads; /* `live` sorted ones, then the exhausted ones, to `count` */
    size_t live, count, capacity;
    bool backward;
    sks_buffer turn; /* the key at which the direction last changed */
};

/* Makes room for `capacity` cursors. merge_free() is safe even after a failure. */
sks_status merge_init(struct merge *merge, const struct order *order, size_t capacity);

/* Takes over a cursor, newest first. NULL, from a failed allocation, is SKS_NO_MEMORY. */
sks_status merge_add(struct merge *merge, struct cursor *cursor);

void merge_free(struct merge *merge);

/* These move as a cursor does. After an error, only a seek may follow. */
sks_status merge_seek(struct merge *merge, sks_relation relation, const sks_slice *key);
sks_status merge_step(struct merge *merge, bool backward);

/* Steps on, and sends each cursor that holds nothing from `sequence` on straight past `range`,
 * which contains the current key. */
sks_status merge_skip(struct merge *merge, const struct range *range, uint64_t sequence);

/* The cursor with the newest revision of the current key. */
static inline struct cursor *merge_top(const struct merge *merge)
{
    assert(merge->live > 0);
    return merge->heads[0].cursor;
}

/* The cursor with the next older revisions of the current key, from `index` 0 on, or NULL. */
static inline struct cursor *merge_source(const struct merge *merge, size_t index)
{
    const bool on_key = index == 0 || (index < merge->live && merge->heads[index].tied);
    return on_key ? merge->heads[index].cursor : NULL;
}

#endif
