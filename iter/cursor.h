/* A cursor walks the keys of one memtable or one run, in order.
 *
 * A key has one or more revisions, newest first. The cursor's `ceiling` is the highest sequence
 * number that the reader may see. A cursor stands on the newest revision of a key at or below the
 * ceiling, and skips keys that have no such revision. A tombstone is a revision like any other.
 *
 * Very many keys in a row may be newer than the ceiling, and the merge may need nothing that lies
 * beyond them. A cursor may therefore stop on such a key instead of skipping further. The cursor
 * then shows a tombstone with sequence number 0, which hides nothing.
 */
#ifndef ITER_CURSOR_H
#define ITER_CURSOR_H

#include "base/array.h"
#include "base/order.h"

/* A revision is the state in which one write left a key. */
struct revision {
    uint64_t sequence;
    uint64_t expiry_ms; /* 0 means that the revision never expires. */
    sks_slice value;
    /* The key's bytes as this write gave them. They can differ from the stored key under a
     * comparator that treats different bytes as equal. NULL data means that the bytes are those of
     * the stored key. */
    sks_slice spelling;
    bool is_tombstone;
    /* The value lies in a value table, and `value` holds a reference to it instead
     * (sstable/block/value_reference.h). */
    bool is_reference;
};

/* A value of at least this size is moved to a value table when it is flushed. Smaller values can be
 * coded and kept in the row cache, and the second lookup would slow their reads noticeably. */
enum { LARGE_VALUE_SIZE = 8 << 10 };

struct revision_array {
    ARRAY_FIELDS(struct revision);
};

struct cursor;

/* Each move returns SKS_OK when it ends on a key, SKS_NOT_FOUND when it passes an end, or an error.
 * A step may only follow a move that returned SKS_OK. */
struct cursor_type {
    /* With a NULL key, goes to the end at which a walk in the relation's direction starts. */
    sks_status (*seek)(struct cursor *cursor, sks_relation relation, const sks_slice *key);
    sks_status (*step)(struct cursor *cursor, bool backward);
    /* Moves to the next older revision of the same key. The bytes of the newer revisions stay
     * readable. */
    sks_status (*older)(struct cursor *cursor);
    /* Steps to the next key. The cursor may also skip further keys, up to `limit`, if all their
     * revisions are older than `sequence`. The limit is the `to` of a range when moving forwards
     * and the `from` when moving backwards. A NULL limit is the end of all keys. */
    sks_status (*skip)(struct cursor *cursor, bool backward, const sks_slice *limit,
                       uint64_t sequence);
    void (*destroy)(struct cursor *cursor);
    /* Prefetches what a seek to `key` will read. The next seek must be to that key, or have no key.
     * A cursor type may leave this function NULL. */
    void (*aim)(struct cursor *cursor, sks_slice key);
};

struct cursor {
    const struct cursor_type *type;
    uint64_t ceiling;
    /* The key as the revision spells it. The key and the value stay valid until the cursor moves to
     * another key. */
    sks_slice key;
    struct revision revision;
};

static inline bool cursor_is_paused(const struct cursor *cursor)
{
    return cursor->revision.is_tombstone && cursor->revision.sequence == 0;
}

/* Moves to the first key beyond the limit. Implementations of `skip` use this function. */
static inline sks_status cursor_pass_limit(struct cursor *cursor, bool backward,
                                           const sks_slice *limit)
{
    return limit != NULL ? cursor->type->seek(cursor, backward ? SKS_LT : SKS_GE, limit)
                         : SKS_NOT_FOUND;
}

#endif
