/* A cursor walks the keys of one memtable or one run, in order.
 *
 * A key has one or more revisions, newest first. A cursor stands on a key's newest revision at or
 * below its `ceiling`, and passes over keys that have none. Deletes are revisions like any other.
 */
#ifndef ITER_CURSOR_H
#define ITER_CURSOR_H

#include "base/order.h"

/* What one write made of a key. */
struct revision {
    uint64_t sequence;
    uint64_t expiry_ms; /* 0 is never */
    sks_slice value;
    bool deleted;
};

struct cursor;

/* A move returns SKS_OK on a key, SKS_NOT_FOUND past an end, or an error. Only after SKS_OK may a
 * step follow. */
struct cursor_type {
    /* With no key, goes to the end where a walk in the relation's direction starts. */
    sks_status (*seek)(struct cursor *cursor, sks_relation relation, const sks_slice *key);
    sks_status (*step)(struct cursor *cursor, bool backward);
    /* Moves to the key's next older revision. The newer ones' values stay readable. */
    sks_status (*older)(struct cursor *cursor);
    /* A sequence that no revision exceeds between here and `limit` (NULL: the end). */
    uint64_t (*newest)(const struct cursor *cursor, bool backward, const sks_slice *limit);
    void (*destroy)(struct cursor *cursor);
};

struct cursor {
    const struct cursor_type *type;
    uint64_t ceiling;
    sks_slice key; /* this and the value last until the cursor leaves the key */
    struct revision revision;
};

#endif
