/* A cursor walks the keys of one memtable or one run, in order.
 *
 * A key has one or more revisions, newest first. A cursor stands on a key's newest revision at or
 * below its `ceiling`, and passes over keys that have none. Tombstones are revisions like any
 * other.
 *
 * The keys above the ceiling may be many, and the merge may need none of what lies beyond them. So
 * a cursor may pause on one, and show there a tombstone of sequence 0, which hides nothing.
 */
#ifndef ITER_CURSOR_H
#define ITER_CURSOR_H

#include "base/array.h"
#include "base/order.h"

/* What one write made of a key. */
struct revision {
    uint64_t sequence;
    uint64_t expiry_ms; /* 0 is never */
    sks_slice value;
    /* The key as this write gave it, under an order in which different bytes can be equal. NULL
     * data stands for the key that the revision is stored under. */
    sks_slice spelling;
    bool is_tombstone;
};

struct revision_array {
    ARRAY_FIELDS(struct revision);
};

struct cursor;

/* A move returns SKS_OK on a key, SKS_NOT_FOUND past an end, or an error. Only after SKS_OK may a
 * step follow. */
struct cursor_type {
    /* With no key, goes to the end where a walk in the relation's direction starts. */
    sks_status (*seek)(struct cursor *cursor, sks_relation relation, const sks_slice *key);
    sks_status (*step)(struct cursor *cursor, bool backward);
    /* Moves to the key's next older revision. The newer ones' bytes stay readable. */
    sks_status (*older)(struct cursor *cursor);
    /* Steps on, and may also pass over keys up to `limit` that hold nothing from `sequence` on. The
     * limit is a range's `from` or `to`, as the direction has it, or NULL for the end. */
    sks_status (*skip)(struct cursor *cursor, bool backward, const sks_slice *limit,
                       uint64_t sequence);
    void (*destroy)(struct cursor *cursor);
    /* May be NULL. Starts the cache misses of the next seek, which must be to this key or to none.
     */
    void (*aim)(struct cursor *cursor, sks_slice key);
};

struct cursor {
    const struct cursor_type *type;
    uint64_t ceiling;
    sks_slice key; /* as the revision spells it; this and the value last until the cursor leaves */
    struct revision revision;
};

static inline bool cursor_is_paused(const struct cursor *cursor)
{
    return cursor->revision.is_tombstone && cursor->revision.sequence == 0;
}

/* For `skip`: goes to the first key beyond the limit. */
static inline sks_status cursor_pass_limit(struct cursor *cursor, bool backward,
                                           const sks_slice *limit)
{
    return limit != NULL ? cursor->type->seek(cursor, backward ? SKS_LT : SKS_GE, limit)
                         : SKS_NOT_FOUND;
}

#endif
